//! A FANUC Custom Macro B interpreter.
//!
//! [`Library`] parses programs, [`Interpreter`] runs them one line at a time, and [`LookAhead`]
//! reads ahead of the motion as a control does. Moving the axes is the caller's work.
//! [`path`] follows a part program to its tool path.

mod arcs;
mod arguments;
mod block;
mod error;
mod expression;
mod fittings;
mod follower;
mod interpreter;
mod library;
mod look_ahead;
mod m_codes;
mod modal;
mod parse;
pub mod path;
mod syntax;
mod variables;

pub use arguments::parse_arguments;
pub use block::{Action, Block, Step};
pub use error::{NcError, Stop};
pub use fittings::{Fittings, Signals};
pub use interpreter::{Interpreter, MachineState};
pub use library::Library;
pub use look_ahead::LookAhead;
pub use modal::EXTENDED_OFFSETS;
pub use variables::{CommonVariables, Value};
