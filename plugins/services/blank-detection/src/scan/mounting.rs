//! Where the scanner sits on the spindle and how late its profiles are, from passes over a sphere.

use super::{merge::Located, path::Pass};
use nalgebra::{Rotation3, SVector};
use omm_geometry::{
    Vector,
    least_squares::{Fit, Model, fit_without_outliers},
    planar::Flat,
    sphere::KnownSphere,
    thinned,
};
use omm_schemas::{Alarm, Fault, MachinePoint, ScannerInfo, SensorId, SensorPoint};
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// The name under which a run stores it.
pub const SCANNER_CALIBRATION: &str = "scanner-calibration.json";
/// How far the start may be from the sphere's top.
const START_MM: f64 = 4.0;
const FITTED_POINTS: usize = 6000;
const MIN_POINTS: usize = 2000;
/// The outer passes lie this share of the line's length from its middle, within what the macro allows.
const ACROSS: f64 = 0.35;
const MAX_LINE_MM: f64 = 40.0;
const MAX_RMS_MM: f64 = 0.04;
const MAX_UNCERTAINTY_MM: f64 = 0.02;
const MAX_LEAN_DEG: f64 = 2.0;

/// A reading (x, z) lies at `nose + origin + x * x_axis + z * z_axis`, with the nose `delay_s` earlier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScannerCalibration {
    pub run_id: String,
    pub sensor: SensorId,
    pub origin_mm: [f64; 3],
    pub x_axis: [f64; 3],
    pub z_axis: [f64; 3],
    /// The axes' lag, less the lateness of their positions.
    pub delay_s: f64,
    pub rms_mm: f64,
    /// Standard, of a reading at the end of the line.
    pub uncertainty_mm: f64,
}

impl ScannerCalibration {
    /// From the spindle nose.
    pub fn offset_mm(&self, x_mm: f64, z_mm: f64) -> Vector {
        Vector::from(self.origin_mm) + Vector::from(self.x_axis) * x_mm + Vector::from(self.z_axis) * z_mm
    }

    pub fn points<'a>(&'a self, info: &'a ScannerInfo, line: &'a Located) -> impl Iterator<Item = [f64; 3]> + 'a {
        readings(info, line).map(|seen| (line.nose + self.offset_mm(seen.x_mm, seen.z_mm)).into())
    }

    /// How far above and below the origin every point of the line is within the range.
    pub fn sure_range_mm(&self, info: &ScannerInfo) -> f64 {
        info.half_range_mm * self.z_axis[2] - info.width_mm / 2.0 * self.x_axis[2].abs() - 0.05
    }
}

fn readings<'a>(info: &'a ScannerInfo, line: &'a Located) -> impl Iterator<Item = SensorPoint> + 'a {
    let heights = (0..)
        .map(|index| info.x_start_mm + info.x_pitch_mm * f64::from(index))
        .zip(line.z_mm.iter().map(|&mm| f64::from(mm)));
    heights
        .filter(|(_, z_mm)| z_mm.abs() <= 2.0 * info.half_range_mm)
        .map(|(x_mm, z_mm)| SensorPoint::new(x_mm, 0.0, z_mm))
}

/// The sphere goes through the middle and both ends of the line and of the range, to and fro.
pub fn sphere_passes(
    start: MachinePoint,
    radius_mm: f64,
    heights_mm: [f64; 3],
    line_mm: f64,
    feed_mm_min: f64,
) -> Vec<Pass> {
    let mut passes = Vec::new();
    for (height_mm, sense) in heights_mm.into_iter().zip([1.0, -1.0, 1.0]) {
        for across in [-ACROSS, 0.0, ACROSS] {
            let end = |sign: f64| {
                Flat::new(
                    start.x_mm + sense * across * line_mm.min(MAX_LINE_MM),
                    start.y_mm + sign * (0.9 * radius_mm + START_MM / 2.0),
                )
            };
            let there = Pass::over(end(-1.0), end(1.0), start.z_mm + height_mm, feed_mm_min);
            passes.extend([there, there.reversed(feed_mm_min)]);
        }
    }
    passes
}

