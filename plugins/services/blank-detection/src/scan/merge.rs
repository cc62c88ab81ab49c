//! Where the spindle was for each profile.
//!
//! The control's positions come late and with jitter, so they are not taken one by one. Each pass
//! runs at a steady feed, and a straight line through all of its samples is the interpolation.

use super::{intake::Recording, path::Pass};
use omm_geometry::{
    Vector,
    least_squares::Linear,
    statistics::{median, robust_sigma},
};
use omm_schemas::{Alarm, Fault, MachinePoint};

const MIN_SAMPLES: usize = 6;
/// A sample further from a pass's line belongs to another move.
const ON_LINE_MM: f64 = 0.2;
/// How far a group of samples may lie from the steady motion, beyond its own scatter.
const STEADY_MM: f64 = 0.03;
/// The least samples and time in a group. Positions that are stale for a moment are no change of feed.
const GROUP: usize = 15;
const GROUP_S: f64 = 0.4;
/// A pass may take this much longer than its usual speed explains, in seconds or as a share of its time.
const MAX_LOST_S: f64 = 0.06;
const MAX_LOST_SHARE: f64 = 0.2;
/// The feed is unknown where there are no samples. A gap may last this long, or three of a slow control's periods.
const MAX_GAP_S: f64 = 0.25;
/// The scanner's clock may differ from the PC's by this much, and by the jitter of the two readings.
const MAX_DRIFT: f64 = 5e-4;
const MAX_JITTER_S: f64 = 0.02;
const ENCODER_AGREES_MM: f64 = 0.5;

/// One line with the motion of the spindle nose.
pub struct Located<'a> {
    pub nose: Vector,
    pub velocity_mm_s: Vector,
    pub z_mm: &'a [f32],
}

fn vector(point: MachinePoint) -> Vector {
    point.to_array().into()
}

fn gap(message: String) -> Fault {
    Fault::refusal(Alarm::SCAN_GAP, message)
}

/// The times and distances along a pass, if they cover it. It uses up the track's samples.
fn samples_on(pass: &Pass, track: &mut &[[f64; 4]]) -> Option<Vec<(f64, f64)>> {
    let (from, way) = (vector(pass.from), vector(pass.to) - vector(pass.from));
    let (direction, used_mm) = (way.normalize(), pass.margins_mm[0] / 2.0..way.norm() - pass.margins_mm[1] / 2.0);
    let along = |&[_, x, y, z]: &[f64; 4]| {
        let offset = Vector::new(x, y, z) - from;
        Some(offset.dot(&direction))
            .filter(|mm| used_mm.contains(mm) && (offset - direction * *mm).norm() <= ON_LINE_MM)
    };
    let samples: Vec<(f64, f64)> = loop {
        let run = track.chunk_by(|a, b| along(a).zip(along(b)).is_some_and(|(a, b)| b >= a - ON_LINE_MM)).next()?;
        *track = &track[run.len()..];
        let run: Vec<(f64, f64)> = run.iter().filter_map(|sample| Some((sample[0], along(sample)?))).collect();
        if run.len() >= MIN_SAMPLES && run[run.len() - 1].1 - run[0].1 > (used_mm.end - used_mm.start) / 2.0 {
            break run;
        }
    };
    let ((first_s, first_mm), (last_s, last_mm)) = (samples[0], samples[samples.len() - 1]);
    let ends_s =
        [first_mm - used_mm.start, used_mm.end - last_mm].map(|mm| mm * (last_s - first_s) / (last_mm - first_mm));
    let steps_s = || samples.windows(2).map(|pair| pair[1].0 - pair[0].0);
    let limit_s = MAX_GAP_S.max(3.0 * median(steps_s())?);
    steps_s().chain(ends_s).all(|gap_s| gap_s <= limit_s).then_some(samples)
}

/// Whether the control's positions show a steady feed all along every pass. They do not after a feed
/// hold, or a restart of its adapter.
pub fn check_motion(passes: &[Pass], mut track: &[[f64; 4]]) -> Result<(), Fault> {
    passes.iter().try_for_each(|pass| steady_motion(pass, &mut track).map(drop))
}

