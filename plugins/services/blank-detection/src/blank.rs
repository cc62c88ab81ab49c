//! A blank as it was measured, and its datum.

use crate::{Seen, sides::Sides};
use omm_formats::{Prism, Profile};
use omm_geometry::planar::{Circle, Flat, Rectangle, distance_to_polygon};
use omm_schemas::{MachinePoint, WorkFrame, WorkPoint};
use std::str::FromStr;

/// Stock that stands out of the ideal shape by less is the error of the fit, and does not enlarge the solid.
const ENCLOSED_MM: f64 = 0.02;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Cuboid(Rectangle),
    Cylinder(Circle),
    /// Anticlockwise, with the reason why it is neither of the others.
    Outline(Vec<Flat>, &'static str),
}

impl Shape {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Cuboid(_) => "cuboid",
            Self::Cylinder(_) => "cylinder",
            Self::Outline(..) => "outline",
        }
    }

    /// An outline's is that of its bounding box.
    pub fn centre(&self) -> Flat {
        match self {
            Self::Cuboid(rectangle) => rectangle.centre,
            Self::Cylinder(circle) => circle.centre,
            Self::Outline(corners, _) => Rectangle::around_at(corners, 0.0).centre,
        }
    }

    /// Negative inside.
    pub fn distance(&self, point: &Flat) -> f64 {
        match self {
            Self::Cuboid(rectangle) => rectangle.distance(point),
            Self::Cylinder(circle) => circle.distance(point),
            Self::Outline(corners, _) => distance_to_polygon(corners, point),
        }
    }

    /// As [`Self::distance`] for many points, with a cuboid's sides out of square.
    pub(crate) fn distance_with(&self, skews: [f64; 4]) -> Box<dyn Fn(&Flat) -> f64> {
        match self.clone() {
            Self::Cuboid(rectangle) => Box::new(Sides { rectangle, skews }.distance()),
            other => Box::new(move |point| other.distance(point)),
        }
    }

    /// With each place turned into another frame.
    pub(crate) fn profile(&self, frame: impl Fn(&Flat) -> Flat) -> Profile {
        let polygon = |corners: &[Flat]| Profile::Polygon(corners.iter().map(|corner| frame(corner).into()).collect());
        match self {
            Self::Cuboid(rectangle) => polygon(&rectangle.corners()),
            Self::Cylinder(circle) => {
                Profile::Circle { centre_mm: frame(&circle.centre).into(), radius_mm: circle.radius }
            }
            Self::Outline(corners, _) => polygon(corners),
        }
    }
}

/// In machine coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Blank {
    pub shape: Shape,
    /// At the centre.
    pub top_z_mm: f64,
    pub height_mm: f64,
    /// Of the top face against the machine's XY plane.
    pub tilt_deg: f64,
    /// How far the middle of the least certain edge may lie from its fit. See also [`Self::datum_uncertainty_mm`].
    pub uncertainty_mm: f64,
    pub probed: bool,
    pub notes: Vec<String>,
    pub seen: Seen,
}

/// A place on the top face. The corners are named as the operator sees them, with +Y at the back.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum DatumAt {
    #[default]
    Centre,
    FrontLeft,
    FrontRight,
    BackRight,
    BackLeft,
}

impl DatumAt {
    /// In the order of the cycle's argument V.
    pub const ALL: [Self; 5] = [Self::Centre, Self::FrontLeft, Self::FrontRight, Self::BackRight, Self::BackLeft];

    pub fn as_str(self) -> &'static str {
        ["centre", "front-left", "front-right", "back-right", "back-left"][self as usize]
    }
}

impl FromStr for DatumAt {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|at| at.as_str() == text.replace("center", "centre"));
        known.ok_or_else(|| format!("{text:?} is no datum: use {}", Self::ALL.map(Self::as_str).join(", ")))
    }
}

/// A place of the machine's plan, in a work offset's.
pub(crate) fn work_plan(frame: WorkFrame, place: &Flat) -> Flat {
    let WorkPoint { x_mm, y_mm, .. } = frame.work_from_machine(MachinePoint::new(place.x, place.y, 0.0));
    Flat::new(x_mm, y_mm)
}

impl Blank {
    /// The blank's side that is nearest to X becomes the work's X, so the angle is from -45 to 45 degrees.
    /// The error says why this blank has no such datum.
    pub fn datum(&self, at: DatumAt) -> Result<WorkFrame, String> {
        let (place, angle_rad) = match (&self.shape, at) {
            (Shape::Cuboid(rectangle), DatumAt::Centre) => (rectangle.centre, rectangle.angle_rad),
            (Shape::Cuboid(rectangle), corner) => {
                (self.sides_of(rectangle).corners()[corner as usize - 1], rectangle.angle_rad)
            }
            (Shape::Cylinder(circle), DatumAt::Centre) => (circle.centre, 0.0),
            (Shape::Cylinder(_), _) => {
                return Err("the blank is a cylinder, which has no corner. Choose the centre as its datum".into());
            }
            (Shape::Outline(_, why), _) => {
                return Err(format!("the blank is neither a cuboid nor a cylinder, so it has no datum: {why}"));
            }
        };
        Ok(WorkFrame { origin: MachinePoint::new(place.x, place.y, self.top_z_mm), angle_deg: angle_rad.to_degrees() })
    }

