//! A cycle without the handshake: each of its routes becomes a program that the operator starts.

use super::{DOWNLOAD_PATIENCE, PATIENCE, control_of, interrupted};
use crate::{
    failure::{Exit, Failure},
    output::{create_directory, write_file},
    site::Site,
};
use omm_dialects::{Dialect, LegLimits, PlainEnd, Travel, check_call, check_results};
use omm_kit::{ListedCycle, Peers, RunId};
use omm_node::{Node, RequestError, now_ns};
use omm_schemas::{
    declaration::{Instrument, LegMotion},
    *,
};
use std::{collections::BTreeMap, path::PathBuf, time::Duration};

const LOOK_PERIOD: Duration = Duration::from_millis(100);
/// An unbroken look at the positions comes this close to each leg's end.
const PASSED_MM: f64 = 3.0;
const AT_REST_MM: f64 = 0.01;

#[derive(clap::Args)]
pub struct PlainPrograms {
    /// The folder for the programs
    #[arg(long, value_name = "DIR", default_value = "omm-programs")]
    out: PathBuf,
    /// Also send each program to the control
    #[arg(long)]
    send: bool,
    /// The first program's number. The others follow it
    #[arg(long, value_name = "N", default_value_t = 7000, value_parser = clap::value_parser!(u32).range(1..=7900))]
    program: u32,
}

/// A run that is complete.
#[cfg_attr(not(feature = "blank-detection"), allow(dead_code, reason = "only `omm blank run` asks for more"))]
pub struct PlainRun {
    pub node: Node,
    pub peers: Peers,
    pub run_id: String,
    /// In the order of their declaration.
    pub results: Vec<f64>,
}

struct Conductor<'a> {
    options: &'a PlainPrograms,
    node: Node,
    cnc: &'a Name,
    cycle: &'a ListedCycle,
    motion: &'a LegMotion,
    dialect: Dialect,
    call: BeginCycle,
    travel_mm: Travel,
}

fn scan_ends(legs: &[Leg]) -> Vec<MachinePoint> {
    legs.iter().filter(|leg| leg.step == Step::Scan).map(|leg| leg.to).collect()
}

/// Refuses a cycle whose moves cannot stand in a program of their own.
fn plain_motion(cycle: &CycleDeclaration) -> Result<&LegMotion, Failure> {
    let reason = match (cycle.motion.legs(), cycle.instrument) {
        (Some(legs), Instrument::Scanner | Instrument::PointSensor) => return Ok(legs),
        (_, Instrument::BallBar) => "a plain program begins by rising to Q, which could tear a ball bar off",
        (_, Instrument::Probe | Instrument::Camera) => "only a cycle can move with the probe armed",
        (None, _) => "each of its thousands of readings decides the next move",
    };
    Err(Failure::input(format!("P{} cannot run as plain programs: {reason}. Call it on the control", cycle.number)))
}

/// Without those that ask for a tool change or a work offset, which only a macro can make.
fn plain_arguments(cycle: &CycleDeclaration, motion: &LegMotion, text: &str) -> Result<BTreeMap<String, f64>, Failure> {
    let tool = motion.tool_change.as_ref().map(|change| change.tool);
    let of_macro = [tool, motion.offsets.as_ref().map(|offsets| offsets.first)];
    let is_taken = |letter: &char| {
        let argument = cycle.argument(*letter).filter(|_| !of_macro.contains(&Some(*letter)));
        argument.is_some_and(|argument| argument.needed_with.is_none() || argument.needed_with != tool)
    };
    let given = omm_nc::parse_arguments(text).map_err(Failure::input)?;
    if let Some(letter) = given.keys().find(|letter| !is_taken(letter)) {
        let letters: String = ('A'..='Z').filter(is_taken).collect();
        let hint = if tool.is_some() {
            ". Probing needs the cycle, and the work offset is `omm blank run --offset`"
        } else {
            ""
        };
        return Err(Failure::input(format!("{letter} is no argument here: use {letters}{hint}")));
    }
    Ok(given.into_iter().map(|(letter, value)| (letter.to_string(), value)).collect())
}

