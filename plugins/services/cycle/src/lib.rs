//! The `cycle` service: a third party's cycle. Its *method* is a program that says where to measure and works out
//! the results. This node does all the rest: the bus, the moves, the sensor, the store and a restart.

mod machine;
mod method;
mod plugin;
mod trial;

pub use plugin::ThirdPartyCycle;
pub use trial::{Surface, Trial};
