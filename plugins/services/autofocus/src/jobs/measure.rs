//! O1140: probe every hole, change to the camera, image every hole.

mod plan;

use super::{CameraCalibration, Microscope, View};
use crate::{
    HoleResult, Nominal, RESULTS, Results,
    eccentricity::{Eccentricity, Height},
    results::judge,
    write_up::{report, thumbnail},
};
use omm_geometry::{Vector, planar::Flat, statistics::median};
use omm_kit::{Conclusion, ProbeCalibration, approach, nose_at, plan_of};
use omm_report::Canvas;
use omm_schemas::*;
use omm_vision::hole::{Condition, Doubt, Hole};
use tokio::task::block_in_place;

/// How far above and below a drawn height the probe looks for the surface, and the camera for its focus.
const SEARCH_MM: f64 = 1.0;
/// A rim that is this much more blurred than in the calibration is out of focus. A slope alone gives less.
const BLURRED: f64 = 2.5;
/// A dark spot whose diameter is further than this share from the drawn one is not the hole.
const OTHER_SIZE: f64 = 0.4;
/// A hole that is this much lighter inside than the others, against the surface, is plugged.
const PLUGGED: f64 = 0.15;

#[derive(Clone, Copy, PartialEq)]
enum Focus {
    Compensated,
    AsProbed,
    ByImage,
}

struct Measurement<'a> {
    microscope: &'a mut Microscope,
    camera: CameraCalibration,
    probe: ProbeCalibration,
    nominal: Vec<Nominal>,
    focus: Focus,
    first_deg: f64,
    tolerance_arcmin: f64,
    /// The pattern's origin on the rotary axis.
    origin: Vector,
    start_z_mm: f64,
    /// H: how much higher the floor and the turning height are with the camera.
    camera_rise_mm: f64,
    /// Where the rotary axis has been sent.
    a_deg: Option<f64>,
}

pub(super) async fn measure(microscope: &mut Microscope) -> Result<Conclusion, Fault> {
    let mut job = Measurement::prepare(microscope).await?;
    job.budget(&job.nominal)?;
    job.check_reach()?;
    let header = job.microscope.open().await?;
    let mut heights = job.touch_all().await?;
    let probed = block_in_place(|| Eccentricity::fit(&job.nominal, &heights));
    let (mut holes, mut sure_mm, mut thumbnails) = (Vec::new(), Vec::new(), Vec::<Canvas>::new());
    let mut levels = Vec::new();
    for (index, height) in heights.iter_mut().enumerate() {
        let (view, hole) = job.image(index, height, &probed).await?;
        job.microscope
            .spindle
            .job
            .attach(&format!("hole-{:03}.png", index + 1), &block_in_place(|| view.image.to_png()))
            .await?;
        // Seen along its axis a hole is round, so an oval may be a shadow on one side.
        let pixels =
            view.hole.map_or(0.0, |hole| hole.uncertainty.hypot((hole.outline.aspect() - 1.0) * hole.outline.radius));
        // The calibration's residuals measured how well the axes repeat.
        sure_mm.push((pixels * job.camera.pixel_mm()).hypot(job.camera.rms_mm));
        levels.push(view.hole.map(|hole| hole.level));
        thumbnails.push(thumbnail(&view.image, view.hole.as_ref()));
        holes.push(hole);
    }
    let usual = median(levels.iter().flatten().copied()).unwrap_or_default();
    for (hole, _) in
        holes.iter_mut().zip(levels).filter(|(_, level)| level.is_some_and(|level| level > usual + PLUGGED))
    {
        hole.condition = Condition::Obstructed;
    }
    let part = block_in_place(|| Eccentricity::fit(&job.nominal, &heights));
    let mut notes: Vec<String> =
        judge(&mut holes, &heights, &sure_mm, &part, job.tolerance_arcmin).into_iter().collect();
    let is_regular = job.nominal[0].z_mm.is_none();
    notes.extend(
        is_regular.then(|| "The section is taken to be the same on opposite sides, and level along the axis.".into()),
    );
    let results = Results {
        simulated: header.sensor.simulated,
        verdict: Results::verdict_of(&holes),
        tolerance_arcmin: job.tolerance_arcmin,
        eccentricity_mm: part.covariance.map(|_| part.shift_mm.into()),
        eccentricity_uncertainty_mm: part.covariance.map(|covariance| covariance.trace().sqrt()),
        touches: heights.iter().filter(|height| height.probe_radius_mm.is_some()).count() as u32,
        images: job.microscope.images,
        holes,
        budget: job.budget(&part.holes)?,
        notes,
    };
    let mut trace = omm_report::trace_of(&header);
    trace.push((
        "Calibration",
        format!(
            "run {}: {:.4} um a pixel, probe radius {:.4} mm",
            job.camera.run_id,
            job.camera.pixel_mm() * 1e3,
            job.probe.radius_mm
        ),
    ));
    let page = block_in_place(|| {
        report(&results, format!("run {} on {}", header.call.run_id, header.machine), thumbnails, trace)
    });
    job.microscope.spindle.job.attach_json(RESULTS, &results).await?;
    job.microscope.spindle.job.attach(REPORT_FILE, page.as_bytes()).await?;
    Ok(Conclusion::new([
        ("holes", results.holes.iter().filter(|hole| hole.deviation_mm.is_some()).count() as f64),
        ("flagged", results.flagged().count() as f64),
        ("verdict", results.verdict.code().into()),
        ("largest_error_arcmin", results.largest_arcmin()),
        ("eccentricity_mm", part.shift_mm.norm()),
    ]))
}

