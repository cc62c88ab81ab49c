//! Runs a program one line at a time.

mod calls;
mod variables;
mod words;

use crate::{
    CommonVariables, Fittings, Library, NcError, Signals, Step, Stop,
    arguments::Locals,
    expression::Context,
    follower::{Follower, OnMachine},
    library::Program,
    modal::Modal,
    parse::Statement,
};
use std::sync::Arc;

/// The machine at the instant a line is read, which may be in the middle of an earlier move.
#[derive(Clone, Copy, Debug, Default)]
pub struct MachineState {
    pub position_mm: [f64; 3],
    pub time_s: f64,
}

/// A program that is running, or that waits for one that it has called.
struct Frame {
    program: Arc<Program>,
    /// The index of the line at which each repeat begins.
    first: usize,
    /// The index of the line to read next.
    next: usize,
    /// The arguments of a G65 call. M98 has none and shares its caller's locals.
    arguments: Option<Locals>,
    repeats_left: u32,
}

pub struct Interpreter {
    pub library: Library,
    pub commons: CommonVariables,
    pub signals: Signals,
    /// The first line with an X, Y or Z that has no decimal point, and so counts in the least increment.
    pub line_without_point: Option<usize>,
    pub(crate) modal: Modal,
    frames: Vec<Frame>,
    /// The main program's locals, then those of each G65 level.
    locals: Vec<Locals>,
    /// See [`Self::line`].
    line: usize,
    timer_zero_s: f64,
    /// #3003, #3004, #3901 and #3902: kept and read back, with no other effect.
    inert_variables: [(u32, f64); 4],
}

/// How a line ends, other than by going on.
enum Interrupt {
    Alarm(u16, String),
    Error(String),
}

impl From<String> for Interrupt {
    fn from(message: String) -> Self {
        Self::Error(message)
    }
}

impl Interpreter {
    pub fn new(library: Library, commons: CommonVariables) -> Self {
        let inert_variables = [(3003, 0.0), (3004, 0.0), (3901, 0.0), (3902, 0.0)];
        Self {
            library,
            commons,
            signals: Signals::default(),
            line_without_point: None,
            modal: Modal::default(),
            frames: Vec::new(),
            locals: vec![[None; 34]],
            line: 0,
            timer_zero_s: 0.0,
            inert_variables,
        }
    }

    /// The M codes that stop the look-ahead, as parameters 3411 to 3432 list them.
    pub fn set_barrier_m_codes(&mut self, codes: Vec<u32>) {
        self.modal.barrier_m_codes = codes;
    }

    pub fn fittings(&mut self) -> &mut Fittings {
        &mut self.modal.fittings
    }

    /// The lengths of H1 to H200.
    pub fn tool_lengths_mm(&mut self) -> &mut [f64; 200] {
        &mut self.modal.tool_lengths_mm
    }

    /// Tells which tool is in the spindle before any M06.
    pub fn insert_tool(&mut self, tool: u32) {
        self.modal.tool = tool;
        self.modal.spindle_tool = tool;
        self.signals.spindle_tool = tool;
    }

    /// The line of the main program's file that was read last. Within a cycle, that is the call.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The number of the program that the next line is of.
    pub fn program(&self) -> Option<u32> {
        self.frames.last().map(|frame| frame.program.number)
    }

    /// Tells that the operator has moved the axes by hand.
    pub fn jog(&mut self, by_mm: [f64; 3]) {
        self.modal.end_point_mm = std::array::from_fn(|axis| self.modal.end_point_mm[axis] + by_mm[axis]);
    }

    /// The offsets of G54 to G59.
    pub fn work_offsets_mm(&mut self) -> &mut [[f64; 3]; 6] {
        &mut self.modal.work_offsets_mm
    }

    /// The offsets of G54.1 P1 onwards.
    pub fn extended_offsets_mm(&mut self) -> &mut [[f64; 3]] {
        &mut self.modal.extended_offsets_mm
    }

    /// Selects a main program, with the machine at rest.
    pub fn start(&mut self, number: u32, position_mm: [f64; 3]) -> Result<(), NcError> {
        let program = self.library.get(number).map_err(|message| NcError { program: None, line: 1, message })?;
        self.frames = vec![Frame { program, first: 0, next: 0, arguments: None, repeats_left: 0 }];
        self.locals = vec![[None; 34]];
        self.modal.end_point_mm = position_mm;
        self.modal.stop_spindle();
        Ok(())
    }

    /// Tells how a G31 ended: where the probe was triggered, and where the axes came to rest.
    pub fn skip(&mut self, latched_mm: [f64; 3], stopped_mm: [f64; 3]) {
        self.modal.skip_point_mm = latched_mm;
        self.modal.end_point_mm = stopped_mm;
    }

    /// Reads the next line.
    pub fn step(&mut self, machine: &MachineState) -> Result<Step, Stop> {
        self.step_with(&mut OnMachine, machine)
    }

    /// Reads the next line, and gives any NC block to `follower`.
    pub(crate) fn step_with(&mut self, follower: &mut impl Follower, machine: &MachineState) -> Result<Step, Stop> {
        let Some(frame) = self.frames.last_mut() else {
            return Err(Stop::Error(NcError { program: None, line: 1, message: "no program is started".into() }));
        };
        let program = frame.program.clone();
        let index = frame.next;
        frame.next += 1;
        let Some(line) = program.lines.get(index) else {
            return Err(Stop::Error(program.error(index, "the program ends without M02, M30 or M99".into())));
        };
        if program.file == self.frames[0].program.file {
            self.line = line.source_line;
        }
        follower.begin_line(program.number, line.source_line);
        self.execute(follower, &line.statement, &program, index, machine).map_err(|interrupt| match interrupt {
            Interrupt::Alarm(number, text) => Stop::Alarm { number, text },
            Interrupt::Error(message) => Stop::Error(program.error(index, message)),
        })
    }

    /// Whether the main program has no line left.
    pub(crate) fn has_run_out(&self) -> bool {
        matches!(&self.frames[..], [main] if main.next >= main.program.lines.len())
    }

    fn execute(
        &mut self,
        follower: &mut impl Follower,
        statement: &Statement,
        program: &Program,
        index: usize,
        machine: &MachineState,
    ) -> Result<Step, Interrupt> {
        let read = |number| self.read_variable(follower, number, machine);
        let context = Context { read: &read, round_to: 1.0 };
        match statement {
            Statement::Words(words) => return Ok(self.run_words(follower, words, machine)?),
            Statement::Assign { variable, value, comment } => {
                let number = variable.whole(&context)?;
                let value = value.evaluate(&context)?;
                return self.assign(follower, number, value, comment, machine);
            }
            Statement::If(condition, then) if condition.number(&context)? != 0.0 => {
                return self.execute(follower, then, program, index, machine);
            }
            Statement::Goto(sequence) => self.jump(program.find_sequence(sequence.whole(&context)?, index)?),
            Statement::While(Some(condition), _) if condition.number(&context)? == 0.0 => {
                self.jump(program.lines[index].partner + 1)
            }
            Statement::End(_) => self.jump(program.lines[index].partner),
            Statement::If(..) | Statement::While(..) => {}
        }
        Ok(Step::Statement)
    }

    fn jump(&mut self, index: usize) {
        if let Some(frame) = self.frames.last_mut() {
            frame.next = index;
        }
    }
}
