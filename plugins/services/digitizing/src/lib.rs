//! The `digitizing` service: a raster of points on a freeform surface, by cycle O1120.

mod obstacles;
mod plugin;
mod prediction;
mod raster;
mod scan;
mod settings;

pub use raster::Raster;
pub use scan::Scan;
pub use settings::DigitizingSettings;
