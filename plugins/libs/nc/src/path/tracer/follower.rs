//! How the tracer answers the interpreter.

use super::Tracer;
use crate::{
    CommonVariables, Step, Value,
    follower::Follower,
    modal::Modal,
    parse::Word,
    path::{Dialect, Source},
};

impl Follower for Tracer {
    const READS_SHOP_CODE: bool = true;
    const HAS_SIGNALS: bool = false;

    /// The moves stay in the tracer, so no block is left for a machine to run.
    fn take_block(&mut self, modal: &mut Modal, words: &[(char, f64)], _line: usize) -> Result<Step, String> {
        self.apply(modal, words)?;
        Ok(Step::Statement)
    }

    fn begin_line(&mut self, program: u32, line: usize) {
        self.source = Source { program, line };
    }

    /// A tool path is that of one pass.
    fn end_pass(&mut self) {
        self.has_ended = true;
    }

    fn allow_call_from(&mut self, sequence: u32) -> Result<(), String> {
        self.check_call_from(sequence)
    }

    fn increment_of(&self, words: &[Word]) -> Option<f64> {
        Self::selected_increment(words)
    }

    fn whole_units(&mut self, word: &Word, calls_subprogram: bool) -> Option<f64> {
        self.read_in_whole_units(word, calls_subprogram)
    }

    /// LinuxCNC has no vacant value, so there an unset variable does not drop its word.
    fn unset_value(&self) -> Value {
        (self.dialect == Dialect::LinuxCnc).then_some(0.0)
    }

    fn read_variable(
        &self,
        number: u32,
        commons: &CommonVariables,
        on_control: impl FnOnce() -> Result<Value, String>,
    ) -> Result<Value, String> {
        let value = self.variable(number, commons, on_control)?;
        Ok(value.or(self.unset_value()))
    }

    fn keep_variable(&mut self, number: u32, value: Value) -> bool {
        self.assign(number, value)
    }
}
