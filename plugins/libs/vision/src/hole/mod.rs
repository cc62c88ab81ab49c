//! The one hole in an image: dark on a lit surface.

mod edge;
mod guess;
mod segment;

use crate::{Ellipse, Image};
use edge::Ray;
use omm_geometry::{
    least_squares::{Model, minimise},
    planar::{Circle, Flat},
    statistics::{median, quantile, robust_sigma},
};
use segment::Segmented;
use serde::{Deserialize, Serialize};

const MIN_RADIUS_PX: f64 = 5.0;
/// The least share of the rim that must be seen, and the share from which it may be an ellipse.
const MIN_RIM: f64 = 0.3;
const ELLIPSE_RIM: f64 = 0.7;
/// Of the radius: a rim that is rougher is a stain or a scratch.
const MAX_ROUGHNESS: f64 = 0.03;
/// A patch with no rim that is brighter than this, against the surface, is only texture.
const STAIN_LEVEL: f64 = 0.4;
/// Burrs and glints cover less of a hole.
const OBSTRUCTED_SHARE: f64 = 0.08;
/// Neighbouring places on the rim share their texture, so their errors do not average out as independent ones would.
const CORRELATION: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    Clear,
    /// It is located from what is seen of its rim.
    Obstructed,
    Missing,
    CutOff,
    /// Something dark is there, with too little of a rim to locate.
    Unclear,
}

impl Condition {
    pub fn as_str(self) -> &'static str {
        ["clear", "obstructed", "missing", "cut off by the frame", "unclear"][self as usize]
    }
}

/// In pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hole {
    pub outline: Ellipse,
    /// Of the segmented region alone, as the paper takes it.
    pub centroid: Flat,
    /// Standard, of the centre in its less certain direction.
    pub uncertainty: f64,
    /// The usual standard deviation of the rim's blur.
    pub blur: f64,
    pub rim_share: f64,
    pub covered_share: f64,
}

/// Only a clear or an obstructed hole has a place. The error is for a frame that cannot be used.
pub fn measure(image: &Image) -> Result<(Condition, Option<Hole>), String> {
    image.check()?;
    let coarse = Segmented::new(image);
    let is_large = |region: &&Vec<usize>| {
        region.len() as f64 * coarse.cell.powi(2) >= 2.0 * MIN_RADIUS_PX.powi(2)
            && 4 * region.len() >= coarse.regions[0].len()
    };
    // Dark corners and a neighbour at the frame's edge come after what lies within it.
    let (cut, whole): (Vec<_>, Vec<_>) =
        coarse.regions.iter().filter(is_large).take(4).partition(|region| coarse.touches_frame(region));
    let mut outcomes = Vec::new();
    for region in whole.into_iter().chain(cut) {
        let is_taken = |(_, hole): &(Condition, Option<Hole>)| {
            hole.is_some_and(|hole| hole.outline.distance(&coarse.place(region[region.len() / 2])) < 2.0 * coarse.cell)
        };
        if !outcomes.iter().any(is_taken) {
            let outcome = in_region(image, &coarse, region)?;
            let is_deep =
                quantile(region.iter().map(|&cell| coarse.levels[cell]), 0.25).is_some_and(|level| level < STAIN_LEVEL);
            outcomes.extend((is_deep || outcome.1.is_some()).then_some(outcome));
        }
    }
    let mut located = outcomes.iter().filter(|(_, hole)| hole.is_some());
    match (located.next(), located.next()) {
        (Some(_), Some(_)) => Err("the frame shows more than one hole. Magnify it, or crop it to one".into()),
        (Some(one), None) => Ok(*one),
        _ => Ok(outcomes.first().copied().unwrap_or((Condition::Missing, None))),
    }
}

