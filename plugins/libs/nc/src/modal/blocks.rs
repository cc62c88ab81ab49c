//! One block's words, turned into what the machine is to do.

use super::{DISTANCE, DRILLING, MOTION, Modal, PLANE, Rotation, place};
use crate::{Action, Block, Value, expression::whole, m_codes::HARMLESS_M};

/// In tenths: smoothing, exact stop, and the ends of modes that are never taken up. Their words are their own.
const HARMLESS_G: &[u32] = &[50, 51, 80, 131, 501, 1870];
/// Stands for any of those among the codes that hold for one block.
const NO_MOTION: u32 = 5;

impl Modal {
    /// Applies one block's words. Reading changes the modal state at once, ahead of the motion.
    pub fn apply(&mut self, words: &[(char, f64)], line: usize) -> Result<Block, String> {
        let word = |letter| words.iter().rev().find(|(found, _)| *found == letter).map(|(_, value)| *value);
        let one_shot = self.set_modes(words)?;
        let mut block = Block::plain(Action::Nothing, line, 0.0);
        if one_shot != Some(NO_MOTION) {
            self.take_words(words, one_shot)?;
            let names_length = word('H').is_some() || words.contains(&('G', 43.0)) || words.contains(&('G', 49.0));
            let length_moves = names_length && one_shot.is_none() && self.take_up_length();
            (block.via_mm[0], block.action) = self.motion(&word, one_shot)?;
            if length_moves && block.action == Action::Nothing {
                block.action = Action::Move { to_mm: self.end_point_mm, feed_mm_min: None };
            }
            if word('Z').is_some() && matches!(one_shot, Some(28 | 30 | 53)) {
                self.taken_up_mm = 0.0;
            }
            block.rotary_deg = word('A').map(|degrees| self.turn(degrees, one_shot));
        }
        block.stops_at_contact = one_shot == Some(31) && block.action != Action::Nothing;
        // Some controls ignore G53 under G91, so a cycle must not rely on it there.
        let g53_holds = one_shot == Some(53) && self.code(DISTANCE) == 90 && !self.fittings.reads_past_g53;
        block.stops_reading = one_shot == Some(31) || g53_holds;
        for (index, &(_, code)) in words.iter().filter(|(letter, _)| *letter == 'M').enumerate() {
            let code = whole(code)?;
            *block.m_codes.get_mut(index).ok_or("a block takes at most three M codes")? = Some(code);
            self.apply_m_code(code, &mut block)?;
        }
        Ok(Block { spindle_rpm: self.spindle_rpm(), ..block })
    }

    /// Returns the G code that holds for this block alone.
    fn set_modes(&mut self, words: &[(char, f64)]) -> Result<Option<u32>, String> {
        let mut one_shot = None;
        let page = words.iter().find(|(letter, _)| *letter == 'P').map(|(_, value)| *value);
        for &(_, value) in words.iter().filter(|(letter, _)| *letter == 'G') {
            match whole(value * 10.0)? {
                tenths if HARMLESS_G.contains(&tenths) => one_shot = Some(NO_MOTION),
                90 | 970 => {}
                541 => self.select_extended(page)?,
                540 if page.is_some() => self.select_extended(page)?,
                tenths if tenths % 10 != 0 => return Err(format!("G{value} is not supported")),
                tenths @ (40 | 100 | 280 | 300 | 310 | 520 | 530) => one_shot = Some(tenths / 10),
                tenths => {
                    self.select(tenths / 10)?;
                    match tenths / 10 {
                        0..=3 => self.codes[DRILLING as usize] = 80,
                        68 => one_shot = Some(68),
                        69 => self.rotation = None,
                        _ => {}
                    }
                }
            }
        }
        Ok(one_shot)
    }

    fn take_words(&mut self, words: &[(char, f64)], one_shot: Option<u32>) -> Result<(), String> {
        let is_drilling = self.code(DRILLING) != 80;
        for &(letter, value) in words {
            match letter {
                'F' if value < 0.0 => return Err("F cannot be negative".into()),
                'F' => self.feed = value,
                'H' if whole(value)? > 200 => return Err("H must be from 0 to 200".into()),
                'H' => self.tool_offset_number = whole(value)?,
                'T' => self.tool = whole(value)?,
                'S' => self.spindle.0 = value,
                'I' | 'J' | 'K' | 'R' if self.code(MOTION) >= 2 => {}
                'I' | 'J' | 'K' | 'R' | 'Q' if is_drilling => {}
                // The builder's codes take these, as in M19 R90.
                'E' | 'Q' | 'R' if words.iter().any(|(letter, _)| *letter == 'M') => {}
                'R' if matches!(one_shot, Some(10 | 68)) => {}
                'G' | 'M' | 'A' | 'X' | 'Y' | 'Z' | 'P' | 'L' | 'D' => {}
                _ => return Err(format!("the address {letter} is not supported outside G65")),
            }
        }
        Ok(())
    }

