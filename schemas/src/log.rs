//! A run's log: all that its service was told, which lets the service take the run up after a restart.
//!
//! Storage keeps one log for each service node, that of its last run, and does not look into it.

use crate::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LogPart {
    pub bytes: Bytes,
    /// False if its last entry goes on in the next part.
    pub ends_entry: bool,
}

/// Answered once the part is on disk. It replaces any from its number on, and part 0 the log of an earlier run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AppendLog {
    /// The service's.
    pub node: String,
    pub run_id: String,
    /// Counts from 0, without gaps.
    pub number: u32,
    pub part: LogPart,
}

/// Asks for a page of parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadLog {
    pub node: String,
    pub run_id: String,
    pub from: u32,
}

/// Empty after the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LogPage {
    pub parts: Vec<LogPart>,
}
