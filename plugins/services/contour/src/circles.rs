//! The circular test of ISO 230-4, and what its shape says of the machine.

use crate::matching::Match;
use omm_geometry::{
    least_squares::{Linear, minimise},
    planar::{self, Flat},
};
use omm_nc::path::{Arc, Move, Point};
use serde::Serialize;
use std::f64::consts::TAU;

/// Arcs whose centres and radii agree this well are of one circle.
const SAME_MM: f64 = 0.005;
/// A wider gap between samples, and it is no whole circle.
const MAX_GAP_RAD: f64 = 0.6;
/// The diagnosis takes one sample from each, so that a place where the tool stood counts no more than another.
const SECTOR_RAD: f64 = TAU / 4000.0;

#[derive(Clone, Debug, Serialize)]
pub struct Circle {
    pub line: usize,
    pub is_clockwise: bool,
    pub feed_mm_min: f64,
    pub programmed_radius_mm: f64,
    /// Of the least-squares circle.
    pub radius_mm: f64,
    /// F: the least and the most by which the path lies outside the programmed circle.
    pub radial_deviation_mm: [f64; 2],
    /// G: the width of the ring, about the least-squares circle, that holds the path.
    pub circular_deviation_mm: f64,
    #[serde(skip)]
    pub(crate) arc: Arc,
    /// Each sample's angle and radial error, by angle.
    #[serde(skip)]
    pub(crate) polar: Vec<[f64; 2]>,
}

/// Of a circle and, if there is one, the same the other way round at the same feed.
#[derive(Clone, Debug, Serialize)]
pub struct Diagnosis {
    pub line: usize,
    /// The first and the second, such as X and Y.
    pub axes: [char; 2],
    /// H: the largest difference between the two ways.
    pub hysteresis_mm: Option<f64>,
    pub backlash_mm: [f64; 2],
    /// How much longer the first axis travels than the second.
    pub scale_mismatch_um_per_m: f64,
    /// How far the second axis leans towards the first. One way round cannot tell it from the servos.
    pub squareness_um_per_m: Option<f64>,
    /// How much the first axis lags the second: the difference of the inverse gains.
    pub servo_mismatch_ms: Option<f64>,
    /// Those that stand out, the largest first.
    pub findings: Vec<String>,
    /// The largest radial error that they leave at any feed.
    pub static_error_mm: f64,
}

