//! Whether a face is a rectangle or a circle, all the way round and all over.

use super::{
    edges::{PATCH_MM, fit_circle, fit_rectangle, step_along, unrolled},
    faces::{Plane, Survey},
    grid::plan,
    rim::Rim,
    sampling::Sampling,
    side::{BAND_MM, Side},
};
use crate::Shape;
use omm_geometry::{
    planar::{Circle, Flat, Rectangle, area, convex_hull},
    statistics::quantile,
};
use std::f64::consts::{PI, TAU};

/// A lower face that shows within the shape by more than this is a hole or a notch.
const MAX_HOLE_MM2: f64 = 6.0;
const MAX_UNSEEN_SHARE: f64 = 0.05;
const STRIP_MM: f64 = 0.5;
const NEITHER: &str = "its edges fit neither";

pub(crate) struct Fitted {
    pub shape: Shape,
    pub uncertainty_mm: f64,
    pub unseen_share: f64,
    /// How high a small, smooth thing stands on the top.
    pub pin_mm: Option<f64>,
}

/// The error says what speaks against both.
pub(crate) fn fit_shape(survey: &Survey, rim: &Rim, top: (Plane, f64), form_mm: f64) -> Result<Fitted, &'static str> {
    let (sampling, hull) = (&survey.sampling, convex_hull(rim.top.clone()));
    let (rectangle, circle) =
        Rectangle::around(&hull).zip(Circle::around(&hull)).filter(|_| area(&hull) > 0.0).ok_or(NEITHER)?;
    let (shape, uncertainty_mm) = if rectangle.size.product() < PI * circle.radius.powi(2) {
        let (rectangle, doubts_mm) = fit_rectangle(rectangle, rim, sampling).ok_or(NEITHER)?;
        for (side, doubt_mm) in doubts_mm.into_iter().enumerate() {
            let step_mm = sampling.step_mm(&rectangle.normal(side));
            follows_edge(
                rim,
                sampling,
                rectangle.length(side),
                rectangle.unrolled(side),
                [step_mm, doubt_mm].map(|mm| mm + form_mm),
            )?;
        }
        (0..2).try_for_each(|side| is_one_piece(rim, sampling, &rectangle, side))?;
        (Shape::Cuboid(rectangle.nearest_to_the_axes()), doubts_mm.into_iter().fold(0.0, f64::max))
    } else {
        let is_round = |&(_, _, rms_mm): &(Circle, f64, f64)| rms_mm <= (form_mm + sampling.pitch_mm) / 3.0;
        let (circle, doubt_mm, _) = fit_circle(circle, rim, sampling).filter(is_round).ok_or(NEITHER)?;
        let limits_mm = [sampling.spacing_mm + sampling.pitch_mm, 0.0].map(|mm| mm + form_mm);
        follows_edge(rim, sampling, TAU * circle.radius, unrolled(circle), limits_mm)?;
        (Shape::Cylinder(circle), doubt_mm)
    };
    let within = rim.beyond.iter().filter(|place| shape.distance(place) < -form_mm - uncertainty_mm).count();
    if within as f64 * sampling.mm2_a_point() > MAX_HOLE_MM2 {
        return Err("it has a hole or a notch");
    }
    let (unseen_share, pin_mm) = look_over_top(survey, &shape, top);
    if unseen_share > MAX_UNSEEN_SHARE {
        return Err("a large part of its top face is missing");
    }
    Ok(Fitted { shape, uncertainty_mm, unseen_share, pin_mm })
}

