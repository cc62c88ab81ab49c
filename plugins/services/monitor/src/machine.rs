//! One machine, as its messages show it.

use crate::{map::Map, words::span};
use omm_kit::Catalogue;
use omm_node::{DecodeError, RawMessage, Traffic, decode};
use omm_schemas::*;
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

/// Six heartbeats.
pub(crate) const STALE: Duration = Duration::from_secs(3);
const RATE_WINDOW: Duration = Duration::from_secs(2);
const MAX_TOPICS: usize = 200;
/// A larger message is counted and not kept.
const MAX_KEPT_BYTES: usize = 32 << 10;

#[derive(Default)]
pub(crate) struct Machine {
    pub is_replay: bool,
    pub heard: Option<Instant>,
    pub nodes: BTreeMap<Name, NodeView>,
    /// By `NODE/KIND/NAME`.
    pub topics: BTreeMap<String, TopicView>,
    pub control: Option<MachineState>,
    /// The one under way, or else the last.
    pub cycle: Option<CycleView>,
    /// How many have stopped early, and how many were completed.
    pub ended: [u64; 2],
}

#[derive(Default)]
pub(crate) struct NodeView {
    pub beat: Option<(Heartbeat, Instant)>,
    pub process: Option<Process>,
}

pub(crate) struct TopicView {
    pub traffic: Traffic,
    pub heard: Instant,
    pub last: Option<RawMessage>,
    /// When the last two windows began, with the count of messages until then.
    windows: [(Instant, u64); 2],
}

pub(crate) struct CycleView {
    pub progress: Progress,
    pub map: Option<Map>,
    /// Absent while it runs.
    pub complete: Option<bool>,
    /// When the first and the latest progress came, and the points done at the first.
    times: [Instant; 2],
    first_done: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum State {
    Running,
    Idle,
    Alarm,
    Stale,
}

impl State {
    pub const ALL: [Self; 4] = [Self::Running, Self::Idle, Self::Alarm, Self::Stale];

    pub fn as_str(self) -> &'static str {
        ["running", "idle", "alarm", "stale"][self as usize]
    }
}

impl NodeView {
    pub fn health(&self, now: Instant) -> &'static str {
        match &self.beat {
            _ if self.process.as_ref().is_some_and(|process| process.pid.is_none()) => "down",
            Some((beat, heard)) if now - *heard < STALE => match beat.health {
                Health::Ok => "ok",
                Health::Starting => "starting",
                Health::Fault | Health::Other => "fault",
            },
            _ => "silent",
        }
    }
}

impl TopicView {
    /// Over the last few seconds.
    pub fn rate_hz(&self, now: Instant) -> f64 {
        if now - self.heard > 3 * RATE_WINDOW {
            return 0.0;
        }
        let (since, before) = self.windows[0];
        (self.traffic.messages - before) as f64 / (now - since).max(RATE_WINDOW / 2).as_secs_f64()
    }
}

impl CycleView {
    /// A job plans its legs as it goes, so it knows no total.
    pub fn has_total(&self) -> bool {
        self.progress.counts_legs == Some(false)
    }

    /// An older node's progress has only the cycle's number.
    pub fn label(&mut self, catalogue: &Catalogue) {
        if let Some(cycle) = catalogue.declaration(self.progress.cycle) {
            self.progress.title.get_or_insert_with(|| cycle.title.clone());
            self.progress.counts_legs.get_or_insert(!cycle.motion.has_stations());
        }
    }

    pub fn silence(&self, now: Instant) -> Duration {
        now - self.times[1]
    }

    /// At the pace since this cycle was first heard.
    pub fn time_left_s(&self) -> Option<f64> {
        let Progress { points_done, points_total, .. } = self.progress;
        let seen = points_done.checked_sub(self.first_done).filter(|&seen| seen >= 3 && self.has_total())?;
        Some(
            (self.times[1] - self.times[0]).as_secs_f64() / f64::from(seen)
                * f64::from(points_total.saturating_sub(points_done)),
        )
    }
}

