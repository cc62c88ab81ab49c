//! The sockets in the machine's frame, from their triangle and from lengths at rest. A fit of the moving path
//! would hide the errors that are sought.

use crate::Sockets;
use nalgebra::Matrix3;
use omm_geometry::{centroid, principal_axes, statistics::root_mean_square};
use omm_nc::path::Point;
use serde::{Deserialize, Serialize};

/// A machine's own errors stay below this. A bar in the wrong socket, or a wrong side, does not.
const MAX_RMS_MM: f64 = 0.02;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Registration {
    /// Shifted by the ball's offset, so that three lengths give the spindle nose.
    pub sockets_mm: [[f64; 3]; 3],
    /// Between where the control was at rest and where the bars found it.
    pub rms_mm: f64,
    pub points: usize,
    pub centre_mm: [f64; 3],
    /// The points' RMS distance from the axis about which they fix a rotation the least.
    pub spread_mm: f64,
}

/// From socket 1 to 2, 2 to 3 and 3 to 1.
fn triangle([first, second, third]: [f64; 3]) -> Result<Sockets, String> {
    let x = (first * first + third * third - second * second) / (2.0 * first);
    let y = Some(third * third - x * x).filter(|&square| square >= 0.0).ok_or_else(|| {
        format!("sides of {first:.3}, {second:.3} and {third:.3} mm form no triangle. Measure them again")
    })?;
    Sockets::new([Point::zeros(), Point::x() * first, Point::new(x, y.sqrt(), 0.0)])
}

impl Registration {
    /// Each stop has the spindle nose and the three lengths there.
    pub fn new(sides_mm: [f64; 3], stops: &[(Point, [f64; 3])]) -> Result<Self, String> {
        let own = triangle(sides_mm)?;
        let (noses, lengths): (Vec<Point>, Vec<[f64; 3]>) = stops.iter().copied().unzip();
        let balls = own.locate_all(&lengths, 0.0, 1.0)?.points_mm;
        let (from, to, [(_, thinnest_mm), (_, middle_mm), _]) =
            (centroid(&balls), centroid(&noses), principal_axes(&noses));
        if thinnest_mm < 1.0 {
            return Err("the points at rest lie in a plane, so they cannot tell on which side the sockets are".into());
        }
        // A reflection is allowed: it picks the right one of the two places that three lengths fit.
        let moments: Matrix3<f64> =
            noses.iter().zip(&balls).map(|(nose, ball)| (nose - to) * (ball - from).transpose()).sum();
        let svd = moments.try_svd(true, true, 1e-15, 1000);
        let turn = svd.and_then(|svd| Some(svd.u? * svd.v_t?)).ok_or("the lengths are no numbers")?;
        let placed = |point: &Point| turn * (point - from) + to;
        let misses = noses.iter().zip(&balls).map(|(nose, ball)| (placed(ball) - nose).norm());
        match root_mean_square(misses).unwrap_or(f64::NAN) {
            rms_mm if rms_mm <= MAX_RMS_MM => Ok(Self {
                sockets_mm: own.places_mm.map(|socket| placed(&socket).into()),
                rms_mm,
                points: stops.len(),
                centre_mm: to.into(),
                spread_mm: thinnest_mm.hypot(middle_mm),
            }),
            rms_mm => Err(format!("the lengths put the tool {rms_mm:.3} mm RMS from where the control stood")),
        }
    }

    pub fn sockets(&self) -> Result<Sockets, String> {
        Sockets::new(self.sockets_mm.map(Point::from))
    }

    /// The standard uncertainty that the fit adds to a point.
    pub(crate) fn uncertainty_mm(&self, point: &Point) -> f64 {
        let lever = (point - Point::from(self.centre_mm)).norm() / self.spread_mm;
        self.rms_mm * ((1.0 + lever * lever) / self.points as f64).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sockets on the axes, so that the sides are Pythagorean.
    const SOCKETS: [[f64; 3]; 3] = [[240.0, 0.0, 0.0], [0.0, 252.0, 0.0], [0.0, 0.0, 275.0]];
    const SIDES: [f64; 3] = [348.0, 373.0, 365.0];

    fn stops(centre: f64) -> Vec<(Point, [f64; 3])> {
        let corner = |bits: usize| Point::from_fn(|axis, _| centre + 40.0 * (bits >> axis & 1) as f64);
        (0..8).map(corner).map(|nose| (nose, SOCKETS.map(|socket| (Point::from(socket) - nose).norm()))).collect()
    }

    #[test]
    fn the_sockets_are_found_from_either_side_of_their_plane() {
        for centre in [-20.0, 200.0] {
            let found = Registration::new(SIDES, &stops(centre)).unwrap().sockets_mm;
            assert!(found.as_flattened().iter().zip(SOCKETS.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }

    #[test]
    fn wrong_sides_are_refused_with_their_cause() {
        for (sides, cause) in [
            ([300.0, 300.0, 600.0], "in a line"),
            ([200.0, 200.0, 450.0], "no triangle"),
            ([700.0, 700.0, 700.0], "no tetrahedron"),
            ([373.0, 348.0, 365.0], "RMS from where"),
        ] {
            assert!(Registration::new(sides, &stops(-20.0)).unwrap_err().contains(cause), "{cause}");
        }
    }
}
