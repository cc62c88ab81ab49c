//! The modal state, and NC blocks turned into actions under it.

use crate::{
    Action, Block, Value,
    expression::whole,
    path::{Point, arcs},
};

/// The G codes of each modal group, the one at power-on first. Group n is read as #4000+n.
const GROUPS: &[(u32, &[u32])] = &[
    (MOTION, &[0, 1, 2, 3]),
    (PLANE, &[17, 18, 19]),
    (DISTANCE, &[90, 91]),
    (FEED_MODE, &[94, 95]),
    (UNITS, &[21, 20]),
    (7, &[40, 41, 42]),
    (TOOL_LENGTH, &[49, 43]),
    (9, &[80, 81, 82, 83]),
    (10, &[98, 99]),
    (11, &[50, 51]),
    (12, &[67]),
    (WORK_OFFSET, &[54, 55, 56, 57, 58, 59]),
    (15, &[64, 61]),
    (16, &[69, 68]),
    (17, &[15, 16]),
];
const MOTION: u32 = 1;
const PLANE: u32 = 2;
const DISTANCE: u32 = 3;
const FEED_MODE: u32 = 5;
const UNITS: u32 = 6;
const TOOL_LENGTH: u32 = 8;
const WORK_OFFSET: u32 = 14;

/// Modes that can be set and read back, but under which a move is refused, never approximated.
const NO_MOVES_UNDER: &[u32] = &[16, 41, 42, 51, 68, 81, 82, 83];
/// Tool change and coolant.
const HARMLESS_M_CODES: &[u32] = &[6, 7, 8, 9];

pub(crate) struct Modal {
    codes: [u32; 23],
    /// As programmed, in the unit of the moment.
    pub feed: f64,
    pub tool_offset_number: u32,
    pub tool: u32,
    /// S, and 1 under M03, -1 under M04 and otherwise 0.
    spindle: (f64, f64),
    /// Where the last block that was read ends, in machine coordinates.
    pub end_point_mm: [f64; 3],
    /// Where the last G31 was triggered, or else where it ended.
    pub skip_point_mm: [f64; 3],
    pub work_offsets_mm: [[f64; 3]; 6],
    pub tool_lengths_mm: [f64; 200],
    /// While a tool path is traced, which knows more kinds of offset.
    pub traced_origin_mm: Option<[f64; 3]>,
    /// The M codes of parameters 3411 to 3432.
    pub barrier_m_codes: Vec<u32>,
}

impl Default for Modal {
    fn default() -> Self {
        let mut codes = [0; 23];
        for (group, members) in GROUPS {
            codes[*group as usize] = members[0];
        }
        Self {
            codes,
            feed: 0.0,
            tool_offset_number: 0,
            tool: 0,
            spindle: (0.0, 0.0),
            end_point_mm: [0.0; 3],
            skip_point_mm: [0.0; 3],
            work_offsets_mm: [[0.0; 3]; 6],
            tool_lengths_mm: [0.0; 200],
            traced_origin_mm: None,
            barrier_m_codes: Vec::new(),
        }
    }
}

impl Modal {
    fn code(&self, group: u32) -> u32 {
        self.codes[group as usize]
    }

    pub fn spindle_rpm(&self) -> f64 {
        self.spindle.0 * self.spindle.1
    }

    pub fn mm_per_unit(&self) -> f64 {
        if self.code(UNITS) == 20 { 25.4 } else { 1.0 }
    }

    /// The least input increment in the unit of the moment.
    pub fn increment(&self) -> f64 {
        if self.code(UNITS) == 20 { 0.0001 } else { 0.001 }
    }

    pub fn work_offset_mm(&self) -> [f64; 3] {
        self.work_offsets_mm[self.code(WORK_OFFSET) as usize - 54]
    }

    /// The machine coordinates at which the program's coordinates are zero.
    pub fn origin_mm(&self) -> [f64; 3] {
        let mut origin = self.work_offset_mm();
        if self.code(TOOL_LENGTH) == 43 && self.tool_offset_number > 0 {
            origin[2] += self.tool_lengths_mm[self.tool_offset_number as usize - 1];
        }
        self.traced_origin_mm.unwrap_or(origin)
    }