impl PlainPrograms {
    pub async fn run(&self, site: &Site, number: u32, arguments: &str) -> Result<PlainRun, Failure> {
        let cnc = control_of(site)?;
        let cycle =
            site.cycles.catalogue.get(number).ok_or_else(|| Failure::input(format!("there is no cycle {number}")))?;
        let motion = plain_motion(&cycle.declaration)?;
        let given = plain_arguments(&cycle.declaration, motion, arguments)?;
        let service = &site.node(&cycle.node)?.plugin.description;
        let unknown = || Failure::input(format!("the node {} does not say which sensor and store it uses", cycle.node));
        let peers = service.peers.clone().ok_or_else(unknown)?;

        let node = Node::visit(&site.bus, site.scope.clone()).await?;
        let info = node.request_once(cnc, &DescribeControl {}, PATIENCE).await?;
        if info.state.as_deref().is_some_and(|state| state != "idle") {
            return Err(Failure::input("a program is active or in alarm. Let it end, or press RESET"));
        }
        let start =
            info.position.ok_or_else(|| Failure::input(info.problems.get("position").cloned().unwrap_or_default()))?;
        let arguments = check_call(&cycle.declaration, &given, start)
            .map_err(|fault| failure(cycle, RequestError::Fault(fault)))?;
        let travel_mm = service.travel_mm.unwrap_or(site.cycles.travel_or_any_mm());
        let [lowest_z_mm, highest_z_mm] = travel_mm[2];
        if let Some(q) = arguments.get("Q").filter(|q| !(lowest_z_mm..=highest_z_mm).contains(q)) {
            return Err(Failure::input(format!(
                "Q is {q}, outside the Z travel. Give a machine Z from {lowest_z_mm} to {highest_z_mm}"
            )));
        }
        let run_id = RunId::at(now_ns()).to_string();
        let conductor = Conductor {
            options: self,
            node: node.clone(),
            cnc,
            cycle,
            motion,
            dialect: site.dialect().unwrap_or(Dialect::Fanuc),
            call: BeginCycle {
                rotary: info.rotary,
                ..BeginCycle::without_handshake(run_id.clone(), number, arguments, start, PATIENCE)
            },
            travel_mm,
        };
        let interrupted = interrupted()?;
        let outcome = tokio::select! {
            outcome = conductor.conduct() => outcome,
            () = interrupted => Err(Failure::fault("the job was interrupted. Do not start its remaining program")),
        };
        if let Err(failure) = &outcome {
            let close = CloseRun { run_id: run_id.clone(), ending: Ending::Incomplete { cause: failure.to_string() } };
            // Either may be the node that failed.
            let _ = node.request_once(&cycle.node, &AbortCycle { run_id: run_id.clone() }, LOOK_PERIOD * 20).await;
            let _ = node.request_once(&peers.storage, &close, LOOK_PERIOD * 20).await;
        }
        let results = outcome?.values;
        check_results(&cycle.declaration, &conductor.call, &results)
            .map_err(|fault| Failure::new(Exit::Negative, failure(cycle, RequestError::Fault(fault)).to_string()))?;
        Ok(PlainRun { node, peers, run_id, results })
    }
}

fn failure(cycle: &ListedCycle, error: RequestError) -> Failure {
    match error {
        RequestError::Fault(Fault { alarm: Some(alarm), message, .. }) => {
            let remedy = cycle.declaration.own_alarm(alarm).map_or(alarm.remedy(), |own| &own.remedy);
            Failure::new(Exit::of(alarm), format!("{}{message}. {remedy}", cycle.blame()))
        }
        other => other.into(),
    }
}

