//! The live service: the two jobs, and the camera on its spindle as they use it.

mod calibrate;
mod measure;

pub use calibrate::{CAMERA_CALIBRATION, CameraCalibration};

use crate::{AutofocusSettings, Nominal, read_pattern};
use omm_formats::FileError;
use omm_kit::{Conclusion, Instrument, Job, Spindle, approach};
use omm_schemas::*;
use omm_vision::{
    Image, Region,
    focus::{HillClimb, Measure},
    hole::{Condition, Doubt, Finding, Hole, examine},
};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};
use tokio::task::block_in_place;

/// The paper's step between images.
const FINEST_STEP_MM: f64 = 0.005;

pub struct Service {
    settings: AutofocusSettings,
    patterns: BTreeMap<String, Vec<Nominal>>,
}

impl Service {
    /// Files are relative to `directory`.
    pub fn load(settings: &AutofocusSettings, directory: &Path) -> Result<Self, FileError> {
        let read = |(number, file): (&String, &PathBuf)| {
            Ok((number.clone(), read_pattern(&directory.join(file), settings.pattern_units)?))
        };
        Ok(Self { patterns: settings.patterns.iter().map(read).collect::<Result<_, _>>()?, settings: settings.clone() })
    }

    pub(crate) async fn work(self: Arc<Self>, job: Job) -> Result<Conclusion, Fault> {
        let cycle = job.call.cycle;
        let mut microscope = Microscope::new(job, self).await?;
        if cycle == HOLES_CYCLE {
            measure::measure(&mut microscope).await
        } else {
            calibrate::calibrate(&mut microscope).await
        }
    }
}

struct Microscope {
    spindle: Spindle,
    service: Arc<Service>,
    camera: CameraSheet,
    /// The tool that the call changes to. Without one, probe and camera are in the spindle together.
    other_tool: Option<u32>,
    images: u32,
    /// Of the hole that it looks at. It tells which of two rims is the hole's.
    drawn_radius_px: Option<f64>,
}

/// An image with the hole in it.
struct View {
    image: Image,
    condition: Condition,
    hole: Option<Hole>,
    doubt: Option<Doubt>,
    nose: MachinePoint,
}

impl Microscope {
    async fn new(job: Job, service: Arc<Service>) -> Result<Self, Fault> {
        let change = job.declaration.motion.legs().and_then(|legs| legs.tool_change.as_ref());
        let other_tool = change.and_then(|change| job.arguments.given(change.tool)).map(|number| number as u32);
        let camera = job.ask_sensor(&DescribeCamera {}).await?;
        Ok(Self {
            spindle: Spindle::new(job, service.settings.travel_mm, None)?,
            service,
            camera,
            other_tool,
            images: 0,
            drawn_radius_px: None,
        })
    }

    fn depth_of_field_mm(&self) -> f64 {
        self.service.settings.depth_of_field_um / 1000.0
    }

    async fn open(&self) -> Result<RunHeader, Fault> {
        let CameraSheet { id, simulated, .. } = self.camera.clone();
        let info = SensorInfo {
            id,
            stand_off_mm: 0.0,
            depth_of_field_mm: self.depth_of_field_mm(),
            linearity_mm: 0.0,
            simulated,
        };
        self.spindle.job.open(Instrument::new(info), self.spindle.max_descent_mm).await
    }

    /// How the spindle moves while the camera is in use. A probe beside it stays armed.
    fn step(&self) -> Step {
        if self.other_tool.is_some() { Step::Rapid } else { Step::Guarded }
    }

    /// Runs the legs, goes on to `nose`, and waits until the axes are at rest for an image.
    async fn stand_at(&mut self, mut legs: Vec<Leg>, nose: MachinePoint) -> Result<(), Fault> {
        legs.extend(approach(legs.last().map_or(self.spindle.place, |leg| leg.to), nose, self.step()));
        legs.pop_if(|leg| leg.step == Step::Rapid && leg.to == nose);
        legs.push(Leg { step: Step::Settle, to: nose });
        self.spindle.travel(legs).await?;
        self.images += 1;
        Ok(())
    }

    async fn image_at(&mut self, legs: Vec<Leg>, nose: MachinePoint) -> Result<Image, Fault> {
        self.stand_at(legs, nose).await?;
        self.image_in(self.spindle.job.ask_sensor(&GrabFrame {}).await?, nose)
    }

    /// A search takes many images, so the job's log gets only this figure of each.
    async fn sharpness_at(&mut self, nose: MachinePoint, region: Region) -> Result<f64, Fault> {
        self.stand_at(Vec::new(), nose).await?;
        let score =
            |frame| self.image_in(frame, nose).map(|image| block_in_place(|| Measure::Dct.score(&image, region)));
        self.spindle.job.ask_sensor_for(&GrabFrame {}, score).await
    }

    fn image_in(&self, Frame { camera, pixels }: Frame, nose: MachinePoint) -> Result<Image, Fault> {
        if camera != self.camera {
            return Err(Fault::refusal(
                Alarm::WRONG_CALIBRATION,
                format!("the run began with {}, and now {} answers or its images differ", self.camera.id, camera.id),
            ));
        }
        let values = if camera.bits == 8 {
            pixels.0.into_iter().map(u16::from).collect()
        } else {
            pixels.0.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect()
        };
        let image = Image::new(camera.width as usize, camera.height as usize, camera.bits, values)
            .and_then(|image| image.check().map(|()| image));
        image.map_err(|cause| Fault::refusal(Alarm::BAD_IMAGE, format!("at {nose} {cause}")))
    }

    async fn view(&mut self, legs: Vec<Leg>, nose: MachinePoint) -> Result<View, Fault> {
        let image = self.image_at(legs, nose).await?;
        let Finding { condition, hole, doubt } = block_in_place(|| examine(&image, self.drawn_radius_px))
            .map_err(|cause| Fault::refusal(Alarm::BAD_IMAGE, format!("at {nose} {cause}")))?;
        Ok(View { image, condition, hole, doubt, nose })
    }

    /// Climbs to the sharpest image of the view's hole, from the view's own height and within the given ones.
    /// Returns the view there, or else the same one with the reason.
    async fn focus(&mut self, view: View, range_mm: [f64; 2]) -> Result<(View, Option<&'static str>), Fault> {
        let around = |hole: Hole| {
            let corner = |sign: f64| {
                [0, 1].map(|axis| {
                    ((hole.outline.centre[axis] + sign * (1.3 * hole.outline.radius + 8.0)) as usize)
                        .min(view.image.size()[axis])
                })
            };
            Region { low: corner(-1.0), high: corner(1.0) }
        };
        let region = view.hole.map_or(view.image.whole(), around);
        let mut climb =
            HillClimb::new(Measure::Dct, view.nose.z_mm, range_mm, self.depth_of_field_mm() / 2.0, FINEST_STEP_MM);
        climb.record(view.nose.z_mm, block_in_place(|| Measure::Dct.score(&view.image, region)));
        let at = |z_mm| omm_kit::nose_at(omm_kit::plan_of(view.nose), z_mm);
        while let Some(z_mm) = climb.next_place() {
            climb.record(z_mm, self.sharpness_at(at(z_mm), region).await?);
        }
        match climb.peak() {
            Ok(z_mm) => Ok((self.view(Vec::new(), at(z_mm)).await?, None)),
            Err(doubt) => Ok((view, Some(doubt))),
        }
    }
}
