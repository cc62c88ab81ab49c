//! What a machine is doing now.

use crate::{
    machine::{CycleView, Machine, State},
    map::Map,
    words::{cycle_name, short, span},
};
use maud::{Markup, html};
use omm_schemas::{Name, Progress};
use std::time::Instant;

const MAX_MESSAGE_CHARACTERS: usize = 3000;

pub(super) fn card(name: &Name, machine: &Machine, is_server: bool, now: Instant) -> Markup {
    let (state, reason) = machine.state(now);
    let word = if is_server && state == State::Idle { "server" } else { state.as_str() };
    html! {
        a class={ "card " (state.as_str()) } href={ "?machine=" (name) } {
            h2 { (name) span class={ "badge " (state.as_str()) } { (word) } }
            @match machine.running_cycle().filter(|_| state == State::Running) {
                Some(cycle) => (progress(cycle, true)),
                None => p { (short(&reason)) },
            }
            @if machine.replace_cycles().is_some() { p { strong { "Replace its cycles." } } }
        }
    }
}

fn progress(cycle: &CycleView, is_live: bool) -> Markup {
    let Progress { points_done, points_total, .. } = cycle.progress;
    html! {
        p {
            (cycle_name(cycle.progress.cycle, cycle.progress.title.as_deref())) ": " (points_done)
            @if cycle.has_total() { " of " (points_total) " points" } @else { " moves" }
            @if let Some(seconds) = cycle.time_left_s().filter(|_| is_live) { ", " span .nowrap { (span(seconds)) " left" } }
        }
        @if cycle.has_total() { progress value=(points_done) max=(points_total) {} }
    }
}

fn map(map: &Map, points_done: u32) -> Markup {
    let [width, height] = [(map.raster.columns, 0), (map.raster.rows, 1)]
        .map(|(count, axis)| f64::from(count) * map.raster.pitch_mm[axis]);
    html! {
        figure {
            img #map src=(map.picture().data_url()) alt="The heights so far, from above"
                style=(format!("--aspect:{:.3}", (width / height).clamp(0.25, 8.0)));
            figcaption {
                @if let Some([low, high]) = map.range_mm() { (format!("From above: Z {low:.3} (blue) to {high:.3} mm (yellow). ")) }
                (map.missed) " missed (red)."
                // The newest point follows its progress.
                @if let unseen @ 2.. = points_done.saturating_sub(map.points) { " This view has not received " (unseen) " points. The store has them." }
            }
        }
    }
}

pub(super) fn details(machine: &Machine, now: Instant) -> Markup {
    let (state, reason) = machine.state(now);
    let is_live = machine.live_cycle(now).is_some();
    let stalled = machine.running_cycle().filter(|_| !is_live);
    html! {
        p #state class={ "card " (state.as_str()) } {
            span class={ "badge " (state.as_str()) } { (state.as_str()) } " " (short(&reason))
            @if state == State::Stale { ". Its cycle, nodes and topics below are out of date." }
        }
        @if let Some(advice) = machine.replace_cycles() { p #replace-cycles .card { strong { "Replace the cycles: " } (short(advice)) "." } }
        div .pair .dimmed[state == State::Stale] {
            section #cycle {
                h2 { (if is_live { "Running cycle" } else { "Last cycle" }) }
                @if let Some(cycle) = stalled { p { strong { "No progress for " (span(cycle.silence(now).as_secs_f64())) "." } } }
                @if let Some(cycle) = &machine.cycle {
                    p .quiet { "Run " (short(&cycle.progress.run_id)) (cycle.complete.map_or("", |complete| if complete { ", complete" } else { ", stopped" })) }
                    (progress(cycle, is_live))
                    @if let Some(heights) = &cycle.map { (map(heights, cycle.progress.points_done)) }
                } @else { p .quiet { "None since the monitor started." } }
            }
            section #nodes {
                h2 { "Nodes" }
                table {
                    tr { th { "Node" } th { "Health" } th .number { "Restarts" } th .number { "Up" } th .number { "Bad messages" } th { "Detail" } }
                    @for (name, node) in &machine.nodes {
                        @let beat = node.beat.as_ref().map(|(beat, _)| beat);
                        tr {
                            td .nowrap { (name) }
                            td { span class={ "badge " (node.health(now)) } { (node.health(now)) } }
                            td .number { @if let Some(process) = &node.process { (process.restarts) } }
                            td .number { @if let Some(beat) = beat { (span(beat.uptime_s.min(1e10))) } }
                            td .number { @if let Some(beat) = beat { (beat.bad_messages) } }
                            td { @if let Some(beat) = beat { (short(&beat.detail)) } }
                        }
                    }
                }
            }
        }
    }
}

pub(super) fn topics(machine: &Machine, now: Instant) -> Markup {
    let decoded = |message: &omm_node::RawMessage| match message.to_json() {
        Ok(json) => format!("{json:#}").chars().take(MAX_MESSAGE_CHARACTERS).collect(),
        Err(error) => short(&error.to_string()),
    };
    html! {
        section #topics .dimmed[machine.state(now).0 == State::Stale] {
            h2 { "Topics" }
            table {
                tr { th { "Topic, and its last message" } th .number { "Hz" } th .number { "Mean bytes" } th .number { "Messages" } th .number { "Lost" } th .number { "Age" } }
                @for (name, topic) in &machine.topics {
                    tr {
                        td { details { summary { (name) } pre { (topic.last.as_ref().map_or("too large to show".into(), decoded)) } } }
                        td .number { (format!("{:.1}", topic.rate_hz(now))) }
                        td .number { (topic.traffic.mean_bytes()) }
                        td .number { (topic.traffic.messages) }
                        td .number { (topic.traffic.lost) }
                        td .number { (span((now - topic.heard).as_secs_f64())) }
                    }
                }
            }
        }
    }
}
