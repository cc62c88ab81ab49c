//! A rectangle or a circle, fitted to a face's boundary points.

use super::{
    rim::{Crossing, Rim},
    sampling::Sampling,
    side::{BAND_MM, Side},
};
use omm_geometry::{
    least_squares::{Linear, fit_without_outliers, unweighted},
    planar::{Circle, Flat, Rectangle, heading, left_of},
    statistics::{Mean, median},
};
use std::f64::consts::TAU;

/// The sine of the least angle at which scan lines cross an edge often enough to give its direction.
const STEEP: f64 = 0.25;
const EXIT_WEIGHT: usize = 20;
/// Patches of false readings and dropouts are shorter.
pub(crate) const PATCH_MM: f64 = 6.0;

/// The turn that lines through each side's points ask for together, each by its leverage.
fn common_turn_rad(sides: &[Vec<Flat>; 4], within_mm: f64) -> f64 {
    let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
    for points in sides {
        let (middle_mm, data) = (median(points.iter().map(|point| point.y)).unwrap_or_default(), points.iter());
        let data: Vec<_> = data.map(|point| ([1.0, point.x], point.y - middle_mm)).collect();
        // Two touches have no outliers.
        let through_two =
            || unweighted(&Linear(Flat::zeros()), &data).filter(|_| data.len() == 2).map(|line| (line, 2));
        if let Some((line, used)) =
            Linear::without_outliers(&data, within_mm).map(|fit| (fit.model, fit.used)).or_else(through_two)
        {
            let along = Mean::of(&points.iter().map(|point| point.x).collect::<Vec<_>>());
            let weight = (used - 1) as f64 * along.map_or(0.0, |along| along.deviation.powi(2));
            (sum, weights) = (sum - line.0[1] * weight, weights + weight);
        }
    }
    sum / weights
}

/// Turns a rectangle to the points of its sides, and gives how far outside each side they then lie.
pub(crate) fn turned_to(start: &Rectangle, sides: &[Vec<Flat>; 4], within_mm: f64) -> (Rectangle, [Option<Mean>; 4]) {
    let unrolled = |rectangle: &Rectangle| {
        [0, 1, 2, 3].map(|side| sides[side].iter().map(rectangle.unrolled(side)).collect::<Vec<_>>())
    };
    let turned = Rectangle { angle_rad: start.angle_rad + common_turn_rad(&unrolled(start), within_mm), ..*start };
    (
        turned,
        unrolled(&turned)
            .map(|points| Mean::without_outliers(&points.iter().map(|point| point.y).collect::<Vec<_>>(), within_mm)),
    )
}

/// The crossings that leave through a side, and have no material beyond them nearby.
fn outer_crossings<'a>(
    rim: &'a Rim,
    sampling: &Sampling,
    side: &Side,
    unroll: impl Fn(&Flat) -> Flat,
) -> Vec<&'a Crossing> {
    let count = side.stretches(sampling.spacing_mm.max(1.0));
    let (reaches, slack_mm) = (side.reaches(count), 0.1 + 1.5 * sampling.pitch_mm);
    let is_outer = |crossing: &&Crossing| {
        let at = unroll(&crossing.at);
        at.x.abs() < side.length_mm / 2.0
            && at.y.abs() < BAND_MM
            && at.y > reaches[side.stretch_of(&at, count)] - slack_mm
            && unroll(&(crossing.at + crossing.outward * sampling.pitch_mm)).y > at.y
    };
    rim.crossings.iter().filter(is_outer).collect()
}

fn band_mm(sampling: &Sampling) -> f64 {
    BAND_MM.max(3.0 * sampling.spacing_mm)
}

/// With each side's uncertainty.
pub(crate) fn fit_rectangle(start: Rectangle, rim: &Rim, sampling: &Sampling) -> Option<(Rectangle, [f64; 4])> {
    let (mut rectangle, mut doubts_mm) = (start, [0.0; 4]);
    // The second round starts from the edges themselves, whatever misled the first.
    for round in 0..2 {
        let side_of = |rectangle: &Rectangle, side| {
            let length_mm = rectangle.length(side) - 4.0 * sampling.pitch_mm - 0.5;
            Side::new(length_mm, &rim.points, band_mm(sampling), rectangle.unrolled(side))
        };
        let is_grazed = |side| sampling.along.is_some_and(|along| along.dot(&start.normal(side)).abs() < STEEP);
        let boundary = [0, 1, 2, 3].map(|index| match (side_of(&rectangle, index), sampling.along) {
            // A line that runs off a grazed edge places it far more closely than one that crosses a steep one.
            (side, _) if is_grazed(index) => {
                let (exits, unroll) =
                    (exits(rim, sampling, &side, rectangle.unrolled(index)), rectangle.unrolled(index));
                let middle_mm = median(exits.iter().map(|at| unroll(at).y)).unwrap_or_default();
                let agree = exits.iter().all(|at| (unroll(at).y - middle_mm).abs() < 0.08);
                exits.repeat(if round > 0 && exits.len() >= 2 && agree { EXIT_WEIGHT } else { 0 })
            }
            (side, Some(_)) => outer_crossings(rim, sampling, &side, rectangle.unrolled(index))
                .iter()
                .map(|crossing| crossing.at)
                .collect(),
            (side, None) => {
                let edge =
                    side.edge_points(side.stretches(8.0 * sampling.spacing_mm).clamp(3, 10), 2.0 * sampling.spacing_mm);
                edge.iter().map(|(at, _)| rectangle.place(index, at.x, at.y)).collect()
            }
        });
        let (turned, means) = turned_to(&rectangle, &boundary, 0.75 * sampling.pitch_mm.min(0.1));
        let mut offsets_mm = [0.0; 4];
        for (index, mean) in means.into_iter().enumerate() {
            let side = side_of(&turned, index);
            (offsets_mm[index], doubts_mm[index]) = match mean.filter(|_| !is_grazed(index)) {
                Some(mean) => {
                    // Lines that all meet an edge at the same place in their pitch agree, and may all be wrong.
                    let half_step_mm = side.edge_points(1, 2.0 * sampling.step_mm(&turned.normal(index))).first()?.1;
                    (mean.mean, half_step_mm.max(3.0 * mean.standard_error()))
                }
                None => grazed_edge(rim, sampling, &side, turned.unrolled(index))?,
            };
        }
        rectangle = turned.grown(offsets_mm);
    }
    Some((rectangle, doubts_mm))
}

