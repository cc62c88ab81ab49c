//! What a program's numbers count: millimetres or inches, and whole units or increments.

use super::Tracer;
use crate::{
    Value,
    modal::Modal,
    parse::{Word, WordValue},
    path::{
        Dialect, ProgramUnit,
        codes::{CYCLES, Words},
    },
};

impl Tracer {
    /// The least increment in a block that selects a unit itself.
    pub(super) fn selected_increment(words: &[Word]) -> Value {
        let unit = words.iter().find_map(|word| match word.value {
            WordValue::Counts(code) if word.letter == 'G' => ProgramUnit::of_code((code * 10.0) as u32),
            _ => None,
        });
        unit.map(|unit| if unit == ProgramUnit::Inch { 0.0001 } else { 0.001 })
    }

    /// The value of a length with no decimal point, if that counts in whole units.
    pub(super) fn read_in_whole_units(&mut self, word: &Word, calls_subprogram: bool) -> Value {
        let WordValue::Counts(value) = word.value else { return None };
        if calls_subprogram && word.letter == 'Q' {
            return Some(value);
        }
        let is_length = "XYZIJRrc".contains(word.letter) || "KQ".contains(word.letter) && value.abs() >= 50.0;
        if self.whole_units.is_none() && self.dialect.has_macro_b() && value != 0.0 && is_length {
            self.note(
                "point",
                "a length with no decimal point is read in whole units. A FANUC or Haas control may count it in \
                 thousandths, as --no-point increments does",
            );
        }
        let could_count_repeats = self.dialect != Dialect::Haas && (CYCLES.contains(&self.motion) || self.normal == 2);
        (self.whole_units != Some(false) || word.letter == 'K' && could_count_repeats).then_some(value)
    }

    /// G20 and G21, and G70 and G71 where the block lacks what a cycle of that number needs.
    pub(super) fn select_unit(&mut self, modal: &mut Modal, words: &Words, code: u32) -> Result<(), String> {
        let Some(unit) = ProgramUnit::of_code(code) else { return Ok(()) };
        let name = if unit == ProgramUnit::Inch { "inches" } else { "millimetres" };
        if matches!(code, 700 | 710) && !self.dialect.is_foreign() {
            let has_motion = |codes: &[u32]| words.g_codes().any(|other| codes.contains(&other));
            // Haas has bolt circles there, lathes have roughing, and Okuma's G71 Z sets a cycle's return level.
            let (is_arc, drills) = (has_motion(&[20, 30]), has_motion(CYCLES));
            let has_cycle_words = words.has_any("IJK") || words.has_any("LPQR") && !drills;
            let is_return_level =
                code == 710 && words.has_any("Z") && !words.has_any("XY") && !has_motion(&[0, 10]) && !drills;
            if !is_arc && (has_cycle_words || is_return_level) {
                return Err(format!("G{} with these words is a cycle, which is not supported", code / 10));
            }
            self.note("unit code", &format!("G{} cannot be a cycle here, so it is taken to select {name}", code / 10));
        }
        if code == 700 && self.dialect == Dialect::Siemens {
            self.note("unit code", "F is read in inches too. Under G70 a SINUMERIK keeps its own unit for feeds");
        }
        if !self.has_selected_unit && self.conventions.unit.is_some_and(|stated| stated != unit) {
            self.note("unit overruled", &format!("the program selects {name}, which holds over --program-units"));
        }
        self.has_selected_unit = true;
        modal.select(unit.code())
    }

    /// A control keeps its unit and G90 or G91 from its settings or from the last program.
    pub(super) fn note_unstated_modes(&mut self, words: &Words, one_shot: Option<u32>) {
        // The cycle that begins an air run checks both modes.
        if self.air_run.is_some() || !matches!(one_shot, None | Some(100 | 280 | 300 | 520 | 530 | 920)) {
            return;
        }
        let has_length = || "XYZIJKR".chars().any(|letter| words.get(letter).is_some_and(|value| value != 0.0));
        if !self.has_selected_unit && self.conventions.unit.is_none() && has_length() {
            self.note(
                "unit",
                "no G20 or G21 has stated the unit, so millimetres are assumed. For inches give --program-units inch",
            );
        }
        let could_start_in_g91 = self.dialect != Dialect::LinuxCnc;
        if !self.has_selected_distance && could_start_in_g91 && one_shot.is_none() && words.has_any("XYZ") {
            self.note("unstated distance", "no G90 or G91 comes before this move, so G90 is assumed");
        }
    }
}
