//! What storage keeps: a run, and a numbered record for every reading in it.

use crate::{
    BeginCycle, Calibration, CycleLabels, F64Array, MachinePoint, Purpose, Reading, ReadingStatus, SensorInfo,
    SensorSettings,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Everything that a result must be traced back to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RunHeader {
    pub site: String,
    pub machine: String,
    /// Nanoseconds since 1970 UTC.
    pub started_at_ns: u64,
    pub software_version: String,
    pub call: BeginCycle,
    pub max_descent_mm: f64,
    pub sensor_node: String,
    pub sensor: SensorInfo,
    pub sensor_settings: SensorSettings,
    /// The calibration that turned readings into points.
    pub calibration: Option<Calibration>,
    /// A ball bar's shortest and longest length. Its stand-off and depth of field are 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reach_mm: Option<[f64; 2]>,
    /// From the cycle's declaration.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub labels: Option<CycleLabels>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Record {
    /// Counts from 0 within a run, without gaps.
    pub number: u32,
    pub station: u32,
    pub purpose: Purpose,
    pub taken_at_ns: u64,
    /// The spindle nose, as the control reported it.
    pub position: MachinePoint,
    pub reading: Reading,
    /// Present on the reading that settled a point.
    pub point: Option<SurfacePoint>,
}

/// A point that was measured, or missed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SurfacePoint {
    /// Along X in a raster; the point's number on a sphere.
    pub column: u32,
    /// Along Y in a raster; the sphere's number on an artefact.
    pub row: u32,
    /// Anything but `valid` is a miss, and says why.
    pub status: ReadingStatus,
    /// Absent for a miss.
    pub position: Option<MachinePoint>,
    /// The standard uncertainty (k = 1) along the beam. Absent for a miss.
    pub uncertainty_mm: Option<f64>,
}

impl SurfacePoint {
    pub fn missed(column: u32, row: u32, status: ReadingStatus) -> Self {
        // A reading that claims to be valid and has no usable distance is still a miss.
        let status = if status == ReadingStatus::Valid { ReadingStatus::Other } else { status };
        Self { column, row, status, position: None, uncertainty_mm: None }
    }
}

/// A stored point, for whoever watches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LivePoint {
    pub run_id: String,
    pub point: SurfacePoint,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OpenRun {
    pub header: RunHeader,
}

/// Answered once the record is on disk. Sending the same record again changes nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AppendRecord {
    pub run_id: String,
    pub record: Record,
}

/// A run counts as incomplete until it is closed as complete.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CloseRun {
    pub run_id: String,
    pub ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Complete {
        /// Storage refuses to close a run that lacks any of them.
        records: u32,
        /// Figures by name, each name ending in its unit.
        summary: BTreeMap<String, f64>,
        /// The calibration that this run made, in force from now on.
        calibration: Option<Box<Calibration>>,
    },
    Incomplete {
        cause: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribeRun {
    pub run_id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RunInfo {
    pub header: RunHeader,
    pub complete: bool,
    pub points: u32,
    pub missed: u32,
}

/// Asks for a page of a run's valid points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadPoints {
    pub run_id: String,
    pub from_record: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PointPage {
    /// X, Y, Z and the uncertainty of each point.
    pub points_mm: F64Array,
    /// Where the next page starts. Absent after the last.
    pub next_record: Option<u32>,
}

/// Asks for a page of a run's records.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadRecords {
    pub run_id: String,
    pub from_record: u32,
}

/// Empty after the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RecordPage {
    pub records: Vec<Record>,
}