    /// #4001 to #4120. `None` for a number that is not one of them.
    pub fn variable(&self, number: u32) -> Value {
        match number {
            4022 => Some(50.1),
            4109 => Some(self.feed),
            4111 => Some(self.tool_offset_number.into()),
            4120 => Some(self.tool.into()),
            _ => GROUPS.iter().find(|(group, _)| 4000 + group == number).map(|(group, _)| self.code(*group).into()),
        }
    }

    /// Applies one block's words. Reading changes the modal state at once, ahead of the motion.
    pub fn apply(&mut self, words: &[(char, f64)]) -> Result<Block, String> {
        let word = |letter| words.iter().rev().find(|(found, _)| *found == letter).map(|(_, value)| *value);
        let (mut one_shot, mut stops_reading, mut ends) = (None, false, false);
        let motion = words.iter().rev().find(|&&(letter, code)| letter == 'G' && code <= 3.0);
        let is_arc = motion.map_or(self.code(MOTION).into(), |&(_, code)| code) >= 2.0;
        for &(letter, value) in words {
            match letter {
                'G' if value.fract() != 0.0 => return Err(format!("G{value} is not supported")),
                'G' => match whole(value)? {
                    code @ (4 | 10 | 31 | 53) => one_shot = Some(code),
                    code => self.select(code)?,
                },
                'M' => match whole(value)? {
                    2 | 30 => (ends, self.spindle.1) = (true, 0.0),
                    3 => self.spindle.1 = 1.0,
                    4 => self.spindle.1 = -1.0,
                    5 | 19 => self.spindle.1 = 0.0,
                    code if code <= 1 || self.barrier_m_codes.contains(&code) => stops_reading = true,
                    code if HARMLESS_M_CODES.contains(&code) => {}
                    code => return Err(format!("M{code:02} is not supported")),
                },
                'F' if value < 0.0 => return Err("F cannot be negative".into()),
                'F' => self.feed = value,
                'H' if whole(value)? > 200 => return Err("H must be from 0 to 200".into()),
                'H' => self.tool_offset_number = whole(value)?,
                'T' => self.tool = whole(value)?,
                'A' if words.contains(&('G', 53.0)) && ['X', 'Y', 'Z'].into_iter().all(|axis| word(axis).is_none()) => {
                }
                'S' => self.spindle.0 = value,
                'I' | 'J' | 'K' | 'R' if is_arc => {}
                'X' | 'Y' | 'Z' | 'P' | 'L' | 'D' => {}
                _ => return Err(format!("the address {letter} is not supported outside G65")),
            }
        }
        let per_increment = self.increment().recip().round();
        let axes_mm = ['X', 'Y', 'Z']
            .map(|axis| word(axis).map(|value| (value * per_increment).round() / per_increment * self.mm_per_unit()));
        let moves = axes_mm.iter().any(Option::is_some);
        let action = match one_shot {
            Some(4) => match word('X').or(word('P').map(|milliseconds| milliseconds / 1000.0)).unwrap_or(0.0) {
                seconds if (0.0..100_000.0).contains(&seconds) => Action::Dwell { seconds },
                _ => return Err("a dwell must be from 0 to 99999.999 s".into()),
            },
            Some(10) => self.set_work_offset(word('L'), word('P'), axes_mm)?,
            Some(31) if moves => {
                let action = self.programmed_move(axes_mm, 1)?;
                self.skip_point_mm = self.end_point_mm;
                action
            }
            Some(53) if moves && self.code(DISTANCE) == 91 => return Err("G53 with axis words needs G90".into()),
            Some(53) if moves => self.move_to(axes_mm, [0.0; 3], None),
            None if is_arc && (moves || "IJKR".chars().any(|letter| word(letter).is_some())) => {
                self.arc(axes_mm, ['I', 'J', 'K', 'R'].map(|letter| Some(word(letter)? * self.mm_per_unit())))?
            }
            _ if moves => self.programmed_move(axes_mm, self.code(MOTION))?,
            _ => Action::Nothing,
        };
        if ends && action != Action::Nothing {
            return Err("put M02 or M30 in a block of its own".into());
        }
        // Some controls ignore G53 under G91, so a cycle must not rely on it there.
        let stops_reading =
            stops_reading || ends || one_shot == Some(31) || (one_shot == Some(53) && self.code(DISTANCE) == 90);
        Ok(Block {
            action: if ends { Action::End } else { action },
            stops_reading,
            stops_at_contact: moves && one_shot == Some(31),
            tool: words.contains(&('M', 6.0)).then_some(self.tool),
            rotary_deg: word('A'),
            spindle_rpm: self.spindle_rpm(),
        })
    }

