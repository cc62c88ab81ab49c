//! Finding blanks: the demo, the cycle on a live site, and the command.

mod files;
mod live;

use crate::support::*;

#[test]
fn the_demo_measures_the_papers_blanks_and_seeded_ones_within_their_targets() {
    let directory = tempfile::tempdir().unwrap();
    let result = omm(directory.path(), &["demo", "blank", "--seeded", "4", "--seed", "7", "--json"]).json();
    let blanks = result["blanks"].as_array().unwrap();
    assert!(blanks.len() == 8 && result["simulated"] == true && number(&result["calibration"]["error_mm"]) < 0.015);
    assert_eq!(blanks[0]["true"]["size_mm"], serde_json::json!([80.2708, 80.2675, 80.0825]));
    for blank in blanks {
        for (method, limit) in [("scanned", 0.0125), ("probed", 0.0035)] {
            let off = |key: &str| (vector(&blank[method][key]) - vector(&blank["true"][key])).amax();
            let off_deg = (number(&blank[method]["angle_deg"]) - number(&blank["true"]["angle_deg"])).abs();
            assert!(off("size_mm") < limit && off("datum_mm") < limit && off_deg < 0.05, "{method}: {blank}");
        }
        assert!((vector(&blank["offset_mm"]) - vector(&blank["probed"]["datum_mm"])).amax() < 0.00051);
    }
    assert!(number(&blanks[0]["paper"]["size_error_mm"]) < 2.0);
    let report = std::fs::read_to_string(directory.path().join("omm-demo/report.html")).unwrap();
    assert!(["Simulated", "80.27", "probed", "data:image/png"].iter().all(|word| report.contains(word)));
}

#[test]
fn an_empty_table_a_dark_blank_one_outside_and_a_gap_each_stop_the_job_and_write_no_offset() {
    for (trouble, code, words) in [
        ("empty", 1, ["3175", "nothing found"]),
        ("dark", 2, ["3176", "returns no light"]),
        ("outside", 2, ["3177", "partly outside the search area"]),
        ("gap", 3, ["3173", "gap in the profiles"]),
    ] {
        let directory = tempfile::tempdir().unwrap();
        let finished = omm(directory.path(), &["demo", "blank", "--trouble", trouble]);
        finished.assert_fails(code, &[words[0], words[1], "offset 2 is X0.000 Y0.000 Z0.000"]);
        let run = omm(directory.path(), &["runs", "show", "last", "--site", "omm-demo", "--json"]).json();
        assert!(run["complete"] == false && !run["files"].to_string().contains("step"), "{run}");
    }
}
