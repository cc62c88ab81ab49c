use super::{Flat, left_of};
use crate::least_squares::Model;
use nalgebra::Vector3;
use rand::{SeedableRng, seq::SliceRandom};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle {
    pub centre: Flat,
    pub radius: f64,
}

impl Circle {
    /// The smallest that holds every point, by Welzl's method.
    pub fn around(points: &[Flat]) -> Option<Self> {
        let mut points = points.to_vec();
        // In a random order it takes linear time.
        points.shuffle(&mut rand_chacha::ChaCha8Rng::seed_from_u64(0));
        let mut circle = Self { centre: *points.first()?, radius: 0.0 };
        let through = |centre: Flat, point: &Flat| Self { centre, radius: (point - centre).norm() };
        let holds = |circle: &Self, point: &Flat| circle.distance(point) <= 1e-9;
        for (count, a) in points.iter().enumerate() {
            if holds(&circle, a) {
                continue;
            }
            circle = through(*a, a);
            for (count, b) in points[..count].iter().enumerate() {
                if holds(&circle, b) {
                    continue;
                }
                let (middle, across) = ((a + b) / 2.0, left_of(&(b - a)));
                circle = through(middle, a);
                for c in &points[..count] {
                    if !holds(&circle, c) {
                        circle = through(middle + across * ((c - a).dot(&(c - b)) / (2.0 * across.dot(&(c - a)))), a);
                    }
                }
            }
        }
        circle.radius.is_finite().then_some(circle)
    }

    /// Negative inside.
    pub fn distance(&self, point: &Flat) -> f64 {
        (point - self.centre).norm() - self.radius
    }
}

/// Its centre and its radius are fitted, in that order.
impl Model<3> for Circle {
    type Datum = Flat;

    fn residual(&self, point: &Flat) -> (f64, Vector3<f64>) {
        (self.distance(point), -(point - self.centre).try_normalize(0.0).unwrap_or_default().push(1.0))
    }

    fn stepped(&self, step: &Vector3<f64>) -> Self {
        Self { centre: self.centre + step.xy(), radius: self.radius + step.z }
    }
}
