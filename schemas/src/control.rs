//! What can be asked of a CNC control outside a cycle.

use crate::{MachinePoint, RotaryAngles};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, fmt};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribeControl {}

/// What the control did not give is absent, with its cause in `problems`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ControlInfo {
    pub model: String,
    /// Of `cycles`, `send_program` and `work_offsets`.
    pub capabilities: Vec<String>,
    pub inch: Option<bool>,
    /// `idle`, `running` or `alarm`.
    pub state: Option<String>,
    pub position: Option<MachinePoint>,
    /// The cycles' variables that hold another program's values.
    pub foreign_variables: Option<Vec<u32>>,
    /// By the name of the field.
    pub problems: BTreeMap<String, String>,
    /// What has stopped the last program.
    #[serde(default)]
    pub alarm: Option<ControlAlarm>,
    /// Of the cycles that ran last.
    #[serde(default)]
    pub cycle_version: Option<u32>,
    /// Why those should be replaced.
    #[serde(default)]
    pub replace_cycles: Option<String>,
    /// Of the position, if the control tells them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotary: Option<RotaryAngles>,
}

/// An alarm or an NC error, as the control shows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ControlAlarm {
    pub number: Option<u32>,
    pub text: String,
    /// In the main program's file. Within a cycle, that is the call.
    pub line: Option<u32>,
    /// The program and sequence number, from a control that counts no lines.
    pub block: Option<String>,
}

impl ControlAlarm {
    /// Such as " at line 12", or nothing.
    pub fn place(&self) -> String {
        let line = self.line.map(|line| format!("line {line}"));
        line.or(self.block.clone()).map(|place| format!(" at {place}")).unwrap_or_default()
    }
}

impl fmt::Display for ControlAlarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => write!(f, "alarm {number}{}: {}", self.place(), self.text),
            None => write!(f, "error{}: {}", self.place(), self.text),
        }
    }
}

/// Stores a program without starting it. The site file must allow this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SendProgram {
    /// The file's name, for controls that keep programs by name.
    pub name: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadWorkOffset {
    /// 1 to 6 for G54 to G59, or a preset's row.
    pub number: u32,
}

/// Answered with what was read back. The site file must allow this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct WriteWorkOffset {
    pub number: u32,
    /// The value that the user was shown. If the control has another by now, nothing is written.
    pub shown: MachinePoint,
    pub origin: MachinePoint,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct WorkOffset {
    pub number: u32,
    pub origin: MachinePoint,
}

/// As [`WriteWorkOffset`], with a rotation about Z. Answered with what was read back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct WriteDatum {
    pub offset: WriteWorkOffset,
    pub angle_deg: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Datum {
    pub offset: WorkOffset,
    /// Absent if the control's work offsets hold no rotation, so that the program must turn itself.
    pub angle_deg: Option<f64>,
}
