//! Touching a blank that the scan has found: where to start from, and what the touches give.

use crate::{
    Area, Blank, Seen, Shape,
    detect::grid::{Grid, Point, plan},
    sides::Boundary,
};
use omm_geometry::{
    Vector,
    least_squares::unweighted,
    planar::{Circle, Flat, heading},
    statistics::Mean,
};
use omm_kit::{ProbeCalibration, Touch};
use omm_schemas::{Alarm, Fault, MachinePoint};
use std::f64::consts::TAU;

/// From the ball to the surface at the start of a touch, and how far the touch may go past it.
const GAP_MM: f64 = 2.0;
const OVERTRAVEL_MM: f64 = 1.5;
/// Of the ball's centre below the top, and the second if there is no room for the first.
const DEPTHS_MM: [f64; 2] = [3.0, 1.0];
/// The ball's centre stays this far below the end of a chamfer or a rounding.
const UNDER_FLANK_MM: f64 = 0.5;
const CLEAR_MM: f64 = 1.0;
/// The ball crosses this far above everything that was seen.
const CROSSING_MM: f64 = 8.0;
/// Assumed: the probe's body is no wider, and begins no lower above the ball.
const BODY_RADIUS_MM: f64 = 35.0;
const STYLUS_MM: f64 = 30.0;

fn in_doubt(message: impl std::fmt::Display) -> Fault {
    Fault::refusal(Alarm::BLANK_IN_DOUBT, message)
}

/// What the scan has seen around the blanks.
pub(crate) struct Surroundings {
    grid: Grid,
    /// The top of the clamp, as far as the operator has stated it.
    floor_z_mm: f64,
    pub crossing_z_mm: f64,
    radius_mm: f64,
}

impl Surroundings {
    pub fn new(points: &[Point], area: Area, floor_z_mm: f64, highest_z_mm: f64, radius_mm: f64) -> Self {
        Self {
            grid: Grid::new(points, area, 4.0),
            floor_z_mm,
            crossing_z_mm: highest_z_mm + CROSSING_MM + radius_mm,
            radius_mm,
        }
    }

    fn is_free(&self, blank: &Blank, touch: &Touch) -> bool {
        let lowest_mm = touch.start.z - self.radius_mm - CLEAR_MM;
        let skew = blank.seen.skews.into_iter().map(f64::abs).fold(0.0, f64::max);
        let margin_mm = blank.edge_doubt_mm() + skew * blank.size_mm()[0] / 2.0;
        let stands = |place: Vector, reach_mm: f64, above_mm: f64| {
            let is_other = |point: &&Point| point[2] > above_mm && blank.shape.distance(&plan(point)) > 0.5 + margin_mm;
            self.grid.near(place.xy(), reach_mm).filter(is_other).nth(2).is_some()
        };
        lowest_mm >= self.floor_z_mm
            && blank.top_z_mm + blank.seen.rise_mm + CLEAR_MM < touch.start.z + STYLUS_MM
            && self.grid.area.grown(-self.radius_mm).holds(&touch.start.xy())
            && !stands(touch.start.lerp(&touch.end, 0.3), self.radius_mm + GAP_MM + CLEAR_MM, lowest_mm)
            && !stands(touch.start, BODY_RADIUS_MM, touch.start.z + STYLUS_MM)
    }

