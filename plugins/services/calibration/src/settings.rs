use omm_kit::Peers;
use omm_node::{InvalidSetting, Settings, require};
use omm_schemas::Name;
use serde::Deserialize;

/// Several times what a clean sphere leaves, and far below what a wrong one does.
pub const DEFAULT_MAX_RMS_MM: f64 = 0.02;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CalibrationSettings {
    /// From the spindle nose to the sensor's front, to within 3 mm. The beam points down.
    pub nominal_offset_mm: [f64; 3],
    /// A sphere whose residuals exceed this is refused.
    #[serde(default = "default_max_rms_mm")]
    pub max_rms_mm: f64,
    #[serde(default = "Peers::default_sensor")]
    pub sensor: Name,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

fn default_max_rms_mm() -> f64 {
    DEFAULT_MAX_RMS_MM
}

impl Settings for CalibrationSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let [x, y, z] = self.nominal_offset_mm;
        require(
            x.hypot(y).hypot(z) < 2000.0 && z <= 0.0,
            "nominal_offset_mm",
            "X, Y and Z from the spindle nose, with Z negative",
        )?;
        require(self.max_rms_mm > 0.0 && self.max_rms_mm <= 1.0, "max_rms_mm", "above 0 and at most 1")
    }
}
