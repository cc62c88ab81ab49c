//! A machine's runs on their way to the plant's store.
//!
//! The plant answers as the node `plant` of every machine, so the key of a command proves where it comes from.

use crate::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// No node of a site file may have this name.
pub const PLANT_NODE: &str = "plant";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribePlant {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlantInfo {
    /// It changes when the store is replaced or restored. A machine then sends every run again.
    pub store_id: String,
}

/// The next bytes of a run's bundle. An offset of 0 begins one, in place of any other from this machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SendRunPart {
    pub offset: u64,
    pub part: Bytes,
}

/// Answered once the run is on disk, and what was stored has this count and hash.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CommitRun {
    pub run_id: String,
    pub records: u32,
    /// Of the bundle, in hexadecimal.
    pub sha256: String,
}
