//! A blank's height from a second scan, taken with the table turned so that its side faces up.

use super::{
    grid::{Area, Grid, Point},
    sampling::Sampling,
};
use crate::Blank;
use nalgebra::{Rotation3, Unit};
use omm_geometry::{Vector, statistics::median};
use std::collections::BTreeMap;

/// Points this close to the blank's outline lie on its wall.
const ON_WALL_MM: f64 = 0.4;
const STRIP_MM: f64 = 2.0;
/// What stands this close under the wall's end may be hiding the rest of it.
const CLEAR_MM: f64 = 4.0;

/// How the table turned between the two scans, by the right-hand rule.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// Level, and through `pivot`.
    pub axis: Unit<Vector>,
    pub pivot: Vector,
    pub angle_deg: f64,
}

/// Replaces the height that the contact face gave, and keeps that one in a note.
pub fn take_height_from_side(blank: &mut Blank, turned: &[Point], turn: &Turn) -> Result<(), &'static str> {
    let (from_side_mm, uncertainty_mm) = height_mm(blank, turned, turn)?;
    let from_face_mm = std::mem::replace(&mut blank.height_mm, from_side_mm);
    blank.notes.push(format!(
        "Its height is from its side, within {uncertainty_mm:.3} mm. The contact face gives {from_face_mm:.3} mm."
    ));
    Ok(())
}

/// The height with its uncertainty. The wall's lower end must be in plain view somewhere.
pub fn height_mm(blank: &Blank, turned: &[Point], turn: &Turn) -> Result<(f64, f64), &'static str> {
    let unseen = "the turned scan does not show the blank's side from its top edge down. Check the angle, its sign and the pivot";
    let sampling = Area::around(turned).and_then(|area| Sampling::of(&Grid::new(turned, area, 2.0))).ok_or(unseen)?;
    let back = Rotation3::from_axis_angle(&turn.axis, -turn.angle_deg.to_radians());
    let towards_scanner = (back * Vector::z()).xy().try_normalize(0.5).ok_or("turn the table by 30 degrees or more")?;
    let step_mm = sampling.step_mm(&back.inverse_transform_vector(&Vector::z()).xy().normalize());
    let mut strips: BTreeMap<i64, Vec<Vector>> = BTreeMap::new();
    for point in turned.iter().map(|&point| turn.pivot + back * (Vector::from(point) - turn.pivot)) {
        strips.entry((point.dot(&turn.axis) / STRIP_MM).floor() as i64).or_default().push(point);
    }
    let gap_mm = 3.0 * step_mm + 0.5;
    // Each strip's lowest point on the wall, and whether nothing stands under it.
    let end_of = |points: &Vec<Vector>| {
        let is_wall = |point: &&Vector| {
            blank.shape.distance(&point.xy()).abs() <= ON_WALL_MM + blank.uncertainty_mm
                && point.z < blank.top_z_mm + gap_mm
        };
        let mut wall: Vec<&Vector> = points.iter().filter(is_wall).collect();
        wall.sort_by(|a, b| b.z.total_cmp(&a.z));
        let run =
            wall.chunk_by(|a, b| a.z - b.z <= gap_mm).next().filter(|run| run[0].z > blank.top_z_mm - gap_mm - 2.0)?;
        let end = run[run.len() - 1];
        let hides = |point: &&Vector| {
            (end.z - CLEAR_MM - gap_mm..end.z).contains(&point.z) && (*point - end).xy().dot(&towards_scanner) > -1.0
        };
        Some((end.z, points.iter().filter(hides).count() < 3))
    };
    let ends: Vec<(f64, bool)> =
        strips.values().filter_map(end_of).filter(|(z_mm, _)| *z_mm < blank.top_z_mm - gap_mm).collect();
    let lowest_mm = ends.iter().map(|(z_mm, _)| *z_mm).reduce(f64::min).ok_or(unseen)?;
    let in_view: Vec<f64> =
        ends.iter().filter(|(z_mm, is_clear)| *is_clear && *z_mm < lowest_mm + gap_mm).map(|(z_mm, _)| *z_mm).collect();
    let hidden = "the clamp hides the lower end of the blank's side. Turn a side up that overhangs the clamp, or use the contact face";
    let end_mm = median(in_view.iter().copied()).filter(|_| in_view.len() >= 2).ok_or(hidden)?;
    Ok((blank.top_z_mm - end_mm + step_mm / 2.0, step_mm / 2.0))
}
