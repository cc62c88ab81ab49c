//! The `cnc` adapter: it carries a cycle's handshake between the control's variables and the bus.

mod actor;
mod angles;
mod commands;
mod doctor;
mod drivers;
mod examined;
mod handshake;
mod loaded_cycles;
pub mod mailbox;
mod plugin;
mod service;
mod settings;
mod state;
mod track;
mod verdict;

pub use actor::run;
pub use angles::MARK as ANGLES_MARK;
pub use drivers::open;
pub use examined::run_read_only;
pub use settings::{CncSettings, Driver, Positions};
