//! The part's eccentricity, from the heights around its turn and not from the holes' places.

use crate::{Nominal, Patch};
use nalgebra::{DMatrix, DVector, Matrix2, Rotation2};
use omm_geometry::planar::Flat;

/// However well the heights fit, each is taken to scatter by this much.
const MIN_SCATTER_MM: f64 = 0.001;
const MAX_HARMONIC: usize = 12;

/// One hole's height above the rotary axis, as it was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Height {
    /// How far the part has turned by the right-hand rule.
    pub turn_rad: f64,
    pub z_mm: f64,
    /// That of the ball whose lowest point it is. `None` for the focus of an image.
    pub probe_radius_mm: Option<f64>,
    /// Of the hole from its nominal place, in the machine, once its image is measured.
    pub seen_at_mm: Option<Flat>,
}

#[derive(Clone, Debug)]
pub(crate) struct Eccentricity {
    /// Along Y and Z, with the part at the angle of the pattern.
    pub shift_mm: Flat,
    /// `None` if the heights do not tell it, and the shift is then zero.
    pub covariance: Option<Matrix2<f64>>,
    /// With the heights and slopes that a regular pattern's touches show.
    pub holes: Vec<Nominal>,
}

impl Height {
    /// Above the surface at the hole's nominal centre, if the part is shifted sideways.
    fn expected_mm(&self, patch: &Patch, sideways_mm: f64) -> f64 {
        let (ball, shift) = (Flat::new(0.0, -sideways_mm), Flat::new(0.0, sideways_mm));
        let hole = self.seen_at_mm.map_or(Flat::zeros(), |at| at - shift);
        self.probe_radius_mm.map_or_else(|| patch.rim_mm(&hole), |radius_mm| patch.reading_mm(radius_mm, &ball, &hole))
    }
}

/// The terms of a section whose opposite sides are alike, or their first or second derivatives.
fn section_terms(turn_rad: f64, highest: usize, count: usize, derivative: i32) -> Vec<f64> {
    let wave = |order: usize, phase_rad: f64| {
        (order as f64).powi(derivative)
            * (order as f64 * turn_rad + phase_rad + f64::from(derivative) * std::f64::consts::FRAC_PI_2).cos()
    };
    let phases = |order: usize| if 2 * order == count { &[0.0][..] } else { &[0.0, std::f64::consts::FRAC_PI_2] };
    let waves = (2..=highest).step_by(2).flat_map(|order| phases(order).iter().map(move |&phase| wave(order, phase)));
    [f64::from(derivative == 0)].into_iter().chain(waves).collect()
}

impl Eccentricity {
    pub fn fit(nominal: &[Nominal], heights: &[Height]) -> Self {
        let (count, is_drawn) = (heights.len(), nominal.iter().all(|hole| hole.z_mm.is_some()));
        let is_whole_turn = count >= 2
            && ((heights[1].turn_rad - heights[0].turn_rad).abs() * count as f64 - std::f64::consts::TAU).abs() < 0.01;
        let highest = if is_drawn {
            0
        } else if count % 2 == 0 {
            count / 2
        } else {
            count.saturating_sub(3) / 2
        }
        .min(MAX_HARMONIC);
        let terms = |index: usize, derivative| {
            section_terms(heights[index].turn_rad - heights[0].turn_rad, highest, count, derivative)
        };
        let mut found = Self { shift_mm: Flat::zeros(), covariance: None, holes: nominal.to_vec() };
        for _ in 0..8 {
            let (mut design, mut values) = (DMatrix::zeros(count, terms(0, 0).len() + 2), DVector::zeros(count));
            for (index, (height, hole)) in heights.iter().zip(&found.holes).enumerate() {
                let (turn, by_mm) = (Rotation2::new(height.turn_rad), 0.02);
                let expected_mm = |more_mm: f64| height.expected_mm(&hole.patch, (turn * found.shift_mm).x + more_mm);
                let by_shift =
                    turn.inverse() * Flat::new((expected_mm(by_mm) - expected_mm(-by_mm)) / (2.0 * by_mm), 1.0);
                design.row_mut(index).copy_from_slice(&[by_shift.as_slice(), &terms(index, 0)].concat());
                values[index] =
                    height.z_mm - nominal[index].z_mm.unwrap_or(0.0) - expected_mm(0.0) - (turn * found.shift_mm).y;
            }
            // Only round a whole turn can an unknown section be told from an eccentricity.
            let Some((step, covariance)) = solve(&design, &values).filter(|_| is_drawn || is_whole_turn) else {
                found
                    .holes
                    .iter_mut()
                    .zip(heights)
                    .for_each(|(hole, height)| hole.z_mm = hole.z_mm.or(Some(height.z_mm)));
                return Self { shift_mm: Flat::zeros(), covariance: None, ..found };
            };
            (found.shift_mm, found.covariance) = (found.shift_mm + step.fixed_rows::<2>(0), Some(covariance));
            for (index, hole) in found.holes.iter_mut().enumerate().filter(|_| !is_drawn) {
                let [r, r1, r2] = [0, 1, 2].map(|derivative| {
                    terms(index, derivative)
                        .iter()
                        .zip(&step.as_slice()[2..])
                        .map(|(term, weight)| term * weight)
                        .sum::<f64>()
                });
                (hole.z_mm, hole.patch.slope.y, hole.patch.curvature_per_mm) =
                    (Some(r), r1 / r, (r * r + 2.0 * r1 * r1 - r * r2) / r.hypot(r1).powi(3));
            }
        }
        found
    }

    /// Along Y and Z, in the machine.
    pub fn shift_at_mm(&self, turn_rad: f64) -> Flat {
        Rotation2::new(turn_rad) * self.shift_mm
    }

    /// Where to focus: the height that was found, less what the probe reads above the rim's middle.
    pub fn focus_mm(&self, index: usize, height: &Height) -> f64 {
        let (patch, sideways_mm) = (&self.holes[index].patch, self.shift_at_mm(height.turn_rad).x);
        let correction_mm = patch.rim_mm(&Flat::zeros()) - height.expected_mm(patch, sideways_mm);
        height.z_mm + if correction_mm.is_finite() { correction_mm } else { 0.0 }
    }
}

/// The least-squares solution, and the covariance of its first two. `None` if they are open by more than 0.1 mm.
fn solve(design: &DMatrix<f64>, values: &DVector<f64>) -> Option<(DVector<f64>, Matrix2<f64>)> {
    let freedom = design.nrows().checked_sub(design.ncols()).filter(|&freedom| freedom > 0)?;
    let inverse = (design.transpose() * design).cholesky()?.inverse();
    let solution = &inverse * (design.transpose() * values);
    let variance = ((design * &solution - values).norm_squared() / freedom as f64).max(MIN_SCATTER_MM.powi(2));
    let covariance = inverse.fixed_view::<2, 2>(0, 0).into_owned();
    (solution.iter().all(|value| value.is_finite()) && covariance.trace().sqrt() * MIN_SCATTER_MM < 0.1)
        .then(|| (solution, covariance * variance))
}
