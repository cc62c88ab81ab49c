//! The plugins of this build, and a node's plugin with its settings.

use super::{document::Table, external::External};
use omm_formats::Flaw;
use omm_kit::{Catalogue, Context, CycleSettings, Description, Examination, Plugin, Standing, StartError};
use omm_schemas::Name;
use std::{any::Any, convert::Infallible, path::Path, pin::Pin, sync::OnceLock, time::Duration};

static INSTALLED: OnceLock<Vec<PluginKind>> = OnceLock::new();

/// A plugin of the build.
pub struct PluginKind {
    pub name: &'static str,
    pub standing: Standing,
    pub cycles: &'static [&'static str],
    pub close_store: fn(&Path, Duration) -> Result<(), String>,
    /// `None` if the build has left it out.
    read: Option<ReadSettings>,
}

type ReadSettings = fn(Table) -> Result<Box<dyn AnyPlugin>, Flaw>;

impl PluginKind {
    pub fn of<P: Plugin>() -> Self {
        let read: ReadSettings = |table| Ok(Box::new(table.settings::<P>()?));
        Self { name: P::NAME, standing: P::STANDING, cycles: P::CYCLES, close_store: P::close_store, read: Some(read) }
    }

    pub fn left_out(name: &'static str) -> Self {
        Self { name, standing: Standing::Works, cycles: &[], close_store: |_, _| Ok(()), read: None }
    }

    pub(super) fn named(name: &str, table: &Table) -> Result<&'static Self, Flaw> {
        installed().iter().find(|kind| kind.name == name).ok_or_else(|| {
            let names: Vec<_> = installed().iter().map(|kind| kind.name).collect();
            table.flaw(format!(
                "there is no plugin {name:?}. Name the node after one of {}, or set `plugin`",
                names.join(", ")
            ))
        })
    }

    pub(super) fn read(&'static self, table: Table, directory: &Path) -> Result<NodePlugin, Flaw> {
        let name = self.name;
        let left_out = || table.flaw(format!("this build has no {name} plugin. Build omm with `--features {name}`"));
        let settings = self.read.ok_or_else(left_out)?(table)?;
        Ok(NodePlugin { kind: self, description: settings.describe(directory), settings })
    }
}

/// The binary does this once, before it reads a site file.
pub fn install_plugins(mut kinds: Vec<PluginKind>) {
    kinds.push(PluginKind::of::<External>());
    INSTALLED.get_or_init(|| kinds);
}

pub(super) fn installed() -> &'static [PluginKind] {
    INSTALLED.get().map_or(&[], Vec::as_slice)
}

pub fn has_plugin(name: &str) -> bool {
    installed().iter().any(|kind| kind.name == name && kind.read.is_some())
}

/// The cycles of this build, for a command that has no site file.
pub fn default_cycles() -> Result<CycleSettings, crate::failure::Failure> {
    let mut catalogue = Catalogue::default();
    for kind in installed() {
        let mut cycles = kind.cycles.iter();
        cycles
            .try_for_each(|text| catalogue.add_built_in(text, &Name::literal(kind.name), false))
            .map_err(crate::failure::Failure::fault)?;
    }
    let mut settings = CycleSettings::default();
    settings.catalogue = catalogue;
    Ok(settings)
}

pub struct NodePlugin {
    pub kind: &'static PluginKind,
    pub description: Description,
    settings: Box<dyn AnyPlugin>,
}

impl NodePlugin {
    pub fn name(&self) -> &'static str {
        self.kind.name
    }

    pub fn is(&self, standing: Standing) -> bool {
        self.kind.standing == standing
    }

    /// `None` for another plugin's node.
    pub fn settings<P: Plugin>(&self) -> Option<&P> {
        (&*self.settings as &dyn Any).downcast_ref()
    }

    pub async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        self.settings.run(context).await
    }

    pub async fn examine(&self, name: &Name, examination: &mut Examination<'_>) {
        self.settings.examine(name, examination).await
    }
}

type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

/// [`Plugin`] with its type left out.
trait AnyPlugin: Any {
    fn describe(&self, directory: &Path) -> Description;
    fn run<'a>(&'a self, context: Context<'a>) -> Boxed<'a, Result<Infallible, StartError>>;
    fn examine<'a>(&'a self, name: &'a Name, examination: &'a mut Examination<'_>) -> Boxed<'a, ()>;
}

impl<P: Plugin> AnyPlugin for P {
    fn describe(&self, directory: &Path) -> Description {
        Plugin::describe(self, directory)
    }

    fn run<'a>(&'a self, context: Context<'a>) -> Boxed<'a, Result<Infallible, StartError>> {
        Box::pin(Plugin::run(self, context))
    }

    fn examine<'a>(&'a self, name: &'a Name, examination: &'a mut Examination<'_>) -> Boxed<'a, ()> {
        Box::pin(Plugin::examine(self, name, examination))
    }
}
