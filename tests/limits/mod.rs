//! What the cycles must refuse, and how they must move, whatever the PC says.
//!
//! One list of cases runs on every dialect, with the test as the PC.

mod cases;
mod fanuc;
mod linuxcnc;
mod plain;

use crate::support::{in_repository, omm};
use omm_node::Endpoint;
use std::path::Path;

const POINT_SENSOR: u32 = 1;
const PROBE: u32 = 5;
const SCANNER: u32 = 91;
const CAMERA: u32 = 93;
const TRAVEL_MM: [[f64; 2]; 3] = [[-100.0, 100.0], [-100.0, 100.0], [-495.0, 5.0]];
const TOOL_CHANGE_MM: [f64; 3] = [-90.0, 0.0, -100.0];
/// With the spindle this low, the probe meets the part.
const CONTACT_Z_MM: f64 = -440.0;
/// The PC's answer when it has nothing more to say.
const PC_REFUSES: u16 = 199;

/// A step's code, its number, X, Y, Z and its angle, as in #108 to #113.
type Proposal = [f64; 6];

#[derive(Clone, Debug)]
enum Pc {
    /// The cycle must stop before it asks.
    Unasked,
    Refuses,
    /// It has every station measured once, at this offset.
    Corrects([f64; 3]),
    Plans(Vec<Proposal>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Probe {
    Sound,
    FlatBattery,
    Stuck,
}

#[derive(Clone, Debug)]
struct Case {
    /// What goes wrong on a machine if it fails.
    guards: &'static str,
    tool: u32,
    start_mm: [f64; 3],
    cycle: u32,
    /// Such as "D10 Q-220".
    words: String,
    pc: Pc,
    probe: Probe,
    /// 0 for none.
    alarm: u16,
    end_mm: [f64; 3],
    /// The spindle goes no lower.
    floor_mm: f64,
    /// It comes back from the tool change no lower.
    crossing_z_mm: f64,
    a_deg: f64,
}

#[derive(Debug)]
struct Outcome {
    alarm: u16,
    end_mm: [f64; 3],
    lowest_z_mm: f64,
    /// Of all moves towards +X.
    lowest_crossing_z_mm: f64,
    a_deg: f64,
    was_asked: bool,
}

impl Pc {
    /// From #100 to #103, the values for #104 onwards.
    fn answer(&self, request: &[Option<f64>]) -> Vec<f64> {
        let [command, step, _, station] = [0, 1, 2, 3].map(|index| request[index].unwrap());
        let default_k_mm = 9.0;
        let (alarm, proposal) = match self {
            Self::Unasked | Self::Refuses => (PC_REFUSES, [0.0; 6]),
            &Self::Corrects([x, y, z]) => (0, [3.0, f64::from(command == 3.0), x, y, z, default_k_mm]),
            Self::Plans(_) if command == 1.0 => (0, [0.0, 0.0, 0.0, 0.0, 0.0, default_k_mm]),
            Self::Plans(legs) => (0, legs.get(station as usize).copied().unwrap_or_default()),
        };
        let run = f64::from(alarm == 0);
        [&[run, run, step, alarm.into()], &proposal[..]].concat()
    }
}

impl Case {
    fn is_met_by(&self, outcome: &Outcome) -> bool {
        let is_near = |found: f64, wanted: f64| (found - wanted).abs() < 0.01;
        outcome.alarm == self.alarm
            && outcome.was_asked != matches!(self.pc, Pc::Unasked)
            && (0..3).all(|axis| is_near(outcome.end_mm[axis], self.end_mm[axis]))
            && outcome.lowest_z_mm > self.floor_mm - 0.005
            && outcome.lowest_crossing_z_mm > self.crossing_z_mm - 0.005
            && is_near(outcome.a_deg, self.a_deg)
    }
}

#[track_caller]
fn assert_none_fails(mut run: impl FnMut(&Case) -> Outcome) {
    let outcomes = cases::all().into_iter().map(|case| (run(&case), case));
    let failed: Vec<String> =
        outcomes.filter(|(outcome, case)| !case.is_met_by(outcome)).map(|failure| format!("{failure:?}")).collect();
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

/// Proves the list itself, on cycles that lack these guards.
#[track_caller]
fn assert_finds_the_hazards_of_version_1(mut run: impl FnMut(&Case) -> Outcome) {
    for hazard in [
        "the tool",
        "the travel",
        "the way back from a tool change",
        "the probe's overtravel",
        "a probe that is not alive",
        "the rotary clamp",
    ] {
        let is_found = cases::all().iter().any(|case| case.guards == hazard && !case.is_met_by(&run(case)));
        assert!(is_found, "{hazard}");
    }
}

/// Writes the cycles into the folder. The blocks are probe on, probe off, unclamp and clamp.
fn export(folder: &Path, control: &str, [on, off, unclamp, clamp]: [&[&str]; 4]) {
    let site = format!(
        "site = 'test'\nmachine = 'vmc'\nbus.listen = '{}'\n[nodes.storage]\n\
         [nodes.own]\nplugin = 'cycle'\ncommand = ['true']\ndeclaration = {:?}\n[cycles]\nsettle_ms = 10\n\
         travel_mm = {TRAVEL_MM:?}\nprobe_ready_input = 4\nprobe_feed_mm_min = 1000\n\
         tools = {{ point_sensor = {POINT_SENSOR}, probe = {PROBE}, scanner = {SCANNER}, camera = {CAMERA} }}\n\
         [cycles.blocks]\nprobe_on = {on:?}\nprobe_off = {off:?}\n\
         unclamp = {unclamp:?}\nclamp = {clamp:?}",
        Endpoint::free().unwrap(),
        in_repository("deploy/cli/templates/cycle/cycle.toml")
    );
    std::fs::write(folder.join("site.toml"), site).unwrap();
    omm(folder, &["cycles", "export", "--json", "--control", control, "--out", "."]).json();
}
