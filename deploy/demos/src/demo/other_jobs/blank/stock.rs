//! The blanks that the demo clamps, and how a result differs from one of them.

use omm_blank_detection::{DatumAt, Figures};
use omm_cell_link::Piece;
use omm_geometry::planar::{Flat, heading, left_of};
use rand::{Rng, SeedableRng};
use serde::Serialize;

/// The vice's contact face.
pub const BASE_Z_MM: f64 = -670.0;
const JAW_MM: [f64; 3] = [100.0, 14.0, 15.0];

#[derive(Clone, Serialize)]
pub struct Stock {
    pub name: String,
    pub shape: &'static str,
    /// Along the work's X and Y, and the height.
    pub size_mm: [f64; 3],
    pub centre_mm: [f64; 3],
    pub angle_deg: f64,
    pub datum_mm: [f64; 3],
}

/// What a method found, with its largest errors.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Found {
    pub size_mm: [f64; 3],
    pub datum_mm: [f64; 3],
    pub angle_deg: f64,
    pub size_error_mm: f64,
    pub datum_error_mm: f64,
    pub angle_error_deg: f64,
    pub machine_time_s: f64,
}

impl Stock {
    fn new(name: String, is_round: bool, size_mm: [f64; 3], centre: Flat, angle_deg: f64) -> Self {
        let (x_axis, top_mm) = (heading(angle_deg.to_radians()), BASE_Z_MM + size_mm[2]);
        let datum =
            if is_round { centre } else { centre - (x_axis * size_mm[0] + left_of(&x_axis) * size_mm[1]) / 2.0 };
        let shape = if is_round { "cylinder" } else { "cuboid" };
        Self {
            name,
            shape,
            size_mm,
            centre_mm: centre.push(top_mm).into(),
            angle_deg,
            datum_mm: datum.push(top_mm).into(),
        }
    }

    /// Tables 1 and 2 of the paper, then seeded ones: two in five parallel to the axes, two turned, one round.
    pub fn all(seed: u64, seeded: u32) -> Vec<Self> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut draw = |low: f64, high: f64| random.random_range(low..high);
        let papers = [
            ("cuboid-1", [80.2708, 80.2675, 80.0825]),
            ("cuboid-2", [80.5360, 80.7189, 70.4514]),
            ("cylinder-1", [2.0 * 30.1152, 2.0 * 30.1152, 110.4389]),
            ("cylinder-2", [2.0 * 30.0560, 2.0 * 30.0560, 93.4390]),
        ];
        let paper = |(name, size_mm): (&str, _)| {
            Self::new(name.into(), name.starts_with("cyl"), size_mm, Flat::new(draw(-8.0, 8.0), draw(-8.0, 8.0)), 0.0)
        };
        let mut all: Vec<Self> = papers.map(paper).into();
        all.extend((0..seeded).map(|index| {
            let (kind, [x, y, z]) = (index % 5, [draw(25.0, 80.0), draw(25.0, 80.0), draw(25.0, 115.0)]);
            let angle_deg = [0.0, draw(-44.0, 44.0), 0.0, draw(-5.0, 5.0), 0.0][kind as usize];
            Self::new(
                format!("seeded-{}", index + 1),
                kind == 4,
                [x, if kind == 4 { x } else { y }, z],
                Flat::new(draw(-8.0, 8.0), draw(-8.0, 8.0)),
                angle_deg,
            )
        }));
        all
    }

    /// So low that the scanner may go down to where it sees the table.
    pub fn low(x_mm: f64) -> Self {
        Self::new("low".into(), false, [70.0, 80.0, 35.0], Flat::new(x_mm, 0.0), 0.0)
    }

    pub fn turned() -> Self {
        Self::new("turned".into(), false, [80.3, 60.7, 35.0], Flat::zeros(), 17.0)
    }

    pub fn datum(&self) -> DatumAt {
        if self.shape == "cylinder" { DatumAt::Centre } else { DatumAt::FrontLeft }
    }

    /// The blank, then the jaws and the parallel under it.
    pub fn pieces(&self, table_z_mm: f64) -> Vec<Piece> {
        let ([x, y, _], y_axis) = (self.centre_mm, left_of(&heading(self.angle_deg.to_radians())));
        let piece = |size_mm, aside_mm: f64, top_mm| Piece {
            size_mm,
            top_centre_mm: (Flat::new(x, y) + y_axis * aside_mm).push(top_mm).into(),
            angle_deg: self.angle_deg,
            round: false,
            dark: false,
        };
        let jaw_top_mm = BASE_Z_MM + JAW_MM[2];
        let jaw = |side: f64| {
            piece(
                [JAW_MM[0], JAW_MM[1], jaw_top_mm - table_z_mm],
                side * (self.size_mm[1] + JAW_MM[1]) / 2.0,
                jaw_top_mm,
            )
        };
        let blank = Piece { round: self.shape == "cylinder", ..piece(self.size_mm, 0.0, self.centre_mm[2]) };
        vec![blank, jaw(-1.0), jaw(1.0), piece([JAW_MM[0], self.size_mm[1], BASE_Z_MM - table_z_mm], 0.0, BASE_Z_MM)]
    }

    /// `None` if the shape is another.
    pub fn judge(&self, figures: &Figures, machine_time_s: f64) -> Option<Found> {
        let (datum_mm, angle_deg) =
            figures.datum_mm.zip(figures.rotation_deg).filter(|_| figures.shape == self.shape)?;
        let mut size_mm = figures.size_mm;
        size_mm[..2]
            .rotate_left(usize::from(figures.angle_deg.is_some_and(|long_deg| (long_deg - angle_deg).abs() > 45.0)));
        let largest =
            |found: [f64; 3], truth: [f64; 3]| (0..3).map(|axis| (found[axis] - truth[axis]).abs()).fold(0.0, f64::max);
        let (size_error_mm, datum_error_mm) = (largest(size_mm, self.size_mm), largest(datum_mm, self.datum_mm));
        Some(Found {
            size_mm,
            datum_mm,
            angle_deg,
            size_error_mm,
            datum_error_mm,
            angle_error_deg: (angle_deg - self.angle_deg).abs(),
            machine_time_s,
        })
    }
}
