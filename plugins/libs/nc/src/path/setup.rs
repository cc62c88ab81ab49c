//! The state of the control that a path depends on.

use std::collections::BTreeMap;

/// What the control knows and the program does not say.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// 1 to 6 are G54 to G59, and 6 + n is G54.1 Pn.
    pub work_offsets_mm: BTreeMap<u32, [f64; 3]>,
    /// By H and by D.
    pub lengths_mm: BTreeMap<u32, f64>,
    pub radii_mm: BTreeMap<u32, f64>,
    /// Blocks that begin with `/` are skipped.
    pub block_delete: bool,
    /// Whether `X10` is ten units, or ten increments. `None` takes the first, with a note.
    pub whole_units: Option<bool>,
    pub air_run: Option<AirRun>,
}

/// The machine as a recording with the ball bar begins. What would have to be assumed is then refused.
///
/// The path is that between the [`RecordingCalls`](super::RecordingCalls), or the whole program's if it makes none.
#[derive(Clone, Copy, Debug)]
pub struct AirRun {
    pub start_mm: [f64; 3],
    /// The active work offset, as [`Setup`] numbers them.
    pub work: u32,
}
