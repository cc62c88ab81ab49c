//! The end of the digitizing demo: a part with a machining error, and the report that finds it.

use super::stage::Stage;
use crate::{failure::Failure, output::write_file};
use omm_formats::Mesh;
use omm_schemas::InspectionResult;
use omm_virtual_cell::CellSettings;
use serde::Serialize;
use std::path::Path;

/// The built-in part as it was drawn.
pub const NOMINAL: &str = "model.stl";
const TOLERANCE_MM: f64 = 0.04;
const MISSED_IN_HOLES_PERCENT: u8 = 20;
/// The planted error: material that the cutter left, in a smooth bump.
const BUMP_MM: f64 = 0.05;
const BUMP_AT_MM: [f64; 2] = [12.0, -8.0];
const BUMP_RADIUS_MM: f64 = 9.0;

/// The built-in part as it was cut.
pub fn machined(nominal: &Mesh) -> Mesh {
    let mut part = nominal.clone();
    for [x, y, z] in part.triangles.iter_mut().flatten().filter(|[_, _, z]| *z > 0.0) {
        let share = (*x - BUMP_AT_MM[0]).hypot(*y - BUMP_AT_MM[1]) / BUMP_RADIUS_MM;
        *z += BUMP_MM * (1.0 - share * share).max(0.0).powi(2);
    }
    part
}

/// The part's place is known, as it is from a work offset, so it is judged without alignment.
/// A user's part is its own model, facets and all, and may have holes to miss.
pub fn site_table(cell: &CellSettings, is_built_in: bool) -> String {
    let model = cell.part.as_deref().filter(|_| !is_built_in).unwrap_or(Path::new(NOMINAL));
    format!(
        "\n[nodes.inspection.model]\nfile = {}\nunits = \"{}\"\ntolerance_mm = {TOLERANCE_MM}\nalign = \"none\"\norigin_mm = {:?}\nmax_missed_percent = {}\nexact_facets = true\n",
        toml::Value::from(model.to_string_lossy().as_ref()),
        cell.part_units.as_str(),
        cell.part_origin_mm,
        if is_built_in { 0 } else { MISSED_IN_HOLES_PERCENT },
    )
}

#[derive(Serialize)]
pub struct Finding {
    #[serde(flatten)]
    result: InspectionResult,
    /// The height of the planted error in Z. A user's part has none.
    planted_mm: Option<f64>,
}

impl Finding {
    /// Also puts a copy of the report in the demo's folder.
    pub fn new(mut result: InspectionResult, stage: &Stage) -> Result<Self, Failure> {
        let (stored, copy) = (stage.site.data_directory.join(&result.report), stage.site.directory.join("report.html"));
        write_file(&copy, |out| out.write_all(&std::fs::read(stored)?))?;
        result.report = copy.display().to_string();
        Ok(Self {
            result,
            planted_mm: stage.settings.part.as_deref().filter(|part| part.is_relative()).map(|_| BUMP_MM),
        })
    }

    pub fn rows(&self) -> [Vec<String>; 2] {
        let InspectionResult { verdict, largest_deviation_mm, tolerance_mm, report, .. } = &self.result;
        let planted = self
            .planted_mm
            .map(|mm| format!("; {mm} mm was planted at X{} Y{}", BUMP_AT_MM[0], BUMP_AT_MM[1]))
            .unwrap_or_default();
        let found = format!(
            "{}: up to {largest_deviation_mm:+.4} mm, where +-{} mm is allowed{planted}",
            verdict.as_str(),
            tolerance_mm / 2.0
        );
        [row!["Verdict", found], row!["Report", report]]
    }
}