fn is_same(a: &Arc, b: &Arc) -> bool {
    a.normal == b.normal
        && (Flat::from(a.centre_mm) - Flat::from(b.centre_mm)).norm().max((a.radii_mm[0] - b.radii_mm[0]).abs())
            < SAME_MM
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

pub(crate) fn circles(moves: &[Move], points: &[Point], matches: &[Match]) -> Vec<Circle> {
    let goes_on = |a: &Match, b: &Match| {
        let (first, second) = (&moves[a.index], &moves[b.index]);
        a.index == b.index
            || first.feed_mm_min == second.feed_mm_min
                && first.arc.zip(second.arc).is_some_and(|(a, b)| is_same(&a, &b) && a.sweep_rad * b.sweep_rad > 0.0)
    };
    let mut done = 0;
    let of_run = |run: &[Match]| {
        done += run.len();
        Circle::new(&moves[run[0].index], &points[done - run.len()..done])
    };
    matches.chunk_by(goes_on).filter_map(of_run).collect()
}

impl Circle {
    fn new(step: &Move, points: &[Point]) -> Option<Self> {
        let arc = step.arc?;
        let mut polar: Vec<[f64; 2]> =
            points.iter().map(|point| arc.polar(point)).map(|(mm, rad)| [rad, mm - arc.radii_mm[0]]).collect();
        polar.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let gaps =
            polar.windows(2).map(|pair| pair[1][0] - pair[0][0]).chain([polar[0][0] + TAU - polar[polar.len() - 1][0]]);
        (range(gaps)[1] <= MAX_GAP_RAD).then_some(())?;
        let flat: Vec<Flat> = points.iter().map(|point| arc.axes().map(|axis| point[axis]).into()).collect();
        let fitted = minimise(
            &planar::Circle { centre: arc.centre_mm.into(), radius: arc.radii_mm[0] },
            &flat,
            &vec![1.0; flat.len()],
        )?;
        let [inner_mm, outer_mm] = range(flat.iter().map(|place| (place - fitted.centre).norm()));
        Some(Self {
            line: step.source.line,
            is_clockwise: arc.sweep_rad < 0.0,
            feed_mm_min: step.feed_mm_min?,
            programmed_radius_mm: arc.radii_mm[0],
            radius_mm: fitted.radius,
            radial_deviation_mm: range(polar.iter().map(|sample| sample[1])),
            circular_deviation_mm: outer_mm - inner_mm,
            arc,
            polar,
        })
    }

    fn error_at_mm(&self, angle_rad: f64) -> Option<f64> {
        let after = self.polar.partition_point(|sample| sample[0] < angle_rad);
        let ([from_rad, from_mm], [to_rad, to_mm]) = (*self.polar.get(after.checked_sub(1)?)?, *self.polar.get(after)?);
        Some(from_mm + (to_mm - from_mm) * (angle_rad - from_rad) / (to_rad - from_rad))
    }

    /// The radial error that 1 mm of each cause gives: size, centre, scale, squareness, backlash twice, and servos.
    fn shapes(&self, angle_rad: f64) -> [f64; 8] {
        let ((sin, cos), way) = (angle_rad.sin_cos(), self.arc.sweep_rad.signum());
        let [first, second] = [way * sin.signum() * cos, -way * cos.signum() * sin].map(|lag| lag / 2.0);
        [1.0, cos, sin, (cos * cos - sin * sin) / 2.0, sin * cos, first, second, way * sin * cos]
    }
}

/// One for each circle, or pair of opposite ones. Of many circles only the first hundred are looked at.
pub(crate) fn diagnose(circles: &[Circle]) -> Vec<Diagnosis> {
    let (mut left, mut found): (Vec<&Circle>, _) = (circles.iter().take(100).rev().collect(), Vec::new());
    while let Some(circle) = left.pop() {
        let is_opposite = |other: &&Circle| {
            is_same(&circle.arc, &other.arc)
                && other.is_clockwise != circle.is_clockwise
                && other.feed_mm_min == circle.feed_mm_min
        };
        found.extend(Diagnosis::new(circle, left.iter().rposition(is_opposite).map(|index| left.remove(index))));
    }
    found
}

impl Diagnosis {
    fn new(circle: &Circle, opposite: Option<&Circle>) -> Option<Self> {
        let rows = |circle: &Circle| {
            let sectors = circle.polar.chunk_by(|a, b| (a[0] / SECTOR_RAD).floor() == (b[0] / SECTOR_RAD).floor());
            sectors.map(|sector| sector[sector.len() / 2]).map(|[rad, mm]| (circle.shapes(rad), mm)).collect::<Vec<_>>()
        };
        let mut data = rows(circle);
        // One way round, the servos' share is counted with the squareness.
        data.extend(opposite.map_or(vec![([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], 0.0)], rows));
        // Starting and stopping give outliers, which must not hide a finding.
        let (fit, scatter_mm) = Linear::without_outliers(&data, 0.002).map(|fit| (fit.model.0, fit.rms))?;
        let ([first, second], radius_mm) =
            (circle.arc.axes().map(|axis| ['X', 'Y', 'Z'][axis]), circle.programmed_radius_mm);
        let (scale, squareness, servo_ms) =
            (1e6 * fit[3] / radius_mm, 1e6 * fit[4] / radius_mm, 6e4 * fit[7] / circle.feed_mm_min);
        let oval = match opposite {
            Some(_) => format!("squareness: {second} leans {squareness:+.0} um/m towards {first}"),
            None => format!(
                "squareness or servo mismatch: {:.1} um. Run the circle both ways to tell which",
                1e3 * fit[4].abs()
            ),
        };
        let mut findings = [
            (fit[3], format!("scale: {first} travels {scale:+.0} um/m against {second}")),
            (fit[4], oval),
            (fit[5], format!("backlash in {first}: {:.1} um", 1e3 * fit[5])),
            (fit[6], format!("backlash in {second}: {:.1} um", 1e3 * fit[6])),
            (fit[7], format!("servo mismatch: {first} lags {second} by {servo_ms:+.3} ms")),
        ];
        findings.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let least_mm = (2.0 * scatter_mm).max(0.002).max(0.1 * findings[0].0.abs());
        let difference = |other: &Circle| {
            range(circle.polar.iter().filter_map(|&[rad, mm]| Some((other.error_at_mm(rad)? - mm).abs())))[1]
        };
        let fixed = |(shapes, _): &([f64; 8], f64)| {
            (1..7)
                .filter(|&cause| cause != 4 || opposite.is_some())
                .map(|cause| shapes[cause] * fit[cause])
                .sum::<f64>()
                .abs()
        };
        Some(Self {
            line: circle.line,
            axes: [first, second],
            hysteresis_mm: opposite.map(difference),
            backlash_mm: [fit[5], fit[6]],
            scale_mismatch_um_per_m: scale,
            squareness_um_per_m: opposite.and(Some(squareness)),
            servo_mismatch_ms: opposite.and(Some(servo_ms)),
            findings: findings.into_iter().filter(|(mm, _)| mm.abs() > least_mm).map(|(_, text)| text).collect(),
            static_error_mm: range(data.iter().map(fixed))[1],
        })
    }
}
