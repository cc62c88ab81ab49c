//! Laser ball bars: lengths between two balls, corrected for the air.

use crate::{F64Array, SensorId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The program number that sets a bar's length datum, or measures from one socket to another.
pub const BAR_LENGTH_CYCLE: u32 = 1150;
/// The program number that registers the sockets to the machine.
pub const REGISTER_CYCLE: u32 = 1151;
/// The program number that begins a recording of the tool's path. P1153 ends it.
pub const CONTOUR_CYCLE: u32 = 1152;

/// One of the machine's encoders, on a channel that no bar needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Encoder {
    X,
    Y,
    Z,
    /// In degrees.
    Spindle,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribeGauge {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GaugeSheet {
    pub id: SensorId,
    pub simulated: bool,
    /// For each of the one or three bars.
    pub has_datum: Vec<bool>,
    /// On the channels after the bars'.
    pub encoders: Vec<Encoder>,
    pub rate_hz: f64,
    /// A bar's least and greatest length.
    pub reach_mm: [f64; 2],
    /// Absent if the gauge corrects for the air itself.
    pub refractive_index: Option<f64>,
}

/// The bar rests in its fixture, and takes the fixture's length.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SetLengthDatum {
    /// From 1.
    pub bar: u32,
}

/// Asks for the mean of fresh samples. A bar that moves or has no datum is refused.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadAtRest {
    /// From 1. Absent for all.
    pub bar: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RestLengths {
    pub lengths_mm: Vec<f64>,
}

/// Forgets any other recording, and starts one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StartRecording {
    pub recording_id: String,
}

/// Ends the recording, and asks for a page of it. One with a beam break is answered with a fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadRecording {
    pub recording_id: String,
    pub from: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RecordingPage {
    /// For each sample the seconds since the first, then three channels: lengths in mm, then encoders, then zeros.
    pub samples: F64Array,
    /// Of the whole recording. Each leaves a gap in the times.
    pub lost_samples: u32,
    /// Where the next page starts. Absent after the last.
    pub next: Option<u32>,
}
