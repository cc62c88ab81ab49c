use omm_node::{InvalidSetting, Settings, cell_address, is_address, require};
use serde::Deserialize;
use std::path::PathBuf;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LaserScannerSettings {
    pub driver: Driver,
    /// HOST:PORT of the controller's command port, or of the virtual cell.
    pub address: Option<String>,
    /// For the `keyence` driver, whose protocol does not tell it.
    pub serial: Option<String>,
    /// For the `plugin` driver, with the text that its `open` gets.
    pub library: Option<PathBuf>,
    pub config: Option<String>,
    /// The length of the line at the near end of the range.
    #[serde(default = "near_width_mm")]
    pub width_mm: f64,
    /// The most that the exposure allows.
    #[serde(default = "max_rate_hz")]
    pub max_rate_hz: f64,
    /// Of an encoder on the machine's Y axis. Negative if it counts down as Y rises.
    pub encoder_mm_per_count: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Driver {
    /// The `keyence` driver, on the virtual cell's scanner and clock.
    Virtual,
    Keyence,
    Plugin,
}

fn near_width_mm() -> f64 {
    25.0
}

fn max_rate_hz() -> f64 {
    1000.0
}

impl Settings for LaserScannerSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let (plugin, address) = (self.driver == Driver::Plugin, self.address.as_deref());
        require(self.library.is_some() == plugin, "library", "given with driver = \"plugin\", and only then")?;
        require(self.config.is_none() || plugin, "config", "given only with driver = \"plugin\"")?;
        require(
            self.serial.is_some() == (self.driver == Driver::Keyence),
            "serial",
            "the head's, with driver = \"keyence\", and only then",
        )?;
        require((5.0..=1000.0).contains(&self.width_mm), "width_mm", "from 5 to 1000")?;
        require((10.0..=64_000.0).contains(&self.max_rate_hz), "max_rate_hz", "from 10 to 64000")?;
        let is_step = |mm: f64| (1e-6..=0.1).contains(&mm.abs());
        require(
            self.encoder_mm_per_count.is_none_or(is_step),
            "encoder_mm_per_count",
            "from 0.000001 to 0.1, with either sign",
        )?;
        match self.driver {
            Driver::Plugin => require(address.is_none(), "address", "left out: a plugin gets `config`"),
            Driver::Keyence => {
                require(address.is_some_and(is_address), "address", "HOST:PORT, such as \"192.168.0.1:24691\"")
            }
            Driver::Virtual => require(
                address.and_then(cell_address).is_some(),
                "address",
                "the virtual cell's, such as \"127.0.0.1:7460\"",
            ),
        }
    }
}