    pub fn select(&mut self, code: u32) -> Result<(), String> {
        let (group, _) = GROUPS
            .iter()
            .find(|(_, members)| members.contains(&code))
            .ok_or_else(|| format!("G{code:02} is not supported"))?;
        self.codes[*group as usize] = code;
        Ok(())
    }

    fn programmed_move(&mut self, axes_mm: [Value; 3], motion: u32) -> Result<Action, String> {
        if let Some(code) = self.codes.iter().find(|code| NO_MOVES_UNDER.contains(code)) {
            return Err(format!("a move under G{code} is not supported"));
        }
        let feed = match motion {
            0 => None,
            _ if self.code(FEED_MODE) == 95 => return Err("a feed move under G95 is not supported".into()),
            _ if self.feed > 0.0 => Some(self.feed * self.mm_per_unit()),
            _ => return Err(format!("G{motion:02} needs a feed F")),
        };
        let origin = if self.code(DISTANCE) == 91 { self.end_point_mm } else { self.origin_mm() };
        Ok(self.move_to(axes_mm, origin, feed))
    }

    fn arc(&mut self, axes_mm: [Value; 3], [i, j, k, radius_mm]: [Value; 4]) -> Result<Action, String> {
        let from = Point::from(self.end_point_mm);
        self.programmed_move(axes_mm, self.code(MOTION))?;
        let (to, normal) = (Point::from(self.end_point_mm), 19 - self.code(PLANE) as usize);
        let way = if self.code(MOTION) == 3 { 1.0 } else { -1.0 };
        let centre = match radius_mm {
            Some(mm) => arcs::centre_of(&from, &to, normal, way, mm)?,
            None => from + Point::from([i, j, k].map(Option::unwrap_or_default)),
        };
        let arc = arcs::by_centre(&from, &to, normal, way, &centre, 1)?;
        Ok(Action::Arc { to_mm: to.into(), feed_mm_min: self.feed * self.mm_per_unit(), arc })
    }

    fn move_to(&mut self, axes_mm: [Value; 3], origin_mm: [f64; 3], feed_mm_min: Option<f64>) -> Action {
        place(&mut self.end_point_mm, axes_mm, origin_mm);
        Action::Move { to_mm: self.end_point_mm, feed_mm_min }
    }

    fn set_work_offset(&mut self, kind: Value, number: Value, axes_mm: [Value; 3]) -> Result<Action, String> {
        let incremental = self.code(DISTANCE) == 91;
        let index = number
            .filter(|number| kind == Some(2.0) && (1.0..=6.0).contains(number))
            .ok_or("G10 needs L2 and P1 to P6")?;
        let offset = &mut self.work_offsets_mm[index.round() as usize - 1];
        place(offset, axes_mm, if incremental { *offset } else { [0.0; 3] });
        Ok(Action::Nothing)
    }
}

/// Sets the axes that a block names, on a nanometre grid so that increments add up without drift.
fn place(point_mm: &mut [f64; 3], axes_mm: [Value; 3], origin_mm: [f64; 3]) {
    for ((coordinate, given), origin) in point_mm.iter_mut().zip(axes_mm).zip(origin_mm) {
        if let Some(given) = given {
            *coordinate = ((origin + given) * 1e6).round() / 1e6;
        }
    }
}
