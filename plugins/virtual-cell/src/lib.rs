//! The virtual cell: a simulated machine that runs NC text, with a sensor and real geometry.
//!
//! It alone holds the truth. Services reach it only through device drivers; demos and tests may
//! ask [`Cell`] how far their results are from it.

mod axes;
mod camera;
mod cell;
mod clock;
mod control;
mod control_port;
mod drilled;
mod freeform;
mod laser_bars;
mod plugin;
mod probe;
mod random;
mod scanner;
mod scanner_memory;
mod scanner_port;
mod scene;
mod sensor;
mod server;
mod settings;
mod space;
mod text_port;
mod tools;
mod trail;

pub use axes::TRAVEL_MM;
pub use cell::{Cell, CellError};
pub use drilled::Turned;
pub use freeform::freeform_part;
pub use laser_bars::{BALL_DEPTH_MM, BAR_FIXTURE_MM, BAR_REACH_MM, BarSettings};
pub use plugin::control_with;
pub use probe::{PROBE_LENGTH_MM, ProbeFault};
pub use scanner::SCANNER_REFERENCE_MM;
pub use scanner_port::{RawProfile, ScannerHead, serve_scanner};
pub use sensor::{Lens, NOMINAL_OFFSET_MM};
pub use server::run;
pub use settings::{Ballbar, CellSettings, Fixture, Pace, ToolChange};
pub use tools::{CAMERA_TOOL, Housing, Instrument, Magazine, PROBE_TOOL, SCANNER_TOOL};
