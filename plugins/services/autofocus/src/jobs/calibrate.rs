//! O1141: the camera and the probe, on a sphere of known place with a small hole in its pole.

use super::{Microscope, View};
use nalgebra::Matrix2;
use omm_geometry::{
    Vector,
    least_squares::{Linear, unweighted},
    planar::Flat,
    sphere::KnownSphere,
    statistics::root_mean_square,
};
use omm_kit::{Conclusion, calibrate_probe, check_probe_calibration, nose_at, plan_of};
use omm_schemas::{Alarm, Fault, SensorId};
use omm_vision::hole::{Condition, Hole};
use serde::{Deserialize, Serialize};

/// The name under which a run stores it.
pub const CAMERA_CALIBRATION: &str = "camera-calibration.json";
/// A first move, small enough to keep any hole in view.
const TRIAL_MM: f64 = 0.05;
const MAX_RMS_MM: f64 = 0.005;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraCalibration {
    pub run_id: String,
    pub sensor: SensorId,
    pub size: [u32; 2],
    /// From the spindle nose to the middle of the focal plane.
    pub focus_mm: [f64; 3],
    /// X and Y for one pixel to the right, and for one down.
    pub pixel_steps_mm: [[f64; 2]; 2],
    /// Of an edge in focus, in pixels.
    pub blur: f64,
    pub rms_mm: f64,
    /// It was in the spindle together with the probe.
    pub is_beside_probe: bool,
}

impl CameraCalibration {
    pub fn pixel_mm(&self) -> f64 {
        Matrix2::from(self.pixel_steps_mm).determinant().abs().sqrt()
    }

    /// From the middle of the image, along X and Y.
    pub(crate) fn offset_mm(&self, pixel: &Flat) -> Flat {
        Matrix2::from(self.pixel_steps_mm) * (pixel - middle(self.size))
    }
}

fn middle(size: [u32; 2]) -> Flat {
    Flat::from(size.map(|side| f64::from(side - 1) / 2.0))
}

fn clear_hole(view: &View) -> Result<Hole, Fault> {
    let lost = || {
        Fault::refusal(Alarm::NO_FOCUS, format!("at {} the sphere's hole is {}", view.nose, view.condition.as_str()))
    };
    view.hole.filter(|_| view.condition == Condition::Clear).ok_or_else(lost)
}

/// The spindle's X and Y that put the hole in the middle, the pixel's steps, and the RMS of the fit.
fn fit(views: &[(Flat, Flat)], middle: Flat) -> Result<(Flat, Matrix2<f64>, f64), Fault> {
    let axis = |axis: usize| {
        let data: Vec<_> = views
            .iter()
            .map(|(nose, pixel)| ([1.0, middle.x - pixel.x, middle.y - pixel.y], nose[axis] - views[0].0[axis]))
            .collect();
        unweighted(&Linear(Vector::zeros()), &data).map(|fit| fit.0)
    };
    let stuck = || Fault::refusal(Alarm::NO_FOCUS, "the hole does not move in the image when the machine does");
    let (x, y) = axis(0).zip(axis(1)).ok_or_else(stuck)?;
    let (centred, steps) = (views[0].0 + Flat::new(x[0], y[0]), Matrix2::new(x[1], x[2], y[1], y[2]));
    let rms_mm = root_mean_square(views.iter().map(|(nose, pixel)| (nose + steps * (pixel - middle) - centred).norm()))
        .unwrap_or_default();
    if (1e-4..0.05).contains(&steps.determinant().abs().sqrt()) { Ok((centred, steps, rms_mm)) } else { Err(stuck()) }
}

