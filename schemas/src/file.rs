//! Files that are kept with a run: its results, pictures and reports.

use crate::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Stores the next part of a file. Sending the same part again changes nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AttachFile {
    pub run_id: String,
    /// Letters, digits, `-`, `_` and `.`, starting with a letter or digit.
    pub name: String,
    /// Of the whole file. Until it has this many bytes, it is not listed.
    pub length: u64,
    pub offset: u64,
    pub part: Bytes,
}

/// Asks for a small file of the newest complete run that has it, of this machine's sensor node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FindFile {
    pub sensor_node: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FoundFile {
    pub content: Option<Bytes>,
}
