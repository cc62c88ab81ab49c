//! The `blank-detection` service: finds clamped stock with a line scanner, measures it, and gives
//! its datum and its solid. `omm blank` does the same from a file.

mod blank;
mod detect;
mod jobs;
mod plugin;
mod probing;
pub mod scan;
mod seen;
mod settings;
mod sides;
mod stock;
mod write_up;

pub use blank::{Blank, DatumAt, Shape};
pub use detect::{DEFAULT_FORM_MM, Detection, Search, detect, grid::Area, paper, turned};
pub use jobs::Service;
pub use omm_schemas::WorkFrame;
pub use seen::Seen;
pub use settings::BlankSettings;
pub use stock::{Part, Placement};
pub use write_up::{Figures, RESULTS, Results, WriteUp};
