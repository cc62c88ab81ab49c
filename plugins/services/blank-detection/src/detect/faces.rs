//! The surfaces in a scan: level faces, and bodies that have none. What is too small is left out.

use super::{
    grid::{Grid, Point, plan},
    sampling::Sampling,
};
use omm_geometry::{
    Vector,
    least_squares::Linear,
    planar::Flat,
    statistics::{median, quantile, robust_sigma},
    thinned,
};

pub(crate) const CELL_MM: f64 = 2.0;
/// Patches of false readings are smaller.
const MIN_FACE_MM2: f64 = 64.0;
const MIN_BODY_MM2: f64 = 200.0;
/// A sawn face may stray this far from its plane.
const FLATNESS_MM: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plane {
    pub at: Vector,
    pub slope: Flat,
}

impl Plane {
    pub fn z_at(&self, place: &Flat) -> f64 {
        self.at.z + self.slope.dot(&(place - self.at.xy()))
    }

    pub fn above(&self, point: &Point) -> f64 {
        point[2] - self.z_at(&plan(point))
    }
}

pub(crate) struct Face {
    pub cells: Vec<usize>,
    /// The usual height of a face that is flat, or else the highest.
    pub z_mm: f64,
    pub peak_z_mm: f64,
    /// How far it strays from its plane.
    pub flatness_mm: f64,
    /// With the distance within which its points lie.
    pub plane: Option<(Plane, f64)>,
}

pub(crate) struct Survey {
    pub grid: Grid,
    pub sampling: Sampling,
    /// The highest first.
    pub faces: Vec<Face>,
    /// Each cell's face.
    pub owners: Vec<Option<u32>>,
}

/// Where most of a cell's points lie.
#[derive(Clone, Copy)]
struct Level {
    at: Vector,
    /// How far the points usually lie from it.
    spread_mm: f64,
}

impl Survey {
    pub fn new(mut grid: Grid) -> Option<Self> {
        let sampling = Sampling::of(&grid)?;
        if 1.5 * sampling.spacing_mm > grid.cell_mm {
            grid = Grid::new(grid.points(), grid.area, 1.5 * sampling.spacing_mm);
        }
        let (cell_mm2, step_mm) = (grid.cell_mm.powi(2), 0.1 + 0.06 * grid.cell_mm);
        let fewest = (0.1 * cell_mm2 / sampling.mm2_a_point()).clamp(1.0, 5.0) as usize;
        let levels: Vec<Option<Level>> =
            grid.cells().map(|cell| Level::of(grid.in_cell(cell), fewest, step_mm)).collect();
        let regions = |free: &dyn Fn(usize) -> bool, step_mm: f64, least_mm2: f64| {
            let z = |cell: usize| levels[cell].map_or(f64::NAN, |level| level.at.z);
            let is_smooth = |cell: usize| levels[cell].is_some_and(|level| level.spread_mm <= step_mm / 2.0);
            let mut regions = grid.regions(|cell| is_smooth(cell) && free(cell), |a, b| (z(a) - z(b)).abs() <= step_mm);
            regions.retain(|cells| cells.len() >= 4 && cells.len() as f64 * cell_mm2 >= least_mm2);
            regions.into_iter().map(|cells| Face::new(&grid, &levels, cells))
        };
        let mut faces: Vec<Face> = regions(&|_| true, step_mm, MIN_FACE_MM2).collect();
        let taken = owners(&grid, &faces);
        // A face's own edge, with its chamfer or its mixed readings, is no body.
        let is_apart = |cell| grid.around(cell, 1).flatten().all(|near| taken[near].is_none());
        faces.extend(regions(&is_apart, grid.cell_mm, MIN_BODY_MM2).map(|face| Face { plane: None, ..face }));
        faces.sort_by(|a, b| b.z_mm.total_cmp(&a.z_mm));
        Some(Self { owners: owners(&grid, &faces), grid, sampling, faces })
    }

    /// The cells within two of a face's border, on either side of it.
    pub fn border_zone(&self, face: usize) -> Vec<usize> {
        let is_own = |cell: Option<usize>| cell.is_some_and(|cell| self.owners[cell] == Some(face as u32));
        let border = self.faces[face].cells.iter().filter(|&&cell| !self.grid.around(cell, 1).all(is_own));
        let mut zone: Vec<usize> = border.flat_map(|&cell| self.grid.around(cell, 2).flatten()).collect();
        zone.sort_unstable();
        zone.dedup();
        zone
    }

    pub fn face_at(&self, cell: usize) -> Option<&Face> {
        self.owners[cell].map(|face| &self.faces[face as usize])
    }
}

fn owners(grid: &Grid, faces: &[Face]) -> Vec<Option<u32>> {
    let mut owners = vec![None; grid.cells().len()];
    (0..).zip(faces).for_each(|(index, face)| face.cells.iter().for_each(|&cell| owners[cell] = Some(index)));
    owners
}

impl Level {
    fn of(points: &[Point], fewest: usize, within_mm: f64) -> Option<Self> {
        let middle = quantile(points.iter().map(|point| point[2]), 0.5).filter(|_| points.len() >= fewest)?;
        let near = points.iter().filter(|point| (point[2] - middle).abs() <= within_mm);
        let (count, sum) =
            near.fold((0.0, Vector::zeros()), |(count, sum), point| (count + 1.0, sum + Vector::from(*point)));
        Some(Self { at: sum / count, spread_mm: quantile(points.iter().map(|point| (point[2] - middle).abs()), 0.4)? })
    }
}

impl Face {
    fn new(grid: &Grid, levels: &[Option<Level>], cells: Vec<usize>) -> Self {
        let places: Vec<Vector> = cells.iter().filter_map(|&cell| Some(levels[cell]?.at)).collect();
        let flat = || {
            let middle = omm_geometry::centroid(&places).xy().push(median(places.iter().map(|at| at.z))?);
            let data: Vec<_> =
                thinned(&places, 1500).iter().map(|at| at - middle).map(|at| ([1.0, at.x, at.y], at.z)).collect();
            let weights = Linear::without_outliers(&data, 0.005)?.model.0;
            let plane = Plane { at: middle + Vector::z() * weights[0], slope: weights.yz() };
            let points = thinned(&cells, 200).into_iter().flat_map(|cell| thinned(grid.in_cell(cell), 20));
            let within_mm = (5.0 * robust_sigma(points.map(|point| plane.above(&point)))?).max(0.05);
            let stray_mm = quantile(places.iter().map(|&at| plane.above(&at.into()).abs()), 0.97)?;
            Some((plane, within_mm, stray_mm))
        };
        let (fitted, peak_z_mm) = (flat(), places.iter().map(|at| at.z).fold(f64::MIN, f64::max));
        let flatness_mm = fitted.map_or(f64::INFINITY, |(.., mm)| mm);
        let plane = fitted.filter(|_| flatness_mm <= FLATNESS_MM).map(|(plane, within_mm, _)| (plane, within_mm));
        Self { z_mm: plane.map_or(peak_z_mm, |(plane, _)| plane.at.z), peak_z_mm, flatness_mm, plane, cells }
    }
}
