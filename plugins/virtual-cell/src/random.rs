//! Each source of error has its own stream of the seed, so that one never shifts another.

use parry3d_f64::math::Vector;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Mounting,
    Axes,
    Link,
    Captures,
    Scanner,
    Probe,
    Touches,
    Lateness,
    Drift,
    Camera,
    Images,
    Bars,
}

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64, stream: Stream) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream as u64);
        Self(generator)
    }

    /// The same numbers each time for one seed and one place.
    pub fn at(seed: u64, place: [i64; 3]) -> Self {
        let mut key = [0; 32];
        for (bytes, part) in key.as_chunks_mut().0.iter_mut().zip([seed as i64, place[0], place[1], place[2]]) {
            *bytes = part.to_le_bytes();
        }
        Self(ChaCha8Rng::from_seed(key))
    }

    pub fn normal(&mut self, sigma: f64) -> f64 {
        sigma * self.0.sample::<f64, _>(StandardNormal)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Anywhere within a ball.
    pub fn within(&mut self, radius: f64) -> Vector {
        Vector::from([(); 3].map(|()| self.normal(1.0))).normalize() * radius * self.between(0.0, 1.0).cbrt()
    }

    pub fn happens(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }
}
