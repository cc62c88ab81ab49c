//! The machine's tools among the things on its table.

use crate::{camera::Camera, drilled::Mouth, probe::Probe, scanner::Scanner, scene::Scene, sensor::Sensor};
use parry3d_f64::{
    math::{Pose, Vector},
    shape::Shape,
};

/// The tool numbers of the cell's instruments. Any other number is the point sensor.
pub const SCANNER_TOOL: u32 = 91;
pub const PROBE_TOOL: u32 = 92;
pub const CAMERA_TOOL: u32 = 93;
/// The hole in the pole of the calibration sphere. Only the camera sees it.
const POLE_HOLE_RADIUS_MM: f64 = 0.25;

pub(crate) struct Space {
    pub scene: Scene,
    pub sensor: Sensor,
    pub scanner: Scanner,
    pub probe: Probe,
    pub camera: Camera,
    pub tool: u32,
    /// The calibration sphere's centre and radius.
    pub sphere: (Vector, f64),
}

impl Space {
    fn has_camera(&self) -> bool {
        self.tool == if self.camera.is_beside { PROBE_TOOL } else { CAMERA_TOOL }
    }

    /// Names what the tool would hit between two places of the spindle nose.
    pub fn obstacle(&self, from: Vector, to: Vector, probe_is_armed: bool) -> Option<&'static str> {
        let hit = |body: &dyn Shape, pose: Pose| self.scene.contact(body, pose, to - from).map(|(solid, _)| solid);
        let housing = match self.tool {
            _ if self.has_camera() => Some(self.camera.body(from)),
            PROBE_TOOL => None,
            SCANNER_TOOL => Some(self.scanner.body(from)),
            _ => Some(self.sensor.body(from)),
        };
        let by_probe = || {
            let ((parts, pose), (ball, _)) = (self.probe.stiff_parts(from), self.probe.ball(from));
            // A stylus that is still deflected from a touch may back away.
            let backs_away = |share| share == 0.0 && self.ball_contact(to, to).is_none();
            let touched =
                self.scene.contact(&ball, pose, to - from).filter(|&(_, share)| !probe_is_armed && !backs_away(share));
            parts.iter().find_map(|part| hit(part, pose)).or(touched.map(|(solid, _)| solid))
        };
        housing.and_then(|(body, pose)| hit(&body, pose)).or_else(|| (self.tool == PROBE_TOOL).then(by_probe)?)
    }

    /// After which share of the way the probe's ball touches something.
    pub fn ball_contact(&self, from: Vector, to: Vector) -> Option<f64> {
        let ((ball, pose), way) = (self.probe.ball(from), to - from);
        // Straight down onto a drilled part, the true surface and its holes count.
        let turned = self.scene.turned().filter(|_| way.z < 0.0 && way.truncate().length() < 0.002);
        match turned.and_then(|part| part.ball_rest_z_mm(pose.translation.truncate().into(), ball.radius)) {
            Some(rest_mm) => Some(((rest_mm - pose.translation.z) / way.z).max(0.0)).filter(|&share| share <= 1.0),
            None => self.scene.contact(&ball, pose, way).map(|(_, share)| share),
        }
    }

    /// Turns the rotary axis, and names what the tool is hit by on the way.
    pub fn turn(&mut self, a_deg: f64, spindle: Vector) -> Option<&'static str> {
        let (from_deg, steps) = (self.scene.a_deg, ((a_deg - self.scene.a_deg).abs() / 3.0).ceil().clamp(1.0, 500.0));
        (1..=steps as u32).find_map(|step| {
            self.scene.turn(from_deg + (a_deg - from_deg) * f64::from(step) / steps);
            self.obstacle(spindle, spindle, false)
        })
    }

    /// With another tool in the spindle, the camera looks at the magazine's darkness.
    pub fn image(&mut self, spindle: Vector, exposure_us: f64) -> Vec<u8> {
        let ((centre, radius_mm), turned, is_in) = (self.sphere, self.scene.turned(), self.has_camera());
        let on_sphere = |[x, y]: [f64; 2]| {
            Some(centre.z + (radius_mm.powi(2) - (x - centre.x).powi(2) - (y - centre.y).powi(2)).sqrt())
                .filter(|z| z.is_finite())
        };
        let z_mm = |at: [f64; 2]| turned.and_then(|part| part.z_mm(at)).or_else(|| on_sphere(at)).filter(|_| is_in);
        let mut mouths = turned.map(|part| part.mouths()).unwrap_or_default();
        mouths.push(Mouth { centre: centre.truncate(), radius_mm: POLE_HOLE_RADIUS_MM, obstructed: false });
        self.camera.image(spindle, &z_mm, &mouths, self.scene.a_deg.round() as i64, exposure_us)
    }
}
