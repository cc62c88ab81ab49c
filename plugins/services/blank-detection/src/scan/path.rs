//! Where the spindle goes. The laser line lies along X, and is drawn along Y.

use omm_geometry::planar::Flat;
pub use omm_kit::beyond_travel;
use omm_kit::{approach, nose_at, plan_of};
use omm_schemas::{Leg, MachinePoint, Step};

/// For the axes to reach a steady speed, and to lose the lag of the move before.
const RUN_UP_S: f64 = 0.22;
/// The scanner is still on its way when the control already brakes.
const RUN_OUT_S: f64 = 0.06;
const ACCELERATION_MM_S2: f64 = 500.0;
/// For a line that leans, and for the neighbouring stripe.
const OVERLAP_MM: f64 = 1.5;

/// A straight, level move at a steady feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pass {
    pub from: MachinePoint,
    pub to: MachinePoint,
    /// How much of its beginning and of its end is not used.
    pub margins_mm: [f64; 2],
}

impl Pass {
    /// Steady all the way from one place to the other.
    pub fn over(from: Flat, to: Flat, z_mm: f64, feed_mm_min: f64) -> Self {
        let (speed, way) = (feed_mm_min / 60.0, (to - from).normalize());
        let margins_mm =
            [RUN_UP_S, RUN_OUT_S].map(|seconds| speed * seconds + speed * speed / (2.0 * ACCELERATION_MM_S2));
        Self {
            from: nose_at(from - way * margins_mm[0], z_mm),
            to: nose_at(to + way * margins_mm[1], z_mm),
            margins_mm,
        }
    }

    pub fn reversed(&self, feed_mm_min: f64) -> Self {
        let (from, to) = (plan_of(self.from), plan_of(self.to));
        let way = (to - from).normalize();
        Self::over(to - way * self.margins_mm[1], from + way * self.margins_mm[0], self.from.z_mm, feed_mm_min)
    }
}

/// One plane of a search.
#[derive(Clone, Copy, Debug)]
pub struct Zigzag {
    /// The spindle nose when the line's middle is on the area's corner with the lowest X and Y.
    pub corner: Flat,
    pub size_mm: Flat,
    /// The line's length at the near end of the range.
    pub line_mm: f64,
    pub feed_mm_min: f64,
}

impl Zigzag {
    pub fn stripes(&self) -> usize {
        (self.size_mm.x / (self.line_mm - OVERLAP_MM)).ceil().max(1.0) as usize
    }

    pub fn stripe_mm(&self) -> f64 {
        self.size_mm.x / self.stripes() as f64
    }

    /// It begins at the corner nearest to `from`.
    pub fn passes(&self, z_mm: f64, from: Flat) -> Vec<Pass> {
        let (count, beyond) = (self.stripes(), from - self.corner - self.size_mm / 2.0);
        let pass = |index: usize| {
            let x_mm = self.corner.x
                + self.stripe_mm() * (if beyond.x > 0.0 { count - 1 - index } else { index } as f64 + 0.5);
            let mut ends =
                [-OVERLAP_MM / 2.0, self.size_mm.y + OVERLAP_MM / 2.0].map(|mm| Flat::new(x_mm, self.corner.y + mm));
            ends.rotate_left((index + usize::from(beyond.y > 0.0)) % 2);
            Pass::over(ends[0], ends[1], z_mm, self.feed_mm_min)
        };
        (0..count).map(pass).collect()
    }
}

pub fn legs(mut from: MachinePoint, passes: &[Pass]) -> Vec<Leg> {
    let mut legs = Vec::new();
    for pass in passes {
        legs.extend(approach(from, pass.from, Step::Rapid));
        legs.push(Leg { step: Step::Scan, to: pass.to });
        from = pass.to;
    }
    legs
}
