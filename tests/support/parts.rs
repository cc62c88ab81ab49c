//! Parts whose surfaces have a closed form.

use omm_formats::{Mesh, write_stl};
use std::path::Path;

/// Writes strips that run from Y = -30 to 30, each from one (x, z) to another.
pub fn write_strips(path: &Path, strips: &[[(f64, f64); 2]]) {
    let halves = |&[(x0, z0), (x1, z1)]: &[(f64, f64); 2]| {
        [[[x0, -30.0, z0], [x1, -30.0, z1], [x1, 30.0, z1]], [[x0, -30.0, z0], [x1, 30.0, z1], [x0, 30.0, z0]]]
    };
    write_stl(&Mesh { triangles: strips.iter().flat_map(halves).collect() }, std::fs::File::create(path).unwrap())
        .unwrap();
}

/// The plane z = x / 4.
pub const RAMP: &[[(f64, f64); 2]] = &[[(-12.0, -3.0), (24.0, 6.0)]];

/// 50 x 30 mm at (1, 2), with its long side at -60 degrees.
pub fn turned_block(x: f64, y: f64) -> bool {
    let (sin, cos) = (-60f64).to_radians().sin_cos();
    ((x - 1.0) * cos + (y - 2.0) * sin).abs() <= 25.0 && ((y - 2.0) * cos - (x - 1.0) * sin).abs() <= 15.0
}

/// Scan lines 0.7 mm apart over a table at Z -50, with a top face at Z -30 wherever `holds` says.
pub fn write_scan(path: &Path, mm_per_unit: f64, holds: impl Fn(f64, f64) -> bool) {
    let places = (-57..57)
        .flat_map(|row| (-800..800).map(move |column| (0.05 * f64::from(column) + 0.013, 0.7 * f64::from(row) + 0.2)));
    let row = |(x, y)| {
        [x, y, if holds(x, y) { -30.0 } else { -50.0 }].map(|mm| format!("{:.6}", mm / mm_per_unit)).join(",") + "\n"
    };
    std::fs::write(path, "x,y,z\n".to_owned() + &places.map(row).collect::<String>()).unwrap();
}