/// The limits say how far the material may stay inside the edge, and how far it may stand out.
fn follows_edge(
    rim: &Rim,
    sampling: &Sampling,
    length_mm: f64,
    unroll: impl Fn(&Flat) -> Flat,
    [inside_mm, outside_mm]: [f64; 2],
) -> Result<(), &'static str> {
    let side = |points: &[Flat]| Side::new(length_mm, points, BAND_MM + inside_mm, &unroll);
    let material = side(&rim.points);
    let count = material.stretches((1.5 * sampling.spacing_mm).max(1.5));
    let stretch_mm = length_mm / count as f64;
    let longest_mm = |reaches: &[f64], is_off: &dyn Fn(f64) -> bool| {
        reaches.split(|&reach| !is_off(reach)).map(<[f64]>::len).max().unwrap_or(0) as f64 * stretch_mm
    };
    let (reaches, is_off) = (material.reaches(count), |reach: f64| reach < -inside_mm || reach > outside_mm);
    let off_mm = reaches.iter().filter(|&&reach| is_off(reach)).count() as f64 * stretch_mm;
    // Where false readings stand in for the edge, it is hidden and not missing.
    let (mut strays, mut unexplained) = (vec![0; count], reaches.clone());
    side(&rim.stray.iter().map(plan).collect::<Vec<_>>())
        .points
        .iter()
        .filter(|at| at.y < 0.0)
        .for_each(|at| strays[material.stretch_of(at, count)] += 1);
    unexplained
        .iter_mut()
        .zip(strays)
        .filter(|(reach, strays)| **reach < 0.0 && *strays >= 5)
        .for_each(|(reach, _)| *reach = 0.0);
    if longest_mm(&unexplained, &is_off) > PATCH_MM.max(stretch_mm).min(length_mm / 2.0)
        || longest_mm(&reaches, &is_off) > 2.0 * PATCH_MM
        || off_mm > PATCH_MM.max(length_mm / 4.0)
        || longest_mm(&side(&rim.top).reaches(count), &|reach| reach > outside_mm) > 2.0 * stretch_mm
    {
        return Err(NEITHER);
    }
    // A slope fills the strip beside the edge with heights that differ. Stray points are too few, and a ledge is level.
    let is_beside = |at: Flat| at.x.abs() < length_mm / 2.0 && (outside_mm..outside_mm + STRIP_MM).contains(&at.y);
    let beside: Vec<f64> = rim
        .stray
        .iter()
        .filter(|point| point[2] < 0.0 && is_beside(unroll(&plan(point))))
        .map(|point| point[2])
        .collect();
    let [low_mm, high_mm] = [0.25, 0.75].map(|share| quantile(beside.iter().copied(), share).unwrap_or_default());
    let slopes = beside.len() as f64 * sampling.mm2_a_point() > STRIP_MM * length_mm / 2.0 && high_mm - low_mm > 0.08;
    if slopes { Err("its sides slope, or have a large chamfer") } else { Ok(()) }
}

/// Two pieces side by side leave a gap at the same place in two opposite sides.
fn is_one_piece(rim: &Rim, sampling: &Sampling, rectangle: &Rectangle, side: usize) -> Result<(), &'static str> {
    let mut along_mm: Vec<f64> = rim
        .points
        .iter()
        .map(rectangle.unrolled(side))
        .map(|at| at.x)
        .filter(|mm| mm.abs() < rectangle.length(side) / 2.0)
        .collect();
    along_mm.sort_unstable_by(f64::total_cmp);
    let widest_mm = 0.2 + 1.5 * step_along(sampling, &rectangle.normal(side));
    if along_mm.windows(2).any(|pair| pair[1] - pair[0] > widest_mm) {
        Err("a gap runs through it, as between two pieces")
    } else {
        Ok(())
    }
}

/// The share that shows no top face, and the height of anything there that is too smooth for a reflection.
fn look_over_top(survey: &Survey, shape: &Shape, (plane, within_mm): (Plane, f64)) -> (f64, Option<f64>) {
    let grid = &survey.grid;
    let inner: Vec<usize> = grid.cells().filter(|&cell| shape.distance(&grid.centre(cell)) < -grid.cell_mm).collect();
    let shows_top =
        |cell: usize| grid.in_cell(cell).iter().any(|point| (point[2] - plane.z_at(&plan(point))).abs() <= within_mm);
    let unseen: Vec<usize> = inner.iter().copied().filter(|&cell| !shows_top(cell)).collect();
    let pin_mm = |&cell: &usize| {
        let [low_mm, high_mm] =
            [0.15, 0.85].map(|share| quantile(grid.in_cell(cell).iter().map(|point| plane.above(point)), share));
        high_mm
            .zip(low_mm)
            .filter(|(high, low)| *low > within_mm && high - low < within_mm && grid.in_cell(cell).len() >= 6)
            .map(|(high, _)| high)
    };
    // One patch of false readings is a large share of a small face.
    (
        unseen.len().saturating_sub(2) as f64 / inner.len().max(1) as f64,
        unseen.iter().filter_map(pin_mm).reduce(f64::max),
    )
}
