//! The part and its fixtures.

use super::{Rehearse, site_file::keys};
use crate::{failure::Failure, output::write_file};
use omm_formats::{Flaw, Mesh, Unit, read_geometry, write_stl};
use omm_kit::Travel;
use std::path::Path;

/// A solid that is smaller or larger than these is most likely in another unit.
const PLAUSIBLE_MM: std::ops::RangeInclusive<f64> = 1.0..=10_000.0;
/// An instrument may stand this far beside the spindle.
const SIDEWAYS_REACH_MM: f64 = 300.0;

/// In machine coordinates.
pub struct Solids {
    pub part: Mesh,
    /// With their file names.
    pub fixtures: Vec<(String, Mesh)>,
    origin_mm: [f64; 3],
}

fn read(file: &Path, unit: Unit) -> Result<Mesh, Failure> {
    let mesh = read_geometry(file, unit)?.mesh;
    if mesh.triangles.is_empty() {
        return Err(Flaw::new("has no triangles, so nothing can hit it. Give a mesh or a STEP file")
            .in_file(file)
            .into());
    }
    let longest_mm = mesh.bounds().size_mm().into_iter().fold(0.0, f64::max);
    if !PLAUSIBLE_MM.contains(&longest_mm) {
        let cause = format!("read in {}, it is {longest_mm:.3} mm long. Give its unit with --units", unit.as_str());
        return Err(Flaw::new(cause).in_file(file).into());
    }
    Ok(mesh)
}

fn shifted(mesh: &Mesh, by_mm: [f64; 3]) -> Mesh {
    let shift = |corner: [f64; 3]| [0, 1, 2].map(|axis| corner[axis] + by_mm[axis]);
    Mesh { triangles: mesh.triangles.iter().map(|triangle| triangle.map(shift)).collect() }
}

fn extent(mesh: &Mesh) -> String {
    let (bounds, [x, y, z]) = (mesh.bounds(), mesh.bounds().size_mm());
    let [middle_x, middle_y] = [0, 1].map(|axis| bounds.min_mm[axis].midpoint(bounds.max_mm[axis]));
    format!(
        "{x:.1} x {y:.1} x {z:.1} mm with its top's middle at machine X{middle_x:.1} Y{middle_y:.1} Z{:.1}",
        bounds.max_mm[2]
    )
}

impl Solids {
    pub fn read(options: &Rehearse, travel_mm: Travel, notes: &mut Vec<String>) -> Result<Self, Failure> {
        let origin_mm = options.part_origin.to_array();
        if origin_mm.iter().any(|mm| mm.abs() >= 1e5) {
            return Err(Failure::input("--part-origin must be a place in the machine, in mm"));
        }
        let placed = |file: &Path| read(file, options.units).map(|mesh| shifted(&mesh, origin_mm));
        let part = placed(&options.part)?;
        let bounds = part.bounds();
        let is_in_reach = |axis: usize| {
            let ([lowest, highest], reach_mm) = (travel_mm[axis], if axis == 2 { 0.0 } else { SIDEWAYS_REACH_MM });
            bounds.min_mm[axis] < highest + reach_mm && (axis == 2 || bounds.max_mm[axis] > lowest - reach_mm)
        };
        if !(0..3).all(is_in_reach) {
            return Err(Failure::input(format!(
                "the part, {}, lies beyond the machine's travel. Check --part-origin and its signs",
                extent(&part)
            )));
        }
        notes.push(format!("With --units {}, the part is {}.", options.units.as_str(), extent(&part)));
        let named = |file: &std::path::PathBuf| {
            Ok((file.file_name().unwrap_or_default().to_string_lossy().into(), placed(file)?))
        };
        let fixtures: Vec<(String, Mesh)> = options.fixture.iter().map(named).collect::<Result<_, Failure>>()?;
        notes.extend(fixtures.iter().map(|(name, mesh)| format!("In the same unit, {name} is {}.", extent(mesh))));
        Ok(Self { part, fixtures, origin_mm })
    }

    /// Writes them as the cell reads them, and returns the settings that put them on its table.
    pub fn write(&self, folder: &Path) -> Result<toml::Table, Failure> {
        // STL has single precision, which serves best near the part's own origin.
        let save = |file: &str, mesh: &Mesh| {
            write_file(&folder.join(file), |out| write_stl(&shifted(mesh, self.origin_mm.map(|mm| -mm)), out))
        };
        save("part.stl", &self.part)?;
        let mut fixtures = Vec::new();
        for (number, (name, mesh)) in (1..).zip(&self.fixtures) {
            let file = format!("fixture-{number}.stl");
            save(&file, mesh)?;
            fixtures.push(keys! { file = file, name = format!("the fixture {name}") });
        }
        Ok(keys! { part = "part.stl", part_origin_mm = self.origin_mm, fixtures = fixtures })
    }
}