fn in_region(image: &Image, coarse: &Segmented, region: &[usize]) -> Result<(Condition, Option<Hole>), String> {
    let unclear = (if coarse.touches_frame(region) { Condition::CutOff } else { Condition::Unclear }, None);
    let Some(mut outline) = guess::outline(coarse, region) else { return Ok(unclear) };
    let (mut reach, mut last) = ((3.0 * coarse.cell).max(0.12 * outline.radius).max(5.0), None);
    for count in [48, (outline.radius * 4.0).clamp(64.0, 400.0) as usize] {
        let rays = edge::rays(image, &coarse.light, &outline, reach.min(0.8 * outline.radius), count);
        let share = |is_it: fn(&Ray) -> bool| rays.iter().filter(|ray| is_it(ray)).count() as f64 / count as f64;
        if share(|ray| matches!(ray, Ray::Saturated)) > 0.4 {
            return Err("the frame is saturated along the hole's rim. Reduce the light or the exposure".into());
        } else if share(|ray| matches!(ray, Ray::BeyondFrame)) > 0.0 && count > 48 {
            return Ok((Condition::CutOff, None));
        }
        let (places, blurs): (Vec<Flat>, Vec<f64>) =
            rays.iter().filter_map(|ray| if let Ray::Edge(at, blur) = *ray { Some((at, blur)) } else { None }).unzip();
        let Some(fit) = RimFit::best(&outline, &places, &blurs, count) else { return Ok(unclear) };
        let blur = median(blurs.iter().copied()).unwrap_or(1.0);
        (outline, reach) =
            (fit.outline, (3.0 * quantile(blurs, 0.9).unwrap_or(blur) + 3.0 * fit.roughness + 2.0).max(5.0));
        last = Some((fit, blur));
    }
    let is_rim = |(fit, _): &(RimFit, f64)| {
        fit.share >= MIN_RIM
            && outline.radius >= MIN_RADIUS_PX
            && fit.roughness <= (MAX_ROUGHNESS * outline.radius).max(0.3)
    };
    let Some((fit, blur)) = last.filter(is_rim) else { return Ok(unclear) };
    let outside = region
        .iter()
        .filter(|&&cell| outline.distance(&coarse.place(cell)) > 2.0 * coarse.cell + 0.05 * outline.radius)
        .count();
    if 5 * outside > region.len() {
        return Ok(unclear);
    }
    let covered_share = covered_share(coarse, &outline, blur);
    let hole = Hole {
        outline,
        centroid: guess::centroid(coarse, region),
        uncertainty: fit.uncertainty,
        blur,
        rim_share: fit.share,
        covered_share,
    };
    Ok((if covered_share > OBSTRUCTED_SHARE { Condition::Obstructed } else { Condition::Clear }, Some(hole)))
}

/// The share of the inside that is plainly brighter than its darkest part.
fn covered_share(coarse: &Segmented, outline: &Ellipse, blur: f64) -> f64 {
    let margin = (2.0 * blur + 0.8 * coarse.cell).min(outline.radius / 2.0);
    let reach = outline.radius * outline.aspect().sqrt();
    let is_inside = |at: Flat| (at - outline.centre).amax() < reach && outline.distance(&at) < -margin;
    let inside: Vec<f64> = (0..coarse.levels.len())
        .filter(|&cell| is_inside(coarse.place(cell)))
        .map(|cell| coarse.levels[cell])
        .collect();
    let dark = quantile(inside.iter().copied(), 0.05).unwrap_or_default().min(0.45);
    inside.iter().filter(|&&level| level > dark + 0.2 * (1.0 - dark)).count() as f64 / inside.len().max(1) as f64
}

struct RimFit {
    outline: Ellipse,
    /// Of all rays, those that met the outline.
    share: f64,
    roughness: f64,
    uncertainty: f64,
}

impl RimFit {
    /// A circle, unless most of the rim is seen and is plainly an ellipse.
    fn best(start: &Ellipse, places: &[Flat], blurs: &[f64], rays: usize) -> Option<Self> {
        let circle = Self::of(Circle { centre: start.centre, radius: start.radius }, places, blurs, rays);
        let is_better = |ellipse: &Self| {
            circle
                .as_ref()
                .is_none_or(|circle| ellipse.roughness < 0.75 * circle.roughness || ellipse.share > circle.share + 0.15)
        };
        Self::of(*start, places, blurs, rays)
            .filter(|ellipse| ellipse.share >= ELLIPSE_RIM && is_better(ellipse))
            .or(circle)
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
        Some(Self { outline: model.into(), share, roughness, uncertainty })
            .filter(|fit| fit.outline.radius > 1.0 && fit.outline.aspect() < 4.0)
    }
}
