//! The demos that need more than the point sensor's plugins.

pub mod blank;
mod contour;
pub mod factory;
mod holes;

use super::{Options, live_view, site_file, stage, usage};
use crate::{failure::Failure, output::Output};

#[derive(clap::Subcommand)]
pub enum OtherDemo {
    /// Find blanks with the line scanner, beside the paper's method
    Blank(blank::BlankDemo),
    /// Measure patterns of small holes with the probe and the camera
    Holes(holes::HolesDemo),
    /// Measure programs' paths and a spindle with a laser ball bar
    Contour(contour::ContourDemo),
    /// Run machines with different plugins, which all report to one plant store
    Factory(factory::Factory),
}

impl OtherDemo {
    pub(super) fn options(&self) -> &Options {
        match self {
            Self::Blank(demo) => &demo.options,
            Self::Holes(demo) => &demo.options,
            Self::Contour(demo) => &demo.options,
            Self::Factory(demo) => &demo.options,
        }
    }

    pub(super) async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::Blank(demo) => demo.run(output).await,
            Self::Holes(demo) => demo.run(output).await,
            Self::Contour(demo) => demo.run(output).await,
            Self::Factory(demo) => demo.measure().await?.print(output),
        }
    }
}
