//! Each sample's place on the path, found in order: near where the one before it was.

use omm_nc::path::{Move, Point};
use std::f64::consts::PI;

/// Further from the path than this, a sample is not on it.
const FAR_MM: f64 = 1.0;
/// The direction of travel is taken over at least this much, so that noise has no say in it.
const BASELINE_MM: f64 = 0.03;
/// What it costs a place, as a distance, to run against the tool, and for each mm that it lies beyond the tool's reach.
const AGAINST_MM: f64 = 0.5;
const SKIP: f64 = 0.02;
/// How much of the path a tool may leave out where it turns back.
const TURN_MM: f64 = 10.0;
const STARTS: usize = 8;
/// A trace that passes less of the path is not of all of it.
pub(crate) const WHOLE: f64 = 0.98;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    pub index: usize,
    /// The feed length up to it. A rapid has none, since a trace may leave it out.
    pub along_mm: f64,
    pub nearest_mm: Point,
    pub error_mm: f64,
}

pub(crate) struct Matching {
    pub matches: Vec<Match>,
    /// Of the feed length.
    pub covered_share: f64,
    cost_mm: f64,
}

struct Path<'a> {
    moves: &'a [Move],
    /// The feed length up to each move, and the whole.
    starts_mm: Vec<f64>,
}

#[derive(Default)]
struct Heading {
    anchor: Point,
    last: Point,
    is_steady: bool,
}

impl Heading {
    /// The way that the tool goes, unless that is changing.
    fn follow(&mut self, point: &Point) -> Option<Point> {
        let way = point - self.anchor;
        if way.norm() >= BASELINE_MM {
            *self = Self { anchor: *point, last: way, is_steady: (way - self.last).norm() < 0.35 * way.norm() };
        }
        self.is_steady.then(|| self.last.normalize())
    }
}

