//! The `laser-scanner` adapter: a line scanner's profiles, without a gap and tied to the PC's clock.

mod actor;
pub mod keyence;
mod plugin;
mod settings;
mod stream;

pub use actor::{Scanner, open, run};
pub use settings::{Driver, LaserScannerSettings};
