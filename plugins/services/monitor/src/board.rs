//! The latest from every machine. Nothing here grows with a run, or without a limit.

use crate::machine::{Machine, State};
use omm_kit::Catalogue;
use omm_node::{RawMessage, check_plant_size};
use omm_schemas::{Heartbeat, Key, Kind, Name, REPLAY_PREFIX};
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

const MAX_MACHINES: usize = 1000;
/// After its last message.
const REPLAY_KEPT: Duration = Duration::from_secs(600);

pub(crate) struct Board {
    pub machines: BTreeMap<Name, Machine>,
    own: Name,
}

impl Board {
    pub fn new(own: &Name, others: &[Name]) -> Self {
        let machines = others.iter().chain([own]).map(|name| (name.clone(), Machine::default())).collect();
        Self { machines, own: own.clone() }
    }

    /// Times are this PC's own, so the senders' clocks do not matter.
    pub fn take(&mut self, message: &RawMessage, catalogue: &Catalogue, now: Instant) -> Result<(), String> {
        let key = Key::parse(&message.key)
            .filter(|key| key.kind != Kind::Cmd)
            .ok_or("nothing is published under such a key")?;
        let name = &key.scope.machine;
        if *name != self.own {
            check_plant_size(message.payload.len())?;
        } else if key.is_of::<Heartbeat>() {
            let is_recent = |machine: &Machine| machine.heard.is_some_and(|heard| now - heard < REPLAY_KEPT);
            self.machines.retain(|_, machine| !machine.is_replay || is_recent(machine));
        }
        if self.machines.len() >= MAX_MACHINES && !self.machines.contains_key(name) {
            return Err(format!("the monitor shows at most {MAX_MACHINES} machines"));
        }
        let new = || Machine { is_replay: name.as_str().starts_with(REPLAY_PREFIX), ..Machine::default() };
        let machine = self.machines.entry(name.clone()).or_insert_with(new);
        machine.take(&key, message, now)?;
        machine.cycle.iter_mut().for_each(|cycle| cycle.label(catalogue));
        Ok(())
    }

    /// Without replays, which must raise no plant's alerts.
    pub fn real(&self) -> impl Iterator<Item = (&Name, &Machine)> {
        self.machines.iter().filter(|(_, machine)| !machine.is_replay)
    }

    /// The plant's server is no machine tool, unless it is all that there is.
    pub fn is_server(&self, name: &Name) -> bool {
        *name == self.own && self.real().count() > 1 && self.machines[name].control.is_none()
    }

    /// How many machine tools are in each state.
    pub fn counts(&self, now: Instant) -> [(State, usize); 4] {
        let mut counts = State::ALL.map(|state| (state, 0));
        for (_, machine) in self.real().filter(|(name, _)| !self.is_server(name)) {
            counts[machine.state(now).0 as usize].1 += 1;
        }
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_the_server_nor_a_replay_is_counted_and_only_the_replay_is_forgotten() {
        let (mut board, start) =
            (Board::new(&Name::literal("server"), &[Name::literal("replay-mill")]), Instant::now());
        let beat = |machine| RawMessage { key: format!("omm/v1/a/{machine}/cnc/state/heartbeat"), payload: vec![] };
        let _ = board.take(&beat("replay-vmc"), &Catalogue::default(), start);
        assert_eq!((board.machines.len(), board.counts(start).map(|(_, count)| count)), (3, [0, 0, 0, 1]));
        let _ = board.take(&beat("server"), &Catalogue::default(), start + REPLAY_KEPT);
        assert_eq!(board.machines.keys().map(Name::as_str).collect::<Vec<_>>(), ["replay-mill", "server"]);
    }
}
