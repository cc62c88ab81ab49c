use crate::DEFAULT_FORM_MM;
use omm_formats::Unit;
use omm_kit::{Peers, Travel, check_travel_setting};
use omm_node::{InvalidSetting, Settings, parsed, require};
use omm_schemas::Name;
use serde::Deserialize;
use std::path::PathBuf;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BlankSettings {
    pub travel_mm: Travel,
    /// The scanner's front stays this far above everything that it has seen.
    #[serde(default = "clearance_mm")]
    pub clearance_mm: f64,
    /// Search down to the clamp, even when enough blanks have been found above it.
    #[serde(default)]
    pub thorough: bool,
    #[serde(default = "form_mm")]
    pub form_mm: f64,
    /// A blank whose edges are less certain gives no datum.
    #[serde(default = "max_uncertainty_mm")]
    pub max_uncertainty_mm: f64,
    /// The finished part, which must fit.
    pub model: Option<PathBuf>,
    #[serde(default, deserialize_with = "parsed")]
    pub model_units: Unit,
    /// Each run's files are also written to a folder of its own in this one.
    pub cam_folder: Option<PathBuf>,
    #[serde(default = "scanner")]
    pub scanner: Name,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

fn clearance_mm() -> f64 {
    10.0
}

fn form_mm() -> f64 {
    DEFAULT_FORM_MM
}

fn max_uncertainty_mm() -> f64 {
    0.1
}

fn scanner() -> Name {
    Name::literal("laser-scanner")
}

impl Settings for BlankSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        check_travel_setting(&self.travel_mm)?;
        require((2.0..=200.0).contains(&self.clearance_mm), "clearance_mm", "from 2 to 200")?;
        require((0.05..=2.0).contains(&self.form_mm), "form_mm", "from 0.05 to 2")?;
        require((0.001..=5.0).contains(&self.max_uncertainty_mm), "max_uncertainty_mm", "from 0.001 to 5")
    }
}