impl Conductor<'_> {
    async fn ask<C: Command>(&self, command: &C, patience: Duration) -> Result<C::Reply, Failure> {
        self.node.request_once(&self.cycle.node, command, patience).await.map_err(|error| failure(self.cycle, error))
    }

    async fn conduct(&self) -> Result<CycleResults, Failure> {
        let begun = self.ask(&self.call, PATIENCE).await?;
        let limits = LegLimits::of(self.motion, &self.call, begun.max_descent_mm, self.travel_mm);
        let mut number = self.options.program;
        let mut place = self.call.start;
        let mut done = 0;
        let mut scanned = Vec::new();
        loop {
            let legs = self.report(done, place, F64Array::default()).await?;
            let Some(last) = legs.last() else { break };
            if std::mem::replace(&mut scanned, scan_ends(&legs)) == scanned && !scanned.is_empty() {
                note!(
                    "The next program repeats the last scan, which a change of feed, a node's restart or too few positions from the control spoiled. If that recurs, lower the feed."
                );
            }
            limits.check(place, &legs).map_err(|leg| Failure::fault(format!("{} proposed {leg}", self.cycle.node)))?;
            if self.reads_at_rest() {
                place = self.stand_at(&mut number, place, &legs).await?;
            } else {
                self.hand_over(&mut number, place, &legs).await?;
                self.watch(done, &legs).await?;
                place = last.to;
            }
            done += legs.len() as u32;
        }
        if self.reads_at_rest() {
            let retracted = MachinePoint { z_mm: self.argument("Q"), ..place };
            self.stand_at(&mut number, retracted, &[]).await?;
        }
        self.ask(&FinishCycle { run_id: self.call.run_id.clone() }, PATIENCE).await
    }

    /// A scanner has its readings when a program ends. A point sensor takes its own where the program has left it.
    fn reads_at_rest(&self) -> bool {
        self.cycle.declaration.instrument == Instrument::PointSensor
    }

    /// Returns the control's position once it rests at the end of the legs, with no program active.
    async fn stand_at(&self, next_number: &mut u32, from: MachinePoint, legs: &[Leg]) -> Result<MachinePoint, Failure> {
        let end = legs.last().map_or(from, |leg| leg.to);
        let mut is_handed_over = false;
        let mut last = None;
        let mut looks = tokio::time::interval(LOOK_PERIOD);
        loop {
            looks.tick().await;
            let ControlInfo { state, position, .. } =
                self.node.request_once(self.cnc, &DescribeControl {}, PATIENCE).await?;
            let is_idle = state.as_deref().is_none_or(|state| state == "idle");
            let at_end = position.filter(|&position| is_idle && (position - end).length_mm() <= AT_REST_MM);
            match at_end {
                Some(position) if last == at_end => return Ok(position),
                _ if state.as_deref() == Some("alarm") => {
                    return Err(Failure::fault("the program ended in an alarm. Run the job again"));
                }
                None if !std::mem::replace(&mut is_handed_over, true) => {
                    self.hand_over(next_number, from, legs).await?
                }
                _ => {}
            }
            last = at_end;
        }
    }

    async fn report(&self, done: u32, position: MachinePoint, track: F64Array) -> Result<Vec<Leg>, Failure> {
        let next = NextLegs {
            run_id: self.call.run_id.clone(),
            done,
            position,
            reported: None,
            track,
            at_most: u32::MAX,
            rotary: None,
        };
        Ok(self.ask(&next, 4 * PATIENCE).await?.legs)
    }

    fn argument(&self, letter: &str) -> f64 {
        self.call.arguments.get(letter).copied().unwrap_or_default()
    }

    async fn hand_over(&self, next_number: &mut u32, from: MachinePoint, legs: &[Leg]) -> Result<(), Failure> {
        let number = std::mem::replace(next_number, *next_number + 1);
        let end = if self.reads_at_rest() { PlainEnd::Stays } else { PlainEnd::Retracts };
        let text = self
            .dialect
            .program_that(end, number, from, legs, self.argument("M"), self.argument("Q"))
            .map_err(Failure::fault)?;
        let name = self.dialect.file_name(number);
        let file = self.options.out.join(&name);
        if self.options.send {
            self.node.request_once(self.cnc, &SendProgram { name, text: text.clone() }, DOWNLOAD_PATIENCE).await?;
        }
        self.node.request_once(self.cnc, &ReadTrack {}, PATIENCE).await?;
        create_directory(&self.options.out)?;
        write_file(&file, |out| out.write_all(text.as_bytes()))?;
        note!("Start {} at the control, with the feed override at 100 %.", file.display());
        Ok(())
    }

    /// Passes the positions on, until the program has ended at the safety height. The service judges whether they are enough.
    async fn watch(&self, done: u32, legs: &[Leg]) -> Result<(), Failure> {
        let rest = MachinePoint { z_mm: self.argument("Q"), ..legs[legs.len() - 1].to };
        let (ends, mut passed) = (scan_ends(legs), 0);
        let (mut origin, mut position, mut last) = (None, self.call.start, self.call.start);
        let (mut has_moved, mut has_scanned, mut has_ended) = (false, false, false);
        let mut looks = tokio::time::interval(LOOK_PERIOD);
        loop {
            looks.tick().await;
            let track = self.node.request_once(self.cnc, &ReadTrack {}, PATIENCE).await?.samples;
            for &[_, x, y, z] in track.0.as_chunks().0 {
                position = MachinePoint::new(x, y, z);
                // A program that repeats a scan starts where it will end.
                has_moved |= (position - *origin.get_or_insert(position)).length_mm() > PASSED_MM;
                let is_here = |end: &MachinePoint| has_moved && (position - *end).length_mm() <= PASSED_MM;
                has_scanned |= ends.iter().any(is_here);
                passed += usize::from(ends.get(passed).is_some_and(is_here));
            }
            self.report(done, position, track).await?;
            let is_at_rest = has_moved && (position - rest).length_mm() <= AT_REST_MM;
            if is_at_rest && (passed == ends.len() || has_ended) {
                return Ok(());
            } else if has_ended {
                return Err(Failure::fault(format!(
                    "the program stopped at {position}, before its end. Run the job again"
                )));
            } else if (has_scanned || is_at_rest) && std::mem::replace(&mut last, position) == position {
                let state = self.node.request_once(self.cnc, &DescribeControl {}, PATIENCE).await?.state;
                has_ended = state.map_or(is_at_rest, |state| state != "running");
            }
        }
    }
}
