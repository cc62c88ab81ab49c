//! The latest from every machine. Nothing here grows with a run, or without a limit.

use crate::machine::Machine;
use omm_node::RawMessage;
use omm_schemas::{Key, Kind, Name};
use std::{collections::BTreeMap, time::Instant};

const MAX_MACHINES: usize = 1000;

pub(crate) struct Board {
    pub machines: BTreeMap<Name, Machine>,
}

impl Board {
    pub fn new<'a>(expected: impl IntoIterator<Item = &'a Name>) -> Self {
        Self { machines: expected.into_iter().map(|name| (name.clone(), Machine::default())).collect() }
    }

    /// Times are this PC's own, so the senders' clocks do not matter.
    pub fn take(&mut self, message: &RawMessage, now: Instant) -> Result<(), String> {
        let key = Key::parse(&message.key)
            .filter(|key| key.kind != Kind::Cmd)
            .ok_or("nothing is published under such a key")?;
        if self.machines.len() >= MAX_MACHINES && !self.machines.contains_key(&key.scope.machine) {
            return Err(format!("the monitor shows at most {MAX_MACHINES} machines"));
        }
        self.machines.entry(key.scope.machine.clone()).or_default().take(&key, message, now)
    }
}
