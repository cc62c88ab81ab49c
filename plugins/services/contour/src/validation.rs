//! The figures and the verdict.

use crate::{
    Circle, Corner, Diagnosis, Spectrum,
    circles::circles,
    corners::corners,
    diagnosis::diagnose,
    matching::{Match, WHOLE, match_in_order},
    unseen::unseen,
};
use omm_geometry::statistics::{median, root_mean_square};
use omm_nc::path::{Move, Point, Source, ToolPath};
use omm_schemas::Verdict;
use serde::Serialize;
use std::{collections::BTreeMap, f64::consts::TAU};

const LISTED: usize = 10;
/// The advised feed aims at this share of the tolerance.
const AIM: f64 = 0.9;

/// The samples in their order, in the program's frame.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub points_mm: Vec<Point>,
    /// One for each point, or none.
    pub uncertainties_mm: Vec<f64>,
    pub times_s: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct WorstLine {
    pub line: usize,
    /// 0 for text with no O line.
    pub program: u32,
    pub error_mm: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Validation {
    pub points: usize,
    /// Those on feed moves. A rapid need not be straight.
    pub judged_points: usize,
    pub max_error_mm: f64,
    pub rms_mm: f64,
    pub worst_line: usize,
    pub worst_lines: Vec<WorstLine>,
    /// Expanded (k = 2), of the least certain point.
    pub uncertainty_mm: Option<f64>,
    /// Of the feed length.
    pub covered_share: f64,
    pub corners: Vec<Corner>,
    pub circles: Vec<Circle>,
    pub diagnoses: Vec<Diagnosis>,
    pub spectrum: Option<Spectrum>,
    pub tolerance_mm: Option<f64>,
    pub verdict: Option<Verdict>,
    /// The highest that should hold the tolerance, if the error comes from the servos.
    pub advised_feed_mm_min: Option<f64>,
    pub notes: Vec<String>,
    #[serde(skip)]
    pub(crate) matches: Vec<Match>,
}

impl Validation {
    /// `tolerance_mm` is how far the tool may be from the path.
    pub fn new(path: &ToolPath, trace: &Trace, tolerance_mm: Option<f64>) -> Result<Self, String> {
        let (moves, points) = (&path.moves, &trace.points_mm);
        let matching = match_in_order(moves, points).map_err(|cause| {
            format!(
                "the trace does not belong to the program: {cause}. Check the program, the unit and the work offset"
            )
        })?;
        let matches = matching.matches;
        let judged = || matches.iter().enumerate().filter(|(_, found)| moves[found.index].feed_mm_min.is_some());
        let mut by_move = vec![None::<f64>; moves.len()];
        judged().for_each(|(_, found)| {
            by_move[found.index] = Some(by_move[found.index].unwrap_or(0.0).max(found.error_mm))
        });
        let worst_lines = worst_lines(moves, &by_move);
        let circles = circles(moves, points, &matches);
        let mut validation = Self {
            points: points.len(),
            judged_points: judged().count(),
            max_error_mm: worst_lines.first().map_or(0.0, |worst| worst.error_mm),
            rms_mm: root_mean_square(judged().map(|(_, found)| found.error_mm)).unwrap_or_default(),
            worst_line: worst_lines.first().map_or(0, |worst| worst.line),
            worst_lines,
            uncertainty_mm: judged()
                .filter_map(|(sample, _)| Some(2.0 * trace.uncertainties_mm.get(sample)?))
                .reduce(f64::max),
            covered_share: matching.covered_share,
            corners: corners(moves, trace, &matches),
            diagnoses: diagnose(&circles),
            circles,
            spectrum: spectrum(moves, trace, &matches),
            tolerance_mm,
            verdict: None,
            advised_feed_mm_min: None,
            notes: path.notes.clone(),
            matches,
        };
        validation.warn(trace);
        if let Some(tolerance_mm) = tolerance_mm {
            validation.judge(moves, trace, tolerance_mm);
        }
        validation.corners.truncate(LISTED);
        Ok(validation)
    }

    fn warn(&mut self, trace: &Trace) {
        let warnings = [
            (self.covered_share < WHOLE)
                .then(|| format!("the trace covers only {:.0} % of the feed moves", 100.0 * self.covered_share)),
            (self.spectrum.is_none() && !trace.times_s.is_empty())
                .then(|| "the samples are too few or too uneven in time for a spectrum".into()),
            self.spectrum.as_ref().filter(|spectrum| spectrum.may_alias).map(|spectrum| {
                format!(
                    "aliasing: a vibration above {:.1} Hz shows at a false, lower frequency. Sample faster to be sure",
                    spectrum.rate_hz / 2.0
                )
            }),
        ];
        self.notes.extend(warnings.into_iter().flatten());
    }

    fn judge(&mut self, moves: &[Move], trace: &Trace, tolerance_mm: f64) {
        let margin_mm = |sample: usize| trace.uncertainties_mm.get(sample).map_or(0.0, |mm| 2.0 * mm);
        let samples =
            self.matches.iter().enumerate().filter_map(|(sample, found)| {
                Some((found.error_mm, margin_mm(sample), moves[found.index].feed_mm_min?))
            });
        let errors = samples.chain(
            self.corners
                .iter()
                .map(|corner| (corner.sure_mm(), self.uncertainty_mm.unwrap_or(0.0), corner.feed_mm_min)),
        );
        let exceeds = |sign: f64| errors.clone().any(|(mm, margin_mm, _)| mm + sign * margin_mm > tolerance_mm);
        let hidden = unseen(moves, &self.matches, tolerance_mm);
        let is_whole = self.covered_share >= WHOLE && hidden.is_empty();
        self.notes.extend(hidden);
        self.verdict = Some(match (exceeds(-1.0), exceeds(1.0) || !is_whole) {
            (true, _) => Verdict::Bad,
            (_, true) => Verdict::Undecided,
            _ => Verdict::Good,
        });
        if !exceeds(1.0) {
            return;
        }
        // A servo's error falls at least in proportion to the feed, once a corner's ramps are allowed for.
        let static_mm = self.diagnoses.iter().map(|found| found.static_error_mm).fold(0.0, f64::max);
        let room_mm = AIM * tolerance_mm - static_mm - self.uncertainty_mm.unwrap_or(0.0);
        let rounded = self.corners.iter().filter(|corner| corner.sure_mm() > 0.0).map(|corner| {
            let slow_mm = corner.slow_mm_per_feed.unwrap_or_default() * corner.feed_mm_min;
            (corner.rounding_mm.max(slow_mm), corner.feed_mm_min)
        });
        let too_large = errors.clone().map(|(mm, _, feed)| (mm, feed)).chain(rounded).filter(|(mm, _)| *mm > room_mm);
        self.advised_feed_mm_min =
            too_large.map(|(mm, feed)| (feed * room_mm / mm).floor()).reduce(f64::min).filter(|&feed| feed >= 1.0);
        if self.advised_feed_mm_min.is_none() {
            self.notes.push("no feed holds the tolerance: the machine's geometry and backlash, or the measurement's uncertainty, use it up".into());
        }
    }
}

fn worst_lines(moves: &[Move], errors_mm: &[Option<f64>]) -> Vec<WorstLine> {
    let mut by_line = BTreeMap::<Source, f64>::new();
    for (step, mm) in moves.iter().zip(errors_mm).filter_map(|(step, mm)| Some((step, (*mm)?))) {
        by_line.entry(step.source).and_modify(|most| *most = most.max(mm)).or_insert(mm);
    }
    let mut lines: Vec<WorstLine> =
        by_line.into_iter().map(|(Source { program, line }, error_mm)| WorstLine { line, program, error_mm }).collect();
    lines.sort_by(|a, b| b.error_mm.total_cmp(&a.error_mm));
    lines.truncate(LISTED);
    lines
}

/// To the left of the path, seen against its plane.
pub(crate) fn across_mm(step: &Move, point: &Point, found: &Match) -> f64 {
    match step.arc {
        Some(arc) => (arc.polar(&found.nearest_mm).0 - arc.polar(point).0) * arc.sweep_rad.signum(),
        None => left_of(step).dot(&(point - found.nearest_mm)),
    }
}

fn left_of(line: &Move) -> Point {
    Point::z().cross(&line.direction(0.0)).try_normalize(1e-9).unwrap_or(Point::x())
}

/// Of the longest stretch at feed.
fn spectrum(moves: &[Move], trace: &Trace, matches: &[Match]) -> Option<Spectrum> {
    let samples: Vec<usize> = (0..trace.times_s.len().min(matches.len())).collect();
    let stretch = samples
        .split(|&sample| moves[matches[sample].index].feed_mm_min.is_none())
        .max_by_key(|stretch| stretch.len())?;
    // Where the tool turns back, its left changes sides. A vibration does not.
    let (mut side, mut last) = (1.0, &moves[matches[*stretch.first()?].index]);
    let errors = |&sample: &usize| {
        let (found, point) = (&matches[sample], &trace.points_mm[sample]);
        let (step, error) = (&moves[found.index], point - found.nearest_mm);
        if !std::ptr::eq(step, last) && last.direction(1.0).dot(&step.direction(0.0)) < -0.9 {
            side = -side;
        }
        last = step;
        let normal = match step.arc {
            Some(arc) => Point::ith(arc.normal, 1.0),
            None => step.direction(0.0).cross(&left_of(step)),
        };
        [side * across_mm(step, point, found), error.dot(&normal)]
    };
    let errors_mm: Vec<[f64; 2]> = stretch.iter().map(errors).collect();
    let laps_hz = |&sample: &usize| {
        let step = &moves[matches[sample].index];
        step.arc.zip(step.feed_mm_min).map_or(0.0, |(arc, feed)| feed / 60.0 / TAU / arc.radii_mm[0])
    };
    let lap_hz = median(stretch.iter().map(laps_hz))?;
    Spectrum::of(&trace.times_s[*stretch.first()?..][..stretch.len()], &errors_mm, lap_hz)
}
