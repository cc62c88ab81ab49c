//! A turned part with small holes: its surface from above, and where a real ball comes to rest on it.

use omm_cell_link::{Drilled, DrilledHole};
use parry3d_f64::math::{Vector, Vector2};
use std::f64::consts::TAU;

/// A hole at another angle is taken not to be in view.
const SAME_ANGLE_DEG: f64 = 0.5;

/// A hole's mouth as seen from above.
#[derive(Clone, Copy)]
pub(crate) struct Mouth {
    pub centre: Vector2,
    pub radius_mm: f64,
    pub obstructed: bool,
}

/// The part at one position of the rotary axis, in machine coordinates.
#[derive(Clone, Copy)]
pub struct Turned<'a> {
    pub part: &'a Drilled,
    pub a_deg: f64,
}

impl Turned<'_> {
    /// On the part's own axis, at the chuck.
    pub(crate) fn origin(&self) -> Vector {
        let shift = Vector2::from_angle(self.a_deg.to_radians()).rotate(self.part.eccentricity_mm.into());
        Vector::from(self.part.origin_mm) + Vector::new(0.0, shift.x, shift.y)
    }

    /// The height of the upper surface, with no regard to holes. `None` beside the part.
    pub fn z_mm(&self, [x, y]: [f64; 2]) -> Option<f64> {
        let (origin, (sin, cos)) = (self.origin(), self.a_deg.to_radians().sin_cos());
        let (along_mm, y) = (x - origin.x, y - origin.y);
        let [wide, tall] = self.part.semi_axes_mm.map(|mm| (mm * (1.0 - self.part.taper * along_mm)).powi(-2));
        // The section's equation in the machine's Y and Z is a quadratic in Z.
        let (zz, yz, yy) =
            (wide * sin * sin + tall * cos * cos, (wide - tall) * sin * cos, wide * cos * cos + tall * sin * sin);
        let z_mm = (((yz * y).powi(2) - zz * (yy * y * y - 1.0)).sqrt() - yz * y) / zz;
        ((0.0..=self.part.length_mm).contains(&along_mm) && z_mm.is_finite()).then_some(origin.z + z_mm)
    }

    /// The centre of a hole's mouth, on the surface.
    pub fn centre_mm(&self, hole: &DrilledHole) -> Option<[f64; 3]> {
        let (upright, origin) = (Turned { a_deg: hole.a_deg, ..*self }, self.origin());
        let own = upright.origin();
        let z_mm = upright.z_mm([own.x + hole.x_mm, own.y + hole.y_mm])? - own.z;
        let turned = Vector2::from_angle((self.a_deg - hole.a_deg).to_radians()).rotate(Vector2::new(hole.y_mm, z_mm));
        Some((origin + Vector::new(hole.x_mm, turned.x, turned.y)).into())
    }

    pub(crate) fn mouths(&self) -> Vec<Mouth> {
        let is_up =
            |hole: &&DrilledHole| ((hole.a_deg - self.a_deg + 180.0).rem_euclid(360.0) - 180.0).abs() < SAME_ANGLE_DEG;
        let mouth = |hole: &DrilledHole| {
            let [x, y, _] = self.centre_mm(hole)?;
            Some(Mouth { centre: Vector2::new(x, y), radius_mm: hole.diameter_mm / 2.0, obstructed: hole.obstructed })
        };
        self.part.holes.iter().filter(is_up).filter_map(mouth).collect()
    }

    /// The height of a ball's centre, once it has come straight down onto the part.
    pub fn ball_rest_z_mm(&self, above: [f64; 2], radius_mm: f64) -> Option<f64> {
        let above = Vector2::from(above);
        let holding_mm = |at: Vector2| {
            self.z_mm(at.into())
                .map(|z| z + (radius_mm.powi(2) - at.distance_squared(above)).sqrt())
                .filter(|z| z.is_finite())
        };
        let (mut contact, mut highest_mm, mut step_mm) = (above, holding_mm(above)?, radius_mm / 4.0);
        while step_mm > 1e-5 {
            let trials = [Vector2::X, Vector2::Y, -Vector2::X, -Vector2::Y].map(|way| contact + way * step_mm);
            match trials.into_iter().find_map(|at| holding_mm(at).filter(|&z| z > highest_mm).map(|z| (at, z))) {
                Some(better) => (contact, highest_mm) = better,
                None => step_mm /= 2.0,
            }
        }
        match self.mouths().into_iter().find(|mouth| mouth.centre.distance(contact) < mouth.radius_mm) {
            None => Some(highest_mm),
            Some(mouth) => (0..1440)
                .filter_map(|step| {
                    holding_mm(mouth.centre + Vector2::from_angle(TAU * f64::from(step) / 1440.0) * mouth.radius_mm)
                })
                .reduce(f64::max),
        }
    }

    /// The corners of a solid that stands for it in collisions, within a few microns.
    pub(crate) fn corners(part: &Drilled) -> Vec<Vector> {
        let corner = |x_mm: f64, step: u32| {
            let at = Vector2::from_angle(TAU * f64::from(step) / 128.0)
                * Vector2::from(part.semi_axes_mm)
                * (1.0 - part.taper * x_mm);
            Vector::new(x_mm, at.x + part.eccentricity_mm[0], at.y + part.eccentricity_mm[1])
        };
        (0..128).flat_map(|step| [corner(0.0, step), corner(part.length_mm, step)]).collect()
    }
}