    pub(crate) fn sides_of(&self, rectangle: &Rectangle) -> Sides {
        Sides { rectangle: *rectangle, skews: self.seen.skews }
    }

    /// How far any place on an edge may lie from its fit.
    pub(crate) fn edge_doubt_mm(&self) -> f64 {
        (0..4).map(|side| self.seen.side_doubt_mm(side)).fold(self.uncertainty_mm, f64::max)
    }

    /// How far the datum may lie from its place on the stock, and any edge from its fit.
    pub fn datum_uncertainty_mm(&self, at: DatumAt) -> f64 {
        let Ok(frame) = self.datum(at) else { return self.edge_doubt_mm() };
        let doubt_mm = |side: usize| self.seen.side_doubt_mm(side);
        let in_plan_mm = match (&self.shape, at) {
            (Shape::Cuboid(_), DatumAt::Centre) => (doubt_mm(0) + doubt_mm(2)).hypot(doubt_mm(1) + doubt_mm(3)) / 2.0,
            (Shape::Cuboid(_), corner) => doubt_mm(corner as usize + 1).hypot(doubt_mm(corner as usize + 2)),
            _ => self.edge_doubt_mm(),
        };
        // The datum has the height of the centre, which a tilted top leaves at a corner.
        let from_centre = Flat::new(frame.origin.x_mm, frame.origin.y_mm) - self.shape.centre();
        // The true place may lie further up or down the slope than the fitted one.
        let along_slope_mm = self.seen.slope.norm() * in_plan_mm;
        let in_height_mm = self.seen.slope.dot(&from_centre).abs() + along_slope_mm + self.seen.top_doubt_mm;
        in_plan_mm.hypot(in_height_mm).max(self.edge_doubt_mm())
    }

    /// The long side, the short side and the height. For an outline, those of its bounding box.
    pub fn size_mm(&self) -> [f64; 3] {
        let size = match &self.shape {
            Shape::Cuboid(rectangle) => rectangle.size,
            Shape::Cylinder(circle) => Flat::repeat(2.0 * circle.radius),
            Shape::Outline(corners, _) => Rectangle::around_at(corners, 0.0).size,
        };
        [size.max(), size.min(), self.height_mm]
    }

    /// A cuboid's long side against X, from -90 to 90.
    pub fn long_side_deg(&self) -> Option<f64> {
        let Shape::Cuboid(Rectangle { size, angle_rad, .. }) = self.shape else { return None };
        Some(angle_rad.to_degrees() - if size.x < size.y { 90f64.copysign(angle_rad - 1e-9) } else { 0.0 })
    }

    /// The digital shadow, which encloses all the stock that was seen.
    /// It is in a work frame, or without one in machine coordinates.
    pub fn solid(&self, frame: Option<WorkFrame>) -> Prism {
        let frame = frame.unwrap_or(WorkFrame { origin: MachinePoint::default(), angle_deg: 0.0 });
        let top_mm = self.top_z_mm - frame.origin.z_mm;
        Prism {
            profile: self.enclosing_shape().profile(|place| work_plan(frame, place)),
            z_mm: [top_mm - self.height_mm, top_mm + standing_out_mm([self.seen.rise_mm])],
        }
    }

    fn enclosing_shape(&self) -> Shape {
        let hull = &self.seen.hull;
        match &self.shape {
            Shape::Cuboid(rectangle) => {
                let corners = self.sides_of(rectangle).corners();
                let places = || hull.iter().chain(&corners);
                let beyond_mm = |side: usize| standing_out_mm(places().map(rectangle.unrolled(side)).map(|at| at.y));
                Shape::Cuboid(rectangle.grown([0, 1, 2, 3].map(beyond_mm)))
            }
            Shape::Cylinder(circle) => {
                let beyond_mm = standing_out_mm(hull.iter().map(|place| circle.distance(place)));
                Shape::Cylinder(Circle { radius: circle.radius + beyond_mm, ..*circle })
            }
            outline => outline.clone(),
        }
    }
}

fn standing_out_mm(distances_mm: impl IntoIterator<Item = f64>) -> f64 {
    distances_mm.into_iter().filter(|&mm| mm > ENCLOSED_MM).fold(0.0, f64::max)
}
