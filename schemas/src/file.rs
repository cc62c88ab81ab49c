//! Files that are kept with a run: its results, pictures and reports.

use crate::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A run's report. It alone may be attached once the run is complete, since an inspection comes after that.
pub const REPORT_FILE: &str = "report.html";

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

impl AttachFile {
    /// A whole file, in parts that each fit a message.
    pub fn parts(run_id: &str, name: &str, content: &[u8]) -> Vec<Self> {
        const PART_BYTES: usize = 1 << 20;
        let part = |(offset, part): (u64, &[u8])| Self {
            run_id: run_id.to_owned(),
            name: name.to_owned(),
            length: content.len() as u64,
            offset,
            part: Bytes(part.to_vec()),
        };
        (0..).step_by(PART_BYTES).zip(content.chunks(PART_BYTES)).map(part).collect()
    }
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
