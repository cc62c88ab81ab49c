//! The `inspection` service: points against a CAD model, with a verdict and a report.
//! `omm inspect` and the bus actor share [`inspect`].

mod actor;
mod cloud;
mod compare;
mod coverage;
mod evidence;
mod filter;
mod measured;
mod method;
mod model;
mod plugin;
mod settings;
mod sides;
mod units;
mod verdict;
mod write_up;

pub use actor::Service;
pub use cloud::OrderedCloud;
pub use method::{InspectError, Inspection, Plan, inspect};
pub use model::{Model, Trust};
pub use settings::{Align, InspectionSettings, ModelSettings};
pub use verdict::Judgement;
