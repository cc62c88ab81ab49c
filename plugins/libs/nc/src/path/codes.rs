//! The words of one block, and which codes may be passed over. A G code is counted in tenths: G54.1 is 541.

use crate::{
    Value,
    expression::whole,
    syntax::{CHAMFER, ROUNDING},
};

/// Smoothing, look-ahead, exact stop, and the ends of modes that are never taken up.
pub(super) const HARMLESS_G: &[u32] = &[80, 90, 131, 150, 500, 610, 611, 640, 670, 690, 970];
/// Harmless too, and they take X, Y, Z, R, P, Q or E for themselves.
pub(super) const TAKES_WORDS: &[u32] = &[40, 50, 51, 52, 53, 501, 1030, 1870];
/// The drilling cycles that a path follows.
pub(super) const CYCLES: &[u32] = &[730, 740, 810, 820, 830, 840, 842, 843, 850, 860, 890];
/// The drilling cycles that cut a thread.
pub(super) const TAPPING: &[u32] = &[740, 840, 842, 843];

/// The letters come first, and then the two corners.
fn slot(letter: char) -> usize {
    match letter {
        ROUNDING => 26,
        CHAMFER => 27,
        _ => letter as usize - 'A' as usize,
    }
}

pub(super) struct Words<'a> {
    values: [Value; 28],
    all: &'a [(char, f64)],
}

impl<'a> Words<'a> {
    pub fn new(all: &'a [(char, f64)]) -> Result<Self, String> {
        let mut values = [None; 28];
        for &(letter, value) in all.iter().filter(|(letter, _)| !"GM".contains(*letter)) {
            if "NOUVW".contains(letter) {
                return Err(format!("the address {letter} is not supported"));
            } else if value.abs() >= 1e8 {
                return Err(format!("{letter}{value} is out of range"));
            } else if values[slot(letter)].replace(value).is_some() {
                return Err(format!("{letter} stands twice in the block"));
            }
        }
        Ok(Self { values, all })
    }

    pub fn get(&self, letter: char) -> Value {
        self.values[slot(letter)]
    }

    pub fn whole(&self, letter: char) -> Result<Option<u32>, String> {
        self.get(letter).map(whole).transpose()
    }

    pub fn has_any(&self, letters: &str) -> bool {
        letters.chars().any(|letter| self.get(letter).is_some())
    }

    fn codes(&self, letter: char) -> impl Iterator<Item = f64> {
        self.all.iter().filter(move |word| word.0 == letter).map(|word| word.1)
    }

    pub fn g_codes(&self) -> impl Iterator<Item = u32> {
        self.codes('G').map(|code| if code < 0.0 { u32::MAX } else { (code * 10.0).round() as u32 })
    }

    pub fn has_m(&self, code: f64) -> bool {
        self.codes('M').any(|found| found == code)
    }

    pub fn m_codes(&self) -> impl Iterator<Item = f64> {
        self.codes('M')
    }
}

pub(super) fn unsupported(letter: char, code: f64) -> String {
    format!("{letter}{code} is not supported, and may change the path. Post the program without it")
}
