//! A first reading of the program, with no machine: which cycles it calls, where, and with which tool.

use super::{Rehearse, machine::Machine};
use crate::failure::Failure;
use omm_formats::{Flaw, read_text};
use omm_kit::ListedCycle;
use omm_nc::{Action, CommonVariables, Interpreter, Library, MachineState, Step, path::MAX_BLOCKS};
use omm_schemas::{declaration::Instrument, *};
use std::collections::{BTreeMap, BTreeSet};

/// Half of what the cell takes in one message.
const MAX_BYTES: usize = 8 << 20;
const ANGLE_CYCLE: u32 = 1133;
const REHEARSED: [u32; 6] =
    [DIGITIZE_CYCLE, CALIBRATE_CYCLE, BALLBAR_CYCLE, BLANK_CYCLE, CALIBRATE_SCANNER_CYCLE, HOLES_CYCLE];
/// The arguments that say what stands on the table or is in the magazine, with their local variables.
const LOCALS: [(char, u32); 7] = [('A', 1), ('B', 2), ('C', 3), ('D', 7), ('E', 8), ('S', 19), ('T', 20)];

pub struct Call {
    /// As it is shipped, whatever the site's `program_base`.
    pub cycle: u32,
    pub line: usize,
    /// `None` before the first M06.
    pub tool: Option<u32>,
    pub start_mm: [f64; 3],
    arguments: BTreeMap<char, f64>,
}

impl Call {
    pub fn argument(&self, letter: char) -> Option<f64> {
        self.arguments.get(&letter).copied()
    }

    /// The tool that the cycle changes to by itself.
    pub fn other_tool(&self) -> Option<u32> {
        let letter = match self.cycle {
            BLANK_CYCLE | CALIBRATE_SCANNER_CYCLE => 'T',
            HOLES_CYCLE => 'E',
            _ => return None,
        };
        self.argument(letter).filter(|tool| (1.0..1e7).contains(tool)).map(|tool| tool as u32)
    }
}

#[derive(Default)]
pub struct Survey {
    /// Each block is on its line of the user's file.
    pub text: String,
    /// On the way that the program takes when every part is good.
    pub calls: Vec<Call>,
    /// Those, and the cycles that it names on any other way.
    pub cycles: BTreeSet<u32>,
    pub changes_tool: bool,
    /// Those that M06 puts in.
    pub tools: BTreeSet<u32>,
    /// The H numbers that G43 takes up, each with the tool that is in the spindle then.
    pub lengths: BTreeMap<u32, Option<u32>>,
    /// Those under which it moves, from 0 for G54. 6 stands for any of G54.1.
    pub work_offsets: BTreeSet<usize>,
    /// The first line that turns the rotary axis.
    pub turn_at: Option<usize>,
    /// The first line that takes up or cancels a length by itself, from a height that a work offset gave.
    pub length_move_at: Option<usize>,
    /// It applies a blank's angle that it has not found itself.
    pub needs_angles: bool,
}

impl Survey {
    pub fn of(options: &Rehearse, machine: &Machine, notes: &mut Vec<String>) -> Result<Self, Failure> {
        let file = &options.program;
        let text = with_block_skip(read_text(file)?, options.block_skip, notes);
        let (text, own, main) = load(text).map_err(|flaw| flaw.in_file(file))?;
        let mut survey = Self { text, ..Self::default() };
        survey.walk(own, main, machine, notes).map_err(|flaw| flaw.in_file(file))?;
        Ok(survey)
    }