impl Measurement<'_> {
    /// From the spindle nose to the ball's lowest point.
    fn tip_mm(&self) -> Vector {
        Vector::from(self.probe.offset_mm) - Vector::z() * self.probe.radius_mm
    }

    /// Where the spindle puts a sensor on a hole's axis, at a height above the rotary one.
    fn nose(&self, index: usize, z_mm: f64, sensor_mm: Vector) -> MachinePoint {
        let nose = self.origin + self.nominal[index].place_mm.push(z_mm) - sensor_mm;
        nose_at(nose.xy(), nose.z)
    }

    fn floor_z_mm(&self) -> f64 {
        self.start_z_mm - self.microscope.spindle.max_descent_mm
    }

    /// Whatever H says, the part turns with the focal plane no lower than the probe's tip was.
    fn camera_clear_z_mm(&self) -> f64 {
        let longer_mm = if self.camera.is_beside_probe { 0.0 } else { self.tip_mm().z - self.camera.focus_mm[2] };
        self.start_z_mm + self.camera_rise_mm.max(longer_mm)
    }

    /// Up to where the part can turn, and round to a hole if it is not there yet.
    fn turn_to(&mut self, index: usize, from: MachinePoint, clear_z_mm: f64) -> Vec<Leg> {
        let (angle_deg, clear) =
            (self.first_deg + self.nominal[index].a_deg, MachinePoint { z_mm: from.z_mm.max(clear_z_mm), ..from });
        let mut legs = approach(from, clear, Step::Rapid);
        legs.extend(
            (self.a_deg.replace(angle_deg) != Some(angle_deg))
                .then_some(Leg { step: Step::Turn { angle_deg }, to: clear }),
        );
        legs
    }

    async fn touch_all(&mut self) -> Result<Vec<Height>, Fault> {
        let mut heights = Vec::new();
        for index in 0..self.nominal.len() {
            let (hole, tip_mm, from) = (self.nominal[index], self.tip_mm(), self.microscope.spindle.place);
            let turn_rad = self.microscope.service.settings.part_turns.sign() * hole.a_deg.to_radians();
            if self.focus == Focus::ByImage {
                heights.push(Height {
                    turn_rad,
                    z_mm: hole.z_mm.unwrap_or_default(),
                    probe_radius_mm: None,
                    seen_at_mm: None,
                });
                continue;
            }
            // Without a drawing the surface may be anywhere above the rotary axis.
            let [begin, end] = hole.z_mm.map_or([1e4, 0.5], |z_mm| [z_mm + SEARCH_MM, z_mm - SEARCH_MM]).map(|z_mm| {
                let nose = self.nose(index, z_mm, tip_mm);
                MachinePoint { z_mm: nose.z_mm.clamp(self.floor_z_mm(), self.start_z_mm), ..nose }
            });
            let mut legs = self.turn_to(index, from, self.start_z_mm);
            legs.extend(approach(legs.last().map_or(from, |leg| leg.to), begin, Step::Guarded));
            legs.push(Leg { step: Step::Touch, to: end });
            let touches = self.microscope.spindle.travel(legs).await?.touches;
            let z_mm = touches.first().map_or(f64::NAN, |nose| nose.z_mm + tip_mm.z - self.origin.z);
            heights.push(Height { turn_rad, z_mm, probe_radius_mm: Some(self.probe.radius_mm), seen_at_mm: None });
        }
        if self.microscope.other_tool.is_some() {
            self.microscope.spindle.change_tool(true, plan_of(self.nose(0, 0.0, self.camera.focus_mm.into()))).await?;
        }
        Ok(heights)
    }

    async fn image(
        &mut self,
        index: usize,
        height: &mut Height,
        probed: &Eccentricity,
    ) -> Result<(View, HoleResult), Fault> {
        let z_mm = if self.focus == Focus::Compensated { probed.focus_mm(index, height) } else { height.z_mm };
        let (nose, floor_mm) =
            (self.nose(index, z_mm, self.camera.focus_mm.into()), self.floor_z_mm() + self.camera_rise_mm);
        if !(floor_mm..=self.microscope.spindle.safety_z_mm).contains(&nose.z_mm) {
            return Err(Fault::refusal(
                Alarm::argument('K'),
                format!("hole {} is in focus at Z{:.2}, beyond what K, H and Q allow", index + 1, nose.z_mm),
            ));
        }
        let (legs, before) =
            (self.turn_to(index, self.microscope.spindle.place, self.camera_clear_z_mm()), self.microscope.images);
        let pixel_mm = self.camera.pixel_mm();
        self.microscope.drawn_radius_px = Some(self.nominal[index].patch.hole_radius_mm / pixel_mm);
        let (mut view, mut doubt) = (self.microscope.view(legs, nose).await?, None);
        let is_blurred = view.condition == Condition::Unclear
            || view.hole.is_some_and(|hole| hole.blur > BLURRED * self.camera.blur);
        if self.focus == Focus::ByImage || self.focus == Focus::Compensated && is_blurred {
            let range_mm = [
                (nose.z_mm - SEARCH_MM / 2.0).max(floor_mm),
                (nose.z_mm + SEARCH_MM / 2.0).min(self.microscope.spindle.safety_z_mm),
            ];
            (view, doubt) = self.microscope.focus(view, range_mm).await?;
        }
        if self.focus == Focus::ByImage {
            height.z_mm += view.nose.z_mm - nose.z_mm;
        }
        let drawn = &self.nominal[index];
        let is_another =
            |hole: &mut Hole| (hole.outline.radius * pixel_mm / drawn.patch.hole_radius_mm - 1.0).abs() > OTHER_SIZE;
        if let Some(hole) = view.hole.take_if(is_another) {
            view.condition = Condition::Unclear;
            view.doubt = view.doubt.or(Some(Doubt::OtherSize { radius: hole.outline.radius }));
        }
        let middle: Flat =
            plan_of(view.nose) + Vector::from(self.camera.focus_mm).xy() - self.origin.xy() - drawn.place_mm;
        height.seen_at_mm = view.hole.map(|hole| middle + self.camera.offset_mm(&hole.outline.centre));
        let result = HoleResult {
            a_deg: self.first_deg + drawn.a_deg,
            condition: view.condition,
            verdict: Verdict::Undecided,
            deviation_mm: height.seen_at_mm.map(Into::into),
            error_mm: None,
            error_arcmin: None,
            uncertainty_arcmin: None,
            diameter_mm: view.hole.map(|hole| 2.0 * hole.outline.radius * pixel_mm),
            is_off_size: false,
            imaged_at_mm: view.nose.to_array(),
            images: self.microscope.images - before,
            focus_doubt: doubt.map(Into::into),
            rim_doubt: view.doubt.map(|doubt| doubt.describe(pixel_mm)),
            reason: None,
        };
        Ok((view, result))
    }
}
