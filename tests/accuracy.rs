//! The simulated accuracy of the demos. Times here are the machine's virtual clock.

use crate::support::*;
use omm_formats::{Unit, read_stl, read_table};
use serde_json::Value;
use std::path::Path;

/// Each point's distance from the plane of the highest triangle that lies under it. This is
/// worked out from the demo's files alone, with none of the cell's geometry.
fn errors_mm(directory: &Path, part: &Path, unit: Unit, result: &Value) -> Vec<f64> {
    let mesh = read_stl(part, unit).unwrap();
    let error = |point: [f64; 3]| {
        let p = omm_geometry::Vector::from_fn(|axis, _| point[axis] - number(&result["part_origin_mm"][axis]));
        let under = mesh.triangles.iter().filter_map(|corners| {
            let [a, b, c] = corners.map(omm_geometry::Vector::from);
            let inside = [(a, b), (b, c), (c, a)]
                .iter()
                .all(|(from, to)| (to - from).xy().perp(&(p - from).xy()) >= -0.01 * (to - from).norm());
            inside
                .then(|| (b - a).cross(&(c - a)).normalize())
                .filter(|normal| normal.z > 0.01)
                .map(|normal| normal.dot(&(p - a)))
        });
        under.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
    };
    read_table(&directory.join("omm-demo/points.csv"), ["x", "y", "z"], Unit::Millimetre)
        .unwrap()
        .into_iter()
        .map(error)
        .collect()
}

#[test]
fn the_papers_case_is_within_4_um_and_r3_takes_at_most_60_percent_of_its_time() {
    let directory = tempfile::tempdir().unwrap();
    let r2 = omm(directory.path(), &["demo", "--json"]).json();
    assert_eq!((&r2["simulated"], &r2["points"], &r2["missed"]), (&true.into(), &6561.into(), &0.into()));
    let error_mm =
        rms(errors_mm(directory.path(), &directory.path().join("omm-demo/freeform.stl"), Unit::Millimetre, &r2));
    assert!(error_mm < 0.004 && (error_mm - number(&r2["error_rms_mm"])).abs() < 1e-4, "{error_mm} {r2}");
    assert!(number(&r2["within_uncertainty"]) > 0.9, "{r2}");
    let found = &r2["inspection"];
    assert!(
        found["verdict"] == "excess"
            && (number(&found["largest_deviation_mm"]) - number(&found["planted_mm"])).abs() < 0.008,
        "{r2}"
    );
    assert!(directory.path().join("omm-demo/report.html").is_file());
    assert!(std::fs::read(directory.path().join("omm-demo/error.png")).unwrap().starts_with(b"\x89PNG"));

    let r3 = omm(
        directory.path(),
        &["demo", "digitize", "--json", "--cycle", &r2["cycle"].as_str().unwrap().replace("R2.", "R3.")],
    )
    .json();
    assert!(r3["points"] == 6561 && number(&r3["error_rms_mm"]) < 1.1 * error_mm, "{r3}");
    assert!(number(&r3["machine_time_s"]) <= 0.6 * number(&r2["machine_time_s"]), "{r3}");
}

#[test]
#[ignore = "a campaign of 40 calibrations, too long for the quick tests"]
fn the_calibrated_spot_is_within_3_um_for_20_seeds_with_either_lens() {
    let result = omm(tempfile::tempdir().unwrap().path(), &["bench", "calibration", "--json"]).json();
    for lens in [0, 1] {
        let errors = result["calibration"][lens]["spot_errors_mm"].as_array().unwrap();
        assert!(errors.len() == 20 && errors.iter().all(|mm| number(mm) < 0.003), "{errors:?}");
    }
}

#[test]
fn the_ballbar_shows_a_scale_error_of_minus_10_ppm_in_every_orientation() {
    let result = omm(tempfile::tempdir().unwrap().path(), &["demo", "ballbar", "--json"]).json();
    let orientations = result["orientations"].as_array().unwrap();
    assert!(
        orientations.len() == 6
            && orientations.iter().all(|one| (number(&one["deviation_mm"]) + 0.0025).abs() <= 0.0003),
        "{result}"
    );
}

#[test]
#[ignore = "needs the public data in ../shared/data"]
fn a_real_cad_export_is_digitized_without_collision_and_its_holes_are_missed() {
    let directory = tempfile::tempdir().unwrap();
    let part = in_repository("../shared/data/step/featuretype.STL");
    let result =
        omm(directory.path(), &["demo", "--json", "--part", part.to_str().unwrap(), "--units", "inch", "--lens", "50"])
            .json();
    let errors = errors_mm(directory.path(), &part, Unit::Inch, &result);
    assert!(errors.len() > 7000 && errors.iter().all(|mm| mm.abs() < 0.02) && rms(errors) < 0.005, "{result}");
    let missed = std::fs::read_to_string(directory.path().join("omm-demo/missed.csv")).unwrap().lines().count() - 1;
    assert!(missed > 0 && result["missed"] == missed);
}