impl Path<'_> {
    /// The nearest place of a move between two feed lengths, and its share of the move.
    fn on(&self, index: usize, point: &Point, window_mm: [f64; 2]) -> (Match, f64) {
        let (start_mm, length_mm) = (self.starts_mm[index], self.starts_mm[index + 1] - self.starts_mm[index]);
        let range = if length_mm > 0.0 {
            window_mm.map(|mm| ((mm - start_mm) / length_mm).clamp(0.0, 1.0))
        } else {
            [0.0, 1.0]
        };
        let share = self.moves[index].nearest(point, range);
        let nearest_mm = self.moves[index].point(share);
        (
            Match { index, along_mm: start_mm + share * length_mm, nearest_mm, error_mm: (point - nearest_mm).norm() },
            share,
        )
    }

    /// The places in a window, of which an arc has one for each half turn.
    fn places(
        &self,
        indices: impl Iterator<Item = usize>,
        point: &Point,
        [low, high]: [f64; 2],
        mut visit: impl FnMut(Match, f64),
    ) {
        for index in indices {
            let [low, high] = [low.max(self.starts_mm[index]), high.min(self.starts_mm[index + 1])];
            let parts =
                self.moves[index].arc.map_or(1.0, |arc| ((high - low) / (PI * arc.radii_mm[0])).ceil().clamp(1.0, 1e4));
            for part in 0..parts as u32 {
                let (found, share) =
                    self.on(index, point, [part, part + 1].map(|end| low + (high - low) * f64::from(end) / parts));
                visit(found, share);
            }
        }
    }

    /// The places where a trace may begin, in the program's order.
    fn starts(&self, point: &Point) -> Vec<Match> {
        let mut all = Vec::new();
        self.places(0..self.moves.len(), point, [0.0, f64::INFINITY], |found, _| all.push(found));
        let least_mm = all.iter().map(|found| found.error_mm).fold(f64::INFINITY, f64::min);
        all.retain(|found| found.error_mm <= least_mm + FAR_MM / 2.0);
        let passes = all.chunk_by(|a, b| b.along_mm - a.along_mm < FAR_MM);
        let mut starts: Vec<Match> =
            passes.filter_map(|pass| pass.iter().copied().min_by(|a, b| a.error_mm.total_cmp(&b.error_mm))).collect();
        if starts.len() > STARTS {
            starts[1..].sort_by(|a, b| a.error_mm.total_cmp(&b.error_mm));
            starts.truncate(STARTS);
        }
        // A trace may also begin on its way from a place that the program does not know.
        starts.extend((!self.moves.is_empty()).then(|| self.on(0, point, [0.0; 2]).0));
        starts
    }

    fn follow(&self, points: &[Point], mut last: Match) -> Result<Matching, String> {
        let (mut matches, mut heading) =
            (Vec::with_capacity(points.len()), Heading { anchor: points[0], ..Heading::default() });
        let (mut last_step_mm, mut turning_mm, mut cost_mm) = (0.0, 0.0, 0.0);
        let (mut fed, mut far, mut astray, mut against) = (0, 0, 0, 0);
        for (number, point) in points.iter().enumerate() {
            let (step_mm, way) = ((point - points[number.saturating_sub(1)]).norm(), heading.follow(point));
            // A tool that cuts a corner leaves out a few times its error.
            let slack_mm = 0.01
                + 6.0
                    * if self.moves[last.index].feed_mm_min.is_some() {
                        last.error_mm.min(2.0 * FAR_MM)
                    } else {
                        last.error_mm.min(0.1)
                    };
            let window_mm = [
                last.along_mm - slack_mm - step_mm,
                last.along_mm + slack_mm + 4.0 * step_mm.max(last_step_mm) + turning_mm,
            ];
            let first = (0..last.index)
                .rev()
                .take_while(|&index| self.starts_mm[index + 1] >= window_mm[0])
                .last()
                .unwrap_or(last.index);
            let mut best = (f64::INFINITY, last, false);
            self.places(
                (first..self.moves.len()).take_while(|&index| self.starts_mm[index] <= window_mm[1]),
                point,
                window_mm,
                |found, share| {
                    let cost_mm = found.error_mm
                        + SKIP * ((found.along_mm - last.along_mm).abs() - slack_mm - step_mm.min(FAR_MM)).max(0.0);
                    if cost_mm < best.0 {
                        let is_against =
                            way.is_some_and(|way| way.dot(&self.moves[found.index].direction(share)) < -0.5);
                        let cost_mm = cost_mm + if is_against { AGAINST_MM } else { 0.0 };
                        best = if cost_mm < best.0 { (cost_mm, found, is_against) } else { best };
                    }
                },
            );
            let (is_fed, is_far) = (self.moves[best.1.index].feed_mm_min.is_some(), best.1.error_mm > FAR_MM);
            (last, last_step_mm, turning_mm, cost_mm) =
                (best.1, step_mm, if best.2 { TURN_MM } else { 0.0 }, cost_mm + best.0.min(FAR_MM));
            (fed, far, astray, against) = (
                fed + usize::from(is_fed),
                far + usize::from(is_fed && is_far),
                astray + usize::from(is_far),
                against + usize::from(is_fed && best.2),
            );
            matches.push(last);
            let of = if matches.len() == points.len() { fed } else { points.len() };
            if 4 * far > of || 2 * astray > points.len() {
                return Err(format!("much of it is more than {FAR_MM} mm from the path"));
            } else if 4 * against > of {
                return Err("it runs against the programmed direction".into());
            }
        }
        let passed_mm = last.along_mm - matches[0].along_mm;
        let covered_share = (passed_mm / self.starts_mm[self.moves.len()]).clamp(0.0, 1.0);
        if fed == 0 {
            Err("none of it lies on a feed move".into())
        } else {
            Ok(Matching { matches, covered_share, cost_mm })
        }
    }
}

/// The error says why the trace is not of this path.
pub(crate) fn match_in_order(moves: &[Move], points: &[Point]) -> Result<Matching, String> {
    let mut starts_mm = vec![0.0];
    for step in moves {
        starts_mm.push(starts_mm[starts_mm.len() - 1] + step.feed_mm_min.map_or(0.0, |_| step.length_mm()));
    }
    let (path, mut best, mut refusal) = (Path { moves, starts_mm }, None::<Matching>, None);
    for start in path.starts(points.first().ok_or("it is empty")?) {
        match path.follow(points, start) {
            // A closer fit to a neighbouring pass would only hide the error.
            Ok(whole) if whole.covered_share >= WHOLE && best.is_none() => return Ok(whole),
            Ok(found) => best = best.filter(|best| best.cost_mm <= 1.1 * found.cost_mm).or(Some(found)),
            Err(cause) => refusal = refusal.or(Some(cause)),
        }
    }
    best.ok_or_else(|| refusal.unwrap_or("the program makes no move".into()))
}