/// The places where a scan line runs off an edge that lies nearly along it.
fn exits(rim: &Rim, sampling: &Sampling, side: &Side, unroll: impl Fn(&Flat) -> Flat) -> Vec<Flat> {
    let runs_off = |crossing: &&Crossing| {
        let ahead = |place: Flat| {
            Flat::new(crossing.outward.dot(&(place - crossing.at)), crossing.outward.perp(&(place - crossing.at)))
        };
        // Where a pass or a patch ends, the next line ends too. Past a dropout, the line goes on.
        let is_alone =
            rim.crossings.iter().filter(|other| (other.at - crossing.at).norm() < 1.6 * sampling.spacing_mm).count()
                == 1;
        is_alone
            && unroll(&(crossing.at + crossing.outward * PATCH_MM)).x.abs() < side.length_mm / 2.0
            && !rim
                .points
                .iter()
                .map(|&place| ahead(place))
                .any(|at| (0.0..PATCH_MM).contains(&at.x) && at.y.abs() < sampling.spacing_mm / 3.0)
    };
    outer_crossings(rim, sampling, side, &unroll).into_iter().filter(runs_off).map(|crossing| crossing.at).collect()
}

/// Without an exit, it is known only to the spacing of the lines.
fn grazed_edge(rim: &Rim, sampling: &Sampling, side: &Side, unroll: impl Fn(&Flat) -> Flat) -> Option<(f64, f64)> {
    let exits = exits(rim, sampling, side, &unroll).into_iter().map(|at| unroll(&at).y);
    let reaches = side.reaches(side.stretches(2.0));
    let holds_all =
        |edge: &Mean| 10 * reaches.iter().filter(|&&reach| reach > edge.mean + 0.05).count() <= reaches.len();
    match Mean::without_outliers(&exits.collect::<Vec<_>>(), 0.02).filter(holds_all) {
        Some(edge) => Some((edge.mean, (3.0 * edge.standard_error()).max(sampling.pitch_mm * STEEP))),
        None => median(reaches)
            .filter(|mm| mm.is_finite())
            .map(|mm| (mm + sampling.spacing_mm / 2.0, sampling.spacing_mm / 2.0)),
    }
}

pub(crate) fn unrolled(circle: Circle) -> impl Fn(&Flat) -> Flat {
    move |point| {
        Flat::new((point - circle.centre).y.atan2((point - circle.centre).x) * circle.radius, circle.distance(point))
    }
}

/// With the uncertainty of its edge, and the RMS distance of the boundary points from it.
pub(crate) fn fit_circle(start: Circle, rim: &Rim, sampling: &Sampling) -> Option<(Circle, f64, f64)> {
    let (mut circle, mut doubt_mm, mut rms_mm) = (start, 0.0, 0.0);
    for _ in 0..2 {
        let side = Side::new(TAU * circle.radius, &rim.points, band_mm(sampling), unrolled(circle));
        let boundary: Vec<Flat> = match sampling.along {
            Some(_) => {
                outer_crossings(rim, sampling, &side, unrolled(circle)).iter().map(|crossing| crossing.at).collect()
            }
            None => {
                let edge =
                    side.edge_points(side.stretches(8.0 * sampling.spacing_mm).clamp(8, 36), 2.0 * sampling.spacing_mm);
                edge.iter()
                    .map(|(at, _)| circle.centre + heading(at.x / circle.radius) * (circle.radius + at.y))
                    .collect()
            }
        };
        let fit = fit_without_outliers(&circle, &boundary, 0.75 * sampling.pitch_mm.min(0.1))?;
        (circle, doubt_mm, rms_mm) = (fit.model, 3.0 * fit.covariance.trace().sqrt(), fit.rms);
    }
    Some((circle, doubt_mm, rms_mm))
}

/// The largest step between samples along a side.
pub(crate) fn step_along(sampling: &Sampling, normal: &Flat) -> f64 {
    sampling.step_mm(&left_of(normal))
}
