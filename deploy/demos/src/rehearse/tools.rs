//! Which of the program's tools is which instrument.

use super::{
    machine::Machine,
    survey::{Call, Survey},
};
use crate::failure::Failure;
use omm_schemas::{BLANK_CYCLE, CALIBRATE_SCANNER_CYCLE, HOLES_CYCLE};
use omm_virtual_cell::{Instrument, NOMINAL_OFFSET_MM, PROBE_LENGTH_MM};
use std::collections::{BTreeMap, BTreeSet};

const ALL: [Instrument; 4] = [Instrument::PointSensor, Instrument::Scanner, Instrument::Probe, Instrument::Camera];
/// Of a cutter whose length nobody states.
const CUTTER_LENGTH_MM: f64 = 150.0;
/// The nominal mounting need be right only to this.
const LENGTH_SLACK_MM: f64 = 3.0;

pub struct Tools {
    /// By their tool number.
    instruments: BTreeMap<u32, Instrument>,
    /// The numbers that the site file states. The others are inferred from the program.
    stated: BTreeSet<u32>,
    /// In the spindle before the first M06.
    pub first: u32,
    pub probe_length_mm: f64,
    /// The probe's number in a search for a blank, to which its calibration belongs.
    pub blank_probe: Option<u32>,
    pub camera_is_beside: bool,
}

/// What must be in the spindle at a cycle's call, and what the cycle changes to.
pub fn instruments_of(cycle: u32) -> [Instrument; 2] {
    match cycle {
        BLANK_CYCLE | CALIBRATE_SCANNER_CYCLE => [Instrument::Scanner, Instrument::Probe],
        HOLES_CYCLE => [Instrument::Probe, Instrument::Camera],
        _ => [Instrument::PointSensor; 2],
    }
}

impl Tools {
    pub fn of(survey: &Survey, machine: &Machine, notes: &mut Vec<String>) -> Result<Self, Failure> {
        let numbered = machine.cycles.tools.all().into_iter().zip(ALL);
        let instruments: BTreeMap<_, _> = numbered.filter_map(|(tool, held)| Some((tool?, held))).collect();
        let probing = survey.calls.iter().find(|call| call.cycle != HOLES_CYCLE && call.other_tool().is_some());
        let length_mm = probing.and_then(|call| call.argument('S')).filter(|mm| (20.0..=600.0).contains(mm));
        let mut tools = Self {
            stated: instruments.keys().copied().collect(),
            instruments,
            first: 0,
            probe_length_mm: length_mm.or(machine.rehearsal.probe_length_mm).unwrap_or(PROBE_LENGTH_MM),
            blank_probe: probing.and_then(Call::other_tool),
            camera_is_beside: survey.calls.iter().any(|call| call.cycle == HOLES_CYCLE && call.other_tool().is_none()),
        };
        if let Some(call) = survey.calls.first().filter(|call| call.tool.is_none()) {
            let [needed, _] = instruments_of(call.cycle);
            tools.first = tools.number_of(needed).unwrap_or(0);
            notes.push(format!(
                "No M06 comes before line {}, so {} is taken to be in from the start.",
                call.line,
                needed.name()
            ));
        }
        for call in &survey.calls {
            let [needed, other] = instruments_of(call.cycle);
            tools.infer(call.tool.unwrap_or(tools.first), needed, call.line, notes)?;
            call.other_tool().map(|tool| tools.infer(tool, other, call.line, notes)).transpose()?;
        }
        tools.place_the_rest(survey, notes);
        let stated_mm = tools.stated_lengths_mm(survey, machine).find(|&(_, held, _)| held == Instrument::Probe);
        if let Some((.., mm @ 20.0..=600.0)) =
            stated_mm.filter(|_| length_mm.or(machine.rehearsal.probe_length_mm).is_none())
        {
            tools.probe_length_mm = mm;
        }
        tools.check_lengths(survey, machine)?;
        tools.describe(survey, machine, notes);
        Ok(tools)
    }

