//! The `monitor` service: what the bus says of every machine, as a page and as metrics. It commands nothing.

mod access;
mod actor;
mod board;
mod history;
mod listener;
mod machine;
mod map;
mod metrics;
mod page;
mod plugin;
mod routes;
mod settings;
mod shared;
mod throttle;
mod words;

pub use actor::Monitor;
pub use settings::MonitorSettings;
