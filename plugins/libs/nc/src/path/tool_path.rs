//! The moves of a whole program, and what had to be assumed to find them.

use super::{Dialect, Move, Point, Source};

/// An endless loop ends at one of these.
pub const MAX_BLOCKS: usize = 5_000_000;
pub const MAX_MOVES: usize = 2_000_000;

#[derive(Clone, Debug, Default)]
pub struct ToolPath {
    pub moves: Vec<Move>,
    /// The lowest and highest coordinates. They leave out the start and the reference point, unless those are known.
    pub bounds_mm: Option<[Point; 2]>,
    /// What had to be assumed.
    pub notes: Vec<String>,
    /// The one that was stated, or else the one that the file's name or codes point to.
    pub dialect: Dialect,
    /// For each move, the axes whose place at its end is known.
    pub known_axes: Vec<[bool; 3]>,
    /// The first block that takes the tool from a known place to one that only the machine knows.
    pub first_blind_retract: Option<Source>,
}

impl ToolPath {
    /// Every move, for a check of the room that the path needs. Nobody knows where the tool stands at the start, so
    /// until the program has placed an axis, that axis is given the first place that it gets.
    pub fn every_move(&self) -> impl Iterator<Item = Move> {
        let starts_known = |index: usize| index > 0 && self.known_axes.get(index - 1) == Some(&[true; 3]);
        let first_placed = (0..)
            .zip(&self.moves)
            .position(|(index, step)| step.is_placed || step.feed_mm_min.is_some() || starts_known(index));
        let (approach, rest) = self.moves.split_at(first_placed.unwrap_or(self.moves.len()));
        let mut next_mm =
            rest.first().map(|step| step.from_mm).or(approach.last().map(|step| step.to_mm)).unwrap_or_default();
        let mut approach = approach.to_vec();
        for (step, known) in approach.iter_mut().zip(&self.known_axes).rev() {
            next_mm = Point::from_fn(|axis, _| if known[axis] { step.to_mm[axis] } else { next_mm[axis] });
            step.to_mm = next_mm;
        }
        for step in &mut approach {
            step.from_mm = std::mem::replace(&mut next_mm, step.to_mm);
        }
        approach.into_iter().chain(rest.iter().copied())
    }

    pub fn feed_length_mm(&self) -> f64 {
        self.moves.iter().filter(|step| step.feed_mm_min.is_some()).fold(0.0, |sum, step| sum + step.length_mm())
    }
}
