//! Turns NC blocks into moves.

mod air_run;
mod corner_words;
mod dialects;
mod drilling;
mod follower;
mod modes;
mod offsets;
mod units;
mod variables;

use super::{
    AirRun, Arc, Conventions, Dialect, MAX_MOVES, Move, Point, Setup, Source, ToolPath,
    codes::{CYCLES, Words},
    compensation::compensate,
};
use crate::{NcError, Value, arcs, modal::Modal};
use corner_words::WaitingCorner;
use drilling::Cycle;
use offsets::Offsets;
use std::{collections::BTreeMap, ops::Range};
use variables::Variables;

#[derive(Default)]
pub(super) struct Tracer {
    pub source: Source,
    pub has_ended: bool,
    conventions: Conventions,
    /// The stated one, or else a guess.
    dialect: Dialect,
    variables: Variables,
    whole_units: Option<bool>,
    has_selected_unit: bool,
    has_selected_distance: bool,
    offsets: Offsets,
    origin_mm: Point,
    mm_per_unit: f64,
    position: Point,
    /// Whether each axis's place is known. It is not at the start, nor at the reference point.
    is_known: [bool; 3],
    motion: u32,
    normal: usize,
    is_incremental: bool,
    has_absolute_centres: bool,
    is_per_revolution: bool,
    rpm: f64,
    returns_to_r: bool,
    cycle: Option<Cycle>,
    /// 1 under G41, -1 under G42.
    side: f64,
    radius_number: Option<u32>,
    spindle_tool: u32,
    /// The moves under each G41 or G42, with the tool's offset to the left.
    compensated: Vec<(Range<usize>, f64)>,
    rotary_deg: [Value; 3],
    has_c_axis: bool,
    corner: Option<WaitingCorner>,
    first_work: Option<u32>,
    first_blind_retract: Option<Source>,
    moves: Vec<Move>,
    /// For each move, whether its end is known.
    known: Vec<[bool; 3]>,
    notes: BTreeMap<&'static str, String>,
    air_run: Option<AirRun>,
    air_refusal: Option<NcError>,
}

impl Tracer {
    pub(super) fn new(
        setup: &Setup,
        conventions: &Conventions,
        dialect: Dialect,
        modal: &mut Modal,
    ) -> Result<Self, NcError> {
        let selected = conventions.unit.map_or(Ok(()), |unit| modal.select(unit.code()));
        selected.map_err(|cause| Source::default().error(cause))?;
        let mut offsets = Offsets::new(setup, modal);
        let mut tracer = Self {
            conventions: conventions.clone(),
            dialect,
            variables: Variables::new(&conventions.variables),
            air_run: setup.air_run,
            whole_units: setup.whole_units,
            position: offsets.origin_mm(modal),
            offsets,
            normal: 2,
            ..Self::default()
        };
        tracer.begin_air_run(modal);
        Ok(tracer)
    }

    /// Only the first of each kind is kept.
    pub(super) fn note(&mut self, kind: &'static str, text: &str) {
        self.notes.entry(kind).or_insert_with(|| format!("{}: {text}", self.source));
    }

    fn apply(&mut self, modal: &mut Modal, words: &[(char, f64)]) -> Result<(), String> {
        let words = Words::new(words)?;
        self.check_language(&words)?;
        self.check_m_codes(&words)?;
        let one_shot = self.set_modes(modal, &words)?;
        self.mm_per_unit = modal.mm_per_unit();
        self.origin_mm = self.offsets.origin_mm(modal);
        self.check_rotary_axes(&words, one_shot)?;
        self.check_stray_words(&words, one_shot)?;
        self.note_unstated_modes(&words, one_shot);
        self.check_air_run(modal, &words);
        if words.has_m(6.0) {
            self.retract_blindly();
        }
        let axes_mm = ['X', 'Y', 'Z'].map(|axis| words.get(axis).map(|value| value * self.mm_per_unit));
        let given = || axes_mm.into_iter().enumerate().filter_map(|(axis, mm)| Some((axis, mm?)));
        match one_shot {
            Some(100) => self.write_offset(modal, &words, axes_mm)?,
            Some(280 | 300) if !words.has_any("XYZABC") => self.go_home([true; 3])?,
            Some(280 | 300) => {
                let via = self.target(axes_mm);
                self.pass_through(via, None)?;
                self.go_home(axes_mm.map(|mm| mm.is_some()))?;
            }
            Some(520) => given().for_each(|(axis, mm)| self.offsets.local_mm[axis] = mm),
            Some(530) if self.side != 0.0 && given().count() > 0 => return Err("G53 needs G40".into()),
            Some(530) if self.is_incremental && given().count() > 0 => {
                return Err("G53 with axis words needs G90".into());
            }
            Some(530) if given().count() > 0 => {
                let is_stated = self.offsets.is_work_stated(modal) || self.air_run.is_some();
                if !is_stated {
                    self.retract_blindly();
                }
                let mut to = self.position;
                given().for_each(|(axis, mm)| (to[axis], self.is_known[axis]) = (mm, is_stated));
                self.push(to, None, None)?;
            }
            Some(920) => given()
                .for_each(|(axis, mm)| self.offsets.g92_mm[axis] += self.position[axis] - self.origin_mm[axis] - mm),
            Some(921) => self.offsets.g92_mm = Point::zeros(),
            Some(_) => {}
            None => self.travel(modal, &words, axes_mm)?,
        }
        if self.retract_code(&words).is_some() {
            self.go_home([false, false, true])?;
        }
        self.has_ended |= words.has_m(2.0) || words.has_m(30.0);
        modal.end_point_mm = self.position.into();
        modal.traced_origin_mm = Some(self.offsets.origin_mm(modal).into());
        Ok(())
    }

