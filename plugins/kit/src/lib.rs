//! What a plugin is written with.
//!
//! Every plugin implements [`Plugin`] on its table of the site file. A service also declares its cycles, and writes
//! each as an async function over a [`Job`]. [`serve`] is the engine around those functions: it answers the control,
//! keeps the run, and takes it up again after a restart.

mod arguments;
mod calibrations;
mod catalogue;
mod cycles;
mod engine;
mod examination;
mod method;
mod peers;
mod plugin;
mod point_sensor;
mod probe;
mod program;
mod run_id;
mod search;
mod spindle;

pub use arguments::{Arguments, Limits, Patience};
pub use catalogue::{Catalogue, ListedCycle};
pub use cycles::{CycleSettings, SiteBlocks};
pub use engine::{Instrument, Job, Travelled, serve};
pub use examination::{Examination, Finding, Severity};
pub use method::{Burst, Conclusion, Cycle, Observation, Setup};
pub use omm_dialects::{Travel, beyond_travel};
pub use omm_probing::{PROBE_CALIBRATION, ProbeCalibration, Touch, approach, nose_at, plan_of, touch_legs};
pub use peers::Peers;
pub use plugin::{Context, Description, Duty, Plugin, Standing, StartError};
pub use point_sensor::{PointSensor, check_figures};
pub use probe::{PROBE_NODE, calibrate_probe, check_probe_calibration};
pub use program::OutsideProgram;
pub use run_id::RunId;
pub use search::Corridor;
pub use spindle::{Spindle, check_travel_setting};
