//! The site file: one machine, its bus, its cycles and its nodes.

mod document;
pub mod external;
mod lock;
mod plugin;
mod rehearsal;
mod routes;

pub use lock::{Claim, claim_name};
pub use plugin::{NodePlugin, PluginKind, default_cycles, has_plugin, install_plugins};
pub use rehearsal::RehearsalSettings;

use crate::failure::Failure;
use document::Table;
use omm_dialects::Dialect;
use omm_formats::{Flaw, read_text};
use omm_kit::{Context, CycleSettings, Duty, Plugin, Standing};
use omm_node::{Endpoint, PlantSettings, Settings};
use omm_schemas::{Name, PLANT_NODE, Scope};
use serde::Deserialize;
use std::{
    convert::Infallible,
    path::{Path, PathBuf},
    time::Duration,
};

/// The name under which the supervisor is on the bus.
pub const SUPERVISOR: &str = "supervisor";
/// The file that is meant when a command names a folder, or nothing.
pub const DEFAULT_FILE: &str = "site.toml";

pub struct Site {
    pub file: PathBuf,
    /// Paths in the file are relative to this.
    pub directory: PathBuf,
    pub data_directory: PathBuf,
    pub scope: Scope,
    pub bus: Endpoint,
    pub plant: Option<PlantSettings>,
    pub cycles: CycleSettings,
    pub rehearsal: RehearsalSettings,
    pub nodes: Vec<NodeEntry>,
}

