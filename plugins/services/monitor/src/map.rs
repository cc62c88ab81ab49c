//! A raster's heights as they come in, in a picture whose size does not depend on the number of points.

use omm_report::{Canvas, Colour, height_colour};
use omm_schemas::{RasterSize, SurfacePoint};

const MAX_SIDE: u32 = 200;
const NOT_YET: Colour = [228, 231, 235];
const MISSED: Colour = [200, 30, 30];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cell {
    NotYet,
    /// Of the latest point in it.
    Height(f32),
    /// Any point in it, so that a coarse map hides no miss.
    Missed,
}

#[derive(Clone)]
pub(crate) struct Map {
    pub raster: RasterSize,
    pub points: u32,
    pub missed: u32,
    size: [usize; 2],
    cells: Vec<Cell>,
}

impl Map {
    pub fn new(raster: RasterSize) -> Option<Self> {
        let size = [raster.columns, raster.rows].map(|count| count.min(MAX_SIDE) as usize);
        let cells = vec![Cell::NotYet; size[0] * size[1]];
        (!cells.is_empty()).then_some(Self { raster, points: 0, missed: 0, size, cells })
    }

    pub fn add(&mut self, point: &SurfacePoint) {
        let place = |index: u32, count: u32, side: usize| {
            (index < count).then(|| (u64::from(index) * side as u64 / u64::from(count)) as usize)
        };
        let (RasterSize { columns, rows, .. }, [width, height]) = (self.raster, self.size);
        let Some((x, y)) = place(point.column, columns, width).zip(place(point.row, rows, height)) else { return };
        let (cell, z_mm) =
            (&mut self.cells[y * width + x], point.position.map(|at| at.z_mm as f32).filter(|mm| mm.is_finite()));
        *cell = z_mm.filter(|_| *cell != Cell::Missed).map_or(Cell::Missed, Cell::Height);
        (self.points, self.missed) = (self.points.saturating_add(1), self.missed.saturating_add(z_mm.is_none().into()));
    }

    pub fn range_mm(&self) -> Option<[f32; 2]> {
        let heights =
            self.cells.iter().filter_map(|cell| if let Cell::Height(mm) = cell { Some([*mm; 2]) } else { None });
        heights.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// One pixel for each cell, with Y upwards.
    pub fn picture(&self) -> Canvas {
        let ([width, height], [low, high]) = (self.size, self.range_mm().unwrap_or_default());
        let mut canvas = Canvas::new(width, height);
        for (index, cell) in self.cells.iter().enumerate() {
            let colour = match cell {
                Cell::NotYet => NOT_YET,
                Cell::Missed => MISSED,
                Cell::Height(mm) => height_colour(((mm - low) / (high - low).max(0.001)).into()),
            };
            canvas.fill(index % width, height - 1 - index / width, 1, 1, colour);
        }
        canvas
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use omm_schemas::{MachinePoint, ReadingStatus};

    #[test]
    fn a_million_points_make_a_small_picture_that_still_shows_one_miss() {
        let mut map = Map::new(RasterSize { columns: 1000, rows: 1000, pitch_mm: [0.1; 2] }).unwrap();
        for (column, row) in (0..1_000_000).map(|index| (index % 1000, index / 1000)).chain([(1000, 0), (0, u32::MAX)])
        {
            let position = Some(MachinePoint::new(0.0, 0.0, f64::from(row))).filter(|_| (column, row) != (500, 250));
            map.add(&SurfacePoint { position, ..SurfacePoint::missed(column, row, ReadingStatus::WeakSignal) });
        }
        assert_eq!((map.points, map.missed, map.range_mm()), (1_000_000, 1, Some([4.0, 999.0])));
        assert!(map.cells[50 * 200 + 100] == Cell::Missed && map.picture().data_url().len() < 200_000);
    }
}
