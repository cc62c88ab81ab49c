//! The `calibration` service: the sensor's mounting from a sphere (O1121), and its check on a
//! ballbar (O1122).

mod ballbar;
mod fit;
mod plugin;
mod settings;
mod sphere_cycle;
mod sphere_scan;

pub use fit::{FitError, Sighting, fit_mounting};
pub use settings::{CalibrationSettings, DEFAULT_MAX_RMS_MM};