    /// What the axes X, Y and Z do, and any place that they go to first.
    fn motion(
        &mut self,
        word: &dyn Fn(char) -> Value,
        one_shot: Option<u32>,
    ) -> Result<(Option<[f64; 3]>, Action), String> {
        let per_increment = self.increment().recip().round();
        let axes_mm = ['X', 'Y', 'Z']
            .map(|axis| word(axis).map(|value| (value * per_increment).round() / per_increment * self.mm_per_unit()));
        let moves = axes_mm.iter().any(Option::is_some);
        let action = match one_shot {
            Some(4) => match word('X').or(word('P').map(|milliseconds| milliseconds / 1000.0)).unwrap_or(0.0) {
                seconds if (0.0..100_000.0).contains(&seconds) => Action::Dwell { seconds },
                _ => return Err("a dwell must be from 0 to 99999.999 s".into()),
            },
            Some(10) => self.set_offset(word, axes_mm).map(|()| Action::Nothing)?,
            Some(52) => {
                place(&mut self.local_offset_mm, axes_mm, [0.0; 3]);
                Action::Nothing
            }
            Some(code @ (28 | 30)) if moves => {
                let home_mm =
                    if code == 28 { self.fittings.reference_mm.map(Some) } else { self.second_reference_mm() };
                return self.return_to(home_mm, axes_mm).map(|(via_mm, action)| (Some(via_mm), action));
            }
            Some(31) if moves => {
                let action = self.programmed_move(axes_mm, 1)?;
                self.skip_point_mm = self.end_point_mm;
                action
            }
            Some(53) if moves && self.code(DISTANCE) == 91 => return Err("G53 with axis words needs G90".into()),
            Some(53) if moves => self.move_to(axes_mm, [0.0; 3], None),
            Some(68) if self.code(PLANE) != 17 => return Err("G68 is supported under G17 only".into()),
            Some(68) => {
                let here_mm = self.here_mm();
                let centre_mm = [0, 1].map(|axis| axes_mm[axis].unwrap_or(here_mm[axis]));
                self.rotation = Some(Rotation { centre_mm, angle_deg: word('R').unwrap_or_default() });
                Action::Nothing
            }
            // A hole's depth is left out, so the cutter stays at the height that it came at.
            None if moves && self.code(DRILLING) != 80 => self.programmed_move([axes_mm[0], axes_mm[1], None], 0)?,
            None if self.code(MOTION) >= 2 && (moves || "IJKR".chars().any(|letter| word(letter).is_some())) => {
                self.arc(axes_mm, ['I', 'J', 'K', 'R'].map(|letter| Some(word(letter)? * self.mm_per_unit())))?
            }
            _ if moves => self.programmed_move(axes_mm, self.code(MOTION))?,
            _ => Action::Nothing,
        };
        Ok((None, action))
    }

    /// Where a word A sends the rotary axis, which has no work offset.
    fn turn(&mut self, degrees: f64, one_shot: Option<u32>) -> f64 {
        self.rotary_deg = match one_shot {
            Some(4 | 10 | 52 | 68) => self.rotary_deg,
            Some(28 | 30) => 0.0,
            _ if self.code(DISTANCE) == 91 => self.rotary_deg + degrees,
            _ => degrees,
        };
        self.rotary_deg
    }

    fn apply_m_code(&mut self, code: u32, block: &mut Block) -> Result<(), String> {
        match code {
            2 | 30 if block.action != Action::Nothing => return Err("put M02 or M30 in a block of its own".into()),
            2 | 30 => {
                self.stop_spindle();
                block.action = Action::End;
                block.stops_reading = true;
            }
            3 => self.spindle.1 = 1.0,
            4 => self.spindle.1 = -1.0,
            5 | 19 => self.stop_spindle(),
            6 if block.via_mm[0].is_some() => return Err("put M06 in a block after G28 or G30".into()),
            6 => {
                (block.via_mm, block.action) = self.change_tool(block.action);
                block.tool = Some(self.tool);
            }
            _ if code <= 1 || self.barrier_m_codes.contains(&code) => block.stops_reading = true,
            _ if HARMLESS_M.contains(&code) || self.fittings.m_codes.contains(&code) => {}
            _ => return Err(format!("M{code:02} is not supported")),
        }
        Ok(())
    }
}
