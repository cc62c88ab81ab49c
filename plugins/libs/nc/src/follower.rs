//! What the interpreter asks of whoever follows a program: a machine that runs it, or a tracer of its path.

use crate::{CommonVariables, Step, Value, modal::Modal, parse::Word};

/// The interpreter is compiled once for each follower, so a machine pays nothing for the methods that it leaves out.
pub(crate) trait Follower {
    /// Whether the program may be written for any shop's control. It may then call by M97, or by M98 with Q or H,
    /// and write a decimal point in a whole number.
    const READS_SHOP_CODE: bool;
    /// Whether there is a machine whose inputs and rotary axis a macro can read.
    const HAS_SIGNALS: bool;

    /// Takes an NC block's words. `line` is in the main program's file.
    fn take_block(&mut self, modal: &mut Modal, words: &[(char, f64)], line: usize) -> Result<Step, String>;

    /// Tells where the line stands that is about to be read.
    fn begin_line(&mut self, _program: u32, _line: usize) {}

    /// Tells that M99 starts the main program over.
    fn end_pass(&mut self) {}

    /// May refuse an M98 that begins at a sequence number.
    fn allow_call_from(&mut self, _sequence: u32) -> Result<(), String> {
        Ok(())
    }

    /// The least increment in a block that selects its unit by another code than G20 or G21.
    fn increment_of(&self, _words: &[Word]) -> Option<f64> {
        None
    }

    /// The value of a word with no decimal point, if it counts whole units and not increments.
    fn whole_units(&mut self, _word: &Word, _calls_subprogram: bool) -> Option<f64> {
        None
    }

    /// What a vacant variable reads as.
    fn unset_value(&self) -> Value {
        None
    }

    /// Reads a variable that is not a macro's own. `on_control` gives the value that the interpreter holds.
    fn read_variable(
        &self,
        _number: u32,
        _commons: &CommonVariables,
        on_control: impl FnOnce() -> Result<Value, String>,
    ) -> Result<Value, String> {
        on_control()
    }

    /// Is offered each write to a variable that is not a macro's own. Returns whether it has kept the value, in which
    /// case the interpreter's variable stays as it is.
    fn keep_variable(&mut self, _number: u32, _value: Value) -> bool {
        false
    }
}

/// Hands each block to the interpreter's caller, who moves the axes.
pub(crate) struct OnMachine;

impl Follower for OnMachine {
    const READS_SHOP_CODE: bool = false;
    const HAS_SIGNALS: bool = true;

    fn take_block(&mut self, modal: &mut Modal, words: &[(char, f64)], line: usize) -> Result<Step, String> {
        modal.apply(words, line).map(Step::Block)
    }
}
