//! What the services behind the cycles share.
//!
//! A job, whose moves the service plans as it goes, is an async function over a [`Job`], and
//! [`serve_jobs`] is its bus actor.
//!
//! For a point-sensor cycle, a service writes its method as a pure state machine, a [`Cycle`]. [`serve`] is the bus actor
//! around it: it takes the readings, stores them, and only then lets the macro go on.

mod actor;
mod arguments;
mod job;
mod job_actor;
mod journal;
mod method;
mod peers;
mod probe;
mod route;
mod run;
mod search;
mod spindle;

pub use actor::serve;
pub use arguments::{Arguments, Limits, Patience};
pub use job::{Instrument, Job};
pub use job_actor::serve_jobs;
pub use method::{Burst, Conclusion, Cycle, Observation, Setup};
pub use peers::Peers;
pub use probe::*;
pub use route::Travelled;
pub use search::Corridor;
pub use spindle::*;
