//! The `ch-sensor` adapter: a conoscopic or other point sensor, with exposure control, a gate on
//! signal quality, and a robust mean of its captures.

mod actor;
mod drivers;
mod gate;
mod plugin;
mod reader;
mod settings;

pub use actor::run;
pub use drivers::{TextSettings, open};
pub use gate::Gate;
pub use reader::Reader;
pub use settings::{ChSensorSettings, Driver};
