//! The codes that change how later blocks move.

use super::Tracer;
use crate::{
    modal::Modal,
    path::{
        Dialect,
        codes::{CYCLES, HARMLESS_G, TAKES_WORDS, Words, unsupported},
    },
};

fn takes_p(code: u32) -> bool {
    matches!(code, 20 | 30 | 80 | 100 | 300 | 640) || TAKES_WORDS.contains(&code) || CYCLES.contains(&code)
}

impl Tracer {
    /// Returns the code that takes the block's axis words, if one does.
    pub(super) fn set_modes(&mut self, modal: &mut Modal, words: &Words) -> Result<Option<u32>, String> {
        let (mut one_shot, old_side) = (None, self.side);
        for code in words.g_codes() {
            match code {
                0 | 10 | 20 | 30 => (self.motion, self.cycle) = (code, None),
                800 if self.cycle.take().is_some() || CYCLES.contains(&self.motion) => {
                    self.motion = 10 * modal.variable(4001).unwrap_or(0.0) as u32
                }
                170 | 180 | 190 => self.normal = (190 - code as usize) / 10,
                400 | 410 | 420 => self.side = [0.0, 1.0, -1.0][(code as usize - 400) / 10],
                430 | 440 => self.offsets.length_sign = if code == 430 { 1.0 } else { -1.0 },
                490 => self.offsets.length_sign = 0.0,
                540 if words.has_any("P") && !words.g_codes().any(takes_p) => {
                    self.offsets.work = 6 + words.whole('P')?.unwrap_or(0)
                }
                540 | 550 | 560 | 570 | 580 | 590 => self.offsets.work = code / 10 - 53,
                541 | 1540 => {
                    self.offsets.work = 6 + words
                        .whole('P')?
                        .filter(|&number| number > 0)
                        .ok_or("this work offset needs its number P")?
                }
                1100..=1290 if code % 10 == 0 => self.offsets.work = code / 10 - 103,
                900 | 910 => (self.is_incremental, self.has_selected_distance) = (code == 910, true),
                901 | 911 => self.has_absolute_centres = code == 901,
                940 | 950 => self.is_per_revolution = code == 950,
                980 | 990 => self.returns_to_r = code == 990,
                100 | 280 | 300 | 520 | 530 | 920 | 921 => one_shot = Some(code),
                200 | 210 | 700 | 710 | 7000 | 7100 => self.select_unit(modal, words, code)?,
                800 => {}
                // With a place and no Q, these are LinuxCNC's splines and not FANUC's smoothing.
                50..=53 if words.has_any("IJ") || words.has_any("XYZ") && (code != 51 || !words.has_any("Q")) => {
                    return Err(unsupported('G', f64::from(code) / 10.0));
                }
                _ if CYCLES.contains(&code) => self.motion = code,
                _ if TAKES_WORDS.contains(&code)
                    && code != 40
                    && words.has_any("XYZ")
                    && words.g_codes().any(|code| code <= 30) => {}
                _ if TAKES_WORDS.contains(&code) => one_shot = Some(code),
                _ if HARMLESS_G.contains(&code) => {}
                _ => return Err(unsupported('G', f64::from(code) / 10.0)),
            }
            // Macros read the modes from there. It does not know them all.
            let _ = (code % 10 == 0).then(|| modal.select(code / 10));
        }
        if !matches!(one_shot, None | Some(40 | 51 | 100 | 280 | 300 | 520 | 530 | 920 | 501)) && words.has_any("XYZ") {
            return Err("put the move in a block of its own".into());
        }
        // On a Siemens, F and S in a dwell are its time and its turns.
        if self.dialect == Dialect::Siemens && one_shot == Some(40) {
            return Ok(one_shot);
        }
        modal.feed = words.get('F').unwrap_or(modal.feed);
        modal.tool = words.whole('T')?.unwrap_or(modal.tool);
        self.spindle_tool = if words.has_m(6.0) { modal.tool } else { self.spindle_tool };
        modal.tool_offset_number = words
            .whole('H')?
            .or(words
                .g_codes()
                .any(|code| code == 430)
                .then_some(self.spindle_tool)
                .filter(|_| modal.tool_offset_number == 0))
            .unwrap_or(modal.tool_offset_number);
        let number = words.whole('D')?.or(self.radius_number);
        let has_changed = self.side != old_side || number != self.radius_number;
        (self.rpm, self.radius_number) = (words.get('S').unwrap_or(self.rpm), number);
        if has_changed && self.side != 0.0 {
            self.begin_compensation(number.unwrap_or(self.spindle_tool), old_side != 0.0)?;
        }
        Ok(one_shot)
    }

    fn begin_compensation(&mut self, number: u32, was_on: bool) -> Result<(), String> {
        let radius_mm = self.radius_mm(number);
        match radius_mm {
            None => self
                .note("radius", &format!("the radius D{number} is not stated, so the path is the programmed contour")),
            Some(0.0) => {}
            Some(_) if was_on || self.normal != 2 => {
                return Err("G41 and G42 need G17, and a G40 before a change of side or radius".into());
            }
            Some(_) => self.note(
                "corners",
                "the lead-in and the outer corners follow LinuxCNC. Other controls shape them otherwise",
            ),
        }
        self.compensated.push((self.moves.len()..self.moves.len(), self.side * radius_mm.unwrap_or(0.0)));
        Ok(())
    }

    /// A post may name an angle, as long as it never changes once the cutting has begun.
    pub(super) fn check_rotary_axes(&mut self, words: &Words, one_shot: Option<u32>) -> Result<(), String> {
        if one_shot.is_none() && self.is_bare_chamfer(words) {
            return Ok(());
        }
        self.has_c_axis |= words.has_any("C");
        for (kept, letter) in self.rotary_deg.iter_mut().zip(['A', 'B', 'C']) {
            let Some(given) = words.get(letter).filter(|_| !matches!(one_shot, Some(280 | 300))) else { continue };
            let angle = if self.is_incremental { kept.unwrap_or(0.0) + given } else { given };
            if kept.replace(angle).unwrap_or(0.0) != angle && (self.motion != 0 || self.first_work.is_some()) {
                return Err(format!("the rotary axis {letter} turns. Only paths in X, Y and Z are supported"));
            }
        }
        Ok(())
    }
}
