use omm_kit::Peers;
use omm_node::{InvalidSetting, Settings, require};
use omm_schemas::Name;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct DigitizingSettings {
    pub sensor: Name,
    pub storage: Name,
    /// R3 measures where it is if the reading is within this share of the depth of field from V.
    pub band_percent: f64,
    /// R3 stops capturing at this standard error of the mean.
    pub good_enough_mm: f64,
    /// How far the sensor's body reaches sideways from the beam.
    pub body_radius_mm: f64,
    /// The sensor's front stays this far above every point measured within the body's reach.
    pub clearance_mm: f64,
}

impl Default for DigitizingSettings {
    fn default() -> Self {
        Self {
            sensor: Peers::default_sensor(),
            storage: Peers::default_storage(),
            band_percent: 10.0,
            good_enough_mm: 0.0003,
            body_radius_mm: 50.0,
            clearance_mm: 3.0,
        }
    }
}

impl Settings for DigitizingSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        require((0.0..=50.0).contains(&self.band_percent), "band_percent", "from 0 to 50")?;
        require((0.0..=1.0).contains(&self.good_enough_mm), "good_enough_mm", "from 0 to 1")?;
        require((0.0..=500.0).contains(&self.body_radius_mm), "body_radius_mm", "from 0 to 500")?;
        require((0.0..=100.0).contains(&self.clearance_mm), "clearance_mm", "from 0 to 100")
    }
}
