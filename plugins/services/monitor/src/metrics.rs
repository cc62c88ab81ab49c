//! Prometheus's text format. Every label is a name or a key, which holds nothing that would need escaping.

use crate::{
    board::Board,
    machine::{Machine, NodeView, State, TopicView},
};
use omm_schemas::{Name, Progress};
use std::time::Instant;

/// More labels, each after a comma, with a value.
type Samples = Vec<(String, f64)>;

pub(crate) fn text(site: &Name, board: &Board, now: Instant) -> String {
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: &dyn Fn(&Name, &Machine) -> Samples| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP omm_{name} {help}\n# TYPE omm_{name} {kind}\n");
        for (machine, view) in board.real() {
            for (labels, value) in samples(machine, view) {
                text += &format!("omm_{name}{{site=\"{site}\",machine=\"{machine}\"{labels}}} {value}\n");
            }
        }
    };
    let one = |value: Option<f64>| value.into_iter().map(|value| (String::new(), value)).collect();
    let nodes = |machine: &Machine, of: &dyn Fn(&NodeView) -> Option<f64>| {
        machine.nodes.iter().filter_map(|(name, node)| Some((format!(",node=\"{name}\""), of(node)?))).collect()
    };
    let topics = |machine: &Machine, of: fn(&TopicView) -> u64| {
        machine.topics.iter().map(|(name, topic)| (format!(",topic=\"{name}\""), of(topic) as f64)).collect()
    };
    let points = |machine: &Machine, of: fn(&Progress) -> u32| {
        one(machine.live_cycle(now).filter(|cycle| cycle.has_total()).map(|cycle| of(&cycle.progress).into()))
    };

    family("machine_state", "1 for the state that the machine is in.", &|name, machine| {
        let (current, states) = (machine.state(now).0, State::ALL.into_iter().filter(|_| !board.is_server(name)));
        states.map(|state| (format!(",state=\"{}\"", state.as_str()), f64::from(state == current))).collect()
    });
    family("machine_silence_seconds", "Since its last message.", &|_, machine| {
        one(machine.heard.map(|heard| (now - heard).as_secs_f64()))
    });
    family("node_healthy", "1 while the node beats and its device works.", &|_, machine| {
        nodes(machine, &|node| Some(f64::from(node.health(now) == "ok")))
    });
    family("node_restarts_total", "Restarts by its supervisor.", &|_, machine| {
        nodes(machine, &|node| Some(node.process.as_ref()?.restarts.into()))
    });
    family("node_bad_messages_total", "Messages that the node could not read.", &|_, machine| {
        nodes(machine, &|node| Some(node.beat.as_ref()?.0.bad_messages as f64))
    });
    family("topic_messages_total", "Messages that reached the monitor.", &|_, machine| {
        topics(machine, |topic| topic.traffic.messages)
    });
    family("topic_bytes_total", "Their payloads.", &|_, machine| topics(machine, |topic| topic.traffic.bytes));
    family("topic_lost_total", "Messages that did not reach the monitor.", &|_, machine| {
        topics(machine, |topic| topic.traffic.lost)
    });
    family("cycle_points_done", "Of the running cycle.", &|_, machine| {
        points(machine, |progress| progress.points_done)
    });
    family("cycle_points_planned", "Of the running cycle.", &|_, machine| {
        points(machine, |progress| progress.points_total)
    });
    family("cycles_total", "Cycles whose end the monitor has heard.", &|_, machine| {
        let outcomes = ["stopped", "complete"].into_iter().zip(machine.ended);
        outcomes.map(|(outcome, count)| (format!(",outcome=\"{outcome}\""), count as f64)).collect()
    });
    text
}
