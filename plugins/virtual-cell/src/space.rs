//! The machine's tools among the things on its table.

use crate::{probe::Probe, scanner::Scanner, scene::Scene, sensor::Sensor};
use parry3d_f64::{
    math::{Pose, Vector},
    shape::Shape,
};

/// The tool numbers of the cell's instruments. Any other number is the point sensor.
pub const SCANNER_TOOL: u32 = 91;
pub const PROBE_TOOL: u32 = 92;

pub(crate) struct Space {
    pub scene: Scene,
    pub sensor: Sensor,
    pub scanner: Scanner,
    pub probe: Probe,
    pub tool: u32,
}

impl Space {
    /// Names what the tool would hit between two places of the spindle nose.
    pub fn obstacle(&self, from: Vector, to: Vector, probe_is_armed: bool) -> Option<&'static str> {
        let hit = |body: &dyn Shape, pose: Pose| self.scene.contact(body, pose, to - from).map(|(solid, _)| solid);
        if self.tool != PROBE_TOOL {
            let (body, pose) = if self.tool == SCANNER_TOOL { self.scanner.body(from) } else { self.sensor.body(from) };
            return hit(&body, pose);
        }
        let (parts, pose) = self.probe.stiff_parts(from);
        // A stylus that is still deflected from a touch may back away.
        let backs_away = || {
            self.ball_contact(from, to).is_some_and(|(_, share)| share == 0.0) && self.ball_contact(to, to).is_none()
        };
        let ball = self.ball_contact(from, to).filter(|_| !probe_is_armed && !backs_away());
        parts.iter().find_map(|part| hit(part, pose)).or(ball.map(|(solid, _)| solid))
    }

    /// What the probe's ball touches first, and after which share of the way.
    pub fn ball_contact(&self, from: Vector, to: Vector) -> Option<(&'static str, f64)> {
        let (ball, pose) = self.probe.ball(from);
        self.scene.contact(&ball, pose, to - from)
    }
}