    fn travel(&mut self, modal: &mut Modal, words: &Words, axes_mm: [Value; 3]) -> Result<(), String> {
        let is_arc = matches!(self.motion, 20 | 30);
        let begins_cycle = words.g_codes().any(|code| CYCLES.contains(&code));
        // In a Haas's cycle E is the speed that throws the chips off.
        let is_chip_speed = self.dialect == Dialect::Haas && CYCLES.contains(&self.motion);
        if !(words.has_any("XYZ")
            || is_arc && words.has_any("IJKR")
            || begins_cycle
            || self.cycle.is_some() && words.has_any("R"))
        {
            return self.keep_pecks(words);
        } else if self.motion < 20 && words.has_any("IJK") || words.has_any("E") && !is_chip_speed {
            return Err("E, and corners or vectors by I, J or K on a straight move, are not supported".into());
        } else if self.motion < 20 && words.has_any("R") && (self.motion == 0 || !self.dialect.has_macro_b()) {
            return Err("corners by R need G01, on a FANUC or a Haas".into());
        } else if self.motion == 0 {
            let to = self.target(axes_mm);
            return self.push(to, None, None);
        }
        let feed_mm_min = modal.feed * self.mm_per_unit * if self.is_per_revolution { self.rpm } else { 1.0 };
        if feed_mm_min <= 0.0 {
            return Err("a feed move needs F above 0, and under G95 also S".into());
        }
        let work = self.offsets.work;
        let was_known = self.is_known;
        if *self.first_work.get_or_insert(work) != work && !self.offsets.is_work_stated(modal) {
            self.note("work", "this work offset is not stated, so it is taken to be zero");
        }
        if CYCLES.contains(&self.motion) {
            return self.drill(words, axes_mm, feed_mm_min);
        }
        let to = self.target(axes_mm);
        if (0..3).any(|axis| !was_known[axis] && to[axis] != self.position[axis]) {
            self.note(
                "start",
                "a feed move begins where the program has not placed the tool. That place is taken to be zero",
            );
        }
        let arc = is_arc.then(|| self.arc(words, &to)).transpose()?;
        self.push(to, Some(feed_mm_min), arc)?;
        self.corner = self.corner_of(words)?;
        Ok(())
    }

    fn arc(&self, words: &Words, to: &Point) -> Result<Arc, String> {
        let from = &self.position;
        let way = if self.motion == 30 { 1.0 } else { -1.0 };
        let offset_mm = Point::from(['I', 'J', 'K'].map(|letter| words.get(letter).unwrap_or(0.0))) * self.mm_per_unit;
        let centre = match words.get('R') {
            Some(_) if words.has_any("IJK") => return Err("an arc takes either R, or I, J and K".into()),
            Some(radius) => arcs::centre_of(from, to, self.normal, way, radius * self.mm_per_unit)?,
            None if self.has_absolute_centres => self.origin_mm + offset_mm,
            None if offset_mm[self.normal] != 0.0 => {
                return Err("the arc's centre lies out of its plane. Check G17, G18 and G19".into());
            }
            None => from + offset_mm,
        };
        match words.whole('P')?.unwrap_or(1) {
            _ if words.has_any("LQ") => Err("an arc that repeats by L or Q is not supported".into()),
            turns @ 1..=10_000 => arcs::by_centre(from, to, self.normal, way, &centre, turns),
            _ => Err("an arc's turns P must be from 1 to 10000".into()),
        }
    }

