//! The outline of a body that is neither a cuboid nor a cylinder.

use super::{
    faces::Survey,
    grid::{Area, Grid, Point},
    rim::EDGE_DEPTH_MM,
};
use omm_geometry::planar::{Flat, simplified};

/// Around the given faces together, with its uncertainty.
pub(crate) fn outline(survey: &Survey, faces: &[usize]) -> Option<(Vec<Flat>, f64)> {
    let coarse = &survey.grid;
    let cells = || faces.iter().flat_map(|&face| &survey.faces[face].cells);
    let lowest_mm = |face: usize| {
        let middles = survey.faces[face]
            .cells
            .iter()
            .filter_map(|&cell| omm_geometry::statistics::median(coarse.in_cell(cell).iter().map(|point| point[2])));
        middles.fold(f64::INFINITY, f64::min)
    };
    let floor_mm = faces.iter().map(|&face| lowest_mm(face)).fold(f64::INFINITY, f64::min) - EDGE_DEPTH_MM / 4.0;
    let mut zone: Vec<usize> = cells().flat_map(|&cell| coarse.around(cell, 1).flatten()).collect();
    zone.sort_unstable();
    zone.dedup();
    let points: Vec<Point> = zone
        .into_iter()
        .flat_map(|cell| coarse.in_cell(cell))
        .filter(|point| (floor_mm..survey.faces[faces[0]].peak_z_mm + EDGE_DEPTH_MM).contains(&point[2]))
        .copied()
        .collect();
    let grid = Grid::new(&points, Area::around(&points)?, (1.25 * survey.sampling.spacing_mm).max(0.5));
    let regions = grid.regions(|cell| !grid.in_cell(cell).is_empty(), |_, _| true);
    let (mut filled, region) = (vec![false; grid.cells().len()], regions.into_iter().max_by_key(Vec::len)?);
    region.iter().for_each(|&cell| filled[cell] = true);
    let corners = simplified(&border(&grid, &filled, region[0]), grid.cell_mm);
    (corners.len() >= 3).then_some((corners, 2.0 * grid.cell_mm))
}

/// Walks along the cells' sides with the region on the left, from the first cell of its lowest row.
fn border(grid: &Grid, filled: &[bool], first: usize) -> Vec<Flat> {
    let is_filled = |offset| grid.step(first, offset).is_some_and(|cell| filled[cell]);
    let origin = grid.centre(first).add_scalar(-grid.cell_mm / 2.0);
    let (mut corner, mut way, mut corners) = ([0isize; 2], [1isize, 0], Vec::new());
    loop {
        corners.push(origin + Flat::from(corner.map(|index| index as f64)) * grid.cell_mm);
        corner = [corner[0] + way[0], corner[1] + way[1]];
        if corner == [0, 0] {
            return corners;
        }
        let left = [-way[1], way[0]];
        let ahead = |hand: isize| is_filled([0, 1].map(|axis| corner[axis] + (way[axis] + hand * left[axis]).min(0)));
        way = match (ahead(1), ahead(-1)) {
            (false, _) => left,
            (true, true) => [-left[0], -left[1]],
            (true, false) => way,
        };
    }
}
