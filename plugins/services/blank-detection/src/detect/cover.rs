//! What a scan does not show: a face that runs out of it, and a place that returned no light.

use super::{
    clamps::SHADOW,
    faces::Survey,
    grid::{Area, Point, plan},
};
use omm_geometry::planar::Flat;

/// The least share of the scan's border that must show a surface, for a gap within it to mean anything.
const SEEN_BORDER: f64 = 0.6;
const MIN_DARK_MM: f64 = 8.0;

/// How a face lies against the scan's border.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cover {
    Whole,
    /// It reaches the border where nothing else does, so the scan may end there or only the face.
    Unknown,
    CutOff,
}

/// `is_searched`: the grid's area is the one that was scanned, and not only the points' own extent.
pub(crate) fn cover(survey: &Survey, faces: &[usize], is_searched: bool) -> Cover {
    let (grid, mut cover) = (&survey.grid, Cover::Whole);
    let Area { low, high } = grid.area;
    for (inward, edge) in [(Flat::x(), low), (Flat::y(), low), (-Flat::x(), high), (-Flat::y(), high)] {
        let depth_mm = |place: Flat| (place - edge).dot(&inward);
        let strip = grid.cells().filter(|&cell| depth_mm(grid.centre(cell)) < 1.5 * grid.cell_mm);
        let (mut own, mut others) = (0, 0);
        for cell in strip {
            let is_on = |point: &Point, face: usize| {
                survey.faces[face].plane.is_none_or(|(plane, mm)| plane.above(point).abs() <= mm)
            };
            let near: Vec<usize> =
                grid.around(cell, 1).flatten().filter_map(|near| Some(survey.owners[near]? as usize)).collect();
            for point in grid
                .in_cell(cell)
                .iter()
                .filter(|point| depth_mm(plan(point)) <= 1.1 * survey.sampling.step_mm(&inward))
            {
                match near.iter().find(|&&face| is_on(point, face)) {
                    Some(face) if faces.contains(face) => own += 1,
                    Some(_) => others += 1,
                    None => {}
                }
            }
        }
        match (own, others) {
            (0, _) => {}
            (_, 0) if !is_searched => cover = Cover::Unknown,
            _ => return Cover::CutOff,
        }
    }
    cover
}

/// The height of the table, if surfaces were seen along most of the scan's border.
pub(crate) fn ground_mm(survey: &Survey) -> Option<f64> {
    let grid = &survey.grid;
    let border: Vec<usize> = grid.cells().filter(|&cell| grid.around(cell, 1).any(|near| near.is_none())).collect();
    let z_near = |&cell: &usize| grid.around(cell, 1).flatten().find_map(|near| Some(survey.face_at(near)?.z_mm));
    let ground: Vec<f64> = border.iter().filter_map(z_near).collect();
    omm_geometry::statistics::quantile(ground.iter().copied(), 0.1)
        .filter(|_| ground.len() as f64 >= SEEN_BORDER * border.len() as f64)
}

/// The middle of a place that gave no reading, although it is in no shadow.
pub(crate) fn unlit(survey: &Survey, ground_mm: f64) -> Option<Flat> {
    let grid = &survey.grid;
    let mut dark: Vec<bool> =
        grid.cells().map(|cell| survey.owners[cell].is_none() && grid.in_cell(cell).len() < 3).collect();
    // Shadows fall across the scan lines, to whichever side the receiver is not on.
    let across =
        survey.sampling.along.map_or([0, 1], |along| if along.x.abs() > along.y.abs() { [0, 1] } else { [1, 0] });
    for face in &survey.faces {
        let reach = (SHADOW * (face.z_mm - ground_mm) / grid.cell_mm).clamp(0.0, 500.0) as isize;
        for &cell in &face.cells {
            for sign in [-1, 1] {
                let behind = (1..=reach).map_while(|step| grid.step(cell, across.map(|axis| sign * step * axis)));
                behind.take_while(|&cell| survey.owners[cell].is_none()).for_each(|cell| dark[cell] = false);
            }
        }
    }
    let reach = (MIN_DARK_MM / 2.0 / grid.cell_mm).round().max(1.0) as isize;
    let cores = grid.regions(
        |cell| dark[cell] && grid.around(cell, reach).all(|near| near.is_some_and(|near| dark[near])),
        |_, _| true,
    );
    let core = cores.into_iter().max_by_key(Vec::len)?;
    Some(core.iter().map(|&cell| grid.centre(cell)).sum::<Flat>() / core.len() as f64)
}
