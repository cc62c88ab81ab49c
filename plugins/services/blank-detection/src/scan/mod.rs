//! Scanning on the move: the paths, the profiles, and their merging with the axes.

pub mod intake;
pub mod merge;
pub mod mounting;
pub mod path;
pub(crate) mod second_pass;

/// Under the name that it was released with.
pub mod nc_text {
    pub use omm_dialects::Dialect;
}