    fn walk(&mut self, own: Library, main: u32, machine: &Machine, notes: &mut Vec<String>) -> Result<(), Flaw> {
        let cycles = &machine.cycles;
        let programs = cycles.programs();
        let shipped = |number: u32| programs.contains(&number).then(|| number + DIGITIZE_CYCLE - cycles.program_base);
        let exported = cycles.export(omm_dialects::Dialect::Fanuc).map_err(Flaw::new)?;
        if let Some((name, _)) =
            exported.iter().find(|(name, _)| name[1..5].parse().is_ok_and(|number| own.contains(number)))
        {
            return Err(Flaw::new(format!(
                "holds {}, which would replace one of the cycles on the control. Renumber it, or set program_base",
                &name[..5]
            )));
        }
        self.cycles = own.macro_calls().into_iter().filter_map(shipped).collect();
        let mut interpreter = with_stand_ins(own, main, machine)?;
        let mut state = MachineState { position_mm: machine.rehearsal.reference_mm, time_s: 0.0 };
        let mut tool = None;
        let mut has_ended = false;
        let mut is_at_home = true;
        for _ in 0..MAX_BLOCKS {
            let caller = interpreter.program();
            let length_before = [4008, 4111].map(|number| interpreter.variable(number, &state));
            match interpreter.step(&state) {
                Ok(Step::Statement) => {}
                Ok(Step::Block(block)) if block.action != Action::End => {
                    tool = block.tool.or(tool);
                    self.tools.extend(block.tool);
                    self.turn_at = self.turn_at.or(block.rotary_deg.filter(|&deg| deg != 0.0).map(|_| block.line));
                    let is_in_machine_frame = block.stops_reading && !block.stops_at_contact || block.tool.is_some();
                    if let Action::Move { to_mm, .. } | Action::Arc { to_mm, .. } = block.action {
                        state.position_mm = to_mm;
                        is_at_home = is_in_machine_frame || block.via_mm[0].is_some();
                        self.note_modes(&interpreter, &state, tool, is_in_machine_frame);
                    } else if [4008, 4111].map(|number| interpreter.variable(number, &state)) != length_before {
                        let is_cancelled = interpreter.variable(4008, &state) == Ok(Some(49.0));
                        self.length_move_at =
                            self.length_move_at.or((!is_at_home || !is_cancelled).then_some(block.line));
                        self.note_modes(&interpreter, &state, tool, false);
                    }
                }
                // The rehearsal itself meets an error or an alarm again, and reports it with all that came before.
                Ok(Step::Block(_)) | Err(_) => has_ended = true,
            }
            if has_ended {
                break;
            }
            if let Some(cycle) = interpreter.program().filter(|&number| Some(number) != caller).and_then(shipped) {
                let given = |(letter, local)| Some((letter, interpreter.variable(local, &state).ok()??));
                let arguments = LOCALS.into_iter().filter_map(given).collect();
                let call = Call { cycle, line: interpreter.line(), tool, start_mm: state.position_mm, arguments };
                tool = call.other_tool().or(tool);
                self.cycles.insert(cycle);
                if self.calls.iter().all(|earlier| (earlier.line, earlier.tool) != (call.line, call.tool)) {
                    self.calls.push(call);
                }
            }
        }
        if !has_ended {
            return Err(Flaw::at(
                interpreter.line(),
                format!("the program has not ended after {MAX_BLOCKS} blocks. Rehearse one pass of its loop"),
            ));
        }
        self.changes_tool = !self.tools.is_empty() || self.calls.iter().any(|call| call.other_tool().is_some());
        notes.extend(interpreter.line_without_point.map(|line| {
            format!(
                "Line {line} has a length without a decimal point. It counts in thousandths, as on a FANUC control."
            )
        }));
        self.refuse_what_cannot_be_rehearsed(machine)
    }

    fn note_modes(
        &mut self,
        interpreter: &Interpreter,
        state: &MachineState,
        tool: Option<u32>,
        is_in_machine_frame: bool,
    ) {
        let modal = |number| interpreter.variable(number, state).ok().flatten().unwrap_or_default();
        if is_in_machine_frame {
            return;
        }
        let offset = if modal(4014).fract() == 0.0 { (modal(4014) - 54.0) as usize } else { 6 };
        self.work_offsets.extend((modal(4003) == 90.0).then_some(offset));
        if modal(4008) == 43.0 && modal(4111) > 0.0 {
            self.lengths.entry(modal(4111) as u32).or_insert(tool);
        }
    }

