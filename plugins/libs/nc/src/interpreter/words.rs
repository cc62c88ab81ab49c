//! A line of address words, which is an NC block, a call or a return.

use super::{Interpreter, MachineState};
use crate::{
    Step,
    arguments::bind,
    expression::whole,
    follower::Follower,
    parse::{Word, WordValue},
};

/// A block's letters with their values, in the order in which they are written.
type WordValues = Vec<(char, f64)>;

/// The program or sequence number P of a call or a return, and the count L.
struct CallWords {
    target: Option<u32>,
    repeats: Option<u32>,
}

impl CallWords {
    fn take_from(values: &mut WordValues) -> Result<Self, String> {
        let target = take(values, |letter, _| letter == 'P').map(whole).transpose()?;
        let repeats = take(values, |letter, _| letter == 'L').map(whole).transpose()?;
        Ok(Self { target, repeats })
    }
}

impl Interpreter {
    pub(super) fn run_words<F: Follower>(
        &mut self,
        follower: &mut F,
        words: &[Word],
        machine: &MachineState,
    ) -> Result<Step, String> {
        if words.is_empty() {
            return Ok(Step::Statement);
        }
        let calls_macro = has_code(&words[..1], 'G', 65.0);
        let mut values = self.resolve_words(follower, words, calls_macro, machine)?;
        if calls_macro {
            let CallWords { target, repeats } = CallWords::take_from(&mut values)?;
            self.call(target, repeats, Some(bind(values)?))?;
            return Ok(Step::Statement);
        }
        let is_call_or_return = |code| code == 98.0 || code == 99.0 || code == 97.0 && F::READS_SHOP_CODE;
        match take(&mut values, |letter, code| letter == 'M' && is_call_or_return(code)) {
            Some(97.0) => self.run_m97(follower, values),
            Some(98.0) => self.run_m98(follower, words, values),
            Some(_) => self.run_m99(follower, values),
            None => follower.take_block(&mut self.modal, &values, self.line),
        }
    }

    /// Leaves out G65 itself, and each word whose value is vacant.
    fn resolve_words<F: Follower>(
        &mut self,
        follower: &mut F,
        words: &[Word],
        calls_macro: bool,
        machine: &MachineState,
    ) -> Result<WordValues, String> {
        let increment = self.increment_for(follower, words);
        let calls_subprogram = !calls_macro && has_code(words, 'M', 98.0);
        let integer_letters = if calls_macro { "LP" } else { "DHLMPST" };
        // The X of a dwell is a time, and that of G65 is an argument.
        let has_lengths = !calls_macro && !has_code(words, 'G', 4.0);
        let mut values = Vec::with_capacity(words.len());
        for word in &words[usize::from(calls_macro)..] {
            match word.value {
                WordValue::Decimal(_) if !F::READS_SHOP_CODE && integer_letters.contains(word.letter) => {
                    return Err(format!("{} takes no decimal point", word.letter));
                }
                WordValue::Counts(counts) if counts != 0.0 && has_lengths && "XYZ".contains(word.letter) => {
                    self.line_without_point.get_or_insert(self.line);
                }
                _ => {}
            }
            let in_whole_units = follower.whole_units(word, calls_subprogram);
            let resolved = word.resolve(&|number| self.read_variable(follower, number, machine), increment)?;
            if let Some(value) = in_whole_units.or(resolved) {
                values.push((word.letter, value));
            }
        }
        Ok(values)
    }

    /// A code that selects a unit holds for the words of its own block.
    fn increment_for(&self, follower: &impl Follower, words: &[Word]) -> f64 {
        if has_code(words, 'G', 20.0) {
            0.0001
        } else if has_code(words, 'G', 21.0) {
            0.001
        } else {
            follower.increment_of(words).unwrap_or(self.modal.increment())
        }
    }

    /// Haas's call of a subprogram that stands further on in its caller.
    fn run_m97(&mut self, follower: &mut impl Follower, mut values: WordValues) -> Result<Step, String> {
        let CallWords { target, repeats } = CallWords::take_from(&mut values)?;
        let step = self.run_other_words(follower, &values)?;
        self.call_within(target.ok_or("M97 needs the sequence number P")?, repeats)?;
        Ok(step)
    }

    fn run_m98<F: Follower>(
        &mut self,
        follower: &mut F,
        words: &[Word],
        mut values: WordValues,
    ) -> Result<Step, String> {
        let CallWords { target, repeats } = CallWords::take_from(&mut values)?;
        let first_sequence = if F::READS_SHOP_CODE { take_first_sequence(words, &mut values) } else { None };
        let step = self.run_other_words(follower, &values)?;
        match first_sequence.map(whole).transpose()? {
            Some(sequence) => {
                follower.allow_call_from(sequence)?;
                self.call_from(target, sequence, repeats)?;
            }
            None => self.call_subprogram(target, repeats)?,
        }
        Ok(step)
    }

    fn run_m99<F: Follower>(&mut self, follower: &mut F, mut values: WordValues) -> Result<Step, String> {
        let CallWords { target, repeats } = CallWords::take_from(&mut values)?;
        if F::READS_SHOP_CODE && repeats.is_some() {
            return Err("M99 with L is not supported".into());
        }
        let step = self.run_other_words(follower, &values)?;
        if self.modal.fittings.runs_main_once && self.frames.len() == 1 && target.is_none() {
            return follower.take_block(&mut self.modal, &[('M', 30.0)], self.line);
        }
        self.go_back(follower, target)?;
        Ok(step)
    }

    /// The words that stand beside a call or a return are a block, which runs first.
    fn run_other_words(&mut self, follower: &mut impl Follower, values: &[(char, f64)]) -> Result<Step, String> {
        if values.is_empty() { Ok(Step::Statement) } else { follower.take_block(&mut self.modal, values, self.line) }
    }
}

/// Whether the code is written as a plain number. One that a variable gives does not count.
fn has_code(words: &[Word], letter: char, code: f64) -> bool {
    words.iter().any(|word| word.letter == letter && matches!(word.value, WordValue::Counts(value) if value == code))
}

/// Removes the first word that is wanted, and returns its value.
fn take(values: &mut WordValues, is_wanted: impl Fn(char, f64) -> bool) -> Option<f64> {
    let index = values.iter().position(|&(letter, value)| is_wanted(letter, value))?;
    Some(values.remove(index).1)
}

/// The Q or H of an M98. Beside G43 or G44, an H numbers the tool's length instead.
fn take_first_sequence(words: &[Word], values: &mut WordValues) -> Option<f64> {
    let takes_up_length = has_code(words, 'G', 43.0) || has_code(words, 'G', 44.0);
    take(values, |letter, _| letter == 'Q' || letter == 'H' && !takes_up_length)
}
