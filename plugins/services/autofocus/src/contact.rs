//! What the probe reads at a hole, and so what to take off its reading.
//!
//! The paper adds dZ, dZ', s and t. A real ball meets either the surface beside the hole, and reads
//! high by dZ, or the rim, and reads dZ' less s. So the terms are applied as the contact has them.

use crate::budget::Site;
use omm_geometry::planar::{Flat, heading};
use std::f64::consts::TAU;

/// The surface around a hole's nominal centre: straight along X, and a circle across it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Patch {
    /// How it rises along X and Y.
    pub slope: Flat,
    /// Positive where it is convex.
    pub curvature_per_mm: f64,
    pub hole_radius_mm: f64,
}

impl Patch {
    pub fn site(&self) -> Site {
        Site { hole_radius_mm: self.hole_radius_mm, slope: self.slope.norm(), curvature_per_mm: self.curvature_per_mm }
    }

    /// NaN beyond the circle.
    pub(crate) fn height_mm(&self, at: &Flat) -> f64 {
        let (sin, cos) = self.slope.y.atan().sin_cos();
        let sin_there = sin - self.curvature_per_mm * at.y;
        self.slope.x * at.x + at.y * (sin + sin_there) / (cos + (1.0 - sin_there * sin_there).sqrt())
    }

    /// The mean height of a rim, which is t / 2 below its centre where the surface is convex.
    pub(crate) fn rim_mm(&self, hole: &Flat) -> f64 {
        (0..4)
            .map(|quarter| self.height_mm(&(hole + heading(TAU * f64::from(quarter) / 4.0) * self.hole_radius_mm)))
            .sum::<f64>()
            / 4.0
    }

    /// The height of the lowest point of a ball that comes down at one place, with the hole at another.
    pub(crate) fn reading_mm(&self, radius_mm: f64, ball: &Flat, hole: &Flat) -> f64 {
        let holding_mm =
            |at: Flat| self.height_mm(&at) + (radius_mm.powi(2) - (at - ball).norm_squared()).sqrt() - radius_mm;
        // The contact is where the surface's normal points at the ball's centre.
        let (mut contact, ease) = (*ball, (1.0 + radius_mm * self.curvature_per_mm.max(0.0)).recip());
        for _ in 0..12 {
            let slope = Flat::new(
                self.slope.x,
                (self.slope.y.atan().sin() - self.curvature_per_mm * contact.y).clamp(-0.99, 0.99).asin().tan(),
            );
            let aim = ball + slope * radius_mm / slope.norm().hypot(1.0);
            contact = Flat::new(aim.x, contact.y + (aim.y - contact.y) * ease);
        }
        if (contact - hole).norm() >= self.hole_radius_mm {
            return holding_mm(contact);
        }
        (0..180)
            .map(|step| holding_mm(hole + heading(TAU * f64::from(step) / 180.0) * self.hole_radius_mm))
            .fold(f64::NAN, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_contact_gives_the_papers_terms_where_each_applies() {
        let reading_um = |slope: f64, curvature_per_mm| {
            1000.0
                * Patch { slope: Flat::new(0.0, slope), curvature_per_mm, hole_radius_mm: 0.25 }.reading_mm(
                    3.0,
                    &Flat::zeros(),
                    &Flat::zeros(),
                )
        };
        for (found_um, expected_um) in
            [(reading_um(0.0, 0.0), -10.43), (reading_um(0.225, 0.0), 75.0), (reading_um(-0.05, 0.0), 12.5 - 10.43)]
        {
            assert!((found_um - expected_um).abs() < 0.02, "{found_um} {expected_um}");
        }
        // Two circles that touch: their centres are 3 + 10 apart, and 10 sin(20 degrees) to one side.
        let (sin, cos) = 20f64.to_radians().sin_cos();
        assert!(
            (reading_um(sin / cos, 0.1) - 1000.0 * ((169.0 - 100.0 * sin * sin).sqrt() - 10.0 * cos - 3.0)).abs()
                < 0.01
        );
    }
}
