//! The `contour` service, after Schmitz and Ziegert: the path that a tool really took, measured with a laser
//! ball bar, against the one that was programmed.

mod circles;
mod corners;
mod diagnosis;
mod jobs;
mod matching;
mod plugin;
mod reach;
mod registration;
mod sequential;
mod settings;
mod spectrum;
mod spindle;
mod trilateration;
mod unseen;
mod validation;
mod write_up;

pub use circles::Circle;
pub use corners::Corner;
pub use diagnosis::Diagnosis;
pub use jobs::{REGISTRATION, RESULTS, TRACE};
pub use reach::{Advice, blind_retract_note, check_reach};
pub use registration::Registration;
pub use settings::ContourSettings;
pub use spectrum::Spectrum;
pub use trilateration::Sockets;
pub use validation::{Trace, Validation};
pub use write_up::report;
