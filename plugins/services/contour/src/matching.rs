//! Each sample's place on the path, found in order: near where the one before it was.

use omm_geometry::statistics::quantile;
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
/// A stretch with no sample is a gap from the first of these if the others are dense, and always from the second.
const GAP_MM: [f64; 2] = [2.0, 10.0];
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

    /// The cheapest place in a window, with its cost and whether it runs against the tool.
    /// `reach_mm` is how far along the path the tool can plainly have come.
    fn best(
        &self,
        point: &Point,
        way: Option<Point>,
        last: &Match,
        window_mm: [f64; 2],
        reach_mm: f64,
    ) -> (f64, Match, bool) {
        let first = (0..last.index).rev().take_while(|&index| self.starts_mm[index + 1] >= window_mm[0]).last();
        let indices =
            (first.unwrap_or(last.index)..self.moves.len()).take_while(|&index| self.starts_mm[index] <= window_mm[1]);
        let mut best = (f64::INFINITY, *last, false);
        self.places(indices, point, window_mm, |found, share| {
            let error_mm = if self.may_be_anywhere(found.index) { found.error_mm.min(FAR_MM) } else { found.error_mm };
            let cost_mm = error_mm + SKIP * ((found.along_mm - last.along_mm).abs() - reach_mm).max(0.0);
            // What lies beyond the end of a feed move belongs to the rapid there, wherever that goes.
            let beyond = [(0.0, found.index.wrapping_sub(1)), (1.0, found.index + 1)];
            let is_beyond = || {
                self.moves[found.index].feed_mm_min.is_some()
                    && beyond.iter().any(|&(end, index)| share == end && self.may_be_anywhere(index))
            };
            if cost_mm < best.0 && !is_beyond() {
                let is_against = way.is_some_and(|way| way.dot(&self.moves[found.index].direction(share)) < -0.5);
                let cost_mm = cost_mm + if is_against { AGAINST_MM } else { 0.0 };
                best = if cost_mm < best.0 { (cost_mm, found, is_against) } else { best };
            }
        });
        best
    }

    fn may_be_anywhere(&self, index: usize) -> bool {
        self.moves.get(index).is_some_and(|step| step.feed_mm_min.is_none() && !step.is_placed)
    }

    fn follow(&self, points: &[Point], mut last: Match) -> Result<Matching, String> {
        let (mut matches, mut heading) =
            (Vec::with_capacity(points.len()), Heading { anchor: points[0], ..Heading::default() });
        let (mut last_step_mm, mut turning_mm, mut cost_mm) = (0.0, 0.0, 0.0);
        let (mut fed, mut far, mut astray, mut against) = (0, 0, 0, 0);
        let too_far = || format!("much of it is more than {FAR_MM} mm from the path");
        for (number, point) in points.iter().enumerate() {
            let step_mm = (point - points[number.saturating_sub(1)]).norm();
            // Between sparse samples the tool may already have turned.
            let goes_on = |way: &Point| {
                step_mm < BASELINE_MM || points.get(number + 1).is_none_or(|next| way.dot(&(next - point)) > 0.0)
            };
            let way = heading.follow(point).filter(goes_on);
            // A tool that cuts a corner leaves out a few times its error, and a turn shows only after some baselines.
            let most_mm = if self.moves[last.index].feed_mm_min.is_some() { 2.0 * FAR_MM } else { 0.1 };
            let slack_mm = 4.0 * BASELINE_MM + 6.0 * last.error_mm.min(most_mm);
            let window_mm = [
                last.along_mm - slack_mm - step_mm,
                last.along_mm + slack_mm + 4.0 * step_mm.max(last_step_mm) + turning_mm,
            ];
            let (own_mm, found, is_against) = self.best(point, way, &last, window_mm, slack_mm + step_mm.min(FAR_MM));
            (last, last_step_mm, turning_mm) = (found, step_mm, if is_against { TURN_MM } else { 0.0 });
            cost_mm += own_mm.min(FAR_MM);
            let (is_fed, is_far) = (self.moves[found.index].feed_mm_min.is_some(), found.error_mm > FAR_MM);
            fed += usize::from(is_fed);
            far += usize::from(is_fed && is_far);
            astray += usize::from(is_far);
            against += usize::from(is_fed && is_against);
            matches.push(last);
            let of = if matches.len() == points.len() { fed } else { points.len() };
            if 4 * far > of {
                return Err(too_far());
            } else if 4 * against > of {
                return Err("it runs against the programmed direction".into());
            }
        }
        let covered_share = (covered_mm(&matches) / self.starts_mm[self.moves.len()]).clamp(0.0, 1.0);
        match fed {
            _ if 2 * astray > points.len() && covered_share < 0.5 => Err(too_far()),
            0 => Err("none of it lies on a feed move".into()),
            _ => Ok(Matching { matches, covered_share, cost_mm }),
        }
    }
}

/// The feed length from the first sample to the last, without the gaps.
fn covered_mm(matches: &[Match]) -> f64 {
    let steps_mm = || matches.windows(2).map(|pair| pair[1].along_mm - pair[0].along_mm);
    let gap_mm = (5.0 * quantile(steps_mm(), 0.9).unwrap_or_default()).clamp(GAP_MM[0], GAP_MM[1]);
    steps_mm().filter(|&mm| mm <= gap_mm).sum()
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