/// Whether the pass took far longer than its usual speed explains. On a short one, the samples of a hold
/// outnumber the others and look steady themselves, so this goes by distance.
fn was_held(samples: &[(f64, f64)]) -> bool {
    let ((first_s, first_mm), (last_s, last_mm)) = (samples[0], samples[samples.len() - 1]);
    let (way_mm, took_s) = (last_mm - first_mm, last_s - first_s);
    let marks = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
        .map(|share| samples.iter().find(|(_, mm)| mm - first_mm >= share * way_mm).unwrap_or(&samples[0]));
    let fifths = marks.windows(2).filter(|pair| pair[1].1 > pair[0].1);
    let pace_s_mm = median(fifths.map(|pair| (pair[1].0 - pair[0].0) / (pair[1].1 - pair[0].1)));
    pace_s_mm.is_none_or(|pace| took_s - pace * way_mm > MAX_LOST_S.max(MAX_LOST_SHARE * took_s))
}

/// The time at which a pass would have begun at full speed, and that speed.
fn steady_motion(pass: &Pass, track: &mut &[[f64; 4]]) -> Result<(f64, f64), Fault> {
    let unsteady = |cause: &str| gap(format!("on the pass to {} {cause}", pass.to));
    let samples =
        samples_on(pass, track).ok_or_else(|| unsteady("the control reported too few positions. Lower the feed"))?;
    let ((first_s, first_mm), (last_s, last_mm)) = (samples[0], samples[samples.len() - 1]);
    let rough = (last_mm - first_mm) / (last_s - first_s);
    let data: Vec<_> =
        samples.iter().map(|(s, mm)| ([1.0, s - first_s], mm - first_mm - rough * (s - first_s))).collect();
    let line = Linear::without_outliers(&omm_geometry::thinned(&data, 3000), 0.002)
        .ok_or_else(|| unsteady("the positions' times make no sense"))?
        .model
        .0;
    let residuals: Vec<f64> = data.iter().map(|([_, s], mm)| mm - line[0] - line[1] * s).collect();
    let scatter_mm = robust_sigma(residuals.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or_default();
    let is_off =
        |group: &[f64]| median(group.iter().copied()).is_some_and(|mm| mm.abs() > STEADY_MM + 1.5 * scatter_mm);
    let group = GROUP.max((samples.len() as f64 * GROUP_S / (last_s - first_s)) as usize);
    if was_held(&samples) || residuals.chunks_exact(group).chain(residuals.rchunks_exact(group).take(1)).any(is_off) {
        return Err(unsteady("the feed was not steady"));
    }
    let speed = rough + line[1];
    Ok((first_s - (first_mm + line[0]) / speed, speed))
}

/// The lines of each pass. `rest` is where the machine stood at the last profile, to count an encoder from.
pub fn locate<'a>(
    recording: &'a Recording,
    passes: &[Pass],
    mut track: &[[f64; 4]],
    delay_s: f64,
    rest: Option<MachinePoint>,
) -> Result<Vec<Vec<Located<'a>>>, Fault> {
    let [first, last] = recording.times;
    let nominal_s = (last.profile as f64 - first.profile as f64) / recording.rate.hz;
    let is_in_step = (last.time_s - first.time_s - nominal_s).abs() <= MAX_DRIFT * nominal_s + MAX_JITTER_S;
    if !is_in_step {
        return Err(gap(format!(
            "{nominal_s:.3} s of profiles came in {:.3} s. The PC's clock may have been set meanwhile",
            last.time_s - first.time_s
        )));
    }
    let encoder = recording.info.encoder_mm_per_count.zip(rest);
    let lines_of = |pass: &Pass| {
        let (start_s, speed) = steady_motion(pass, &mut track)?;
        let way = vector(pass.to) - vector(pass.from);
        let used_mm = pass.margins_mm[0]..=way.norm() - pass.margins_mm[1];
        let mut lines = Vec::new();
        for line in &recording.lines {
            let along_mm = speed * (recording.time_s(line.profile) - delay_s - start_s);
            if !used_mm.contains(&along_mm) {
                continue;
            }
            let mut nose = vector(pass.from) + way.normalize() * along_mm;
            if let Some((mm_per_count, rest)) = encoder {
                let y_mm = rest.y_mm + (line.encoder_count - recording.last_encoder_count) * mm_per_count;
                let agrees = (y_mm - nose.y).abs() <= ENCODER_AGREES_MM;
                if !agrees {
                    let message = format!(
                        "the encoder puts a profile at Y{y_mm:.3}, and the control at Y{:.3}. Check encoder_mm_per_count and its sign",
                        nose.y
                    );
                    return Err(Fault::refusal(Alarm::SENSOR_FAULT, message));
                }
                nose += way * ((y_mm - nose.y) / way.y);
            }
            lines.push(Located { nose, velocity_mm_s: way.normalize() * speed, z_mm: &line.z_mm.0 });
        }
        let expected = (used_mm.end() - used_mm.start()) / speed * recording.rate.lines_hz();
        if (lines.len() as f64) < expected - 1.5 {
            return Err(gap(format!("the pass to {} has {} of its {expected:.0} lines", pass.to, lines.len())));
        }
        Ok(lines)
    };
    passes.iter().map(lines_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use omm_geometry::planar::Flat;

    #[test]
    fn jitter_averages_out_and_a_change_of_feed_or_a_stretch_without_positions_is_refused() {
        let pass = Pass::over(Flat::new(5.0, 0.0), Flat::new(5.0, 100.0), -300.0, 1200.0);
        let track = |slows_at_s: f64| -> Vec<[f64; 4]> {
            let y = |s: f64| {
                (pass.from.y_mm + 20.0 * (s - 7.0) - 2.0 * (s - slows_at_s).max(0.0))
                    .clamp(pass.from.y_mm, pass.to.y_mm)
            };
            (0..1400)
                .map(f64::from)
                .map(|index| {
                    [6.0 + index * 0.005 + 0.004 * ((index * 0.618).fract() - 0.5), 5.0, y(6.0 + index * 0.005), -300.0]
                })
                .collect()
        };
        let (start_s, speed) = steady_motion(&pass, &mut &track(99.0)[..]).unwrap();
        assert!((start_s - 7.0).abs() < 1e-4 && (speed - 20.0).abs() < 1e-3, "{start_s} {speed}");
        assert!(steady_motion(&pass, &mut &track(11.0)[..]).unwrap_err().message.contains("not steady"));
        assert!(steady_motion(&pass, &mut &track(99.0)[..300]).unwrap_err().message.contains("too few"));
        // A second is missing at the start, in the middle and at the end, and then only a tenth.
        for (missing, covers) in [(0..400, false), (600..800, false), (1050..1400, false), (600..620, true)] {
            let mut track = track(99.0);
            track.drain(missing);
            assert_eq!(check_motion(&[pass], &track).is_ok(), covers);
        }
    }

    #[test]
    fn a_feed_hold_misplaces_no_line_of_a_short_pass_and_positions_may_be_stale_for_a_moment() {
        // Where the fitted motion puts the spindle at a time, unless the pass is refused.
        let fit = |length_mm: f64, y_mm: &dyn Fn(f64) -> f64| {
            let pass = Pass::over(Flat::new(5.0, 0.0), Flat::new(5.0, length_mm), -300.0, 3000.0);
            let times = (-100..2500).map(|index| f64::from(index) * 0.005);
            let jitter_s = |s: f64| 0.002 * ((s.abs() * 123.6).fract() - 0.5);
            let track: Vec<_> = times.map(|s| [s + jitter_s(s), 5.0, y_mm(s), -300.0]).collect();
            let (start_s, speed) = steady_motion(&pass, &mut &track[..]).ok()?;
            Some(move |s: f64| pass.from.y_mm + speed * (s - start_s))
        };
        let mut misplaced = Vec::new();
        for length_mm in [4.0, 10.0, 20.0, 60.0] {
            for from_s in (-3..=11).map(|tenths| f64::from(tenths) / 10.0 * length_mm / 50.0) {
                for held_s in [0.1, 0.2, 0.3, 0.5, 0.8, 1.5, 3.0, 10.0] {
                    let Some(fitted) = fit(length_mm, &|s| 50.0 * (s - (s - from_s).clamp(0.0, held_s))) else {
                        continue;
                    };
                    let reached_s = |mm: f64| mm / 50.0 + if mm / 50.0 > from_s { held_s } else { 0.0 };
                    if [0.1, length_mm - 0.1].iter().any(|&mm| (fitted(reached_s(mm)) - mm).abs() > 0.05) {
                        misplaced.push((length_mm, from_s, held_s));
                    }
                }
                let stale = fit(length_mm, &|s| 50.0 * if (from_s..from_s + 0.04).contains(&s) { from_s } else { s });
                assert!(stale.is_some_and(|fitted| fitted(0.0).abs() < 0.05), "{length_mm} mm, stale from {from_s} s");
            }
        }
        assert_eq!(misplaced, []);
    }
}
