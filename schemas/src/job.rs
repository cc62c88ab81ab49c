//! A job: a cycle whose moves the service plans as it goes.
//!
//! It begins, finishes and aborts like any cycle. In between, the macro asks for one *leg* after
//! another, and checks each against the call's limits before it moves.

use crate::{F64Array, MachinePoint, RotaryAngles};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The program number of the search for a blank.
pub const BLANK_CYCLE: u32 = 1130;
/// The program number of the line scanner's and the touch probe's calibration.
pub const CALIBRATE_SCANNER_CYCLE: u32 = 1131;
/// The program number of the measurement of a pattern of holes.
pub const HOLES_CYCLE: u32 = 1140;
/// The program number of the camera's and the touch probe's calibration.
pub const CALIBRATE_CAMERA_CYCLE: u32 = 1141;
/// The program number of the touch probe's calibration by itself.
pub const CALIBRATE_PROBE_CYCLE: u32 = 1142;
/// In the summary of a job that calibrates: where it found its sensor, from the spindle nose.
pub const SENSOR_PLACE_KEYS: [&str; 3] = ["sensor_x_mm", "sensor_y_mm", "sensor_z_mm"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// At rapid, either straight up or down, or level.
    Rapid,
    /// As `rapid`, and then a dwell until the axes are at rest.
    Settle,
    /// Level, at the call's feed, while the `cnc` adapter records the axes.
    Scan,
    /// At the call's feed with the probe armed. A contact stops the job.
    Guarded,
    /// At probing feed until the probe makes contact, and then back to where it began.
    Touch,
    /// Changes to the tool that the call names, at the safety height.
    ChangeTool,
    /// Makes the leg's place the origin of a work offset, and reads it back. Nothing moves.
    SetOffset { number: u32, angle_deg: f64 },
    /// Turns the rotary axis A to a machine position. The spindle stays, no lower than its start.
    Turn { angle_deg: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Leg {
    pub step: Step,
    /// The spindle nose.
    pub to: MachinePoint,
}

/// Commands 5 and 6 of the handshake.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct NextLegs {
    pub run_id: String,
    /// How many legs have been run since the job began.
    pub done: u32,
    pub position: MachinePoint,
    /// The latched position of a touch, or the origin that was read back from a work offset.
    pub reported: Option<MachinePoint>,
    /// Since the last request: see [`Track`].
    pub track: F64Array,
    /// The most legs to answer with.
    pub at_most: u32,
    /// Of the position, in a cycle that may turn them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotary: Option<RotaryAngles>,
}

/// What can be run without asking again. No legs mean that the job is ready to finish.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Legs {
    pub legs: Vec<Leg>,
}

/// Takes the positions recorded since the last such request. Recording goes on for 5 s after each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadTrack {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Track {
    /// For each sample the PC's time in seconds, then X, Y and Z of the spindle nose in mm.
    pub samples: F64Array,
}
