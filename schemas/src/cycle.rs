//! An NC cycle as a service sees it: begin, steps, then finish or abort.
//!
//! The macro visits *stations*, the nodes of a raster or the spheres of an artefact. At each, the
//! service proposes offsets from the station, which the macro checks before it moves.

use crate::{Alarm, ControlAlarm, CycleSet, MachineOffset, MachinePoint, RotaryAngles};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};

/// The program number of the digitizing cycle.
pub const DIGITIZE_CYCLE: u32 = 1120;
/// The program number of the sphere calibration.
pub const CALIBRATE_CYCLE: u32 = 1121;
/// The program number of the ballbar check.
pub const BALLBAR_CYCLE: u32 = 1122;

/// Command 1 of the handshake.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BeginCycle {
    pub run_id: String,
    pub cycle: u32,
    /// By address letter, with the macro's defaults filled in.
    pub arguments: BTreeMap<String, f64>,
    /// The spindle nose when the cycle was called.
    pub start: MachinePoint,
    pub part_number: Option<String>,
    /// How long the macro waits for each answer, beyond the time of the captures.
    pub timeout_s: f64,
    /// The handshake's count of requests at this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<u32>,
    /// The programs that made the call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cycle_set: Option<CycleSet>,
    /// Of the start, if the control tells them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotary: Option<RotaryAngles>,
}

impl BeginCycle {
    /// A call that no macro has made.
    pub fn without_handshake(
        run_id: String,
        cycle: u32,
        arguments: BTreeMap<String, f64>,
        start: MachinePoint,
        timeout: Duration,
    ) -> Self {
        let timeout_s = timeout.as_secs_f64();
        Self {
            run_id,
            cycle,
            arguments,
            start,
            part_number: None,
            timeout_s,
            step: None,
            cycle_set: None,
            rotary: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CycleBegun {
    /// The argument K, or its default for the lens in use.
    pub max_descent_mm: f64,
    pub guidance: Guidance,
}

/// Commands 2 and 3 of the handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    /// A short capture, to adapt the sensor's position.
    Adapt,
    /// The measurement itself.
    Measure,
}

impl Purpose {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Adapt => "adapt",
            Self::Measure => "measure",
        }
    }
}

/// The machine has moved, settled, and waits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StepCycle {
    pub run_id: String,
    /// Counts from 0.
    pub station: u32,
    pub purpose: Purpose,
    pub position: MachinePoint,
    /// As in `begin-cycle`. With both, a service that has restarted can tell a repeat from the next step.
    #[serde(default)]
    pub step: Option<u32>,
}

/// What the service proposes next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Guidance {
    /// When true, the offset and purpose are for the next station.
    pub station_done: bool,
    pub offset: MachineOffset,
    pub purpose: Purpose,
}

/// Command 4 of the handshake.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FinishCycle {
    pub run_id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CycleResults {
    /// For the cycle's result variables, in their order.
    pub values: Vec<f64>,
}

/// The cycle ended on the control before it finished.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AbortCycle {
    pub run_id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Progress {
    pub run_id: String,
    pub cycle: u32,
    pub points_done: u32,
    pub points_total: u32,
    /// Absent unless the points form one.
    #[serde(default)]
    pub raster: Option<RasterSize>,
    /// From the cycle's declaration.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// Then the two counts are of legs, and the total holds only those that are planned so far.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counts_legs: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RasterSize {
    pub columns: u32,
    pub rows: u32,
    pub pitch_mm: [f64; 2],
}

/// The `cnc` adapter's report that a cycle finished or stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CycleEnded {
    pub run_id: String,
    pub cycle: u32,
    pub complete: bool,
    pub alarm: Option<Alarm>,
    /// Why it stopped, with the remedy.
    pub cause: Option<String>,
}

/// The `cnc` adapter sends this about once a second, except while it waits for a service.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct MachineState {
    /// The control's: `idle`, `running` or `alarm`. Absent if it does not answer.
    pub program: Option<String>,
    /// Of the cycle that is under way.
    pub run_id: Option<String>,
    /// The last cycle, if it stopped early and no program has begun since.
    pub stopped: Option<CycleEnded>,
    /// What the control shows, while `program` is `alarm`.
    #[serde(default)]
    pub alarm: Option<ControlAlarm>,
    /// Why the cycles on the control should be replaced.
    #[serde(default)]
    pub replace_cycles: Option<String>,
}
