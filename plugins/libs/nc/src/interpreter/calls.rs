//! Enters and leaves macros and subprograms.

use super::{Frame, Interpreter};
use crate::{arguments::Locals, follower::Follower, library::Program};
use std::sync::Arc;

const MAX_MACRO_LEVELS: usize = 4;
const MAX_SUBPROGRAM_LEVELS: usize = 4;

impl Interpreter {
    pub(super) fn call(
        &mut self,
        number: Option<u32>,
        repeats: Option<u32>,
        arguments: Option<Locals>,
    ) -> Result<(), String> {
        let program = self.library.get(number.ok_or("a call needs the program number P")?)?;
        self.enter(program, 0, repeats, arguments)
    }

    /// M98. The digits before a four-digit program number are a repeat count.
    pub(super) fn call_subprogram(&mut self, number: Option<u32>, repeats: Option<u32>) -> Result<(), String> {
        match number {
            Some(packed) if packed > 9999 && repeats.is_none() && !self.library.contains(packed) => {
                self.call(Some(packed % 10_000), Some(packed / 10_000), None)
            }
            _ => self.call(number, repeats, None),
        }
    }

    /// M98 with Q or H: a subprogram from one of its sequence numbers on. With no P it stands in its caller.
    pub(super) fn call_from(&mut self, number: Option<u32>, sequence: u32, repeats: Option<u32>) -> Result<(), String> {
        let Some(number) = number else { return self.call_within(sequence, repeats) };
        let program = self.library.get(number)?;
        let first = program.find_sequence(sequence, usize::MAX).map_err(|cause| format!("{cause} in O{number:04}"))?;
        self.enter(program, first, repeats, None)
    }

    /// Calls a subprogram that stands in its caller, from a sequence number on.
    pub(super) fn call_within(&mut self, sequence: u32, repeats: Option<u32>) -> Result<(), String> {
        let caller = self.frames.last().ok_or("no program is started")?;
        let first = caller.program.find_sequence(sequence, caller.next - 1)?;
        self.enter(caller.program.clone(), first, repeats, None)
    }

    fn enter(
        &mut self,
        program: Arc<Program>,
        first: usize,
        repeats: Option<u32>,
        arguments: Option<Locals>,
    ) -> Result<(), String> {
        let (levels, limit) = match arguments {
            Some(_) => (self.locals.len() - 1, MAX_MACRO_LEVELS),
            None => (self.frames.len() - self.locals.len(), MAX_SUBPROGRAM_LEVELS),
        };
        if levels >= limit {
            return Err(format!("calls nest more than {limit} deep"));
        }
        if let Some(repeats_left) = repeats.unwrap_or(1).checked_sub(1) {
            self.locals.extend(arguments);
            self.frames.push(Frame { program, first, next: first, arguments, repeats_left });
        }
        Ok(())
    }

    /// M99: repeats the subprogram, or returns. In the main program it starts over.
    pub(super) fn go_back(&mut self, follower: &mut impl Follower, sequence: Option<u32>) -> Result<(), String> {
        if let [_, .., frame] = self.frames.as_mut_slice() {
            if frame.arguments.is_some() {
                self.locals.pop();
            }
            if frame.repeats_left > 0 {
                frame.repeats_left -= 1;
                frame.next = frame.first;
                self.locals.extend(frame.arguments);
                return Ok(());
            }
            self.frames.pop();
        } else if sequence.is_none() {
            follower.end_pass();
            self.jump(0);
        }
        if let Some((sequence, caller)) = sequence.zip(self.frames.last_mut()) {
            caller.next = caller.program.find_sequence(sequence, caller.next - 1)?;
        }
        Ok(())
    }
}
