//! Words that mean one thing on one control, and something else or nothing on the next.

use super::Tracer;
use crate::{
    m_codes::HARMLESS_M,
    path::{
        Dialect,
        codes::{CYCLES, TAKES_WORDS, Words, unsupported},
        language::beyond_plain_code,
    },
};

/// The G codes that mean there what they mean on a FANUC, and those for the unit.
const PLAIN_ON_SIEMENS: &[u32] = &[
    0, 10, 20, 30, 40, 90, 170, 180, 190, 200, 210, 400, 410, 420, 530, 540, 550, 560, 570, 640, 700, 710, 900, 910,
    940, 950, 7000, 7100,
];
const PLAIN_ON_HEIDENHAIN: &[u32] = &[0, 10, 170, 180, 190, 200, 210, 400, 700, 710, 900, 910];
/// Hurco's retracts.
const RETRACTS: [u32; 2] = [25, 140];

impl Tracer {
    /// How the user states something: by a flag, or for an air run in the site file.
    fn setting(&self, flag: &str, key: &str) -> String {
        if self.air_run.is_some() { format!("{key} in the site file") } else { flag.into() }
    }

    /// Notes a reading that another control would not share. With a bar attached it is refused.
    pub(super) fn assume_dialect(&mut self, kind: &'static str, reading: &str) {
        if self.conventions.dialect.is_none() {
            let text = format!("{reading}. State the control with {}", self.setting("--dialect", "dialect"));
            self.note(kind, &text);
            if self.air_run.is_some() {
                self.air_refusal.get_or_insert(self.source.error(text));
            }
        }
    }

    pub(super) fn check_m_codes(&mut self, words: &Words) -> Result<(), String> {
        let known = HARMLESS_M.iter().chain(&[2, 30]).chain(&RETRACTS).chain(&self.conventions.harmless_m_codes);
        if let Some(code) = words.m_codes().find(|&code| !known.clone().any(|&known| f64::from(known) == code)) {
            let setting = self.setting("--harmless-m", "harmless_m_codes");
            return Err(format!(
                "M{code} is not supported, and may change the path. If it moves no axis, list it with {setting}"
            ));
        }
        if let Some(code) = self.retract_code(words) {
            let text =
                format!("M{code} is taken as Hurco's retract in Z. If it moves no axis, list it with --harmless-m");
            self.note("retract", &text);
        }
        Ok(())
    }

    pub(super) fn retract_code(&self, words: &Words) -> Option<u32> {
        RETRACTS
            .into_iter()
            .find(|code| words.has_m(f64::from(*code)) && !self.conventions.harmless_m_codes.contains(code))
    }

    /// Refuses a block that reads as FANUC's code and is another control's.
    pub(super) fn check_language(&self, words: &Words) -> Result<(), String> {
        if self.dialect.is_foreign() {
            let plain = if self.dialect == Dialect::Siemens { PLAIN_ON_SIEMENS } else { PLAIN_ON_HEIDENHAIN };
            let cause = if let Some(code) = words.g_codes().find(|code| !plain.contains(code)) {
                unsupported('G', f64::from(code) / 10.0)
            } else if let Some(letter) = "HLPQR".chars().find(|&letter| words.get(letter).is_some()) {
                format!("the address {letter} is not supported")
            } else if !self.offsets.stated_lengths.is_empty() && words.has_any("TD") {
                "a length that is taken up with the tool is not supported".into()
            } else {
                return Ok(());
            };
            return Err(beyond_plain_code(&cause, self.dialect));
        }
        if !words.has_any("H") || words.g_codes().any(|code| matches!(code, 430 | 440 | 490)) {
            return Ok(());
        }
        let could_be_work_offset = self.conventions.dialect.is_some() || self.offsets.length_sign != 0.0;
        let is_okumas = |code: &u32| matches!(code, 150 | 160) || (540..=590).contains(code) && !could_be_work_offset;
        words.g_codes().find(is_okumas).map_or(Ok(()), |code| {
            Err(format!(
                "G{} with H is the language of an Okuma OSP, which omm does not read. Post the program for a FANUC",
                code / 10
            ))
        })
    }

    /// A word that no code takes may be a command on the user's control, so it is never dropped in silence.
    pub(super) fn check_stray_words(&mut self, words: &Words, one_shot: Option<u32>) -> Result<(), String> {
        if words.has_any("rc") && (one_shot.is_some() || !matches!(self.motion, 10..=30) || !words.has_any("XYZIJK")) {
            return Err("corners by ,R and ,C need a move by G01, G02 or G03 in their block".into());
        } else if words.get('H').is_some_and(|number| number != 0.0)
            && self.offsets.length_sign == 0.0
            && words.has_any("Z")
        {
            self.note("stray length", "H with no G43 takes up no length here. On some controls it does");
        }
        let has_g = |codes: [u32; 2]| words.g_codes().any(|code| codes.contains(&code));
        if words.has_any("H") && !words.has_any("D") && has_g([410, 420]) && !has_g([430, 440]) {
            self.note(
                "stray radius",
                "H is taken to number a length. After G41 or G42 an older FANUC takes a radius from it",
            );
        }
        if !words.has_any("EIJKLPQR") {
            return Ok(());
        }
        let taken_by_g_code = |code| match code {
            100 => "LPR",
            80 | 300 | 540 | 541 | 1540 => "P",
            640 => "PQ",
            _ if TAKES_WORDS.contains(&code) => "EIJKLPQR",
            _ => "",
        };
        let taken_by_motion = match self.motion {
            _ if one_shot.is_some() => "",
            motion if CYCLES.contains(&motion) => "EIJKLPQR",
            20 | 30 if words.has_any("XYZIJKR") => "EIJKLPQR",
            _ if words.has_any("XYZ") => "EIJKR",
            _ => "",
        };
        let taken_by_m_code = if words.m_codes().next().is_some() { "EPQR" } else { "" };
        let takers = || words.g_codes().map(taken_by_g_code).chain([taken_by_motion, taken_by_m_code]);
        let is_stray = |letter: &char| words.get(*letter).is_some() && !takers().any(|taken| taken.contains(*letter));
        match "LEIJKPQR".chars().find(is_stray) {
            Some('L') => {
                Err("no code here takes L. On a Siemens or a Fadal it calls a subprogram, which omm does not read"
                    .into())
            }
            Some(letter) => {
                self.note("stray word", &format!("no code here takes {letter}, so it is passed over"));
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// M98 with Q, as on a FANUC, or with H, as on a Mitsubishi.
    pub(super) fn check_call_from(&mut self, sequence: u32) -> Result<(), String> {
        if self.conventions.dialect.is_some_and(|dialect| dialect != Dialect::Fanuc) {
            return Err(format!("M98 takes no Q or H on {}", self.dialect));
        }
        let text =
            format!("the call is taken to begin at N{sequence}. A control without that option begins at the top");
        self.note("sequence", &text);
        Ok(())
    }
}
