//! Clouds of shapes with closed forms, sampled as a line scanner would.

use omm_blank_detection::{DEFAULT_FORM_MM, Detection, Search, detect};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const SEARCH: Search = Search { base_z_mm: 0.0, clamp_height_mm: None, area: None, form_mm: DEFAULT_FORM_MM };
/// The table lies this far below the contact face.
pub const TABLE: Option<f64> = Some(-10.0);

#[derive(Clone, Copy)]
pub struct Scan {
    pub seed: u64,
    pub pitch_mm: [f64; 2],
    pub half_mm: f64,
    /// Of X and Y.
    pub jitter_mm: f64,
    pub glints: usize,
}

pub const LINES: Scan = Scan { seed: 1, pitch_mm: [0.05, 1.0], half_mm: 65.0, jitter_mm: 0.0, glints: 25 };

/// A place in the frame of something at (3.21, -1.87) that is turned by an angle.
pub fn local(x: f64, y: f64, angle_deg: f64) -> (f64, f64) {
    let ((sin, cos), x, y) = (angle_deg.to_radians().sin_cos(), x - 3.21, y + 1.87);
    (x * cos + y * sin, y * cos - x * sin)
}

/// A cuboid between two jaws that are 15 mm high, on the table.
pub fn in_vice([long, short, height]: [f64; 3], angle_deg: f64) -> impl Fn(f64, f64) -> Option<f64> {
    move |x, y| match local(x, y, angle_deg) {
        (u, v) if u.abs() <= long / 2.0 && v.abs() <= short / 2.0 => Some(height),
        (u, v) if u.abs() <= 45.0 && (short / 2.0..short / 2.0 + 14.0).contains(&v.abs()) => Some(15.0),
        _ => TABLE,
    }
}

impl Scan {
    /// With 10 um of noise, 2 % of dropouts, patches of false readings and single wild ones, in no order.
    pub fn of(&self, height: impl Fn(f64, f64) -> Option<f64>) -> Vec<[f64; 3]> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let glints: Vec<[f64; 4]> = (0..self.glints)
            .map(|_| [-60.0..60.0, -60.0..60.0, 0.5..2.0, -20.0..40.0].map(|range| random.random_range(range)))
            .collect();
        let [columns, rows] = self.pitch_mm.map(|mm| {
            let first = random.random_range(0.0..mm) - self.half_mm;
            (0..(2.0 * self.half_mm / mm) as u32).map(move |index| first + mm * f64::from(index))
        });
        let mut points = Vec::new();
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let Some(mut z) = height(x, y).filter(|_| !random.random_bool(0.02)) else { continue };
            let mut normal = |sigma: f64| sigma * random.sample::<f64, _>(StandardNormal);
            if let Some(glint) =
                glints.iter().find(|glint| (x - glint[0]).abs() < 2.0 && (x - glint[0]).hypot(y - glint[1]) < glint[2])
            {
                z += glint[3] + normal(0.1);
            }
            let point = [x + normal(self.jitter_mm), y + normal(self.jitter_mm), z + normal(0.01)];
            points.push(if random.random_bool(0.002) { [x, y, random.random_range(-20.0..90.0)] } else { point });
        }
        points.shuffle(&mut random);
        points
    }

    pub fn detect(&self, height: impl Fn(f64, f64) -> Option<f64>) -> Detection {
        detect(&self.of(height), &SEARCH)
    }
}