    /// Where the site states an instrument's number, a call with another is the cycle's to refuse.
    fn infer(&mut self, tool: u32, needed: Instrument, line: usize, notes: &mut Vec<String>) -> Result<(), Failure> {
        if self.stated.iter().any(|stated| self.instruments[stated] == needed) {
            return Ok(());
        }
        match self.instruments.insert(tool, needed) {
            Some(held) if held != needed => Err(Failure::input(format!(
                "the call at line {line} needs {}, and tool {tool} is {}. Change the tool before it",
                needed.name(),
                held.name()
            ))),
            None if tool > 0 => {
                notes.push(format!("Tool {tool} is taken for {}, as the call at line {line} needs it.", needed.name()));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// While the tool of an instrument is not known, any other might be that one, so none passes as a cutter.
    fn place_the_rest(&mut self, survey: &Survey, notes: &mut Vec<String>) {
        let others: Vec<u32> =
            survey.tools.iter().copied().filter(|tool| !self.instruments.contains_key(tool)).collect();
        let mut needed = survey.cycles.iter().map(|&cycle| instruments_of(cycle)[0]);
        let unplaced = needed.find(|&instrument| self.number_of(instrument).is_none());
        let is_unknown = self.instruments.is_empty() || survey.calls.is_empty() && !survey.changes_tool;
        match unplaced.or(is_unknown.then_some(Instrument::PointSensor)) {
            Some(instrument) => {
                self.instruments.extend(others.into_iter().chain([self.first]).map(|tool| (tool, instrument)));
                notes.push(format!(
                    "No call shows which tool is {}, so every unknown tool is taken for it.",
                    instrument.name()
                ));
            }
            None if others.is_empty() => {}
            None => {
                let numbers: Vec<String> = others.iter().map(|tool| format!("T{tool}")).collect();
                notes.push(format!(
                    "Taken for cutters, and not checked for collisions: {}. Their drilling is left out of the time.",
                    numbers.join(", ")
                ));
            }
        }
    }

    /// The H numbers that the site states for instruments, each with its instrument and length.
    fn stated_lengths_mm(&self, survey: &Survey, machine: &Machine) -> impl Iterator<Item = (u32, Instrument, f64)> {
        machine.rehearsal.tool_lengths_mm.iter().filter_map(|(number, &mm)| {
            let number = number.parse().ok()?;
            Some((number, *self.instruments.get(&self.tool_of(number, survey))?, mm))
        })
    }

    /// The tool with which the program takes up an H number, or else that of the same number.
    fn tool_of(&self, number: u32, survey: &Survey) -> u32 {
        survey.lengths.get(&number).map_or(number, |tool| tool.unwrap_or(self.first))
    }

    /// An instrument that is longer than it is simulated would pass where it crashes.
    fn check_lengths(&self, survey: &Survey, machine: &Machine) -> Result<(), Failure> {
        for (number, instrument, stated_mm) in self.stated_lengths_mm(survey, machine) {
            let (sensor, is_its_own) = (&machine.sensor, self.instruments.get(&number) == Some(&instrument));
            let (reach_mm, source) = match instrument {
                Instrument::Probe => (self.probe_length_mm, "S or probe_length_mm"),
                // Its length may be taken to the spot.
                Instrument::PointSensor => {
                    (sensor.optics().stand_off_mm - sensor.sensor_offset_mm[2], "nominal_offset_mm")
                }
                Instrument::Scanner | Instrument::Camera => continue,
            };
            if is_its_own && stated_mm > reach_mm + LENGTH_SLACK_MM {
                return Err(Failure::input(format!(
                    "H{number} is {stated_mm} mm in the site's tool_lengths_mm, and by {source} {} reaches only \
                     {reach_mm} mm. Correct one of them",
                    instrument.name()
                )));
            }
        }
        Ok(())
    }

    fn describe(&self, survey: &Survey, machine: &Machine, notes: &mut Vec<String>) {
        let is_used = |instrument| {
            let holds = |tool: &u32| self.instruments.get(tool) == Some(&instrument);
            survey.tools.iter().chain([&self.first]).any(holds)
                || survey.calls.iter().filter_map(Call::other_tool).any(|tool| holds(&tool))
        };
        for instrument in ALL.into_iter().filter(|&instrument| is_used(instrument)) {
            let sensor = &machine.sensor;
            notes.push(match instrument {
                Instrument::PointSensor => {
                    let [x, y, z] = sensor.housing.size_mm;
                    let section = if sensor.housing.round { format!("{x} mm across") } else { format!("{x} x {y} mm") };
                    format!(
                        "The point sensor's housing is {section} and {z} mm high. Its front is {} mm below the spindle \
                         nose, and its stand-off is {} mm.",
                        -sensor.sensor_offset_mm[2],
                        sensor.optics().stand_off_mm
                    )
                }
                Instrument::Probe => {
                    format!("The probe is {} mm long, with a ball of 6 mm on a stylus of 50.", self.probe_length_mm)
                }
                other => format!("For {} the virtual cell's own stands in, with its size and its place.", other.name()),
            });
        }
    }

    fn number_of(&self, instrument: Instrument) -> Option<u32> {
        self.instruments.iter().find(|(_, held)| **held == instrument).map(|(tool, _)| *tool)
    }

    /// Whether the site file says which tools are sensors, so that it is no guess that one was spun.
    pub fn are_stated(&self) -> bool {
        self.instruments.keys().all(|tool| self.stated.contains(tool))
    }

    pub fn magazine_table(&self) -> BTreeMap<&'static str, Vec<u32>> {
        let mut table = BTreeMap::<_, Vec<u32>>::new();
        self.instruments.iter().for_each(|(&tool, held)| table.entry(held.key()).or_default().push(tool));
        table
    }

    /// Of H1 to H200. One that the site does not state is that of the tool with which the program takes it up.
    pub fn lengths_mm(&self, machine: &Machine, survey: &Survey, notes: &mut Vec<String>) -> Vec<f64> {
        let length_mm = |number: u32| {
            if let Some(&stated_mm) = machine.rehearsal.tool_lengths_mm.get(&number.to_string()) {
                return stated_mm;
            }
            let tool = self.tool_of(number, survey);
            let assumed_mm = match self.instruments.get(&tool) {
                Some(Instrument::PointSensor) => -machine.sensor.sensor_offset_mm[2],
                Some(Instrument::Scanner) => -NOMINAL_OFFSET_MM[2],
                Some(Instrument::Probe | Instrument::Camera) => self.probe_length_mm,
                None => CUTTER_LENGTH_MM,
            };
            if survey.lengths.contains_key(&number) && self.instruments.contains_key(&tool) {
                notes.push(format!(
                    "H{number} is taken as {assumed_mm} mm. State it as tool_lengths_mm, under [rehearsal]."
                ));
            }
            assumed_mm
        };
        (1..=200).map(length_mm).collect()
    }
}
