//! Sequential trilateration: one bar, three runs, and a trigger that must find the same place in each.

use nalgebra::Vector2;

/// Seconds, the bar's length, and two encoders.
pub(crate) type Sample = [f64; 4];

/// The paper's period.
const PERIOD_S: f64 = 0.005;
/// A run has begun when the tool has come this far.
pub(crate) const ONSET_MM: f64 = 0.02;
/// Runs whose encoders pass further apart are not of one path.
const SAME_PATH_MM: f64 = 0.005;
/// How far along the path a match may drift from one entry to the next.
const DRIFT_MM: f64 = 0.02;
/// Less than this is the encoders' rounding, and no travel.
const MIN_STEP_MM: f64 = 0.001;

/// The three lengths at each trigger, with its time in the first run.
#[derive(Default)]
pub(crate) struct Triggered {
    pub lengths_mm: Vec<[f64; 3]>,
    pub times_s: Vec<f64>,
}

pub(crate) struct Runs<'a> {
    runs: [&'a [Sample]; 3],
    period_s: f64,
}

impl<'a> Runs<'a> {
    pub fn new(runs: [&'a [Sample]; 3], rate_hz: f64) -> Result<Self, String> {
        let [a, b, c] = runs.map(|run| run.last().map_or(0.0, |last| last[0]));
        let shortest_s = a.min(b).min(c);
        // The handshakes before and after each run vary.
        if shortest_s <= 0.0 || a.max(b).max(c) > 1.01 * shortest_s + 0.3 {
            return Err(format!(
                "the runs are of unequal length: {a:.2}, {b:.2} and {c:.2} s. Leave the feed override alone"
            ));
        }
        Ok(Self { runs, period_s: rate_hz.recip() })
    }

    /// A place is a sample's index with the share of the way to the next. One among lost samples is left out.
    fn gather(&self, places: impl Iterator<Item = [f64; 3]>) -> Triggered {
        let at = |run: usize, place: f64| {
            let [from, to] = *self.runs[run].get(place as usize..)?.first_chunk()?;
            (to[0] - from[0] < 1.5 * self.period_s)
                .then(|| [0, 1].map(|part| from[part] + (to[part] - from[part]) * place.fract()))
        };
        let row = |[a, b, c]: [f64; 3]| {
            let ([time_s, first], [_, second], [_, third]) = (at(0, a)?, at(1, b)?, at(2, c)?);
            Some(([first, second, third], time_s))
        };
        let (lengths_mm, times_s) = places.filter_map(row).unzip();
        Triggered { lengths_mm, times_s }
    }

    /// The table holds the first run's encoder positions: every `step_mm`, or else each of its samples on the move.
    pub fn by_encoders(&self, step_mm: Option<f64>) -> Result<Triggered, String> {
        let tracks = self.runs.map(Track::new);
        let first = &tracks[0];
        let entries: Vec<f64> = match step_mm {
            Some(mm) => (1..)
                .map_while(|entry| crossing(&first.along_mm, |&along| along, f64::from(entry) * mm))
                .take(4_000_000)
                .collect(),
            None => (1..first.along_mm.len())
                .filter(|&index| first.along_mm[index] > first.along_mm[index - 1])
                .map(|index| index as f64)
                .collect(),
        };
        let (mut drifts_mm, mut places) = ([0.0; 3], Vec::with_capacity(entries.len()));
        for entry in entries {
            let ((position, along_mm), mut found) = (first.at(entry), [entry; 3]);
            for run in 1..3 {
                found[run] = tracks[run].find(position, along_mm + drifts_mm[run]).ok_or_else(|| {
                    format!("after {along_mm:.1} mm the encoders of run {} leave the path of run 1", run + 1)
                })?;
                drifts_mm[run] = tracks[run].at(found[run]).1 - along_mm;
            }
            places.push(found);
        }
        Ok(self.gather(places.into_iter()))
    }

    /// One turn from the encoder's zero. `channel` is the encoder's place in a sample.
    pub fn by_spindle(&self, channel: usize, points: u32) -> Result<Triggered, String> {
        let way = (self.runs[0][self.runs[0].len() - 1][channel] - self.runs[0][0][channel]).signum();
        let place = |run: &[Sample], point: u32| {
            let zero_deg = 360.0 * (way * run[0][channel] / 360.0).floor() + 360.0;
            crossing(run, |sample| way * sample[channel], zero_deg + 360.0 * f64::from(point) / f64::from(points))
        };
        let row = |point| Some([place(self.runs[0], point)?, place(self.runs[1], point)?, place(self.runs[2], point)?]);
        let places: Option<Vec<_>> = (0..points).map(row).collect();
        Ok(self.gather(
            places.ok_or("a run holds no whole turn from the encoder's zero. Dwell for two turns")?.into_iter(),
        ))
    }

    /// From the start of the motion, which is when each bar has changed by its `onsets_mm`.
    pub fn by_time(&self, onsets_mm: [f64; 3]) -> Result<Triggered, String> {
        let onset_s = |run: usize| {
            let (samples, rest) = (self.runs[run], &self.runs[run][..self.runs[run].len().min(8)]);
            let rest_mm = rest.iter().map(|sample| sample[1]).sum::<f64>() / rest.len() as f64;
            let share = |sample: &Sample| (sample[1] - rest_mm) / onsets_mm[run];
            let pair = samples.windows(2).find(|pair| share(&pair[1]) >= 1.0);
            let pair = pair.ok_or(format!("run {} does not start as the program does", run + 1))?;
            Ok::<_, String>(
                pair[0][0] + (pair[1][0] - pair[0][0]) * (1.0 - share(&pair[0])) / (share(&pair[1]) - share(&pair[0])),
            )
        };
        let onsets_s = [onset_s(0)?, onset_s(1)?, onset_s(2)?];
        let row = |trigger: u32| {
            let place = |run: usize| {
                crossing(self.runs[run], |sample| sample[0], onsets_s[run] + f64::from(trigger) * PERIOD_S)
            };
            Some([place(0)?, place(1)?, place(2)?])
        };
        Ok(self.gather((0..4_000_000).map_while(row)))
    }
}

/// The place at which a rising value passes a level.
fn crossing<T>(items: &[T], value: impl Fn(&T) -> f64, level: f64) -> Option<f64> {
    let before = items.partition_point(|item| value(item) <= level).checked_sub(1)?;
    let (from, to) = (value(&items[before]), value(items.get(before + 1)?));
    Some(before as f64 + (level - from) / (to - from))
}

/// The encoders' path in one run.
struct Track {
    positions: Vec<Vector2<f64>>,
    /// It stands still while they only flicker.
    along_mm: Vec<f64>,
}

impl Track {
    fn new(run: &[Sample]) -> Self {
        let positions: Vec<_> = run.iter().map(|sample| Vector2::new(sample[2], sample[3])).collect();
        let (mut anchor, mut sum_mm) = (positions[0], 0.0);
        let along = |position: &Vector2<f64>| {
            if (position - anchor).norm() >= MIN_STEP_MM {
                (sum_mm, anchor) = (sum_mm + (position - anchor).norm(), *position);
            }
            sum_mm
        };
        Self { along_mm: positions.iter().map(along).collect(), positions }
    }