    fn refuse_what_cannot_be_rehearsed(&mut self, machine: &Machine) -> Result<(), Flaw> {
        for &cycle in &self.cycles {
            let is_this = |listed: &&ListedCycle| {
                listed.declaration.number == cycle
                    || listed.declaration.recording_calls().is_some_and(|[_, end]| end == cycle)
            };
            let Some(listed) = machine.cycles.catalogue.iter().find(is_this) else { continue };
            let reason = match listed.declaration.instrument {
                _ if REHEARSED.contains(&cycle) => continue,
                _ if listed.third_party.is_some() => {
                    &format!("the cycle of the plugin {}, which is not rehearsed", listed.node)
                }
                Instrument::BallBar => {
                    "a cycle of the laser ball bar, which is not rehearsed. `omm sockets` checks the bars' reach"
                }
                Instrument::Camera => {
                    "whose start is found by eye. A rehearsal calibrates by itself, so leave the call out"
                }
                _ => "which is not rehearsed. A rehearsal calibrates by itself, so leave the call out",
            };
            let message = format!("calls P{}, {reason}", machine.cycles.program(cycle));
            let call = self.calls.iter().find(|call| call.cycle == cycle);
            return Err(call.map_or_else(|| Flaw::new(&message), |call| Flaw::at(call.line, &message)));
        }
        self.needs_angles = self.cycles.contains(&ANGLE_CYCLE) && !self.cycles.contains(&BLANK_CYCLE);
        self.cycles.retain(|cycle| REHEARSED.contains(cycle));
        self.calls.retain(|call| REHEARSED.contains(&call.cycle));
        Ok(())
    }
}

fn with_block_skip(text: String, is_on: bool, notes: &mut Vec<String>) -> String {
    let is_marked = |line: &str| line.trim_start().starts_with('/');
    if is_on {
        return text.lines().map(|line| if is_marked(line) { "" } else { line }).collect::<Vec<_>>().join("\n");
    }
    notes.extend(
        text.lines()
            .position(is_marked)
            .map(|index| format!("Blocks with /, as at line {}, are run. Rehearse with --block-skip too.", index + 1)),
    );
    text
}

/// The text as the control is to get it, its programs, and the main one's number.
fn load(text: String) -> Result<(String, Library, u32), Flaw> {
    if text.len() > MAX_BYTES {
        return Err(Flaw::new("is larger than 8 MiB. Rehearse the part of it that measures"));
    }
    let mut library = Library::default();
    if let Ok(main) = library.load(&text) {
        return Ok((text, library, main));
    }
    // Tidying drops the comments, and with them the words of the program's own alarms, so it comes second.
    let tidied = omm_nc::path::tidy(&text, false).and_then(|tidied| Ok((library.load(&tidied)?, tidied)));
    match tidied {
        Ok((main, tidied)) => Ok((tidied, library, main)),
        Err(error) => {
            let is_foreign = ["o<", "#<", "begin pgm"].iter().any(|sign| text.to_lowercase().contains(sign));
            let hint =
                if is_foreign { ". A rehearsal reads only FANUC's language: write a cycle's call as G65" } else { "" };
            Err(Flaw::at(error.line, format!("{}{hint}", error.message)))
        }
    }
}

/// A control on which every cycle at once finds one good part.
fn with_stand_ins(mut library: Library, main: u32, machine: &Machine) -> Result<Interpreter, Flaw> {
    let cycles = &machine.cycles;
    let results: String = [(13, 1), (14, 0), (15, 1), (16, 0), (17, 1)]
        .map(|(offset, value)| format!("#{}={value}\n", cycles.variable_base + offset))
        .concat();
    let stand_ins = cycles.programs().into_iter().map(|number| (number, results.as_str()));
    for (number, body) in stand_ins.chain(cycles.blocks.macros().map(|number| (number, ""))) {
        if !library.contains(number) {
            library.load(&format!("O{number}\n{body}M99")).map_err(|error| Flaw::new(error.message))?;
        }
    }
    let mut interpreter = Interpreter::new(library, CommonVariables::new(true));
    interpreter.set_barrier_m_codes(cycles.barrier_m_code().into_iter().collect());
    *interpreter.work_offsets_mm() = machine.work_offsets_mm();
    interpreter.extended_offsets_mm().copy_from_slice(&machine.extended_offsets_mm());
    let fittings = interpreter.fittings();
    fittings.reference_mm = machine.rehearsal.reference_mm;
    fittings.tool_change_mm = machine.tool_change_mm();
    fittings.m_codes = cycles.blocks.m_codes().collect();
    fittings.spindle_tool_variable = cycles.builders_tool_variable();
    fittings.instruments = Some(Vec::new());
    fittings.runs_main_once = true;
    interpreter.start(main, machine.rehearsal.reference_mm).map_err(|error| Flaw::new(error.message))?;
    Ok(interpreter)
}
