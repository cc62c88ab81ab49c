//! What came of a rehearsal.

use super::{machine::Machine, tools::Tools};
use crate::{
    demo::stage::Performance,
    failure::{Exit, Failure},
    output::{Output, table},
};
use omm_cell_link::{Encounter, RunState, Trail};
use omm_schemas::{Alarm, ControlAlarm};
use omm_storage::export::why_all_missed;
use omm_storage::{Store, StoredRun};
use serde::Serialize;
use std::{collections::BTreeMap, path::PathBuf};

/// More than a program calls.
const MAX_RUNS: u32 = 10_000;

#[derive(Serialize)]
pub struct Rehearsed {
    simulated: bool,
    pub completed: bool,
    alarm: Option<Stopped>,
    collision: Option<Collision>,
    /// Absent if no instrument moved.
    pub least_clearance_mm: Option<f64>,
    pub machine_time_s: f64,
    /// Of the program's own cycles, in their order.
    pub runs: Vec<Run>,
    /// What was assumed.
    pub notes: Vec<String>,
    pub report: PathBuf,
    #[serde(skip)]
    pub trail: Trail,
}

#[derive(Serialize)]
struct Stopped {
    /// Absent for an NC error that has none.
    number: Option<u32>,
    text: String,
    line: Option<u32>,
    /// What the PC says of it, with the remedy.
    cause: Option<String>,
}

#[derive(Serialize)]
struct Collision {
    line: usize,
    with: String,
}

#[derive(Serialize)]
pub struct Run {
    run_id: String,
    cycle: u32,
    /// The cycle's number on this site's control.
    program: u32,
    complete: bool,
    pub points: u32,
    missed: u32,
    verdict: Option<&'static str>,
    summary: BTreeMap<String, f64>,
    /// Why it missed every point, if it did.
    all_missed: Option<String>,
}

impl Run {
    fn new(store: &Store, run: StoredRun, machine: &Machine) -> Result<Self, Failure> {
        Ok(Self {
            all_missed: why_all_missed(store, &run).map_err(Failure::fault)?,
            verdict: run.inspection.map(|result| result.verdict.as_str()),
            run_id: run.run_id,
            cycle: run.header.call.cycle,
            program: machine.cycles.program(run.header.call.cycle),
            complete: run.complete,
            points: run.points,
            missed: run.missed,
            summary: run.summary,
        })
    }

    fn describe(&self) -> String {
        let mut facts = vec![if self.complete { "complete" } else { "stopped" }.to_owned()];
        facts
            .extend((self.points + self.missed > 0).then(|| format!("{} points, {} missed", self.points, self.missed)));
        if let [Some(x), Some(y), Some(z), Some(angle)] =
            ["datum_x_mm", "datum_y_mm", "datum_z_mm", "rotation_deg"].map(|key| self.summary.get(key))
        {
            facts.push(format!("datum at X{x:.3} Y{y:.3} Z{z:.3}, turned by {angle:.3} degrees"));
        }
        facts.extend(self.verdict.map(|verdict| format!("verdict {verdict}")));
        facts.extend(self.all_missed.as_ref().map(|why| format!("every point was missed: {why}")));
        format!("P{}: {}", self.program, facts.join("; "))
    }
}

/// What to do about an NC error that the user's control might not have.
fn way_round(error: &str) -> Option<&'static str> {
    if error.ends_with("is not loaded") {
        Some("Add that program to the file, or an empty one with M99. For a cycle, check the site's program_base.")
    } else {
        error.contains("not supported").then_some("Your control may take it. Rehearse a copy that does without it.")
    }
}