#[derive(Clone)]
struct Mounting {
    sphere: KnownSphere,
    origin: Vector,
    rotation: Rotation3<f64>,
    delay_s: f64,
}

#[derive(Clone, Copy)]
struct Reading {
    nose: Vector,
    velocity_mm_s: Vector,
    at: Vector,
}

impl Mounting {
    fn point(&self, reading: &Reading) -> Vector {
        reading.nose - reading.velocity_mm_s * self.delay_s + self.origin + self.rotation * reading.at
    }
}

/// The origin, a small turn, and the delay.
impl Model<7> for Mounting {
    type Datum = Reading;

    fn residual(&self, reading: &Reading) -> (f64, SVector<f64, 7>) {
        let (residual, inward) = self.sphere.residual(&self.point(reading));
        let by_turn = inward.cross(&(self.rotation * reading.at));
        (
            residual,
            SVector::from_iterator(
                (-inward).iter().chain(&by_turn).copied().chain([inward.dot(&reading.velocity_mm_s)]),
            ),
        )
    }

    fn stepped(&self, step: &SVector<f64, 7>) -> Self {
        let rotation = Rotation3::new(step.fixed_rows::<3>(3).into_owned()) * self.rotation;
        Self { origin: self.origin + step.fixed_rows::<3>(0), rotation, delay_s: self.delay_s + step[6], ..*self }
    }
}

