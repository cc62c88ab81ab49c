//! O1131: the scanner's mounting and delay, and the probe's ball, on a sphere of known place.

use super::Machine;
use crate::{
    probing::{self, PROBE_CALIBRATION, ProbeCalibration, Touch},
    scan::{
        merge::locate,
        mounting::{SCANNER_CALIBRATION, fit, sphere_passes},
    },
};
use omm_cycle::Conclusion;
use omm_geometry::{
    Vector,
    least_squares::{Model, unweighted},
    planar::heading,
    sphere::{FreeSphere, KnownSphere},
    statistics::root_mean_square,
};
use omm_schemas::{Alarm, Fault};
use std::f64::consts::TAU;
use tokio::task::block_in_place;

const SPACING_MM: f64 = 0.35;
/// The largest ball that the first touches allow for, and how far it may be from its drawing.
const MAX_BALL_RADIUS_MM: f64 = 5.0;
const SEARCH_MM: f64 = 3.0;
const MAX_PROBE_RMS_MM: f64 = 0.01;

pub(super) async fn calibrate(machine: &mut Machine) -> Result<Conclusion, Fault> {
    let (arguments, start) = (&machine.job.arguments, machine.place);
    let sphere =
        KnownSphere { centre_mm: arguments.vector_mm()?.into(), radius_mm: arguments.number('D', 10.0..=60.0)? / 2.0 };
    let reach_mm = machine.scanner.half_range_mm / 2.0;
    let heights_mm = [reach_mm.min(machine.safety_z_mm - start.z_mm), 0.0, -reach_mm.min(machine.max_descent_mm)];
    let passes = sphere_passes(start, sphere.radius_mm, heights_mm, machine.scanner.width_mm, machine.feed_mm_min);
    let rate = machine.rate(SPACING_MM)?;
    if let Some((_, length_mm)) = machine.probe {
        machine.check_crossing(sphere.centre_mm.z + sphere.radius_mm + 2.0 * SEARCH_MM + length_mm)?;
    }
    machine.open(&passes, rate).await?;

    let (recording, travelled) = machine.scan(&passes, rate).await?;
    let scanner = block_in_place(|| {
        let lines: Vec<_> = locate(&recording, &passes, &travelled.track, 0.0, None)?.into_iter().flatten().collect();
        fit(&machine.job.call.run_id, &recording.info, &lines, sphere, start)
    })?;
    machine.job.attach_json(SCANNER_CALIBRATION, &scanner).await?;
    let mut figures = vec![
        ("rms_mm", scanner.rms_mm),
        ("uncertainty_mm", scanner.uncertainty_mm),
        ("delay_s", scanner.delay_s),
        ("probe_radius_mm", 0.0),
    ];
    if let Some((tool, length_mm)) = machine.probe {
        let probe = calibrate_probe(machine, sphere, tool, length_mm).await?;
        figures[3].1 = probe.radius_mm;
        machine.job.attach_json(PROBE_CALIBRATION, &probe).await?;
    }
    Ok(Conclusion::new(figures))
}

/// At each touch the spindle nose lies on a sphere: the real one, grown by the ball and shifted by its offset.
async fn calibrate_probe(
    machine: &mut Machine,
    sphere: KnownSphere,
    tool: u32,
    length_mm: f64,
) -> Result<ProbeCalibration, Fault> {
    machine.change_to_probe(sphere.centre_mm.xy()).await?;
    // With the smallest ball in mind, the first touches are never below the equator, where the shank would meet it.
    let guess = KnownSphere {
        centre_mm: sphere.centre_mm + Vector::z() * (length_mm - 1.0),
        radius_mm: sphere.radius_mm + 1.0,
    };
    let crossing_z_mm = guess.centre_mm.z + guess.radius_mm + 2.0 * SEARCH_MM;
    let (rough, _) =
        touch_sphere(machine, guess, 4, [MAX_BALL_RADIUS_MM + SEARCH_MM, SEARCH_MM], crossing_z_mm).await?;
    let radii_mm = 0.1..=MAX_BALL_RADIUS_MM + 0.1;
    let poor = |cause: String| {
        Fault::refusal(Alarm::POOR_FIT, format!("the probe's touches {cause}. Check S and D, and tighten the stylus"))
    };
    if !radii_mm.contains(&(rough.radius_mm - sphere.radius_mm))
        || (rough.centre_mm - guess.centre_mm).norm() > MAX_BALL_RADIUS_MM + SEARCH_MM
    {
        return Err(poor(format!("give a ball of radius {:.2} mm", rough.radius_mm - sphere.radius_mm)));
    }
    let (fine, rms_mm) = touch_sphere(machine, rough, 8, [2.0, 1.5], crossing_z_mm).await?;
    if rms_mm > MAX_PROBE_RMS_MM {
        return Err(poor(format!("lie {rms_mm:.4} mm RMS from a sphere")));
    }
    let (offset_mm, radius_mm) = ((sphere.centre_mm - fine.centre_mm).into(), fine.radius_mm - sphere.radius_mm);
    Ok(ProbeCalibration { run_id: machine.job.call.run_id.clone(), tool, length_mm, offset_mm, radius_mm, rms_mm })
}

/// On the top, then round the equator, each from outside the guess to inside it.
async fn touch_sphere(
    machine: &mut Machine,
    guess: KnownSphere,
    count: u32,
    [outside_mm, inside_mm]: [f64; 2],
    crossing_z_mm: f64,
) -> Result<(KnownSphere, f64), Fault> {
    let normals = [Vector::z()]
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
    let legs = probing::legs(machine.place, &normals.map(touch).collect::<Vec<_>>(), crossing_z_mm, Vector::zeros());
    let noses: Vec<Vector> = machine.travel(legs).await?.touches.iter().map(|nose| nose.to_array().into()).collect();
    let fitted = unweighted(&FreeSphere(guess), &noses)
        .ok_or_else(|| Fault::refusal(Alarm::POOR_FIT, "the probe's touches lie on no sphere"))?;
    Ok((fitted.0, root_mean_square(noses.iter().map(|nose| fitted.residual(nose).0)).unwrap_or_default()))
}
