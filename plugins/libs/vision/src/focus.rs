//! How sharp an image is, and the search for the sharpest.

use crate::{Image, Region};
use nalgebra::SMatrix;
use omm_geometry::least_squares::{Linear, unweighted};
use std::{f64::consts::PI, str::FromStr};

/// A curve that rises by less, over its own height, is flat.
const MIN_CONTRAST: f64 = 0.1;
/// Entropy is a logarithm, so it is judged by its rise in bits.
const MIN_BITS: f64 = 0.05;
/// A second peak counts if it stands this far above the valley before it, as a share of the whole rise.
const SECOND_PEAK: f64 = 0.2;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Measure {
    /// The energy of the finer cosines in blocks of 8 x 8 pixels.
    #[default]
    Dct,
    /// Of the differences between neighbouring pixels. That of the grey levels themselves hardly follows the focus.
    Entropy,
    GradientVariance,
}

impl Measure {
    pub const ALL: [Self; 3] = [Self::Dct, Self::Entropy, Self::GradientVariance];

    pub fn as_str(self) -> &'static str {
        ["dct", "entropy", "gradient"][self as usize]
    }

    /// Higher is sharper. Levels count against the region's mean, so brighter light scores no higher.
    pub fn score(self, image: &Image, Region { low, high }: Region) -> f64 {
        let rows: Vec<&[u16]> = (low[1]..high[1]).map(|y| &image.row(y)[low[0]..high[0]]).collect();
        let (width, count) = (high[0] - low[0], (rows.len() * (high[0] - low[0])) as f64);
        let mean = (rows.iter().map(|row| row.iter().map(|&value| u64::from(value)).sum::<u64>()).sum::<u64>() as f64
            / count)
            .max(1e-9);
        let at = |x: usize, y: usize| f64::from(rows[y][x]) / mean;
        let inner = || (1..rows.len() - 1).flat_map(|y| (1..width - 1).map(move |x| (x, y)));
        let sobel = |(x, y): (usize, usize)| {
            let across = |dx: usize| at(dx, y - 1) + 2.0 * at(dx, y) + at(dx, y + 1);
            let down = |dy: usize| at(x - 1, dy) + 2.0 * at(x, dy) + at(x + 1, dy);
            ((across(x + 1) - across(x - 1)).powi(2) + (down(y + 1) - down(y - 1)).powi(2)).sqrt() / 8.0
        };
        match self {
            Self::Dct => {
                let basis = SMatrix::<f64, 8, 8>::from_fn(|k, n| (PI * (n as f64 + 0.5) * k as f64 / 8.0).cos() / 2.0);
                // The coarsest cosines are shading, and the finest mostly noise.
                let band = SMatrix::<f64, 8, 8>::from_fn(|u, v| f64::from((2..=6).contains(&(u + v))));
                let energy = |(x, y): (usize, usize)| {
                    (basis
                        * SMatrix::<f64, 8, 8>::from_fn(|row, column| at(8 * x + column, 8 * y + row))
                        * basis.transpose())
                    .component_mul(&band)
                    .norm_squared()
                };
                (0..rows.len() / 8).flat_map(|y| (0..width / 8).map(move |x| (x, y))).map(energy).sum::<f64>() / count
            }
            Self::Entropy => {
                let mut counts = [0.0; 256];
                inner().for_each(|place| counts[((sobel(place) * 256.0) as usize).min(255)] += 1.0);
                let total: f64 = counts.iter().sum();
                counts.iter().filter(|&&count| count > 0.0).map(|count| count / total * (total / count).log2()).sum()
            }
            Self::GradientVariance => {
                let (count, sum, squares) = inner().map(sobel).fold((0.0, 0.0, 0.0), |(count, sum, squares), slope| {
                    (count + 1.0, sum + slope, squares + slope * slope)
                });
                squares / count - f64::powi(sum / count, 2)
            }
        }
    }

    /// The index of the best of the scores of a series, with the reason if it cannot be trusted.
    pub fn judge(self, scores: &[f64]) -> (usize, Option<&'static str>) {
        let best = (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let highest = scores.get(best).copied().unwrap_or_default();
        let rise = highest - scores.iter().copied().fold(highest, f64::min);
        let rebound = |side: &mut dyn Iterator<Item = &f64>| {
            side.fold((highest, 0.0), |(valley, most): (f64, f64), &score| {
                (valley.min(score), most.max(score - valley))
            })
            .1
        };
        let doubt = if rise <= if self == Self::Entropy { MIN_BITS } else { MIN_CONTRAST * highest } {
            Some("the curve is flat")
        } else if best == 0 || best == scores.len() - 1 {
            Some("the peak is at the end of the range")
        } else {
            (rebound(&mut scores[..best].iter().rev()).max(rebound(&mut scores[best..].iter())) > SECOND_PEAK * rise)
                .then_some("the curve has two peaks")
        };
        (best, doubt)
    }
}

impl FromStr for Measure {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|measure| measure.as_str() == text)
            .ok_or_else(|| format!("{text:?} is no focus measure: use dct, entropy or gradient"))
    }
}

/// Hill climbing: uphill in whole steps until both sides are lower, then again with half the step.
pub struct HillClimb {
    measure: Measure,
    /// The lowest and highest place allowed.
    range: [f64; 2],
    start: f64,
    step: f64,
    coarse_step: f64,
    finest_step: f64,
    /// Places with their scores, rising.
    samples: Vec<(f64, f64)>,
}

impl HillClimb {
    pub fn new(measure: Measure, start: f64, range: [f64; 2], step: f64, finest_step: f64) -> Self {
        Self {
            measure,
            range,
            start: start.max(range[0]).min(range[1]),
            step,
            coarse_step: step,
            finest_step,
            samples: Vec::new(),
        }
    }

    /// Where to take the next image. `None` once the search is over.
    pub fn next_place(&mut self) -> Option<f64> {
        let Some(&(best, _)) = self.samples.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { return Some(self.start) };
        while self.step >= self.finest_step {
            let is_new = |place: &f64| {
                (self.range[0]..=self.range[1]).contains(place)
                    && self.samples.iter().all(|(taken, _)| (taken - place).abs() > self.step / 4.0)
            };
            if let Some(place) = [best + self.step, best - self.step].into_iter().find(is_new) {
                return Some(place);
            }
            self.step /= 2.0;
        }
        None
    }

    pub fn record(&mut self, place: f64, score: f64) {
        self.samples.insert(self.samples.partition_point(|(taken, _)| *taken < place), (place, score));
    }

    /// The top of a parabola through the scores near the best, or why there is none.
    pub fn peak(&self) -> Result<f64, &'static str> {
        let (best, doubt) = self.measure.judge(&self.samples.iter().map(|(_, score)| *score).collect::<Vec<_>>());
        doubt.map_or(Ok(()), Err)?;
        let (middle, top) = self.samples[best];
        let steps = self.samples.iter().map(|(place, score)| ((place - middle) / self.coarse_step, (score / top).ln()));
        let near: Vec<_> = steps
            .filter(|(steps, _)| steps.abs() <= 1.6)
            .map(|(steps, level)| ([1.0, steps, steps * steps], level))
            .collect();
        let parabola =
            unweighted(&Linear(Default::default()), &near).map(|fit| fit.0).filter(|weights| weights[2] < 0.0);
        Ok(middle
            + parabola.map_or(0.0, |weights| (-weights[1] / weights[2] / 2.0).clamp(-0.5, 0.5)) * self.coarse_step)
    }
}
