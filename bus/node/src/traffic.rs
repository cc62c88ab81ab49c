//! What has come on one key, whatever its schema.

use crate::{DecodeError, RawMessage, codec::parse};
use serde::{Deserialize, Serialize};

/// A message's envelope, without its body.
#[derive(Clone, Debug, Deserialize)]
pub struct Label {
    pub schema: String,
    pub version: u32,
    pub boot_id: u64,
    pub sequence: u64,
    pub valid_at_ns: u64,
}

impl RawMessage {
    pub fn label(&self) -> Result<Label, DecodeError> {
        parse(&self.payload)
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    /// The gaps in the sender's sequence numbers.
    pub lost: u64,
    #[serde(skip)]
    last: Option<(u64, u64)>,
}

impl Traffic {
    pub fn count(&mut self, message: &RawMessage, label: Option<&Label>) {
        self.messages += 1;
        self.bytes += message.payload.len() as u64;
        let Some(&Label { boot_id, sequence, .. }) = label else { return };
        if let Some((_, before)) = self.last.replace((boot_id, sequence)).filter(|(boot, _)| *boot == boot_id) {
            self.lost = self.lost.saturating_add(sequence.saturating_sub(before).saturating_sub(1));
        }
    }

    pub fn mean_bytes(&self) -> u64 {
        self.bytes / self.messages.max(1)
    }
}
