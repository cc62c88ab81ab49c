//! The `autofocus` service: patterns of small holes, after Chen, Longstaff, Fletcher and Myers.
//! One touch of the probe gives a hole's focus, and one image gives the hole.

pub mod budget;
mod contact;
mod eccentricity;
mod jobs;
mod pattern;
mod plugin;
mod results;
mod settings;
mod write_up;

pub use contact::Patch;
pub use jobs::{CAMERA_CALIBRATION, CameraCalibration, Service};
pub use pattern::{Nominal, read_pattern};
pub use results::{HoleResult, RESULTS, Results};
pub use settings::{AutofocusSettings, PartTurns};
