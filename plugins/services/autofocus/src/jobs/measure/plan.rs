//! What is settled or refused before the first move.

use super::{Focus, Measurement, SEARCH_MM};
use crate::{
    Nominal,
    budget::Budget,
    jobs::{CAMERA_CALIBRATION, CameraCalibration, Microscope},
    pattern::regular,
};
use omm_geometry::Vector;
use omm_kit::{PROBE_CALIBRATION, ProbeCalibration, plan_of};
use omm_schemas::*;

impl<'a> Measurement<'a> {
    pub(super) async fn prepare(microscope: &'a mut Microscope) -> Result<Self, Fault> {
        let (job, start) = (&microscope.spindle.job, microscope.spindle.place);
        let (arguments, refusal) =
            (&job.arguments, |letter, message: &str| Fault::refusal(Alarm::argument(letter), message));
        let nominal = match arguments.given('B') {
            Some(_) if "DFU".chars().any(|letter| arguments.given(letter).is_some()) => {
                return Err(refusal('B', "B names a file of holes, so leave out D, F and U"));
            }
            Some(number) => microscope
                .service
                .patterns
                .get(&number.to_string())
                .cloned()
                .ok_or_else(|| refusal('B', &format!("the site file has no patterns.{number}")))?,
            None => {
                let count = arguments.count('U')?;
                let step_deg = arguments
                    .optional('F', -360.0 / f64::from(count)..=360.0 / f64::from(count))?
                    .unwrap_or(360.0 / f64::from(count));
                if step_deg.abs() < 0.1 {
                    return Err(refusal('F', "F is under 0.1 degrees"));
                }
                regular(count, step_deg, arguments.value('D')?)
            }
        };
        let focus = [Focus::Compensated, Focus::AsProbed, Focus::ByImage][arguments.count('V')? as usize];
        if focus == Focus::ByImage && nominal[0].z_mm.is_none() {
            return Err(refusal('V', "a focus by image starts from the drawn heights, so it needs a file of holes"));
        }
        let (id, missing) = (&microscope.camera.id, || {
            Fault::refusal(
                Alarm::NOT_CALIBRATED,
                "the camera and the probe have no calibration on this machine: run O1141",
            )
        });
        let camera: CameraCalibration = job.calibration(CAMERA_CALIBRATION).await?.ok_or_else(missing)?;
        let probe: ProbeCalibration = job.calibration(PROBE_CALIBRATION).await?.ok_or_else(missing)?;
        if camera.sensor != *id || camera.size != [microscope.camera.width, microscope.camera.height] {
            return Err(Fault::refusal(
                Alarm::WRONG_CALIBRATION,
                format!(
                    "{id} is mounted, but the last calibration was of {} at {:?} pixels",
                    camera.sensor, camera.size
                ),
            ));
        } else if camera.is_beside_probe != microscope.other_tool.is_none() {
            return Err(refusal('E', "give E if the camera was calibrated as a tool of its own, and only then"));
        }
        let [axis_y, axis_z] = microscope.service.settings.axis_mm;
        Ok(Self {
            first_deg: arguments.value('A')?,
            tolerance_arcmin: arguments.value('T')?,
            origin: Vector::new(start.x_mm + probe.offset_mm[0], axis_y, axis_z),
            start_z_mm: start.z_mm,
            camera_rise_mm: if camera.is_beside_probe { 0.0 } else { arguments.value('H')? },
            a_deg: None,
            microscope,
            camera,
            probe,
            nominal,
            focus,
        })
    }

    pub(super) fn budget(&self, holes: &[Nominal]) -> Result<Budget, Fault> {
        let (settings, sites) =
            (&self.microscope.service.settings, holes.iter().map(|hole| hole.patch.site()).collect::<Vec<_>>());
        let machine_um = settings
            .machine
            .combined_um((Vector::from(self.camera.focus_mm) - Vector::from(self.probe.offset_mm)).xy().norm());
        Budget::new(&sites, self.probe.radius_mm, machine_um, settings.depth_of_field_um, None)
            .map_err(|cause| Fault::refusal(Alarm::PROBE_TOO_SMALL, cause))
    }

    /// Refuses, before any move, what the macro would refuse on the way.
    pub(super) fn check_reach(&self) -> Result<(), Fault> {
        let (spindle, refusal) =
            (&self.microscope.spindle, |letter, message| Err(Fault::refusal(Alarm::argument(letter), message)));
        let reach_mm = spindle.job.arguments.value('R')?;
        for (index, hole) in self.nominal.iter().enumerate() {
            let [probe, camera] = [self.tip_mm(), self.camera.focus_mm.into()]
                .map(|sensor| self.nose(index, hole.z_mm.unwrap_or(0.0), sensor));
            spindle.check_travel(
                &[probe, camera].map(|to| Leg { step: Step::Rapid, to: MachinePoint { z_mm: self.start_z_mm, ..to } }),
            )?;
            if [probe, camera].iter().any(|&nose| (plan_of(nose) - plan_of(spindle.place)).amax() > reach_mm) {
                return refusal(
                    'R',
                    format!(
                        "hole {} needs the spindle at {probe} and {camera}, further than R from the start",
                        index + 1
                    ),
                );
            } else if hole
                .z_mm
                .is_some_and(|z_mm| probe.z_mm - z_mm + z_mm.hypot(hole.place_mm.y) + SEARCH_MM > self.start_z_mm)
            {
                return refusal(
                    'K',
                    format!(
                        "the probe starts less than {SEARCH_MM} mm above the circle that hole {} turns on. Start higher",
                        index + 1
                    ),
                );
            } else if hole.z_mm.is_some() && probe.z_mm.min(camera.z_mm - self.camera_rise_mm) - 0.2 < self.floor_z_mm()
            {
                return refusal(
                    'K',
                    format!(
                        "hole {} needs the probe at Z{:.1} and the camera at Z{:.1}, lower than K and H allow",
                        index + 1,
                        probe.z_mm,
                        camera.z_mm
                    ),
                );
            }
        }
        spindle.check_crossing(self.camera_clear_z_mm())
    }
}
