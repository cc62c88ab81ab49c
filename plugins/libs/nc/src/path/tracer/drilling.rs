//! The drilling cycles, along Z.

mod pecks;

use super::Tracer;
use crate::{
    Value,
    path::{
        MAX_MOVES, Point,
        codes::{TAPPING, Words},
    },
};
use pecks::{PeckWords, Pecks};

/// Between pecks, as on LinuxCNC. Other controls have it as a parameter.
const CLEARANCE_MM: f64 = 0.254;

/// What holds from hole to hole.
#[derive(Clone, Copy)]
pub(super) struct Cycle {
    initial_z_mm: f64,
    /// R and Z in the machine, so that a later G91 leaves them where they are.
    top_mm: Value,
    bottom_mm: Value,
    pecks: PeckWords,
}

impl Tracer {
    pub(super) fn drill(&mut self, words: &Words, axes_mm: [Value; 3], feed_mm_min: f64) -> Result<(), String> {
        let first = Cycle { initial_z_mm: self.position.z, top_mm: None, bottom_mm: None, pecks: PeckWords::default() };
        let mut cycle = self.cycle.unwrap_or(first);
        let given = |letter, from_mm: Value| {
            Some(words.get(letter)? * self.mm_per_unit + if self.is_incremental { from_mm? } else { self.origin_mm.z })
        };
        cycle.top_mm = given('R', Some(cycle.initial_z_mm)).or(cycle.top_mm);
        cycle.bottom_mm = given('Z', cycle.top_mm).or(cycle.bottom_mm);
        let repeats = self.read_pecks_and_repeats(words, &mut cycle.pecks)?;
        self.cycle = Some(cycle);
        let (top_mm, bottom_mm) = cycle.top_mm.zip(cycle.bottom_mm).ok_or("a drilling cycle needs R and Z")?;
        let pecks = self.pecks(&cycle.pecks)?;
        if self.normal != 2 || self.side != 0.0 {
            return Err("a drilling cycle needs G17 and G40".into());
        } else if bottom_mm > top_mm {
            return Err("the hole's bottom Z is above its plane R".into());
        } else if f64::from(repeats) * (1.0 + (top_mm - bottom_mm) / pecks.least_mm) > MAX_MOVES as f64 {
            return Err(format!("the cycle makes more than {MAX_MOVES} moves. Check Q and the repeats"));
        }
        let clear_mm = if self.returns_to_r { top_mm } else { top_mm.max(cycle.initial_z_mm) };
        for _ in 0..repeats.max(1) {
            self.along_z(self.position.z.max(top_mm), None)?;
            let above = self.target([axes_mm[0], axes_mm[1], None]);
            self.pass_through(above, None)?;
            if repeats == 0 {
                break;
            }
            self.is_known[2] = true;
            self.along_z(top_mm, None)?;
            self.peck(pecks, top_mm, bottom_mm, feed_mm_min)?;
            self.along_z(bottom_mm, Some(feed_mm_min))?;
            if TAPPING.contains(&self.motion) || matches!(self.motion, 850 | 890) {
                self.along_z(top_mm, Some(feed_mm_min))?;
            }
            self.along_z(clear_mm, None)?;
        }
        Ok(())
    }

    /// A block that drills no hole may still change the pecks of the next.
    pub(super) fn keep_pecks(&mut self, words: &Words) -> Result<(), String> {
        let Some(mut cycle) = self.cycle.filter(|_| words.m_codes().next().is_none()) else { return Ok(()) };
        if self.read_pecks_and_repeats(words, &mut cycle.pecks)? > 1 {
            return Err("a cycle's repeats need X, Y, Z or R in their block".into());
        }
        self.cycle = Some(cycle);
        Ok(())
    }

    /// Every peck but the last, which reaches the bottom.
    fn peck(&mut self, pecks: Pecks, top_mm: f64, bottom_mm: f64, feed_mm_min: f64) -> Result<(), String> {
        let mut cleared_at_mm = 0.0;
        for depth_mm in pecks.depths_mm().take_while(|mm| top_mm - mm > bottom_mm + 1e-9) {
            self.along_z(top_mm - depth_mm, Some(feed_mm_min))?;
            if TAPPING.contains(&self.motion) {
                self.note(
                    "tapping",
                    "the tap is taken to back out to R after each peck. A control may be set to back out less",
                );
                self.along_z(top_mm, Some(feed_mm_min))?;
                continue;
            }
            if depth_mm - cleared_at_mm >= pecks.clear_every_mm - 1e-9 {
                cleared_at_mm = depth_mm;
                self.along_z(top_mm, None)?;
            }
            if self.conventions.peck_clearance_mm.is_none() && self.dialect.has_macro_b() {
                self.note(
                    "resume",
                    "a peck is taken to begin 0.254 mm above the last. --peck-clearance states the control's value",
                );
            }
            self.along_z(top_mm - depth_mm + self.conventions.peck_clearance_mm.unwrap_or(CLEARANCE_MM), None)?;
        }
        Ok(())
    }

    fn along_z(&mut self, z_mm: f64, feed_mm_min: Option<f64>) -> Result<(), String> {
        self.pass_through(Point::new(self.position.x, self.position.y, z_mm), feed_mm_min)
    }
}
