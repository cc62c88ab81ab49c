//! Reads and writes variables by their number: locals, commons and those of the system.

use super::{Interpreter, Interrupt, MachineState};
use crate::{
    Action, Block, Step, Value,
    expression::whole,
    follower::{Follower, OnMachine},
};

impl Interpreter {
    /// Any variable as the line being read would see it.
    pub fn variable(&self, number: u32, machine: &MachineState) -> Result<Value, String> {
        self.read_variable(&OnMachine, number, machine)
    }

    pub(super) fn read_variable<F: Follower>(
        &self,
        follower: &F,
        number: u32,
        machine: &MachineState,
    ) -> Result<Value, String> {
        let on_control = || self.control_variable::<F>(number, machine);
        if self.is_macros_own(number) {
            Ok(on_control()?.or(follower.unset_value()))
        } else {
            follower.read_variable(number, &self.commons, on_control)
        }
    }

    /// #0 and the locals of a G65 call owe nothing to what the control held before the program began.
    fn is_macros_own(&self, number: u32) -> bool {
        number == 0 || number <= 33 && self.locals.len() > 1
    }

    fn control_variable<F: Follower>(&self, number: u32, machine: &MachineState) -> Result<Value, String> {
        let in_program_units = |length_mm: f64| Some(length_mm / self.modal.mm_per_unit());
        let axis = axis_of(number);
        let value = match number {
            _ if self.modal.fittings.spindle_tool_variable == Some(number) => Some(self.signals.spindle_tool.into()),
            1000..=1015 if F::HAS_SIGNALS => Some((self.signals.inputs >> (number - 1000) & 1).into()),
            5024 if F::HAS_SIGNALS => Some(self.signals.rotary_deg),
            0..=33 => return Ok(self.locals.last().and_then(|locals| locals[number as usize])),
            34..=999 => return self.commons.get(number),
            2001..=2200 => in_program_units(self.modal.tool_lengths_mm[number as usize - 2001]),
            3001 => Some(((machine.time_s - self.timer_zero_s) * 1000.0).floor()),
            4001..=4130 => self.modal.variable(number),
            5001..=5003 => in_program_units(self.modal.end_point_mm[axis] - self.modal.origin_mm()[axis]),
            5021..=5023 => Some(machine.position_mm[axis]),
            5041..=5043 => in_program_units(machine.position_mm[axis] - self.modal.work_offset_mm()[axis]),
            5061..=5063 => in_program_units(self.modal.skip_point_mm[axis] - self.modal.work_offset_mm()[axis]),
            5221..=5323 if axis < 3 => {
                in_program_units(self.modal.work_offsets_mm[(number as usize - 5221) / 20][axis])
            }
            _ => self.inert_variables.iter().find(|(inert, _)| *inert == number).map(|(_, value)| *value),
        };
        value.map(Some).ok_or_else(|| format!("#{number} does not exist on this control"))
    }

    pub(super) fn assign(
        &mut self,
        follower: &mut impl Follower,
        number: u32,
        value: Value,
        comment: &str,
        machine: &MachineState,
    ) -> Result<Step, Interrupt> {
        if !self.is_macros_own(number) && follower.keep_variable(number, value) {
            return Ok(Step::Statement);
        }
        let value_or_zero = value.unwrap_or(0.0);
        let length_mm = value_or_zero * self.modal.mm_per_unit();
        let axis = axis_of(number);
        match (number, self.locals.last_mut()) {
            (1..=33, Some(locals)) => locals[number as usize] = value,
            (34..=999, _) => self.commons.set(number, value)?,
            (2001..=2200, _) => self.modal.tool_lengths_mm[number as usize - 2001] = length_mm,
            (3000, _) => match whole(value_or_zero)? {
                alarm @ 0..=200 => return Err(Interrupt::Alarm(alarm as u16, comment.chars().take(26).collect())),
                _ => return Err(Interrupt::Error("an alarm's number must be from 0 to 200".into())),
            },
            (3001, _) => self.timer_zero_s = machine.time_s - value_or_zero / 1000.0,
            (3006, _) => {
                let stop = Block::plain(Action::Nothing, self.line, self.modal.spindle_rpm());
                return Ok(Step::Block(Block { stops_reading: true, ..stop }));
            }
            (5221..=5323, _) if axis < 3 => self.modal.work_offsets_mm[(number as usize - 5221) / 20][axis] = length_mm,
            _ => match self.inert_variables.iter_mut().find(|(inert, _)| *inert == number) {
                Some((_, slot)) => *slot = value_or_zero,
                None => return Err(Interrupt::Error(format!("#{number} cannot be written"))),
            },
        }
        Ok(Step::Statement)
    }
}

/// Positions and work offsets are numbered in blocks of 20, in which X, Y and Z come first.
fn axis_of(number: u32) -> usize {
    (number % 20).wrapping_sub(1) as usize
}