pub struct NodeEntry {
    pub name: Name,
    pub plugin: NodePlugin,
    /// Of its table.
    line: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Head {
    site: Name,
    machine: Name,
    data_dir: Option<PathBuf>,
    #[serde(default)]
    bus: Bus,
    // Read apart. They stand here so that the message for an unknown key lists them.
    #[serde(rename = "cycles")]
    _cycles: Option<()>,
    #[serde(rename = "nodes")]
    _nodes: Option<()>,
    #[serde(rename = "plant")]
    _plant: Option<()>,
    #[serde(rename = "rehearsal")]
    _rehearsal: Option<()>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Bus {
    listen: Endpoint,
}

impl Settings for Head {}

impl Site {
    pub fn load(path: &Path) -> Result<Self, Failure> {
        let file = if path.is_dir() { path.join(DEFAULT_FILE) } else { path.to_owned() };
        Self::parse(&read_text(&file)?, &file).map_err(|flaw| flaw.in_file(&file).into())
    }

    fn parse(text: &str, file: &Path) -> Result<Self, Flaw> {
        let mut root = Table::parse(text)?;
        let (cycles, nodes) = (root.take_table("cycles")?, root.take_table("nodes")?);
        let plant: Option<PlantSettings> = root.take_table("plant")?.map(Table::settings).transpose()?;
        let rehearsal = root.take_table("rehearsal")?.map(Table::settings).transpose()?.unwrap_or_default();
        let head: Head = root.settings()?;
        let tables = nodes.map(Table::into_tables).transpose()?.unwrap_or_default();
        if tables.is_empty() {
            return Err(Flaw::new("lists no nodes. Add a table such as [nodes.storage] for each plugin to start"));
        }
        let directory = file.parent().unwrap_or(Path::new("")).to_owned();
        let mut overrides = routes::Overrides::new();
        let parse_node = |(name, table): (String, _)| NodeEntry::parse(&name, table, &directory, &mut overrides);
        let cycles = cycles.map(Table::settings).transpose()?.unwrap_or_default();
        let nodes = tables.into_iter().map(parse_node).collect::<Result<_, _>>()?;
        let mut site = Self {
            file: file.to_owned(),
            data_directory: directory.join(head.data_dir.unwrap_or("data".into())),
            plant: plant.map(|plant| PlantSettings { certificates: directory.join(&plant.certificates), ..plant }),
            directory,
            scope: Scope { site: head.site, machine: head.machine },
            bus: head.bus.listen,
            cycles,
            rehearsal,
            nodes,
        };
        site.cycles.adopt_travel(site.nodes.iter().find_map(|node| node.plugin.description.travel_mm));
        site.cycles.catalogue = routes::catalogue(&site.nodes, &overrides)?;
        if site.nodes.iter().filter(|node| node.plugin.is(Standing::DrivesControl)).count() > 1 {
            return Err(Flaw::new("lists more than one cnc node. Give each machine a site file of its own"));
        }
        site.check_dialect()?;
        let stores = site.nodes.iter().filter_map(|node| site.store_of(node)).count();
        match &site.plant {
            Some(plant) if plant.machines.contains(&site.scope.machine) => {
                Err(Flaw::new("lists its own name under `machines`. Give the plant's server a name of its own"))
            }
            Some(_) if stores != 1 => Err(Flaw::new("has a [plant], which needs exactly one storage node")),
            _ => Ok(site),
        }
    }

    pub fn node(&self, name: &Name) -> Result<&NodeEntry, Failure> {
        self.nodes.iter().find(|node| node.name == *name).ok_or_else(|| {
            let names: Vec<&str> = self.nodes.iter().map(|node| node.name.as_str()).collect();
            Failure::input(format!("{} has no [nodes.{name}]. It lists {}", self.file.display(), names.join(", ")))
        })
    }

    /// A third party's cycle that the site's control could not run is refused now, and not at the export.
    fn check_dialect(&self) -> Result<(), Flaw> {
        let has_third_party = self.cycles.catalogue.iter().any(|cycle| cycle.third_party.is_some());
        let dialect = self.dialect().filter(|_| has_third_party);
        dialect.map_or(Ok(()), |dialect| self.cycles.export(dialect).map(drop).map_err(Flaw::new))
    }

    /// The first node that runs this plugin, with its settings.
    pub fn first<P: Plugin>(&self) -> Option<(&Name, &P)> {
        self.nodes.iter().find_map(|node| Some((&node.name, node.plugin.settings()?)))
    }

    /// That of the site's control, if it has one.
    pub fn dialect(&self) -> Option<Dialect> {
        self.nodes.iter().find_map(|node| node.plugin.description.dialect)
    }

    /// The address of the site's page, if it has one.
    pub fn monitor_url(&self) -> Option<String> {
        self.nodes.iter().find_map(|node| node.plugin.description.page_url.clone())
    }

    /// The store that this node keeps, if any.
    pub fn store_of(&self, node: &NodeEntry) -> Option<StoreFile> {
        let path = self.data_directory.join(node.plugin.description.store_file.as_ref()?);
        Some(StoreFile { path, keeper: node.plugin.kind })
    }

    /// The file of the site's storage node.
    pub fn store_file(&self) -> Result<PathBuf, Failure> {
        let file = self.nodes.iter().find_map(|node| self.store_of(node)).map(|store| store.path);
        file.ok_or_else(|| Failure::input(format!("{} has no storage node. Add [nodes.storage]", self.file.display())))
    }

    pub fn bus_for(&self, duty: Duty) -> Endpoint {
        match duty {
            Duty::Work => self.bus,
            Duty::BeExamined { bus } => bus,
        }
    }

    /// Runs one of its nodes in this process.
    pub async fn run(&self, node: &NodeEntry, duty: Duty) -> Result<Infallible, Failure> {
        let built_in = node.plugin.kind.cycles.iter().map(|text| omm_dialects::read_declaration(text));
        let mut declarations = built_in.collect::<Result<Vec<_>, _>>().map_err(Failure::fault)?;
        let from_files =
            self.cycles.catalogue.iter().filter(|cycle| cycle.third_party.is_some() && cycle.node == node.name);
        declarations.extend(from_files.map(|cycle| cycle.declaration.clone()));
        let context = Context {
            name: &node.name,
            plugin: node.plugin.name(),
            duty,
            bus: self.bus_for(duty),
            scope: &self.scope,
            directory: &self.directory,
            data_directory: &self.data_directory,
            plant: self.plant.as_ref(),
            cycles: &self.cycles,
            nodes: self.nodes.iter().map(|node| (&node.name, node.plugin.name())).collect(),
            is_simulated: self.nodes.iter().any(|node| node.plugin.is(Standing::Simulates)),
            declarations,
        };
        Ok(node.plugin.run(context).await?)
    }
}

pub struct StoreFile {
    pub path: PathBuf,
    keeper: &'static PluginKind,
}

impl StoreFile {
    /// Leaves the one file holding everything. A reader of an older state is waited for while `patience` lasts.
    pub fn close(&self, patience: Duration) -> Result<(), Failure> {
        (self.keeper.close_store)(&self.path, patience).map_err(Failure::fault)
    }
}

impl NodeEntry {
    fn parse(name: &str, mut table: Table, directory: &Path, overrides: &mut routes::Overrides) -> Result<Self, Flaw> {
        let name: Name = name.parse().map_err(|cause| table.flaw(cause))?;
        if [SUPERVISOR, PLANT_NODE].contains(&name.as_str()) {
            return Err(table.flaw(format!("the name \"{name}\" is taken. Choose another")));
        }
        let plugin = table.take_string("plugin")?.unwrap_or_else(|| name.to_string());
        let kind = PluginKind::named(&plugin, &table)?;
        if kind.standing == Standing::DrivesControl {
            *overrides = routes::take_overrides(&mut table)?;
        }
        Ok(Self { name, line: table.line(), plugin: kind.read(table, directory)? })
    }
}
