//! Ways for the spindle that go up, then across, then down.

use omm_geometry::{Vector, planar::Flat};
use omm_schemas::{Leg, MachinePoint, Step};

/// To the micron, as the control will have it.
pub fn nose_at(place: Flat, z_mm: f64) -> MachinePoint {
    [place.x, place.y, z_mm].map(|mm| (mm * 1e3).round() / 1e3).into()
}

pub fn plan_of(point: MachinePoint) -> Flat {
    Flat::new(point.x_mm, point.y_mm)
}

/// From one place to another by level and upright moves, crossing at the higher of the two.
pub fn approach(from: MachinePoint, to: MachinePoint, step: Step) -> Vec<Leg> {
    let corner = if to.z_mm > from.z_mm {
        MachinePoint { z_mm: to.z_mm, ..from }
    } else {
        MachinePoint { z_mm: from.z_mm, ..to }
    };
    let stops = [from, corner, to];
    stops
        .windows(2)
        .filter(|pair| (pair[1] - pair[0]).length_mm() > 0.0005)
        .map(|pair| Leg { step, to: pair[1] })
        .collect()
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
    let nose = |ball: Vector| nose_at((ball - offset).xy(), (ball - offset).z);
    let mut legs = Vec::new();
    for touch in touches {
        let start = nose(touch.start);
        let above = nose(touch.start.xy().push(crossing_z_mm));
        legs.extend(approach(from, above, Step::Guarded).into_iter().chain(approach(above, start, Step::Guarded)));
        legs.push(Leg { step: Step::Touch, to: nose(touch.end) });
        from = start;
    }
    legs
}
