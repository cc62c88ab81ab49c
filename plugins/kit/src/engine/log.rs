//! What a job has been told, in its order. Storage keeps it, and has synced it before the job acts on it.
//! A service that restarts does the job again from these answers, without moving or measuring, until it is where it was.

use crate::{Patience, Peers};
use omm_node::Node;
use omm_schemas::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use sha2::{Digest, Sha256};
use std::{collections::VecDeque, time::Duration};

/// Of one message.
const PART_BYTES: usize = 1 << 20;

/// The log is the run's call, and then one of these for each question, all in MessagePack.
#[derive(Serialize, Deserialize)]
struct Entry {
    /// Its SHA-256, cut to eight bytes.
    question: u64,
    /// Packed with LZ4, since most of a scanner's profile is empty and the machine waits for each sync.
    answer: Bytes,
}

pub(crate) struct Log {
    node: Node,
    peers: Peers,
    run_id: String,
    patience: Duration,
    /// Those from before the restart that the job has yet to be told again.
    earlier: VecDeque<Entry>,
    unsent: Vec<u8>,
    /// How many storage has.
    parts: u32,
    pub is_resumed: bool,
}

fn encoded(value: &impl Serialize) -> Result<Vec<u8>, Fault> {
    rmp_serde::to_vec_named(value).map_err(|error| Fault::refusal(Alarm::UNKNOWN, format!("the log failed: {error}")))
}

/// A question's mark in the log.
pub(crate) fn digest(question: &impl Serialize) -> Result<u64, Fault> {
    Ok(Sha256::digest(encoded(question)?).iter().take(8).fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

impl Log {
    /// Storage hears of it at the first [`Self::sync`].
    pub fn begin(node: &Node, peers: &Peers, call: &BeginCycle) -> Result<Self, Fault> {
        Ok(Self { unsent: encoded(call)?, ..Self::empty(node, peers, call) })
    }

    fn empty(node: &Node, peers: &Peers, call: &BeginCycle) -> Self {
        Self {
            node: node.clone(),
            peers: peers.clone(),
            run_id: call.run_id.clone(),
            patience: Patience::of(call).for_storage(),
            earlier: VecDeque::new(),
            unsent: Vec::new(),
            parts: 0,
            is_resumed: false,
        }
    }

    /// With the run's call. `None` if storage has no log of this run.
    pub async fn reopen(
        node: &Node,
        peers: &Peers,
        run_id: &str,
        patience: Duration,
    ) -> Result<Option<(Self, BeginCycle)>, Fault> {
        let mut parts: Vec<LogPart> = Vec::new();
        loop {
            let read = ReadLog { node: node.name().to_string(), run_id: run_id.to_owned(), from: parts.len() as u32 };
            let page = node.request_once(&peers.storage, &read, patience).await;
            match page.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))?.parts {
                page if page.is_empty() => break,
                page => parts.extend(page),
            }
        }
        // The service may have died between two parts of one sync. Nothing was done on the strength of that one.
        while parts.pop_if(|part| !part.ends_entry).is_some() {}
        let count = parts.len() as u32;
        let bytes: Vec<u8> = parts.into_iter().flat_map(|part| part.bytes.0).collect();
        if bytes.is_empty() {
            return Ok(None);
        }
        let damaged =
            |error| Fault::refusal(Alarm::RUN_LOST, format!("the log of run {run_id} cannot be read: {error}"));
        let mut rest = &bytes[..];
        let call: BeginCycle = rmp_serde::from_read(&mut rest).map_err(damaged)?;
        let mut log = Self { parts: count, is_resumed: true, ..Self::empty(node, peers, &call) };
        while !rest.is_empty() {
            log.earlier.push_back(rmp_serde::from_read(&mut rest).map_err(damaged)?);
        }
        Ok(Some((log, call)))
    }

    /// The answer from before the restart, while there is one.
    pub fn recall<T: DeserializeOwned>(&mut self, question: u64) -> Result<Option<T>, Fault> {
        let Some(entry) = self.earlier.pop_front() else { return Ok(None) };
        let answer = lz4_flex::decompress_size_prepended(&entry.answer.0).unwrap_or_default();
        let same = rmp_serde::from_slice(&answer).ok().filter(|_| entry.question == question);
        let cause = "after its restart the service does the job otherwise. The settings or omm have changed";
        same.map(Some).ok_or_else(|| Fault::refusal(Alarm::RUN_LOST, cause))
    }

    pub fn note(&mut self, question: u64, answer: &impl Serialize) -> Result<(), Fault> {
        let answer = Bytes(lz4_flex::compress_prepend_size(&encoded(answer)?));
        self.unsent.extend(encoded(&Entry { question, answer })?);
        Ok(())
    }

    /// Returns once all that has been noted is on disk.
    pub async fn sync(&mut self) -> Result<(), Fault> {
        let unsent = std::mem::take(&mut self.unsent);
        let mut chunks = unsent.chunks(PART_BYTES).peekable();
        while let Some(chunk) = chunks.next() {
            let append = AppendLog {
                node: self.node.name().to_string(),
                run_id: self.run_id.clone(),
                number: self.parts,
                part: LogPart { bytes: Bytes(chunk.to_vec()), ends_entry: chunks.peek().is_none() },
            };
            let appended = self.node.request_once(&self.peers.storage, &append, self.patience).await;
            appended.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))?;
            self.parts += 1;
        }
        Ok(())
    }
}
