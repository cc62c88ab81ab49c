use omm_dialects::Dialect;
use omm_kit::{Catalogue, Peers};
use omm_node::{InvalidSetting, Settings, cell_address, is_address, require};
use omm_schemas::*;
use serde::Deserialize;
use std::path::PathBuf;

/// A key that belongs to one driver is refused with any other.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CncSettings {
    pub driver: Driver,
    /// HOST:PORT. For LinuxCNC, that of `linuxcncrsh`. A plugin has its `config` instead.
    #[serde(default)]
    pub address: String,
    #[serde(default)]
    pub allow_send_program: bool,
    #[serde(default)]
    pub allow_write_offsets: bool,

    /// LinuxCNC: `halrmt`, by default on the same host.
    pub hal_address: Option<String>,
    pub connect_password: Option<String>,
    pub enable_password: Option<String>,
    /// FANUC's FOCAS2 library, or the plugin.
    pub library: Option<PathBuf>,
    /// FANUC and Heidenhain: where programs are stored.
    pub program_folder: Option<String>,
    /// Heidenhain.
    pub preset_table: Option<String>,
    pub positions: Option<Positions>,

    /// A plugin: its configuration, and the language of the control's programs.
    pub config: Option<String>,
    pub dialect: Option<Dialect>,

    /// The node that keeps the runs.
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
    /// The node that gives a digitized part its verdict. By default the site's inspection node.
    pub inspection: Option<Name>,

    /// From the site's `[cycles]`: the cycles with their nodes, the set that it exports, and the first variable of the offsets' angles.
    #[serde(skip)]
    pub catalogue: Catalogue,
    #[serde(skip)]
    pub cycle_set: Option<CycleSet>,
    #[serde(skip)]
    pub angle_base: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Driver {
    Virtual,
    Linuxcnc,
    Fanuc,
    Heidenhain,
    /// A third party's library.
    Plugin,
}

/// What a Heidenhain control's positions were found to be. Its replies do not say.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Positions {
    MachineMm,
    MachineInch,
}

impl CncSettings {
    pub fn dialect(&self) -> Dialect {
        match self.driver {
            Driver::Virtual | Driver::Fanuc => Dialect::Fanuc,
            Driver::Linuxcnc => Dialect::Linuxcnc,
            Driver::Heidenhain => Dialect::Klartext,
            Driver::Plugin => self.dialect.unwrap_or(Dialect::Fanuc),
        }
    }

    /// The node that answers a cycle.
    pub fn service(&self, cycle: u32) -> Option<&Name> {
        self.catalogue.get(cycle).map(|cycle| &cycle.node)
    }
}

impl Settings for CncSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        use Driver::*;
        require(self.driver == Plugin || is_address(&self.address), "address", "HOST:PORT")?;
        require(self.driver != Plugin || self.library.is_some(), "library", "the file of the plugin")?;
        require(
            self.driver != Virtual || cell_address(&self.address).is_some(),
            "address",
            "the virtual cell's, on 127.0.0.1",
        )?;
        require(self.hal_address.as_deref().is_none_or(is_address), "hal_address", "HOST:PORT")?;
        for (key, given, drivers) in [
            ("hal_address", self.hal_address.is_some(), &[Linuxcnc][..]),
            ("connect_password", self.connect_password.is_some(), &[Linuxcnc]),
            ("enable_password", self.enable_password.is_some(), &[Linuxcnc]),
            ("address", !self.address.is_empty(), &[Virtual, Linuxcnc, Fanuc, Heidenhain]),
            ("library", self.library.is_some(), &[Fanuc, Plugin]),
            ("config", self.config.is_some(), &[Plugin]),
            ("dialect", self.dialect.is_some(), &[Plugin]),
            ("program_folder", self.program_folder.is_some(), &[Fanuc, Heidenhain]),
            ("preset_table", self.preset_table.is_some(), &[Heidenhain]),
            ("positions", self.positions.is_some(), &[Heidenhain]),
        ] {
            require(!given || drivers.contains(&self.driver), key, "left out with this driver")?;
        }
        // These go into the control's protocol as they are.
        for (key, text) in [
            ("connect_password", &self.connect_password),
            ("enable_password", &self.enable_password),
            ("program_folder", &self.program_folder),
            ("preset_table", &self.preset_table),
        ] {
            let plain =
                |text: &String| (1..=200).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
            require(text.as_ref().is_none_or(plain), key, "ASCII without spaces")?;
        }
        Ok(())
    }
}
