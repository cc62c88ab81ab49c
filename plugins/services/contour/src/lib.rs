//! The virtual test part: the path that a tool really took, against the one that was programmed.

mod circles;
mod corners;
mod matching;
mod spectrum;
mod trilateration;
mod validation;
mod write_up;

pub use circles::{Circle, Diagnosis};
pub use corners::Corner;
pub use spectrum::Spectrum;
pub use trilateration::Sockets;
pub use validation::{Trace, Validation, Verdict};
pub use write_up::report;
