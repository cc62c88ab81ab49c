//! A machine for the tests, which follows a curve that is given as a function and not as NC text.

use omm_geometry::Vector;
use rand::{Rng, SeedableRng};
use std::f64::consts::TAU;

#[derive(Clone, Copy)]
pub struct Servo {
    pub gains_per_s: [f64; 2],
    pub backlash_mm: [f64; 2],
    /// How far Y leans towards X, and how much longer X travels.
    pub squareness: f64,
    pub scale: f64,
    /// At 120 Hz along Y.
    pub vibration_mm: f64,
}

pub const IDEAL: Servo =
    Servo { gains_per_s: [30.0; 2], backlash_mm: [0.0; 2], squareness: 0.0, scale: 0.0, vibration_mm: 0.0 };

impl Servo {
    /// The time and the place 1000 times a second, with 0.1 um of noise. `curve` takes the length along it.
    pub fn run(self, curve: impl Fn(f64) -> [f64; 2], length_mm: f64, feed_mm_min: f64) -> Vec<(f64, Vector)> {
        let (mut random, mut motor, mut table) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), curve(0.0), curve(0.0));
        let sample = |millisecond: u32| {
            let time_s = f64::from(millisecond) / 1000.0;
            for part in 0..10 {
                let command = curve(((time_s + f64::from(part) / 1e4) * feed_mm_min / 60.0).min(length_mm));
                for axis in 0..2 {
                    motor[axis] += (command[axis] - motor[axis]) * self.gains_per_s[axis] / 1e4;
                    table[axis] = table[axis]
                        .clamp(motor[axis] - self.backlash_mm[axis] / 2.0, motor[axis] + self.backlash_mm[axis] / 2.0);
                }
            }
            let place = Vector::new(
                table[0] * (1.0 + self.scale) + self.squareness * table[1],
                table[1] + self.vibration_mm * (TAU * 120.0 * time_s).sin(),
                0.0,
            );
            (time_s, place.map(|mm| mm + random.random_range(-1.7e-4..1.7e-4)))
        };
        (0..(6e4 * length_mm / feed_mm_min) as u32 + 300).map(sample).collect()
    }
}