impl Rehearsed {
    /// `calibrated` is the last run before the program's own.
    pub fn new(
        performance: Performance,
        trail: Trail,
        store: &Store,
        calibrated: Option<String>,
        (machine, tools): (&Machine, &Tools),
        mut notes: Vec<String>,
    ) -> Result<Self, Failure> {
        let Performance { panel, cause, .. } = performance;
        let newest_first = store.runs(MAX_RUNS).map_err(Failure::fault)?.into_iter();
        let own = newest_first.take_while(|run| Some(&run.run_id) != calibrated.as_ref());
        let mut runs = own.map(|run| Run::new(store, run, machine)).collect::<Result<Vec<_>, _>>()?;
        runs.reverse();

        let mut collision = trail.collision.as_ref().map(|hit| Collision { line: hit.line, with: hit.with.clone() });
        let remedy = match panel.state {
            RunState::Alarm { number, .. } => Alarm::GENERAL.iter().find(|(alarm, ..)| alarm.0 == number),
            _ => None,
        };
        let alarm = panel.alarm().filter(|_| collision.is_none()).map(|ControlAlarm { number, text, line, .. }| {
            // A program's own alarm may have the number of one of omm's.
            let remedy = remedy.filter(|(_, words, _)| *words == text).map(|(.., remedy)| remedy.to_string());
            let cause = cause.or(remedy).or(way_round(&text).filter(|_| number.is_none()).map(Into::into));
            Stopped { number, text, line, cause }
        });
        if let Some(line) = trail.spun_cable_at {
            notes.insert(
                0,
                format!("Line {line} turns the spindle with a sensor in it, which winds up the sensor's cable."),
            );
            if tools.are_stated() && alarm.is_none() {
                collision.get_or_insert(Collision { line, with: "its own cable".into() });
            }
        }
        let closest = trail.collision.as_ref().or(trail.closest.as_ref());
        Ok(Self {
            simulated: true,
            completed: alarm.is_none() && collision.is_none(),
            alarm,
            collision,
            least_clearance_mm: closest.map(|closest| (closest.clearance_mm * 100.0).floor() / 100.0),
            machine_time_s: panel.cycle_time_s,
            runs,
            notes,
            report: PathBuf::new(),
            trail,
        })
    }

    /// In a word, and in a sentence.
    pub fn ending(&self) -> (&'static str, String) {
        match (&self.collision, &self.alarm) {
            (Some(Collision { line, with }), _) => ("Collision", format!("at line {line} the tool hits {with}")),
            (_, Some(Stopped { number, text, line, cause })) => {
                let shown = ControlAlarm { number: *number, text: text.clone(), line: *line, block: None };
                // The PC's words begin with the alarm's number and text, which stand here already.
                let said = cause.as_deref().map(|cause| {
                    cause.split_once(": ").filter(|_| cause.starts_with("alarm ")).map_or(cause, |(_, rest)| rest)
                });
                ("Stopped", format!("{shown}{}", said.map(|said| format!(" - {said}")).unwrap_or_default()))
            }
            (None, None) => ("Completed", "the program runs to its end, and hits nothing".into()),
        }
    }

    /// Labels with their values.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let near = |Encounter { line, with, .. }: &Encounter| format!(" from {with}, at line {line}");
        let closest = self.trail.collision.as_ref().or(self.trail.closest.as_ref());
        let clearance =
            self.least_clearance_mm.zip(closest).map(|(mm, closest)| format!("{mm:.1} mm{}", near(closest)));
        let seconds = self.machine_time_s.round() as u64;
        let mut facts = vec![
            ("Least clearance", clearance.unwrap_or("none: no instrument moved".into())),
            ("Machine time", format!("{} min {} s", seconds / 60, seconds % 60)),
        ];
        facts.extend(self.runs.iter().map(|run| ("Cycle", run.describe())));
        facts
    }

    pub fn print(self, output: Output) -> Result<(), Failure> {
        let (word, sentence) = self.ending();
        output.print(&self, || {
            say!("Simulated rehearsal\n");
            let facts = self.facts().into_iter().map(|(label, value)| row![label, value]);
            let notes = self.notes.iter().map(|note| row!["Note", note]);
            table(
                [row![word, sentence]]
                    .into_iter()
                    .chain(facts)
                    .chain([row!["Report", self.report.display()]])
                    .chain(notes),
            );
        });
        if self.completed {
            return Ok(());
        }
        let sentence = sentence.replace(char::is_control, " ");
        Err(Failure::new(Exit::Negative, format!("the simulated program did not complete: {sentence}")).after_result())
    }
}
