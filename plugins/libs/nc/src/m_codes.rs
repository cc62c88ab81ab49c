//! The M codes that a machine and a tool path can both pass over, because they move no axis.

/// Stops, spindle, coolant, clamps, conveyors, rigid tapping and overrides.
pub(crate) const HARMLESS_M: &[u32] = &[
    0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 19, 29, 31, 32, 33, 34, 35, 48, 49, 50, 51, 59, 69, 73, 74, 83, 84, 88,
    89, 126, 127,
];