    /// Two touches on each side as far apart as there is room, or up to eight round a cylinder, and three on top.
    pub fn plan(&self, blank: &Blank) -> Result<Vec<Touch>, Fault> {
        let away_mm = self.radius_mm + GAP_MM + blank.edge_doubt_mm();
        let past_mm = self.radius_mm - OVERTRAVEL_MM - blank.edge_doubt_mm();
        let touch =
            |at: Vector, normal: Vector, side| Touch { start: at + normal * away_mm, end: at + normal * past_mm, side };
        let free = |at: Flat, normal: Flat, side| {
            let top_z_mm = blank.top_z_mm + blank.seen.slope.dot(&(at - blank.shape.centre()));
            let at_depth = |depth_mm: f64| {
                let z_mm = top_z_mm - depth_mm.max(blank.seen.flank_depth_mm + UNDER_FLANK_MM);
                touch(at.push(z_mm), normal.push(0.0), Some(side))
            };
            // A flat or a dent is no part of the wall that gives the datum.
            let meets_wall = |touch: &Touch| {
                let mut lower = blank.seen.lacks.iter().filter(|lack| lack.at.z < touch.start.z - 2.0 * UNDER_FLANK_MM);
                lower.all(|lack| (lack.at.xy() - at).norm() > self.radius_mm || normal.dot(&(at - lack.at.xy())) < 0.1)
            };
            DEPTHS_MM.into_iter().map(at_depth).find(|touch| meets_wall(touch) && self.is_free(blank, touch))
        };
        let no_room = || {
            in_doubt(
                "the clamp, other stock or the area's border leave the probe no room beside the blank. Call the cycle without T, or clamp it higher",
            )
        };
        let mut touches = Vec::new();
        match &blank.shape {
            Shape::Cuboid(rectangle) => {
                let sides = blank.sides_of(rectangle);
                for side in 0..4 {
                    let reach_mm = (sides.length(side) / 2.0 - 4.0).max(1.0);
                    let mut along = (-5..=5).filter_map(|step| {
                        free(sides.place(side, reach_mm * f64::from(step) / 5.0, 0.0), sides.normal(side), side)
                    });
                    touches.push(along.next().ok_or_else(no_room)?);
                    touches.extend(along.next_back());
                }
                let is_far_pair = |pair: &[Touch]| {
                    pair[0].side == pair[1].side && (pair[0].start - pair[1].start).norm() > rectangle.size.min() / 3.0
                };
                touches.windows(2).any(is_far_pair).then_some(()).ok_or_else(no_room)?;
            }
            Shape::Cylinder(circle) => {
                let normals = (0..8).map(|step| heading(TAU * f64::from(step) / 8.0));
                touches.extend(normals.filter_map(|normal| free(circle.centre + normal * circle.radius, normal, 0)));
                (touches.len() >= 4).then_some(()).ok_or_else(no_room)?;
            }
            Shape::Outline(..) => return Err(in_doubt("an outline cannot be probed")),
        }
        let on_top = self.places_on_top(blank).ok_or_else(|| {
            in_doubt("burrs, pips or chamfers leave the probe no room on the top face. Dress it, or call the cycle without T")
        })?;
        let z_at = |at: Flat| blank.top_z_mm + blank.seen.slope.dot(&(at - blank.shape.centre()));
        touches.extend(on_top.map(|at| touch(at.push(z_at(at)), Vector::z(), None)));
        Ok(touches)
    }

    /// Three places evenly round the centre, at which the ball meets nothing but the top face.
    fn places_on_top(&self, blank: &Blank) -> Option<[Flat; 3]> {
        let is_plain = |at: &Flat| {
            blank.seen.raised.iter().all(|raised| (raised - at).norm() > self.radius_mm + CLEAR_MM)
                && blank.seen.lacks.iter().all(|lack| (lack.at.xy() - at).norm() > CLEAR_MM)
        };
        let triangle = |(share, turn): (f64, u32)| {
            let angle_rad = |corner: u32| TAU * f64::from(4 * corner + turn) / 12.0;
            [0, 1, 2].map(|corner| blank.shape.centre() + heading(angle_rad(corner)) * blank.size_mm()[1] * share)
        };
        let choices = [1.0 / 3.0, 0.25, 0.4, 0.15].into_iter().flat_map(|share| (0..4).map(move |turn| (share, turn)));
        choices.map(triangle).find(|places| places.iter().all(is_plain))
    }
}