impl Machine {
    pub fn take(&mut self, key: &Key, message: &RawMessage, now: Instant) -> Result<(), String> {
        let (name, label) = (format!("{}/{}/{}", key.node, key.kind, key.name), message.label());
        if self.topics.len() >= MAX_TOPICS && !self.topics.contains_key(&name) {
            return Err(format!("the monitor shows at most {MAX_TOPICS} topics of a machine"));
        }
        let new = TopicView { traffic: Traffic::default(), heard: now, last: None, windows: [(now, 1); 2] };
        let topic = self.topics.entry(name).or_insert(new);
        topic.traffic.count(message, label.as_ref().ok());
        (topic.heard, topic.last) = (now, (message.payload.len() <= MAX_KEPT_BYTES).then(|| message.clone()));
        if now - topic.windows[1].0 > RATE_WINDOW {
            topic.windows = [topic.windows[1], (now, topic.traffic.messages)];
        }
        label.and_then(|_| self.read(key, &message.payload, now)).map_err(|error| error.to_string())?;
        self.heard = Some(now);
        Ok(())
    }

    fn read(&mut self, key: &Key, payload: &[u8], now: Instant) -> Result<(), DecodeError> {
        if key.is_of::<LivePoint>() {
            let LivePoint { run_id, point } = decode(payload)?.body;
            if let Some(map) = self.cycle_of(&run_id).and_then(|cycle| cycle.map.as_mut()) {
                map.add(&point);
            }
        } else if key.is_of::<Progress>() {
            let progress: Progress = decode(payload)?.body;
            match self.cycle_of(&progress.run_id) {
                Some(cycle) => (cycle.progress, cycle.times[1]) = (progress, now),
                None => {
                    let (map, first_done) = (progress.raster.and_then(Map::new), progress.points_done);
                    self.cycle = Some(CycleView { progress, map, complete: None, times: [now; 2], first_done });
                }
            }
        } else if key.is_of::<Heartbeat>() {
            let beat = Heartbeat { topics: Vec::new(), ..decode(payload)?.body };
            self.nodes.entry(key.node.clone()).or_default().beat = Some((beat, now));
        } else if key.is_of::<Processes>() {
            let processes = decode::<Processes>(payload)?.body.processes.into_iter().take(MAX_TOPICS);
            let listed: BTreeMap<Name, Process> =
                processes.filter_map(|one| Some((one.node.parse().ok()?, one))).collect();
            // A node that was taken out of the site file is not missed.
            self.nodes.retain(|name, node| {
                listed.contains_key(name) || node.beat.as_ref().is_some_and(|(_, heard)| now - *heard < STALE)
            });
            listed.into_iter().for_each(|(name, process)| self.nodes.entry(name).or_default().process = Some(process));
        } else if key.is_of::<MachineState>() {
            self.control = Some(decode(payload)?.body);
        } else if key.is_of::<CycleEnded>() {
            let ended: CycleEnded = decode(payload)?.body;
            self.ended[usize::from(ended.complete)] += 1;
            if let Some(cycle) = self.cycle_of(&ended.run_id) {
                cycle.complete = Some(ended.complete);
            }
        }
        Ok(())
    }

    fn cycle_of(&mut self, run_id: &str) -> Option<&mut CycleView> {
        self.cycle.as_mut().filter(|cycle| cycle.progress.run_id == run_id)
    }

    /// The word of the control counts too, since the message of a cycle's end may have been dropped.
    pub fn running_cycle(&self) -> Option<&CycleView> {
        let is_open = |cycle: &CycleView| {
            self.control.as_ref().is_none_or(|state| state.run_id.as_ref() == Some(&cycle.progress.run_id))
        };
        self.cycle.as_ref().filter(|cycle| cycle.complete.is_none() && is_open(cycle))
    }

    /// Whether an open cycle can be believed to go on. A node that has died leaves it open for ever.
    pub fn is_at_work(&self, now: Instant) -> bool {
        self.state(now).0 == State::Running || self.running_cycle().is_some_and(|cycle| cycle.silence(now) < STALE)
    }

