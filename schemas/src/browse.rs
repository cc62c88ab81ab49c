//! Looking through a store, without holding up what is being stored. At a plant these reach every machine's runs.

use crate::{Bytes, Calibration, RunHeader, Verdict};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Asks for at most 200 runs, the last stored first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ListRuns {
    pub machine: Option<String>,
    pub part_number: Option<String>,
    /// Empty for any.
    pub cycles: Vec<u32>,
    /// The `next` of the page before.
    pub from: Option<i64>,
    pub limit: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RunList {
    pub runs: Vec<ListedRun>,
    /// Absent after the last page.
    pub next: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ListedRun {
    pub header: RunHeader,
    pub complete: bool,
    pub cause: Option<String>,
    pub summary: BTreeMap<String, f64>,
    pub new_calibration: Option<Calibration>,
    /// Of a digitized part. A job has its verdict in its summary.
    pub verdict: Option<Verdict>,
    pub has_report: bool,
}

/// Asks for the part of a run's file that begins at an offset: 0, and then where the last part ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadFile {
    pub machine: String,
    pub run_id: String,
    pub name: String,
    pub offset: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FilePart {
    /// Of the whole file.
    pub length: u64,
    pub part: Bytes,
}
