//! A trace against what the virtual cell's ball really did.

use super::bench::Measured;
use omm_geometry::{
    Vector,
    least_squares::{Linear, unweighted},
    statistics::root_mean_square,
};
use serde::Serialize;

/// Three periods of the vibration.
const AVERAGED_S: f64 = 0.025;
/// The true path is searched this many of its samples to either side of the last match.
const WINDOW: usize = 400;

/// Distances from the true path. For three runs, that is their mean.
#[derive(Serialize)]
pub struct Following {
    /// Averaged over whole periods of the vibration.
    pub max_mm: f64,
    pub rms_mm: f64,
    pub max_with_vibration_mm: f64,
    /// How far the true path of one run lies from that mean.
    pub runs_differ_mm: f64,
}

/// From the true path to each point.
fn errors(points: &[Vector], truth: &[Vector]) -> Vec<Vector> {
    let mut truth = truth.to_vec();
    truth.dedup_by(|next, kept| (*next - *kept).norm() < 1e-4);
    let mut window = 0..truth.len();
    let error = |point: &Vector| {
        let from_segment = |index: usize| {
            let (from, way) = (truth[index], truth[(index + 1).min(truth.len() - 1)] - truth[index]);
            (index, point - from - way * ((point - from).dot(&way) / way.norm_squared().max(1e-24)).clamp(0.0, 1.0))
        };
        let (index, error) = window
            .clone()
            .map(from_segment)
            .min_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared()))
            .unwrap_or_default();
        window = index.saturating_sub(WINDOW)..truth.len().min(index + WINDOW);
        error
    };
    points.iter().map(error).collect()
}

impl Measured {
    pub fn following(&self) -> Following {
        let runs: Vec<Vec<Vector>> = self.truths_mm.iter().map(|truth| errors(&self.points_mm, truth)).collect();
        let errors: Vec<Vector> = (0..self.points_mm.len())
            .map(|index| runs.iter().map(|run| run[index]).sum::<Vector>() / runs.len() as f64)
            .collect();
        let averaged = |(first, time_s): (usize, &f64)| {
            let end = self.times_s.partition_point(|later_s| later_s - time_s < AVERAGED_S - 1e-4);
            (end < errors.len()).then(|| errors[first..end].iter().sum::<Vector>().norm() / (end - first) as f64)
        };
        let steady: Vec<f64> = self.times_s.iter().enumerate().filter_map(averaged).collect();
        Following {
            max_mm: steady.iter().copied().fold(0.0, f64::max),
            rms_mm: root_mean_square(steady).unwrap_or_default(),
            runs_differ_mm: runs
                .iter()
                .flat_map(|run| run.iter().zip(&errors))
                .map(|(own, mean)| (own - mean).norm())
                .fold(0.0, f64::max),
            max_with_vibration_mm: errors.iter().map(Vector::norm).fold(0.0, f64::max),
        }
    }

    /// The amplitude of the three lobes in a circle's radius.
    pub fn lobes_mm(&self) -> Option<f64> {
        let centre = omm_geometry::centroid(&self.points_mm);
        let datum = |point: &Vector| {
            let angle = (point.y - centre.y).atan2(point.x - centre.x);
            ([1.0, angle.cos(), angle.sin(), (3.0 * angle).cos(), (3.0 * angle).sin()], (point - centre).xy().norm())
        };
        let Linear(fit) = unweighted(&Linear([0.0; 5].into()), &self.points_mm.iter().map(datum).collect::<Vec<_>>())?;
        Some(fit[3].hypot(fit[4]))
    }
}
