//! The one trait that starts any plugin.

use crate::{CycleSettings, Examination, Peers, Travel};
use omm_node::{BusError, Endpoint, Node, PlantSettings, Settings};
use omm_schemas::{CycleDeclaration, Name, Scope};
use std::{
    convert::Infallible,
    fmt,
    path::{Path, PathBuf},
};

/// It is implemented on the plugin's table of the site file.
#[allow(async_fn_in_trait, reason = "a node runs on the thread that starts it")]
pub trait Plugin: Settings + 'static {
    /// In the site file, and as a cargo feature.
    const NAME: &'static str;
    /// The text of each declaration that is built into it.
    const CYCLES: &'static [&'static str] = &[];
    const STANDING: Standing = Standing::Works;

    /// What the rest of the site must know of this node, without starting it. Files are relative to `directory`.
    fn describe(&self, _directory: &Path) -> Description {
        Description::default()
    }

    /// Runs the node in this process. It opens its files before it joins the bus, so that a bad one stops the site.
    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError>;

    /// The node's part of `omm doctor`, which runs in the doctor's process and asks over the bus.
    async fn examine(&self, _name: &Name, _examination: &mut Examination<'_>) {}

    /// For a node that keeps the store: leaves its one file holding everything, once the node has stopped.
    /// A reader of an older state is waited for while `patience` lasts.
    fn close_store(_file: &Path, _patience: std::time::Duration) -> Result<(), String> {
        Ok(())
    }
}

/// How the supervisor and the doctor treat a plugin's nodes.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Works,
    /// A site has one such node at most.
    DrivesControl,
    /// The site can measure without it.
    OnlyWatches,
    /// It stops last, since the adapters would report its loss. A site that has it is simulated.
    Simulates,
    /// Its program might answer a macro itself, and cannot be told not to.
    Outside,
}

#[derive(Default)]
pub struct Description {
    /// Those that it asks.
    pub peers: Option<Peers>,
    /// The machine's, if its settings state it.
    pub travel_mm: Option<Travel>,
    /// A third party's declarations.
    pub cycle_files: Vec<PathBuf>,
    /// Within the data directory, unless it is absolute.
    pub store_file: Option<PathBuf>,
    pub page_url: Option<String>,
    /// Other users must not be able to read these.
    pub secret_files: Vec<PathBuf>,
    /// That of the control which it drives.
    pub dialect: Option<omm_dialects::Dialect>,
}

/// What a node is started for.
#[derive(Clone, Copy, PartialEq)]
pub enum Duty {
    Work,
    /// It answers no cycle, starts no program and changes no store. The `bus` is not the site's, where
    /// nodes that do work may be waiting for a router.
    BeExamined {
        bus: Endpoint,
    },
}

/// The site, as a node that starts in it sees it.
pub struct Context<'a> {
    pub name: &'a Name,
    pub plugin: &'static str,
    pub duty: Duty,
    pub bus: Endpoint,
    pub scope: &'a Scope,
    /// Paths in the site file are relative to this.
    pub directory: &'a Path,
    pub data_directory: &'a Path,
    pub plant: Option<&'a PlantSettings>,
    pub cycles: &'a CycleSettings,
    /// Each node of the site, with its plugin's name.
    pub nodes: Vec<(&'a Name, &'static str)>,
    pub is_simulated: bool,
    /// The cycles that this node can answer.
    pub declarations: Vec<CycleDeclaration>,
}

impl Context<'_> {
    /// Waits for the router, if it is not up yet.
    pub async fn join(&self) -> Result<Node, BusError> {
        Node::join(&self.bus, self.scope.clone(), self.name.clone(), self.plugin).await
    }
}

/// Why a node has ended. Each text has the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// Its settings or files cannot be used, so another start would not help.
    #[error("{0}")]
    BadInput(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Bus(#[from] BusError),
}

impl StartError {
    pub fn input(cause: impl fmt::Display) -> Self {
        Self::BadInput(cause.to_string())
    }
}
