//! A touch probe: its guarded moves, and its calibration on a sphere.

use crate::{Spindle, approach, nose_at};
use omm_geometry::{
    Vector,
    least_squares::{Model, unweighted},
    planar::heading,
    sphere::{FreeSphere, KnownSphere},
    statistics::root_mean_square,
};
use omm_schemas::*;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The name under which a run stores it.
pub const PROBE_CALIBRATION: &str = "probe-calibration.json";
/// The largest ball that the first touches allow for, and how far it may be from its drawing.
const MAX_BALL_RADIUS_MM: f64 = 5.0;
const SEARCH_MM: f64 = 3.0;
const MAX_PROBE_RMS_MM: f64 = 0.01;
/// In radians. A sphere may have a hole at its pole.
const BESIDE_POLE: f64 = 0.25;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProbeCalibration {
    pub run_id: String,
    /// The cycle's T and S.
    pub tool: u32,
    pub length_mm: f64,
    /// From the spindle nose to the ball's centre.
    pub offset_mm: [f64; 3],
    /// Effective: the ball's, less the travel before the probe triggers.
    pub radius_mm: f64,
    pub rms_mm: f64,
}

/// Of the ball's centre.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub start: Vector,
    pub end: Vector,
    /// Which side of the part it is on, and `None` for the top.
    pub side: Option<usize>,
}

/// Every move is guarded: up to `crossing_z_mm`, across, and down to the start. `offset` leads from the nose to the ball.
pub fn touch_legs(mut from: MachinePoint, touches: &[Touch], crossing_z_mm: f64, offset: Vector) -> Vec<Leg> {
    let (nose, mut legs) = (|ball: Vector| nose_at((ball - offset).xy(), (ball - offset).z), Vec::new());
    for touch in touches {
        let (start, above) = (nose(touch.start), nose(touch.start.xy().push(crossing_z_mm)));
        legs.extend(approach(from, above, Step::Guarded).into_iter().chain(approach(above, start, Step::Guarded)));
        legs.push(Leg { step: Step::Touch, to: nose(touch.end) });
        from = start;
    }
    legs
}

/// Refuses a safety height from which the probe could not cross the sphere.
pub fn check_probe_calibration(spindle: &Spindle, sphere: KnownSphere, length_mm: f64) -> Result<(), Fault> {
    spindle.check_crossing(sphere.centre_mm.z + sphere.radius_mm + 2.0 * SEARCH_MM + length_mm)
}

/// `tool` is 0 if the probe is already in the spindle.
///
/// At each touch the spindle nose lies on a sphere: the real one, grown by the ball and shifted by its offset.
pub async fn calibrate_probe(
    spindle: &mut Spindle,
    sphere: KnownSphere,
    tool: u32,
    length_mm: f64,
) -> Result<ProbeCalibration, Fault> {
    spindle.change_tool(tool > 0, sphere.centre_mm.xy()).await?;
    // With the smallest ball in mind, the first touches are never below the equator, where the shank would meet it.
    let guess = KnownSphere {
        centre_mm: sphere.centre_mm + Vector::z() * (length_mm - 1.0),
        radius_mm: sphere.radius_mm + 1.0,
    };
    let crossing_z_mm = guess.centre_mm.z + guess.radius_mm + 2.0 * SEARCH_MM;
    let (rough, _) =
        touch_sphere(spindle, guess, 4, [MAX_BALL_RADIUS_MM + SEARCH_MM, SEARCH_MM], crossing_z_mm).await?;
    let radii_mm = 0.1..=MAX_BALL_RADIUS_MM + 0.1;
    let poor = |cause: String| {
        Fault::refusal(Alarm::POOR_FIT, format!("the probe's touches {cause}. Check S and D, and tighten the stylus"))
    };
    if !radii_mm.contains(&(rough.radius_mm - sphere.radius_mm))
        || (rough.centre_mm - guess.centre_mm).norm() > MAX_BALL_RADIUS_MM + SEARCH_MM
    {
        return Err(poor(format!("give a ball of radius {:.2} mm", rough.radius_mm - sphere.radius_mm)));
    }
    let (fine, rms_mm) = touch_sphere(spindle, rough, 8, [2.0, 1.5], crossing_z_mm).await?;
    if rms_mm > MAX_PROBE_RMS_MM {
        return Err(poor(format!("lie {rms_mm:.4} mm RMS from a sphere")));
    }
    let (offset_mm, radius_mm) = ((sphere.centre_mm - fine.centre_mm).into(), fine.radius_mm - sphere.radius_mm);
    Ok(ProbeCalibration { run_id: spindle.job.call.run_id.clone(), tool, length_mm, offset_mm, radius_mm, rms_mm })
}

/// Near the top, then round the equator, each from outside the guess to inside it.
async fn touch_sphere(
    spindle: &mut Spindle,
    guess: KnownSphere,
    count: u32,
    [outside_mm, inside_mm]: [f64; 2],
    crossing_z_mm: f64,
) -> Result<(KnownSphere, f64), Fault> {
    let normals = [Vector::new(BESIDE_POLE.sin(), 0.0, BESIDE_POLE.cos())]
        .into_iter()
        .chain((0..count).map(|step| heading(TAU * f64::from(step) / f64::from(count)).push(0.0)));
    let touch = |normal: Vector| {
        let start = guess.centre_mm + normal * (guess.radius_mm + outside_mm);
        Touch {
            start: start.xy().push(start.z.min(crossing_z_mm)),
            end: guess.centre_mm + normal * (guess.radius_mm - inside_mm),
            side: None,
        }
    };
    let legs = touch_legs(spindle.place, &normals.map(touch).collect::<Vec<_>>(), crossing_z_mm, Vector::zeros());
    let noses: Vec<Vector> = spindle.travel(legs).await?.touches.iter().map(|nose| nose.to_array().into()).collect();
    let fitted = unweighted(&FreeSphere(guess), &noses)
        .ok_or_else(|| Fault::refusal(Alarm::POOR_FIT, "the probe's touches lie on no sphere"))?;
    Ok((fitted.0, root_mean_square(noses.iter().map(|nose| fitted.residual(nose).0)).unwrap_or_default()))
}
