//! The modal state, and the moves that a program makes under it.

mod blocks;
mod offsets;
mod returns;
mod rotation;

use crate::{
    Action, Fittings, Value,
    arcs::{self, Point},
};
pub use offsets::EXTENDED_OFFSETS;
use rotation::Rotation;

/// The G codes of each modal group, the one at power-on first. Group n is read as #4000+n.
const GROUPS: &[(u32, &[u32])] = &[
    (MOTION, &[0, 1, 2, 3]),
    (PLANE, &[17, 18, 19]),
    (DISTANCE, &[90, 91]),
    (FEED_MODE, &[94, 95]),
    (UNITS, &[21, 20]),
    (RADIUS, &[40, 41, 42]),
    (TOOL_LENGTH, &[49, 43]),
    (DRILLING, &[80, 73, 74, 76, 81, 82, 83, 84, 85, 86, 87, 88, 89]),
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
const RADIUS: u32 = 7;
const TOOL_LENGTH: u32 = 8;
const DRILLING: u32 = 9;
const WORK_OFFSET: u32 = 14;

/// Modes that can be set and read back, but under which a move is refused, never approximated.
const NO_MOVES_UNDER: &[u32] = &[16, 51];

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
    pub extended_offsets_mm: [[f64; 3]; EXTENDED_OFFSETS],
    /// The one that is selected in place of G54 to G59.
    extended_offset: Option<usize>,
    local_offset_mm: [f64; 3],
    pub tool_lengths_mm: [f64; 200],
    /// The length that the spindle's present height includes. G28, G53 and M06 leave none.
    taken_up_mm: f64,
    /// While a tool path is traced, which knows more kinds of offset.
    pub traced_origin_mm: Option<[f64; 3]>,
    /// The M codes of parameters 3411 to 3432.
    pub barrier_m_codes: Vec<u32>,
    pub fittings: Fittings,
    /// The tool of the last M06.
    pub spindle_tool: u32,
    /// Where the rotary axis has been sent.
    rotary_deg: f64,
    rotation: Option<Rotation>,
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
            extended_offsets_mm: [[0.0; 3]; EXTENDED_OFFSETS],
            extended_offset: None,
            local_offset_mm: [0.0; 3],
            tool_lengths_mm: [0.0; 200],
            taken_up_mm: 0.0,
            traced_origin_mm: None,
            barrier_m_codes: Vec::new(),
            fittings: Fittings::default(),
            spindle_tool: 0,
            rotary_deg: 0.0,
            rotation: None,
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

    pub fn stop_spindle(&mut self) {
        self.spindle.1 = 0.0;
    }

    fn holds_cutter(&self) -> bool {
        self.fittings.instruments.as_ref().is_some_and(|instruments| !instruments.contains(&self.spindle_tool))
    }

    pub fn mm_per_unit(&self) -> f64 {
        if self.code(UNITS) == 20 { 25.4 } else { 1.0 }
    }

    /// The least input increment in the unit of the moment.
    pub fn increment(&self) -> f64 {
        if self.code(UNITS) == 20 { 0.0001 } else { 0.001 }
    }

    /// #4001 to #4120. `None` for a number that is not one of them.
    pub fn variable(&self, number: u32) -> Value {
        match number {
            4014 if self.extended_offset.is_some() => Some(54.1),
            4022 => Some(50.1),
            4109 => Some(self.feed),
            4111 => Some(self.tool_offset_number.into()),
            4120 => Some(self.tool.into()),
            _ => GROUPS.iter().find(|(group, _)| 4000 + group == number).map(|(group, _)| self.code(*group).into()),
        }
    }

    /// The tool's X and Y from the work offset.
    fn here_mm(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.end_point_mm[axis] - self.origin_mm()[axis])
    }

    pub fn select(&mut self, code: u32) -> Result<(), String> {
        let (group, _) = GROUPS
            .iter()
            .find(|(_, members)| members.contains(&code))
            .ok_or_else(|| format!("G{code:02} is not supported"))?;
        self.codes[*group as usize] = code;
        self.extended_offset.take_if(|_| *group == WORK_OFFSET);
        Ok(())
    }

    fn programmed_move(&mut self, axes_mm: [Value; 3], motion: u32) -> Result<Action, String> {
        let cutting = [(RADIUS, 40), (DRILLING, 80)].into_iter().filter(|&(group, off)| self.code(group) != off);
        let cutting = cutting.map(|(group, _)| self.code(group)).find(|_| !self.holds_cutter());
        if let Some(code) = cutting.or(self.codes.into_iter().find(|code| NO_MOVES_UNDER.contains(code))) {
            return Err(format!("a move under G{code} is not supported"));
        }
        let feed = match motion {
            0 => None,
            _ if self.code(FEED_MODE) == 95 && !self.holds_cutter() => {
                return Err("a feed move under G95 is not supported".into());
            }
            _ if self.feed_mm_min() > 0.0 => Some(self.feed_mm_min()),
            _ => return Err(format!("G{motion:02} needs a feed F")),
        };
        let is_incremental = self.code(DISTANCE) == 91;
        let axes_mm = match self.rotation {
            Some(rotation) if is_incremental => rotation.of_increments(axes_mm),
            Some(rotation) => rotation.of_point(axes_mm, self.here_mm()),
            None => axes_mm,
        };
        if axes_mm[2].is_some() && !is_incremental {
            self.taken_up_mm = self.tool_length_mm();
        }
        Ok(self.move_to(axes_mm, if is_incremental { self.end_point_mm } else { self.origin_mm() }, feed))
    }

    fn feed_mm_min(&self) -> f64 {
        self.feed * self.mm_per_unit() * if self.code(FEED_MODE) == 95 { self.spindle_rpm().abs() } else { 1.0 }
    }

    fn arc(&mut self, axes_mm: [Value; 3], [i, j, k, radius_mm]: [Value; 4]) -> Result<Action, String> {
        let from = Point::from(self.end_point_mm);
        self.programmed_move(axes_mm, self.code(MOTION))?;
        let to = Point::from(self.end_point_mm);
        let normal = 19 - self.code(PLANE) as usize;
        let way = if self.code(MOTION) == 3 { 1.0 } else { -1.0 };
        let centre = match radius_mm {
            Some(mm) => arcs::centre_of(&from, &to, normal, way, mm)?,
            None => {
                let to_centre = self.rotation.map_or([i, j, k], |rotation| rotation.of_increments([i, j, k]));
                from + Point::from(to_centre.map(Option::unwrap_or_default))
            }
        };
        let arc = arcs::by_centre(&from, &to, normal, way, &centre, 1)?;
        Ok(Action::Arc { to_mm: to.into(), feed_mm_min: self.feed_mm_min(), arc })
    }

    fn move_to(&mut self, axes_mm: [Value; 3], origin_mm: [f64; 3], feed_mm_min: Option<f64>) -> Action {
        place(&mut self.end_point_mm, axes_mm, origin_mm);
        Action::Move { to_mm: self.end_point_mm, feed_mm_min }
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
