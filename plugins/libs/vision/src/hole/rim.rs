//! The outline through the places found on a rim.

use crate::Ellipse;
use omm_geometry::{
    least_squares::{Model, minimise},
    planar::{Circle, Flat},
    statistics::{Mean, median, robust_sigma},
};

/// The share of the rim that must be seen for it to be an ellipse.
const ELLIPSE_RIM: f64 = 0.7;
/// Neighbouring places on the rim share their texture, so their errors do not average out as independent ones would.
const CORRELATION: f64 = 2.0;

pub(super) struct RimFit {
    pub outline: Ellipse,
    /// Of all rays, those that met the outline.
    pub share: f64,
    pub roughness: f64,
    pub uncertainty: f64,
    /// If the rim is arcs of two circles, how far the centre of each is from this one.
    pub two_arcs: f64,
}

impl RimFit {
    /// A circle, unless most of the rim is seen and is plainly an ellipse.
    pub fn best(start: &Ellipse, places: &[Flat], blurs: &[f64], rays: usize) -> Option<Self> {
        let circle = Self::of(Circle { centre: start.centre, radius: start.radius }, places, blurs, rays);
        let is_better = |ellipse: &Self| {
            circle
                .as_ref()
                .is_none_or(|circle| ellipse.roughness < 0.75 * circle.roughness || ellipse.share > circle.share + 0.15)
        };
        match (Self::of(*start, places, blurs, rays).filter(is_better), circle) {
            (Some(ellipse), _) if ellipse.share >= ELLIPSE_RIM => {
                Some(Self { two_arcs: ellipse.two_arcs(places), ..ellipse })
            }
            (Some(ellipse), Some(circle)) => Some(Self {
                uncertainty: circle.uncertainty.hypot((ellipse.outline.centre - circle.outline.centre).norm()),
                ..circle
            }),
            (_, circle) => circle,
        }
    }

    /// A shadow, a lit wall or a second drilling gives arcs of two circles. Their radius goes as |cos|, whose
    /// fourth harmonic is a fifth of its second, and which an ellipse does not follow.
    fn two_arcs(&self, places: &[Flat]) -> f64 {
        let Ellipse { centre, radius, stretch } = self.outline;
        let (second, axis_rad) = (radius * stretch.norm() / 2.0, stretch.y.atan2(stretch.x));
        let term = |at: &Flat| {
            let (way, residual) = (at - centre, self.outline.distance(at));
            (residual.abs() < 3.0 * self.roughness + second / 2.0)
                .then(|| 2.0 * residual * (4.0 * way.y.atan2(way.x) - 2.0 * axis_rad).cos())
        };
        let terms: Vec<f64> = places.iter().filter_map(term).collect();
        let is_there = |fourth: Mean| fourth.mean.abs() > (second / 10.0).max(3.0 * fourth.standard_error());
        if Mean::of(&terms).is_some_and(is_there) { second * 0.75 * std::f64::consts::PI } else { 0.0 }
    }

    /// Tukey's weights drop burrs and glints. A sharp place counts for more than a blurred one.
    fn of<M: Model<N, Datum = Flat> + Into<Ellipse>, const N: usize>(
        mut model: M,
        places: &[Flat],
        blurs: &[f64],
        rays: usize,
    ) -> Option<Self> {
        let (mut weights, mut roughness) = (Vec::new(), 0.0);
        let usual = median(blurs.iter().copied()).filter(|_| places.len() >= 2 * N + 2)?;
        for _ in 0..if rays > 48 { 4 } else { 8 } {
            let residuals: Vec<f64> = places.iter().map(|at| model.residual(at).0).collect();
            roughness = robust_sigma(residuals.iter().copied())?.max(0.02);
            let weight = |(residual, blur): (&f64, &f64)| {
                (1.0 - (residual / (4.0 * roughness)).powi(2)).max(0.0).powi(2) * 2.0 / (1.0 + (blur / usual).powi(2))
            };
            weights = residuals.iter().zip(blurs).map(weight).collect();
            model = minimise(&model, places, &weights)?;
        }
        let slopes = places.iter().zip(&weights).map(|(at, weight)| (model.residual(at).1, weight));
        let covariance = slopes
            .map(|(slope, weight)| slope * slope.transpose() * *weight)
            .sum::<nalgebra::SMatrix<f64, N, N>>()
            .cholesky()?
            .inverse();
        let uncertainty = CORRELATION * roughness * covariance[(0, 0)].max(covariance[(1, 1)]).sqrt();
        let share = weights.iter().filter(|&&weight| weight > 0.0).count() as f64 / rays as f64;
        Some(Self { outline: model.into(), share, roughness, uncertainty, two_arcs: 0.0 })
            .filter(|fit| fit.outline.radius > 1.0 && fit.outline.aspect() < 4.0)
    }
}