pub(super) async fn calibrate(microscope: &mut Microscope) -> Result<Conclusion, Fault> {
    let (arguments, start) = (&microscope.spindle.job.arguments, microscope.spindle.place);
    let sphere = KnownSphere { centre_mm: arguments.vector_mm()?.into(), radius_mm: arguments.value('D')? / 2.0 };
    let (length_mm, reach_mm) = (arguments.value('S')?, microscope.spindle.max_descent_mm);
    check_probe_calibration(&microscope.spindle, sphere, length_mm)?;
    microscope.open().await?;
    let camera = calibrate_camera(
        microscope,
        sphere,
        [start.z_mm - reach_mm, (start.z_mm + reach_mm).min(microscope.spindle.safety_z_mm)],
    )
    .await?;
    let probe = calibrate_probe(&mut microscope.spindle, sphere, microscope.other_tool.unwrap_or(0), length_mm).await?;
    microscope.spindle.job.attach_json(CAMERA_CALIBRATION, &camera).await?;
    let offset_mm = (Vector::from(camera.focus_mm) - Vector::from(probe.offset_mm)).xy().norm();
    Ok(Conclusion::new([
        ("offset_mm", offset_mm),
        ("working_distance_mm", -camera.focus_mm[2]),
        ("pixel_mm", camera.pixel_mm()),
        ("probe_radius_mm", probe.radius_mm),
    ])
    .with_sensor_at(camera.focus_mm))
}

async fn calibrate_camera(
    microscope: &mut Microscope,
    sphere: KnownSphere,
    range_mm: [f64; 2],
) -> Result<CameraCalibration, Fault> {
    let (start, size) = (microscope.spindle.place, [microscope.camera.width, microscope.camera.height]);
    let no_focus = |doubt: &str| Fault::refusal(Alarm::NO_FOCUS, format!("the search for the focus failed: {doubt}"));
    let mut view = microscope.view(Vec::new(), start).await?;
    // The second search is on the hole alone, where the first may have had the whole frame.
    for _ in 0..2 {
        view = match microscope.focus(view, range_mm).await? {
            (view, None) => view,
            (_, Some(doubt)) => return Err(no_focus(doubt)),
        };
    }
    let (hole, z_mm) = (clear_hole(&view)?, view.nose.z_mm);
    microscope.spindle.job.attach("sphere.png", &view.image.to_png()).await?;
    let mut views = vec![(plan_of(start), hole.outline.centre)];
    let mut look = async |views: &mut Vec<(Flat, Flat)>, place: Flat| {
        let view = microscope.view(Vec::new(), nose_at(place, z_mm)).await?;
        clear_hole(&view).map(|hole| views.push((plan_of(view.nose), hole.outline.centre)))
    };
    for way in [Flat::x(), Flat::y()] {
        look(&mut views, plan_of(start) + way * TRIAL_MM).await?;
    }
    // Then to the frame's corners and sides, as far as the hole stays well within it.
    let (centred, steps, _) = fit(&views, middle(size))?;
    let room = middle(size).add_scalar(-1.2 * hole.outline.radius).map(|pixels| 0.7 * pixels.max(0.0));
    for [right, down] in
        [[1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]]
    {
        look(&mut views, centred + steps * room.component_mul(&Flat::new(right, down))).await?;
    }
    let (centred, steps, rms_mm) = fit(&views, middle(size))?;
    let lengths = steps.singular_values();
    if rms_mm > MAX_RMS_MM || lengths[0] > 1.02 * lengths[1] {
        return Err(Fault::refusal(
            Alarm::POOR_FIT,
            format!("the hole's places lie {rms_mm:.4} mm RMS from the machine's, or the pixels are not square"),
        ));
    }
    let rim_mm = (sphere.radius_mm.powi(2) - (hole.outline.radius * lengths.mean()).powi(2)).max(0.0).sqrt();
    Ok(CameraCalibration {
        run_id: microscope.spindle.job.call.run_id.clone(),
        sensor: microscope.camera.id.clone(),
        size,
        focus_mm: (sphere.centre_mm + Vector::z() * rim_mm - centred.push(z_mm)).into(),
        pixel_steps_mm: steps.into(),
        blur: hole.blur,
        rms_mm,
        is_beside_probe: microscope.other_tool.is_none(),
    })
}
