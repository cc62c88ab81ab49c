//! A touch probe: its guarded moves, and its calibration on a sphere.

mod calibration;
mod moves;

pub use calibration::{PROBE_CALIBRATION, ProbeCalibration, SphereProbing};
pub use moves::{Touch, approach, nose_at, plan_of, touch_legs};
