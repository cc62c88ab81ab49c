//! The grid of a scan, in the order that the macro visits it.

use omm_kit::Arguments;
use omm_schemas::{Alarm, Fault, MachineOffset};

const MAX_POINTS: f64 = 2_000_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Raster {
    pub columns: u32,
    pub rows: u32,
    pub pitch_mm: [f64; 2],
}

impl Raster {
    /// From D, E, F and H, counted as the macro counts.
    pub fn new(arguments: &Arguments) -> Result<Self, Fault> {
        let length = |letter| arguments.number(letter, 1e-6..=1e5);
        let pitch_mm = [length('F')?, length('H')?];
        let count = |size_mm: f64, pitch_mm: f64| (size_mm / pitch_mm + 0.0001).floor() + 1.0;
        let (columns, rows) = (count(length('D')?, pitch_mm[0]), count(length('E')?, pitch_mm[1]));
        if columns * rows > MAX_POINTS {
            return Err(Fault::refusal(Alarm::TOO_MANY_POINTS, format!("the raster has {columns} x {rows} points")));
        }
        Ok(Self { columns: columns as u32, rows: rows as u32, pitch_mm })
    }

    pub fn points(&self) -> u32 {
        self.columns * self.rows
    }

    /// The column and row of a station. Every second row runs backwards.
    pub fn node(&self, station: u32) -> (u32, u32) {
        let (along, row) = (station % self.columns, station / self.columns);
        (if row % 2 == 0 { along } else { self.columns - 1 - along }, row)
    }

    /// From the start of the scan.
    pub fn offset(&self, station: u32) -> MachineOffset {
        let (column, row) = self.node(station);
        MachineOffset::new(f64::from(column) * self.pitch_mm[0], f64::from(row) * self.pitch_mm[1], 0.0)
    }
}