    pub fn live_cycle(&self, now: Instant) -> Option<&CycleView> {
        self.running_cycle().filter(|_| self.is_at_work(now))
    }

    /// Why the cycles on its control should be replaced.
    pub fn replace_cycles(&self) -> Option<&str> {
        self.control.as_ref()?.replace_cycles.as_deref()
    }

    /// The first node that is not well.
    pub fn trouble(&self, now: Instant) -> Option<String> {
        self.nodes.iter().find_map(|(name, node)| match (node.health(now), &node.beat) {
            ("ok" | "starting", _) => None,
            ("fault", Some((beat, _))) => Some(format!("{name}: {}", beat.detail)),
            (health, _) => Some(format!("{name} is {health}")),
        })
    }

    /// With its reason in words.
    pub fn state(&self, now: Instant) -> (State, String) {
        let Some(heard) = self.heard else { return (State::Stale, "never heard".into()) };
        let program = self.control.as_ref().and_then(|control| control.program.as_deref());
        let stopped = self.control.as_ref().and_then(|control| control.stopped.as_ref());
        let cause = stopped.and_then(|stopped| stopped.cause.clone()).unwrap_or_default();
        match (self.trouble(now), program) {
            _ if now - heard >= STALE => {
                (State::Stale, format!("last heard {} ago", span((now - heard).as_secs_f64())))
            }
            _ if stopped.is_some_and(|stopped| stopped.alarm.is_some()) => (State::Alarm, cause),
            (Some(trouble), _) => (State::Alarm, trouble),
            (_, Some("alarm")) => {
                let shown = self.control.as_ref().and_then(|control| control.alarm.as_ref());
                (State::Alarm, shown.map_or("the control shows an alarm".into(), |shown| format!("NC {shown}")))
            }
            _ if self.running_cycle().is_some() => (State::Running, "measuring".into()),
            (_, Some("running")) => (State::Running, "a program runs".into()),
            _ => (State::Idle, cause),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send<T: Topic>(machine: &mut Machine, body: T, sequence: u64, now: Instant) {
        let (schema, key) = (T::SCHEMA.to_owned(), format!("omm/v1/a/b/c/{}/{}", T::KIND, T::NAME));
        let envelope = Envelope { schema, version: 1, boot_id: 1, sequence, valid_at_ns: 0, command_id: None, body };
        let message = RawMessage { key, payload: rmp_serde::to_vec_named(&envelope).unwrap() };
        machine.take(&Key::parse(&message.key).unwrap(), &message, now).unwrap();
    }

    #[test]
    fn rate_gaps_time_left_and_staleness_follow_from_when_messages_came() {
        let (mut machine, start) = (Machine::default(), Instant::now());
        let at = |tenths: u32| start + Duration::from_millis(100) * tenths;
        // Ten points a second, from a cycle that was already half done. Three messages are lost.
        for tenth in (0..=100).filter(|tenth| !(20..23).contains(tenth)) {
            let progress = Progress {
                run_id: "r".into(),
                cycle: 1120,
                points_done: 500 + tenth,
                points_total: 1000,
                raster: None,
                title: None,
                counts_legs: Some(false),
            };
            send(&mut machine, progress, tenth.into(), at(tenth));
        }
        let topic = &machine.topics["c/state/progress"];
        assert!(
            topic.traffic.lost == 3 && (topic.rate_hz(at(100)) - 10.0).abs() < 1e-6 && topic.rate_hz(at(200)) == 0.0
        );
        assert!((machine.running_cycle().unwrap().time_left_s().unwrap() - 40.0).abs() < 1e-6);
        assert_eq!([129, 130].map(|tenths| machine.state(at(tenths)).0), [State::Running, State::Stale]);
        send(&mut machine, MachineState { program: Some("idle".into()), ..Default::default() }, 0, at(200));
        assert_eq!(machine.state(at(200)).0, State::Idle);
    }
}
