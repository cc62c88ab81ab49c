//! Readers and writers for users' files. Every length that comes out is in millimetres.

mod cells;
mod cloud;
mod error;
mod geometry_file;
mod mesh;
mod number;
mod pcd;
mod ply;
mod ply_writer;
mod prism;
mod scalar;
mod step;
mod step_writer;
mod stl;
mod table;
mod text;
mod units;
mod write_whole;

pub use cells::Cells;
pub use cloud::Cloud;
pub use error::{FileError, Flaw, read_with};
pub use geometry_file::{GeometryFile, parse_geometry, read_geometry, sha256_of};
pub use mesh::{Bounds, Mesh};
pub use ply_writer::PlyWriter;
pub use prism::{Prism, Profile};
pub use step_writer::write_step;
pub use stl::{parse_stl, read_stl, write_stl};
pub use table::{parse_table, parse_times, read_columns, read_table};
pub use text::{decode_text, read_text};
pub use units::Unit;
pub use write_whole::write_whole;
