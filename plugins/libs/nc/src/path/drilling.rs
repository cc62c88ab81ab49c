//! The drilling cycles, along Z.

use super::{MAX_MOVES, Point, codes::Words, tracer::Tracer};
use crate::Value;

pub(super) const CYCLES: &[u32] = &[730, 740, 810, 820, 830, 840, 850, 860, 890];
/// Between pecks, as on LinuxCNC. Other controls have it as a parameter.
const CLEARANCE_MM: f64 = 0.254;

/// What holds from hole to hole.
#[derive(Clone, Copy)]
pub(super) struct Cycle {
    initial_z_mm: f64,
    /// R and Z in the machine, so that a later G91 leaves them where they are.
    top_mm: Value,
    bottom_mm: Value,
    peck_mm: Value,
}

impl Tracer {
    pub(super) fn drill(&mut self, words: &Words, axes_mm: [Value; 3], feed_mm_min: f64) -> Result<(), String> {
        let cycle = self.cycle.get_or_insert(Cycle {
            initial_z_mm: self.position.z,
            top_mm: None,
            bottom_mm: None,
            peck_mm: None,
        });
        let given = |letter, from_mm: Value| {
            Some(words.get(letter)? * self.mm_per_unit + if self.is_incremental { from_mm? } else { self.origin_mm.z })
        };
        cycle.top_mm = given('R', Some(cycle.initial_z_mm)).or(cycle.top_mm);
        cycle.bottom_mm = given('Z', cycle.top_mm).or(cycle.bottom_mm);
        cycle.peck_mm = words.get('Q').map(|depth| depth * self.mm_per_unit).or(cycle.peck_mm);
        let (Cycle { initial_z_mm, peck_mm, .. }, repeats) =
            (*cycle, words.whole('L')?.or(words.whole('K')?).unwrap_or(1));
        let (top_mm, bottom_mm) = cycle.top_mm.zip(cycle.bottom_mm).ok_or("a drilling cycle needs R and Z")?;
        let peck_mm = match (self.motion, peck_mm) {
            (730 | 830, Some(mm)) if mm >= 0.001 => mm,
            (730 | 830, _) => return Err("a peck cycle needs a depth Q above 0".into()),
            (740 | 840, Some(mm)) if mm != 0.0 => return Err("tapping in pecks is not supported".into()),
            _ => f64::INFINITY,
        };
        if self.normal != 2 || self.side != 0.0 {
            return Err("a drilling cycle needs G17 and G40".into());
        } else if words.has_any("IJ") || !self.is_incremental && words.get('K').is_some_and(|k| k != 0.0 && k != 1.0) {
            return Err("pecks by I, J and K are not supported. Use Q".into());
        } else if bottom_mm > top_mm {
            return Err("the hole's bottom Z is above its plane R".into());
        } else if f64::from(repeats) * (1.0 + (top_mm - bottom_mm) / peck_mm) > MAX_MOVES as f64 {
            return Err(format!("the cycle makes more than {MAX_MOVES} moves. Check Q and the repeats"));
        }
        let clear_mm = if self.returns_to_r { top_mm } else { top_mm.max(initial_z_mm) };
        for _ in 0..repeats.max(1) {
            self.along_z(self.position.z.max(top_mm), None)?;
            let above = self.target([axes_mm[0], axes_mm[1], None]);
            self.pass_through(above, None)?;
            if repeats == 0 {
                break;
            }
            self.is_known[2] = true;
            self.along_z(top_mm, None)?;
            for depth_mm in (1..).map(|peck| top_mm - f64::from(peck) * peck_mm).take_while(|&mm| mm > bottom_mm + 1e-9)
            {
                self.along_z(depth_mm, Some(feed_mm_min))?;
                if self.motion == 830 {
                    self.along_z(top_mm, None)?;
                }
                self.along_z(depth_mm + CLEARANCE_MM, None)?;
            }
            self.along_z(bottom_mm, Some(feed_mm_min))?;
            if matches!(self.motion, 740 | 840 | 850 | 890) {
                self.along_z(top_mm, Some(feed_mm_min))?;
            }
            self.along_z(clear_mm, None)?;
        }
        Ok(())
    }

    fn along_z(&mut self, z_mm: f64, feed_mm_min: Option<f64>) -> Result<(), String> {
        self.pass_through(Point::new(self.position.x, self.position.y, z_mm), feed_mm_min)
    }
}
