//! The points along a face's border, and the places at which scan lines leave it.

use super::{
    faces::{Plane, Survey},
    grid::{Area, Grid, Point, plan},
};
use omm_geometry::planar::Flat;

/// The edge is that of the material within this depth, so a small chamfer does not shrink the blank.
pub(crate) const EDGE_DEPTH_MM: f64 = 2.0;
/// A line has left the face when this many points in a row are missing from it.
const MISSING: f64 = 4.5;

/// Where a scan line crosses an edge: between its last point and its first missing one.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub at: Flat,
    pub outward: Flat,
}

#[derive(Default)]
pub(crate) struct Rim {
    /// The material down to the edge's depth, without any point that stands alone.
    pub points: Vec<Flat>,
    /// Those of them that lie on the top face.
    pub top: Vec<Flat>,
    pub crossings: Vec<Crossing>,
    /// Points of lower faces.
    pub beyond: Vec<Flat>,
    /// The rest, which are mostly false readings, with their heights above the face.
    pub stray: Vec<Point>,
}

impl Rim {
    pub fn of(survey: &Survey, face: usize, (plane, within_mm): (Plane, f64), height_mm: f64) -> Self {
        let Survey { grid, sampling, faces, .. } = survey;
        let (zone, mut rim, mut band) = (survey.border_zone(face), Self::default(), Vec::new());
        let mut others: Vec<u32> =
            zone.iter().filter_map(|&cell| survey.owners[cell]).filter(|&other| other as usize != face).collect();
        others.sort_unstable();
        others.dedup();
        let drops_mm =
            others.iter().map(|&other| plane.at.z - faces[other as usize].z_mm).filter(|&mm| mm > 4.0 * within_mm);
        let depth_mm =
            drops_mm.chain([height_mm]).fold(EDGE_DEPTH_MM, |depth, drop| depth.min(drop / 2.0)).max(within_mm);
        let is_lower_face = |point: &Point| {
            faces[face + 1..].iter().filter_map(|face| face.plane).any(|(plane, mm)| plane.above(point).abs() <= mm)
        };
        let is_own_or_free =
            |cell: Option<usize>| cell.and_then(|cell| survey.owners[cell]).is_none_or(|owner| owner as usize == face);
        let is_own = |cell: Option<usize>| cell.is_some_and(|cell| survey.owners[cell] == Some(face as u32));
        for &cell in &zone {
            // Beside another face of this height, the cells between them go to neither.
            let is_ours = grid.around(cell, 1).any(is_own)
                || is_own_or_free(Some(cell))
                    && !grid
                        .around(cell, 1)
                        .flatten()
                        .any(|near| survey.face_at(near).is_some_and(|other| other.z_mm > plane.at.z - depth_mm));
            for point in grid.in_cell(cell) {
                match plane.above(point) {
                    above if above > within_mm + 0.5 => rim.stray.push([point[0], point[1], above]),
                    above if above >= -depth_mm => band.extend(is_ours.then_some([point[0], point[1], above])),
                    _ if is_lower_face(point) => rim.beyond.push(plan(point)),
                    above => rim.stray.push([point[0], point[1], above]),
                }
            }
        }
        let reach_mm = if sampling.along.is_some() { MISSING * sampling.pitch_mm } else { 1.2 * sampling.spacing_mm };
        let Some(band) = Area::around(&band).map(|area| Grid::new(&band, area, reach_mm)) else { return rim };
        for point in band.points() {
            let place = plan(point);
            let neighbours = || band.near(place, reach_mm).map(|other| (plan(other) - place, other[2] - point[2]));
            let (mut count, mut higher, mut lower) = (0, 0, 0);
            for above in neighbours().map(|(_, rise)| point[2] + rise) {
                (count, higher, lower) =
                    (count + 1, higher + u32::from(above > within_mm), lower + u32::from(above < -within_mm));
            }
            // False readings at the face's own height give themselves away by their scatter.
            if count < 3 || point[2] > within_mm || higher > 1 {
                continue;
            }
            rim.points.push(place);
            rim.top.extend((higher + lower == 0 && count >= 5).then_some(place));
            for outward in sampling.along.into_iter().flat_map(|along| [along, -along]) {
                let on_line = || {
                    neighbours().filter(|(offset, _)| {
                        outward.perp(offset).abs() < sampling.pitch_mm.min(sampling.spacing_mm / 3.0)
                    })
                };
                if !on_line().any(|(offset, _)| offset.dot(&outward) > sampling.pitch_mm / 3.0) {
                    // A point on a wall marks the edge itself.
                    let is_on_wall = on_line().any(|(offset, rise)| {
                        offset.norm() < 1.5 * sampling.pitch_mm && rise > 3.0 * sampling.pitch_mm + within_mm
                    });
                    rim.crossings.push(Crossing {
                        at: place + outward * if is_on_wall { 0.0 } else { sampling.pitch_mm / 2.0 },
                        outward,
                    });
                }
            }
        }
        rim
    }
}
