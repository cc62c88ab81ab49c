//! How a cycle moves, and the limits that the control holds each move to. No move goes above Q, or more than K
//! below the start unless a floor here says so.

use super::{Formula, Instrument};
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Motion {
    /// The macro visits the nodes of a raster, and the service corrects each place along the beam.
    Raster(Box<RasterMotion>),
    /// The macro visits one station, or two in turn, and the service proposes each place around it.
    Stations(Box<StationMotion>),
    /// The service plans every move as it goes.
    Legs(Box<LegMotion>),
    /// Nothing moves, not even to retract.
    AtRest,
    /// The cycle moves nothing. The user's program runs on, and may turn the spindle, until a second call ends it.
    Recording(RecordingEnd),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RasterMotion {
    pub columns: Formula,
    pub rows: Formula,
    pub pitch_mm: [Formula; 2],
    /// How many are planned at a node.
    pub readings: Formula,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StationMotion {
    /// How far from a station the spindle may go in X and Y.
    pub sideways_mm: Formula,
    /// How many are planned at a visit.
    pub readings: Formula,
    pub second: Option<SecondStation>,
}

/// The macro crosses to it and back at the safety height.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SecondStation {
    /// From the start.
    pub offset_mm: [Formula; 3],
    /// Of both stations together.
    pub visits: Formula,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LegMotion {
    /// The area in X and Y, from the start. It may lie on either side of it.
    pub size_mm: Option<[Formula; 2]>,
    /// How far beyond the area the spindle may go.
    pub margin_mm: Formula,
    /// The lowest machine Z, in place of K below the start.
    pub floor_mm: Option<Formula>,
    /// The rotary axis may turn while the spindle is no lower than its start.
    #[serde(default)]
    pub turns: bool,
    pub tool_change: Option<ToolChangeLimits>,
    pub offsets: Option<OffsetLimits>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ToolChangeLimits {
    /// The argument with the other tool's number. Without it there is no change.
    pub tool: char,
    pub instrument: Instrument,
    /// The lowest machine Z with that tool.
    pub floor_mm: Formula,
    /// How much higher the spindle must stand with it for a turn.
    pub rise_mm: Option<Formula>,
    /// With this, a call without the tool has both instruments in the spindle. Then this margin holds, the lower
    /// of the two floors, and every move is guarded.
    pub together_margin_mm: Option<Formula>,
}

/// The work offsets that the cycle may set.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OffsetLimits {
    /// The argument with the first one's number. Without it none is set.
    pub first: char,
    pub count: Formula,
}

/// The call that ends a recording, and gets its results.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordingEnd {
    pub number: u32,
    pub name: String,
}

impl Motion {
    pub fn legs(&self) -> Option<&LegMotion> {
        if let Self::Legs(legs) = self { Some(legs) } else { None }
    }

    /// Whether the macro knows its stations beforehand, so that a run's progress has a total.
    pub fn has_stations(&self) -> bool {
        matches!(self, Self::Raster(_) | Self::Stations(_))
    }

    pub fn moves(&self) -> bool {
        !matches!(self, Self::AtRest | Self::Recording(_))
    }
}
