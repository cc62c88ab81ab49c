//! A node that is a program of its own, in any language that has Zenoh and MessagePack.

use omm_kit::{Context, Description, Examination, OutsideProgram, Peers, Plugin, Standing, StartError};
use omm_node::{Endpoint, InvalidSetting, Settings};
use omm_schemas::{Name, Scope};
use serde::Deserialize;
use std::{
    convert::Infallible,
    path::{Path, PathBuf},
};
use tokio::process::Child;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct External {
    pub command: OutsideProgram,
    #[serde(default)]
    pub config: String,
    /// Of the cycles that it answers itself.
    #[serde(default)]
    pub declarations: Vec<PathBuf>,
}

impl Settings for External {
    fn validate(&self) -> Result<(), InvalidSetting> {
        self.command.validate()
    }
}

impl External {
    /// The program must end when its standard input closes.
    pub fn spawn(&self, directory: &Path, bus: &Endpoint, scope: &Scope, name: &Name) -> Result<Child, String> {
        let bus = bus.to_string();
        let variables = [
            ("OMM_BUS", bus.as_str()),
            ("OMM_CONFIG", &self.config),
            ("OMM_SITE", scope.site.as_str()),
            ("OMM_MACHINE", scope.machine.as_str()),
            ("OMM_NODE", name.as_str()),
        ];
        self.command.spawn(directory, &variables, std::io::stderr().into())
    }
}

impl Plugin for External {
    const NAME: &'static str = "external";
    const STANDING: Standing = Standing::Outside;

    fn describe(&self, directory: &Path) -> Description {
        let cycle_files = self.declarations.iter().map(|file| directory.join(file)).collect();
        Description { cycle_files, ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let mut child =
            self.spawn(context.directory, &context.bus, context.scope, context.name).map_err(StartError::input)?;
        let _lifeline = child.stdin.take();
        let status = child.wait().await.map_err(|error| StartError::Failed(error.to_string()))?;
        let ended = format!("`{}` ended with {status}", self.command.0.join(" "));
        Err(if status.code() == Some(2) { StartError::BadInput(ended) } else { StartError::Failed(ended) })
    }

    async fn examine(&self, name: &Name, examination: &mut Examination<'_>) {
        if *name == Peers::default_sensor() {
            examination.check_point_sensor(name).await;
        }
    }
}
