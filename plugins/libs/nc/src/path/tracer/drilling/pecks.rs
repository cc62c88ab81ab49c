//! What Q, I, J, K and L mean in a drilling cycle. On a FANUC K counts the holes, and on a Haas it is a depth.

use crate::{
    Value,
    path::{
        Dialect,
        codes::{TAPPING, Words},
        tracer::Tracer,
    },
};

const LEAST_PECK_MM: f64 = 0.001;

/// Q, I, J and K as depths. They hold from hole to hole.
#[derive(Clone, Copy, Default)]
pub(super) struct PeckWords {
    q_mm: Value,
    i_mm: Value,
    j_mm: Value,
    k_mm: Value,
}

#[derive(Clone, Copy)]
pub(super) struct Pecks {
    first_mm: f64,
    reduction_mm: f64,
    pub least_mm: f64,
    /// The drill goes back to R once it has cut this much further.
    pub clear_every_mm: f64,
}

impl Pecks {
    fn even(depth_mm: f64, clear_every_mm: f64) -> Self {
        Self { first_mm: depth_mm, reduction_mm: 0.0, least_mm: depth_mm, clear_every_mm }
    }

    /// How far below R each peck ends.
    pub fn depths_mm(self) -> impl Iterator<Item = f64> {
        (0u32..).scan(0.0, move |depth_mm, count| {
            *depth_mm += (self.first_mm - f64::from(count) * self.reduction_mm).max(self.least_mm);
            Some((*depth_mm * 1e9f64).round() / 1e9)
        })
    }
}

impl Tracer {
    /// Returns the number of holes.
    pub(super) fn read_pecks_and_repeats(&mut self, words: &Words, pecks: &mut PeckWords) -> Result<u32, String> {
        let [q_mm, i_mm, j_mm, k_mm] = ['Q', 'I', 'J', 'K'].map(|letter| Some(words.get(letter)? * self.mm_per_unit));
        let is_peck_cycle = matches!(self.motion, 730 | 830);
        let could_be_haas =
            self.conventions.dialect.map_or(self.dialect.has_macro_b(), |stated| stated == Dialect::Haas);
        // J is how much faster a Haas backs a tap out.
        let is_tap_speed = TAPPING.contains(&self.motion) && i_mm.is_none();
        if words.has_any("IJ") && !(could_be_haas && (is_peck_cycle || is_tap_speed)) {
            return Err("I and J in a cycle are read only as on a Haas: pecks in G73 and G83, and a tap's J".into());
        }
        if q_mm.is_some() {
            (pecks.q_mm, pecks.i_mm) = (q_mm, None);
        }
        if is_peck_cycle {
            (pecks.i_mm, pecks.j_mm) = (i_mm.or(pecks.i_mm), j_mm.or(pecks.j_mm));
        }
        let by_l = words.whole('L')?;
        let Some(k) = words.get('K') else { return Ok(by_l.unwrap_or(1)) };
        // Nobody repeats a hole in one place, or a part of a time.
        let is_no_count = k.fract() != 0.0 || k > 1.0 && !self.is_incremental || by_l.is_some();
        if is_peck_cycle && pecks.i_mm.is_some() {
            pecks.k_mm = k_mm;
        } else if self.motion == 730 && could_be_haas && (self.dialect == Dialect::Haas || is_no_count) {
            self.assume_dialect(
                "repeats",
                "K is taken as on a Haas, as the depth between retracts. On a FANUC it counts holes",
            );
            pecks.k_mm = k_mm;
        } else if self.conventions.dialect.unwrap_or(Dialect::Fanuc) != Dialect::Fanuc {
            return Err(format!("this cycle takes no K on {}. L counts the holes", self.dialect));
        } else if k.fract() != 0.0 || by_l.is_some() {
            return Err("K counts the holes here, so it must be whole and stand without L".into());
        } else {
            if k != 1.0 {
                self.assume_dialect("repeats", "K is taken as on a FANUC, as the number of holes. A Haas drills one");
            }
            return Ok(words.whole('K')?.unwrap_or(1));
        }
        Ok(by_l.unwrap_or(1))
    }

    pub(super) fn pecks(&self, words: &PeckWords) -> Result<Pecks, String> {
        let never = f64::INFINITY;
        let clear_every_mm = if self.motion == 830 { 0.0 } else { never };
        let is_depth = |mm: &f64| *mm >= LEAST_PECK_MM;
        match (self.motion, words.i_mm, words.q_mm) {
            (730 | 830, Some(first_mm), _) => {
                let reduction_mm = words.j_mm.unwrap_or(0.0);
                let least_mm = words.k_mm.or((reduction_mm == 0.0).then_some(first_mm)).filter(is_depth);
                match least_mm.filter(|&least_mm| reduction_mm >= 0.0 && least_mm <= first_mm) {
                    Some(least_mm) => Ok(Pecks { first_mm, reduction_mm, least_mm, clear_every_mm }),
                    None => {
                        Err("pecks by I, J and K need a first depth I, a step J, and a least depth K from above 0 to I"
                            .into())
                    }
                }
            }
            (730, None, Some(mm)) if is_depth(&mm) => Ok(Pecks::even(mm, words.k_mm.filter(is_depth).unwrap_or(never))),
            (830, None, Some(mm)) if is_depth(&mm) => Ok(Pecks::even(mm, clear_every_mm)),
            (730 | 830, None, _) => Err("a peck cycle needs a depth Q above 0".into()),
            (motion, _, Some(mm)) if TAPPING.contains(&motion) && mm != 0.0 && self.dialect.has_macro_b() => {
                is_depth(&mm)
                    .then(|| Pecks::even(mm, 0.0))
                    .ok_or_else(|| "tapping in pecks needs a depth Q above 0".into())
            }
            _ => Ok(Pecks::even(never, never)),
        }
    }
}
