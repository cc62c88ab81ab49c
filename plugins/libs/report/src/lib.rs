//! Reports and pictures of measurement results.

mod canvas;
mod coverage;
mod deviation_map;
mod height_picture;
mod histogram;
mod html;
mod path_picture;
pub mod plot;
mod points;
mod qif;
mod report;
mod scale;
mod sheet;
mod trace;
mod view;

pub use canvas::{Canvas, Colour};
pub use coverage::{Coverage, Spot};
pub use deviation_map::DeviationMap;
pub use height_picture::{Marked, height_picture};
/// Under the name that it was released with.
pub use omm_schemas::Verdict as Outcome;
pub use path_picture::{PathScene, Stretch, View};
pub use report::{Comparison, Format, Point, Report, Statistics};
pub use scale::height_colour;
pub use sheet::{Block, Sheet};
pub use trace::{trace_of, utc};
