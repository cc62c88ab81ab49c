//! O1131: the scanner's mounting and delay, and the probe's ball, on a sphere of known place.

use super::Machine;
use crate::scan::{
    merge::locate,
    mounting::{SCANNER_CALIBRATION, fit, sphere_passes},
};
use omm_geometry::sphere::KnownSphere;
use omm_kit::{Conclusion, calibrate_probe, check_probe_calibration};
use omm_schemas::Fault;
use tokio::task::block_in_place;

const SPACING_MM: f64 = 0.35;
pub(super) async fn calibrate(machine: &mut Machine) -> Result<Conclusion, Fault> {
    let (arguments, start) = (&machine.spindle.job.arguments, machine.spindle.place);
    let sphere = KnownSphere { centre_mm: arguments.vector_mm()?.into(), radius_mm: arguments.value('D')? / 2.0 };
    let reach_mm = machine.scanner.half_range_mm / 2.0;
    let heights_mm =
        [reach_mm.min(machine.spindle.safety_z_mm - start.z_mm), 0.0, -reach_mm.min(machine.spindle.max_descent_mm)];
    let passes = sphere_passes(start, sphere.radius_mm, heights_mm, machine.scanner.width_mm, machine.feed_mm_min);
    let rate = machine.rate(SPACING_MM)?;
    if let Some((_, length_mm)) = machine.probe {
        check_probe_calibration(&machine.spindle, sphere, length_mm)?;
    }
    machine.open(&passes, rate).await?;

    let (recording, travelled) = machine.scan(&passes, rate).await?;
    let scanner = block_in_place(|| {
        let lines: Vec<_> = locate(&recording, &passes, &travelled.track, 0.0, None)?.into_iter().flatten().collect();
        fit(&machine.spindle.job.call.run_id, &recording.info, &lines, sphere, start)
    })?;
    machine.spindle.job.attach_json(SCANNER_CALIBRATION, &scanner).await?;
    let mut figures = vec![
        ("rms_mm", scanner.rms_mm),
        ("uncertainty_mm", scanner.uncertainty_mm),
        ("delay_s", scanner.delay_s),
        ("probe_radius_mm", 0.0),
    ];
    if let Some((tool, length_mm)) = machine.probe {
        figures[3].1 = calibrate_probe(&mut machine.spindle, sphere, tool, length_mm).await?.radius_mm;
    }
    Ok(Conclusion::new(figures).with_sensor_at(scanner.origin_mm))
}
