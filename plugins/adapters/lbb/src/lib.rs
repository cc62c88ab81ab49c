//! The `lbb` adapter: one or three laser ball bars, from an interferometer's counts to lengths.

mod actor;
mod air;
mod bars;
mod drivers;
mod plugin;
mod recording;
mod settings;

pub use actor::{Gauge, open, run};
pub use bars::Bars;
pub use settings::{Driver, LbbSettings};
