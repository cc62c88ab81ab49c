//! Where the holes should be.

use crate::Patch;
use omm_formats::{FileError, Flaw, Unit, read_columns};
use omm_geometry::planar::Flat;
use std::path::Path;

const MAX_HOLES: u32 = 2000;

/// A hole as it stands when the rotary axis has turned it upright.
#[derive(Clone, Copy, Debug)]
pub struct Nominal {
    pub a_deg: f64,
    /// X from the cycle's start, and Y from the rotary axis.
    pub place_mm: Flat,
    /// Of the surface above the rotary axis. A regular pattern has it only from its touches.
    pub z_mm: Option<f64>,
    pub patch: Patch,
}

pub(crate) fn regular(count: u32, step_deg: f64, diameter_mm: f64) -> Vec<Nominal> {
    let patch = Patch { hole_radius_mm: diameter_mm / 2.0, ..Patch::default() };
    (0..count)
        .map(|index| Nominal { a_deg: step_deg * f64::from(index), place_mm: Flat::zeros(), z_mm: None, patch })
        .collect()
}

/// The first row is the datum hole. Angles are degrees, and a `rho` of 0 is a flat surface.
pub fn read_pattern(path: &Path, unit: Unit) -> Result<Vec<Nominal>, FileError> {
    let rows = read_columns(
        path,
        ["a", "x", "y", "z", "diameter", "slope_x", "slope_y", "rho"],
        &["a", "slope_x", "slope_y"],
        unit,
    )?;
    let nominal = |(number, [a_deg, x, y, z, diameter, slope_x, slope_y, rho]): (usize, [f64; 8])| {
        let problem = [
            (a_deg.abs() <= 360.0, "a must be from -360 to 360 degrees"),
            (
                x.abs().max(y.abs()) <= 1000.0 && (0.5..=1000.0).contains(&z),
                "z must be 0.5 to 1000 mm above the rotary axis, and x and y within 1000 mm",
            ),
            ((0.05..=5.0).contains(&diameter), "its diameter must be from 0.05 to 5 mm. Check the unit"),
            (slope_x.abs().max(slope_y.abs()) <= 45.0, "its slopes must be within 45 degrees"),
            (
                rho == 0.0 || rho.abs() >= 2.0 * diameter,
                "rho must be 0 for a flat surface, or at least twice the diameter",
            ),
            (number <= MAX_HOLES as usize, "a pattern has at most 2000 holes"),
        ];
        if let Some((_, cause)) = problem.into_iter().find(|(holds, _)| !holds) {
            return Err(Flaw::new(format!("hole {number}: {cause}")).in_file(path));
        }
        let slope = Flat::new(slope_x, slope_y).map(|degrees| degrees.to_radians().tan());
        let patch = Patch {
            slope,
            curvature_per_mm: if rho == 0.0 { 0.0 } else { rho.recip() },
            hole_radius_mm: diameter / 2.0,
        };
        Ok(Nominal { a_deg, place_mm: Flat::new(x, y), z_mm: Some(z), patch })
    };
    (1..).zip(rows).map(nominal).collect()
}
