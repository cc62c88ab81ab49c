//! Grey images: their files, their focus, and the hole in them. The first pixel's centre is (0, 0).

mod ellipse;
pub mod focus;
mod grey;
pub mod hole;

pub use ellipse::Ellipse;
pub use grey::{Image, Region};