    fn at(&self, place: f64) -> (Vector2<f64>, f64) {
        let (from, to) = (place as usize, (place as usize + 1).min(self.positions.len() - 1));
        let along_mm = self.along_mm[from] + (self.along_mm[to] - self.along_mm[from]) * place.fract();
        (self.positions[from].lerp(&self.positions[to], place.fract()), along_mm)
    }

    /// Where it passes a position, about `along_mm` from its start: a path may pass the same one again.
    fn find(&self, position: Vector2<f64>, along_mm: f64) -> Option<f64> {
        let [first, last] = [-DRIFT_MM, DRIFT_MM].map(|mm| self.along_mm.partition_point(|&own| own < along_mm + mm));
        let nearest = |index: usize| {
            let way = self.positions[index + 1] - self.positions[index];
            let share = ((position - self.positions[index]).dot(&way) / way.norm_squared().max(1e-18)).clamp(0.0, 1.0);
            let (found, found_mm) = self.at(index as f64 + share);
            ((found - position).norm() + 0.01 * (found_mm - along_mm).abs(), index as f64 + share)
        };
        let best = (first.saturating_sub(1)..last.min(self.positions.len() - 1))
            .map(nearest)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|&(miss_mm, _)| miss_mm <= SAME_PATH_MM).map(|(_, place)| place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Out and back along one axis, with a length that tells the two ways apart.
    fn run(delay_s: f64, seconds: f64) -> Vec<Sample> {
        let sample = |time_s: f64| {
            let along_mm = 10.0 * (time_s - delay_s).clamp(0.0, 2.0);
            [time_s, 300.0 + along_mm, 10.0 - (10.0 - along_mm).abs(), 0.0]
        };
        (0..(1000.0 * seconds) as u32).map(|index| sample(f64::from(index) / 1000.0)).collect()
    }

    #[test]
    fn late_runs_are_triggered_at_the_same_places_also_where_the_path_returns() {
        let mut runs = [run(0.1, 2.5), run(0.137, 2.5), run(0.262, 2.6)];
        runs[1].remove(700);
        let runs = Runs::new(runs.each_ref().map(Vec::as_slice), 1000.0).unwrap();
        for (triggered, count) in [(runs.by_encoders(Some(0.25)), 79), (runs.by_time([ONSET_MM; 3]), 400)] {
            let rows = triggered.unwrap().lengths_mm;
            assert!(rows.len() >= count && rows.iter().all(|[a, b, c]| (a - b).abs().max((a - c).abs()) < 1e-6));
        }
    }

    #[test]
    fn runs_that_differ_are_refused() {
        let mut runs = [run(0.1, 2.5), run(0.1, 2.5), run(0.1, 3.5)];
        let by_encoders =
            |runs: &[Vec<Sample>; 3]| Runs::new(runs.each_ref().map(Vec::as_slice), 1000.0)?.by_encoders(None);
        assert!(by_encoders(&runs).err().unwrap().contains("unequal length"));
        runs[2].truncate(2500);
        runs[2][600..].iter_mut().for_each(|sample| sample[3] = 0.01);
        assert!(by_encoders(&runs).err().unwrap().contains("after 5.0 mm the encoders of run 3"));
    }
}