/// The passes began with the line's middle on the sphere's top at `start`, and were located with no delay.
pub fn fit(
    run_id: &str,
    info: &ScannerInfo,
    lines: &[Located],
    sphere: KnownSphere,
    start: MachinePoint,
) -> Result<ScannerCalibration, Fault> {
    let reading = |line: &Located| {
        let (nose, velocity_mm_s) = (line.nose, line.velocity_mm_s);
        readings(info, line)
            .map(move |seen| Reading { nose, velocity_mm_s, at: seen.to_array().into() })
            .collect::<Vec<_>>()
    };
    let all: Vec<Reading> = lines.iter().flat_map(reading).collect();
    let origin = sphere.centre_mm + Vector::z() * sphere.radius_mm - Vector::from(start.to_array());
    // The head may be mounted either way round. The wrong way fits the passes through the line's middle just as well.
    let from_guess = |turn_rad: f64| {
        let guess = Mounting {
            sphere,
            origin,
            rotation: Rotation3::from_axis_angle(&Vector::z_axis(), turn_rad),
            delay_s: 0.0,
        };
        let is_near = |reading: &&Reading| {
            guess.residual(reading).0.abs() < START_MM && guess.point(reading).z > sphere.centre_mm.z - START_MM
        };
        let near: Vec<Reading> = all.iter().filter(is_near).copied().collect();
        let fit = (near.len() >= MIN_POINTS)
            .then(|| fit_without_outliers(&guess, &thinned(&near, FITTED_POINTS), 0.005))??;
        let on_sphere = all.iter().filter(|reading| fit.model.residual(reading).0.abs() <= 4.0 * MAX_RMS_MM);
        let mut thirds = [0usize; 3];
        on_sphere.for_each(|reading| {
            thirds[((reading.nose.x - start.x_mm) / ACROSS / info.width_mm.min(MAX_LINE_MM) + 1.5).clamp(0.0, 2.0)
                as usize] += 1
        });
        Some((thirds.into_iter().min()?, fit))
    };
    let not_found = || {
        Fault::refusal(Alarm::SPHERE_NOT_FOUND, format!("the scanner saw no sphere within {START_MM} mm of the start"))
    };
    let (fewest, Fit { model, covariance, rms, .. }) =
        [0.0, PI].into_iter().filter_map(from_guess).max_by_key(|(fewest, _)| *fewest).ok_or_else(not_found)?;
    let [x_axis, z_axis] = [Vector::x(), Vector::z()].map(|axis| model.rotation * axis);
    let variance = |first: usize| covariance.fixed_view::<3, 3>(first, first).trace();
    let uncertainty_mm = (variance(0) + variance(3) * (info.width_mm / 2.0).powi(2)).sqrt();
    let lean_deg = x_axis.x.abs().min(z_axis.z).clamp(-1.0, 1.0).acos().to_degrees();
    let poor = |cause: String| Err(Fault::refusal(Alarm::POOR_FIT, cause));
    if rms > MAX_RMS_MM {
        return poor(format!("the points lie {rms:.3} mm RMS from the sphere, more than {MAX_RMS_MM}"));
    } else if fewest < MIN_POINTS {
        return poor("the sphere was not seen at the middle and at both ends of the line".into());
    } else if uncertainty_mm > MAX_UNCERTAINTY_MM {
        return poor(format!(
            "the sphere was seen too little, and leaves the mounting uncertain by {uncertainty_mm:.3} mm"
        ));
    } else if lean_deg > MAX_LEAN_DEG {
        return poor(format!(
            "the scanner leans by {lean_deg:.1} degrees. Align its line with X and its beam with Z, within {MAX_LEAN_DEG}"
        ));
    }
    Ok(ScannerCalibration {
        run_id: run_id.to_owned(),
        sensor: info.id.clone(),
        origin_mm: model.origin.into(),
        x_axis: x_axis.into(),
        z_axis: z_axis.into(),
        delay_s: model.delay_s,
        rms_mm: rms,
        uncertainty_mm,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With no noise both ways round leave no residual in the middle, so only the outer passes can decide.
    #[test]
    fn the_head_is_found_either_way_round_with_its_delay() {
        let (sphere, start) =
            (KnownSphere { centre_mm: Vector::zeros(), radius_mm: 12.5 }, MachinePoint::new(0.0, 0.0, 112.5));
        let id = SensorId { model: String::new(), serial: String::new(), lens: String::new() };
        let info = ScannerInfo {
            id,
            simulated: true,
            points: 500,
            x_start_mm: -12.5,
            x_pitch_mm: 0.05,
            reference_mm: 80.0,
            half_range_mm: 23.0,
            width_mm: 25.0,
            rates_hz: Vec::new(),
            max_rate_hz: 50.0,
            encoder_mm_per_count: None,
        };
        for sense in [1.0, -1.0] {
            let mut profiles = Vec::new();
            for pass in sphere_passes(start, 12.5, [11.0, 0.0, -11.0], 25.0, 1000.0) {
                let speed = 16.0f64.copysign(pass.to.y_mm - pass.from.y_mm);
                for nose in (-25..=25).map(|step| Vector::new(pass.from.x_mm, 0.4 * f64::from(step), pass.from.z_mm)) {
                    let height = |index: u32| {
                        let (x, y) =
                            (nose.x + 0.3 + sense * (0.05 * f64::from(index) - 12.5), nose.y - 0.6 - speed * 0.02);
                        ((12.5f64.powi(2) - x * x - y * y).sqrt() - (nose.z - 100.4)) as f32
                    };
                    profiles.push((nose, Vector::y() * speed, (0..500).map(height).collect::<Vec<f32>>()));
                }
            }
            let lines: Vec<Located> = profiles
                .iter()
                .map(|(nose, velocity_mm_s, z_mm)| Located { nose: *nose, velocity_mm_s: *velocity_mm_s, z_mm })
                .collect();
            let found = fit("", &info, &lines, sphere, start).unwrap();
            assert!(
                (found.offset_mm(10.0, 5.0) - Vector::new(0.3 + sense * 10.0, -0.6, -95.4)).amax() < 1e-5
                    && (found.delay_s - 0.02).abs() < 1e-6
            );
        }
    }
}
