//! The geometry of G02 and G03, which give an arc by its centre or its radius.

use nalgebra::{Vector2, Vector3};
use std::f64::consts::TAU;

/// How far an end may lie off the circle, as on LinuxCNC.
const OFF_CIRCLE_MM: f64 = 0.03;

pub type Point = Vector3<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arc {
    /// The axis that it turns about: 2 in G17, 1 in G18 and 0 in G19.
    pub normal: usize,
    /// Along [`Self::axes`].
    pub centre_mm: [f64; 2],
    /// At its start and its end, which a rounded program leaves a little apart.
    pub radii_mm: [f64; 2],
    pub start_rad: f64,
    /// Positive for G03.
    pub sweep_rad: f64,
}

impl Arc {
    pub(crate) fn axes_about(normal: usize) -> [usize; 2] {
        [(normal + 1) % 3, (normal + 2) % 3]
    }

    pub fn axes(&self) -> [usize; 2] {
        Self::axes_about(self.normal)
    }

    /// A point's distance and angle from the centre.
    pub fn polar(&self, point: &Point) -> (f64, f64) {
        let [u, v] = [0, 1].map(|index| point[self.axes()[index]] - self.centre_mm[index]);
        ((u * u + v * v).sqrt(), v.atan2(u))
    }

    /// The same circle and way round, between two points. Where they meet it is a whole turn.
    pub(crate) fn between(self, from: &Point, to: &Point) -> Self {
        let (start_mm, start_rad) = self.polar(from);
        let (end_mm, end_rad) = self.polar(to);
        let way = self.sweep_rad.signum();
        let sweep_rad = ((end_rad - start_rad) * way).rem_euclid(TAU);
        Self {
            radii_mm: [start_mm, end_mm],
            start_rad,
            sweep_rad: way * if sweep_rad < 1e-9 { TAU } else { sweep_rad },
            ..self
        }
    }
}

/// `way` is 1 for G03 and -1 for G02.
pub(crate) fn by_centre(
    from: &Point,
    to: &Point,
    normal: usize,
    way: f64,
    centre: &Point,
    turns: u32,
) -> Result<Arc, String> {
    let centre_mm = Arc::axes_about(normal).map(|axis| centre[axis]);
    let arc = Arc { normal, centre_mm, radii_mm: [0.0; 2], start_rad: 0.0, sweep_rad: way }.between(from, to);
    let [start_mm, end_mm] = arc.radii_mm;
    if start_mm < 1e-4 {
        Err("the arc's centre is its start. Check I, J and K against the plane".into())
    } else if (start_mm - end_mm).abs() > OFF_CIRCLE_MM {
        Err(format!(
            "the arc starts {start_mm:.4} mm from its centre and ends {end_mm:.4} mm from it. Check the plane, and G90.1 or G91.1"
        ))
    } else {
        Ok(Arc { sweep_rad: arc.sweep_rad + way * TAU * f64::from(turns - 1), ..arc })
    }
}

/// A negative radius takes the longer way round.
pub(crate) fn centre_of(from: &Point, to: &Point, normal: usize, way: f64, radius_mm: f64) -> Result<Point, String> {
    let [u, v] = Arc::axes_about(normal);
    let half = Vector2::new(to[u] - from[u], to[v] - from[v]) / 2.0;
    if half.norm() < 1e-6 {
        return Err("a whole circle cannot be given by R. Use I, J and K".into());
    } else if half.norm() > radius_mm.abs() + OFF_CIRCLE_MM / 2.0 {
        return Err(format!(
            "a radius of {:.4} mm cannot reach an end that is {:.4} mm away",
            radius_mm.abs(),
            2.0 * half.norm()
        ));
    }
    let aside = way * radius_mm.signum() * (radius_mm * radius_mm - half.norm_squared()).max(0.0).sqrt() / half.norm();
    let mut centre = *from;
    (centre[u], centre[v]) = (from[u] + half.x - aside * half.y, from[v] + half.y + aside * half.x);
    Ok(centre)
}
