//! A touch probe: a real ball on a shank.

use crate::{
    random::{Random, Stream},
    sensor::MAX_SHIFT_MM,
};
use parry3d_f64::{
    math::{Pose, Vector},
    shape::{Ball, Capsule},
};

/// From the spindle nose to the ball's lowest point, as drawn. The true mounting differs.
pub const PROBE_LENGTH_MM: f64 = 200.0;
const STYLUS_MM: f64 = 50.0;
const BODY_RADIUS_MM: f64 = 20.0;
const REPEATABILITY_MM: f64 = 0.001;

pub(crate) struct Probe {
    pub radius_mm: f64,
    /// From the spindle nose to the ball's centre.
    pub offset: Vector,
    random: Random,
}

impl Probe {
    pub fn new(seed: u64, radius_mm: f64) -> Self {
        let offset = Vector::Z * (radius_mm - PROBE_LENGTH_MM) + Random::new(seed, Stream::Probe).within(MAX_SHIFT_MM);
        Self { radius_mm, offset, random: Random::new(seed, Stream::Touches) }
    }

    pub fn ball(&self, spindle: Vector) -> (Ball, Pose) {
        (Ball::new(self.radius_mm), Pose::from_translation(spindle + self.offset))
    }

    /// The shank and the body, which must touch nothing.
    pub fn stiff_parts(&self, spindle: Vector) -> ([Capsule; 2], Pose) {
        let along =
            |from_mm: f64, to_mm: f64, radius_mm| Capsule::new(Vector::Z * from_mm, Vector::Z * to_mm, radius_mm);
        let shank = along(self.radius_mm, STYLUS_MM, self.radius_mm * 2.0 / 3.0);
        ([shank, along(STYLUS_MM + BODY_RADIUS_MM, -self.offset.z, BODY_RADIUS_MM)], self.ball(spindle).1)
    }

    /// How much later than the contact it triggers this time.
    pub fn lateness_mm(&mut self) -> f64 {
        self.random.normal(REPEATABILITY_MM)
    }
}
