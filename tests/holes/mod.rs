//! Measuring holes: the demo, the cycle on a live site, the cameras and the commands.

mod cameras;
mod files;
mod live;

use crate::support::*;
use serde_json::json;

#[test]
fn the_demo_focuses_on_the_shell_by_one_touch_and_one_image_a_hole_and_flags_the_broken_drill() {
    let directory = tempfile::tempdir().unwrap();
    let result = omm(directory.path(), &["demo", "holes", "--shell-only", "--swap", "--json"]).json();
    let shell = &result["parts"][0];
    let [compensated, alone, by_image] = [0, 1, 2].map(|way| &shell["ways"][way]);
    assert!(["touches", "images", "in_focus"].iter().all(|key| compensated[key] == 12), "{compensated}");
    assert!(number(&alone["in_focus"]) < 12.0 && number(&by_image["images"]) > 60.0 && result["simulated"] == true);
    assert!(number(&compensated["machine_time_s"]) < number(&by_image["machine_time_s"]));
    // The probe's scatter alone gives the worst hole a standard deviation of 1.2 um.
    assert!(number(&compensated["largest_miss_mm"]) < 0.004 && compensated["flagged"] == json!([10]), "{compensated}");
    let report = std::fs::read_to_string(directory.path().join("omm-demo/shell/report.html")).unwrap();
    assert!(
        report.matches("data:image/png").count() >= 12
            && ["Simulated", "obstructed", "<svg"].iter().all(|word| report.contains(word))
    );
    let stored =
        omm(&directory.path().join("omm-demo/shell"), &["holes", "hole-010.png", "--pixel-um", "2.3012", "--json"])
            .json();
    assert!(
        stored["images"][0]["obstructed"] == true && (number(&stored["images"][0]["diameter_mm"]) - 0.5).abs() < 0.003,
        "{stored}"
    );
}
