//! What runs a whole site on the virtual cell: the demos, the benchmarks and the rehearsal of a user's program.
//!
//! Without the feature `all-jobs` only the point sensor's demos are here.

#![cfg_attr(not(feature = "all-jobs"), allow(dead_code, reason = "the stage also serves the other jobs' demos"))]

#[macro_use]
extern crate omm_site;

#[cfg(feature = "all-jobs")]
mod bench;
mod demo;
#[cfg(feature = "all-jobs")]
mod rehearse;

pub use demo::Demo;
#[cfg(feature = "all-jobs")]
pub use {bench::Bench, rehearse::Rehearse};

use omm_site::{failure, output, site, supervisor};