/// The blank from the latched positions. It must agree with the scan, or one of the two is wrong.
pub(crate) fn refined(
    blank: &Blank,
    touches: &[Touch],
    latched: &[MachinePoint],
    probe: &ProbeCalibration,
    form_mm: f64,
) -> Result<Blank, Fault> {
    let balls = |side: Option<usize>| {
        let on_side = touches.iter().zip(latched).filter(move |(touch, _)| touch.side == side);
        on_side.map(|(_, nose)| Vector::from(nose.to_array()) + Vector::from(probe.offset_mm))
    };
    let unfit = || in_doubt("the probe's touches do not fit the blank's shape");
    let places = |side| balls(Some(side)).map(|ball| ball.xy()).collect::<Vec<Flat>>();
    let probe_doubt_mm = 3.0 * probe.rms_mm;
    // The probe reaches the walls themselves, under any burr or rounding.
    let mut seen = Seen { end_doubts_mm: [0.0; 4], hidden_mm: [0.0; 4], ..blank.seen.clone() };
    let shape = match &blank.shape {
        Shape::Cuboid(rectangle) => {
            let boundary =
                |side| Boundary { places: places(side), weight: 1.0, shared_error_mm: probe.rms_mm, rough_slope: None };
            let paths = blank.sides_of(rectangle).grown([probe.radius_mm; 4]);
            let (turned, [Some(a), Some(b), Some(c), Some(d)]) =
                paths.turned_to(&[0, 1, 2, 3].map(boundary), f64::INFINITY)
            else {
                return Err(unfit());
            };
            let offsets = [a, b, c, d];
            seen.skews = turned.skews;
            // One touch says nothing of a side's direction.
            seen.end_doubts_mm = [0, 1, 2, 3].map(|side| match offsets[side].outside_mm.count {
                1 => 2.0 * blank.seen.end_doubts_mm[side],
                _ => offsets[side].misfit_mm + offsets[side].end_error_mm,
            });
            Shape::Cuboid(turned.grown(offsets.map(|offset| offset.outside_mm.mean - probe.radius_mm)).rectangle)
        }
        Shape::Cylinder(circle) => {
            let path = unweighted(&Circle { radius: circle.radius + probe.radius_mm, ..*circle }, &places(0))
                .ok_or_else(unfit)?;
            Shape::Cylinder(Circle { radius: path.radius - probe.radius_mm, ..path })
        }
        Shape::Outline(..) => return Err(unfit()),
    };
    // On a tilted top, the ball touches beside its lowest point.
    let top_under = |ball: Vector| {
        ball.z - probe.radius_mm * seen.slope.norm().hypot(1.0) - seen.slope.dot(&(ball.xy() - shape.centre()))
    };
    let top_z_mm = Mean::of(&balls(None).map(top_under).collect::<Vec<_>>()).ok_or_else(unfit)?.mean;
    let largest_mm = |shape: &Shape, skews: [f64; 4]| {
        let distance = shape.distance_with(skews);
        (0..4).flat_map(places).map(|ball| (distance(&ball) - probe.radius_mm).abs()).fold(0.0, f64::max)
    };
    let apart_mm = largest_mm(&blank.shape, blank.seen.skews).max((top_z_mm - blank.top_z_mm).abs());
    if apart_mm > form_mm + blank.edge_doubt_mm() {
        return Err(in_doubt(format!(
            "the probe finds the blank {apart_mm:.3} mm from where the scan did. Look for chips, and calibrate both again"
        )));
    }
    // Draft is the one thing that touches at one depth do not settle.
    let uncertainty_mm = largest_mm(&shape, seen.skews).max(probe_doubt_mm) + seen.draft_mm;
    seen.end_doubts_mm = seen.end_doubts_mm.map(|mm| mm.max(uncertainty_mm));
    let height_mm = blank.height_mm + top_z_mm - blank.top_z_mm;
    Ok(Blank { shape, top_z_mm, height_mm, uncertainty_mm, probed: true, seen, ..blank.clone() })
}