    fn target(&mut self, axes_mm: [Value; 3]) -> Point {
        let base = if self.is_incremental { self.position } else { self.origin_mm };
        Point::from_fn(|axis, _| {
            self.is_known[axis] |= axes_mm[axis].is_some() && !self.is_incremental;
            axes_mm[axis].map_or(self.position[axis], |mm| ((base[axis] + mm) * 1e9).round() / 1e9)
        })
    }

    /// The tool goes to a place that only the machine knows.
    fn retract_blindly(&mut self) {
        if self.is_known == [true; 3] || self.first_work.is_some() {
            self.first_blind_retract.get_or_insert(self.source);
        }
    }

    /// The reference point is taken to be the machine's zero.
    fn go_home(&mut self, axes: [bool; 3]) -> Result<(), String> {
        if axes.contains(&true) {
            self.retract_blindly();
        }
        let mut to = self.position;
        (0..3).filter(|&axis| axes[axis]).for_each(|axis| (to[axis], self.is_known[axis]) = (0.0, false));
        self.side = 0.0;
        self.pass_through(to, None)
    }

    /// A part of a block, which is left out if it goes nowhere.
    fn pass_through(&mut self, to_mm: Point, feed_mm_min: Option<f64>) -> Result<(), String> {
        if to_mm == self.position { Ok(()) } else { self.push(to_mm, feed_mm_min, None) }
    }

    fn push(&mut self, to_mm: Point, feed_mm_min: Option<f64>, arc: Option<Arc>) -> Result<(), String> {
        if self.moves.len() >= MAX_MOVES {
            return Err(format!("the program has not ended after {MAX_MOVES} moves. Check its loops"));
        }
        let is_placed =
            self.is_known == [true; 3] && self.known.last().map_or(self.air_run.is_some(), |known| *known == [true; 3]);
        let step =
            self.turn_corner(Move { source: self.source, from_mm: self.position, to_mm, feed_mm_min, arc, is_placed })?;
        self.moves.push(step);
        self.known.push(self.is_known);
        self.position = to_mm;
        if let Some((range, _)) = self.compensated.last_mut().filter(|_| self.side != 0.0) {
            range.end = self.moves.len();
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<ToolPath, NcError> {
        self.refuse_waiting_corner()?;
        self.air_refusal.map_or(Ok(()), Err)?;
        self.compensated.retain(|(range, left_mm)| *left_mm != 0.0 && !range.is_empty());
        let mut moves = Vec::with_capacity(self.moves.len());
        let mut known = Vec::new();
        let mut done = 0;
        for (range, left_mm) in self.compensated {
            moves.extend(&self.moves[done..range.start]);
            known.extend(&self.known[done..range.start]);
            moves.extend(compensate(&self.moves[range.clone()], left_mm)?);
            known.resize(moves.len(), self.known[range.end - 1]);
            done = range.end;
            if let Some((out, last)) = self.moves.get_mut(done).zip(moves.last()) {
                let last: &Move = last;
                if out.arc.is_some() {
                    return Err(out.source.error("the move after G40 must be straight"));
                }
                out.from_mm = last.to_mm;
            }
        }
        moves.extend(&self.moves[done..]);
        known.extend(&self.known[done..]);
        Ok(ToolPath {
            bounds_mm: bounds(&moves, &known),
            moves,
            notes: self.notes.into_values().chain(self.variables.note()).collect(),
            dialect: self.dialect,
            known_axes: known,
            first_blind_retract: self.first_blind_retract,
        })
    }
}

fn bounds(moves: &[Move], known: &[[bool; 3]]) -> Option<[Point; 2]> {
    let [mut low, mut high] = [Point::repeat(f64::NAN); 2];
    for (step, known) in moves.iter().zip(known) {
        let is_feed = step.feed_mm_min.is_some();
        for point in step.extremes().filter(|point| is_feed || *point == step.to_mm) {
            for axis in (0..3).filter(|&axis| is_feed || known[axis]) {
                (low[axis], high[axis]) = (low[axis].min(point[axis]), high[axis].max(point[axis]));
            }
        }
    }
    moves
        .last()
        .map(|last| [low, high].map(|corner| corner.zip_map(&last.to_mm, |mm, end| if mm.is_nan() { end } else { mm })))
}
