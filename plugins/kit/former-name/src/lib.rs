//! `omm-kit` under the name that it was released with.

pub use omm_kit::*;
