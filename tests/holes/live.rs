use crate::support::*;
use omm_autofocus::Results;
use omm_cell_link::{Drilled, PlaceDrilled, ReadPanel, RunState};
use omm_schemas::Verdict;
use omm_vision::hole::Condition;
use std::fs;

const REGULAR: &str = "D0.5 U6. K10. M3000. Q-220.";

fn start(cell: &str, camera: &str) -> LiveSite {
    LiveSite::start_with("", &format!("camera_beside = true\n{cell}"), |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        let rows: String = (0..6).map(|index| format!("{};0;0;10;0,5;0;0;10\n", 60 * index)).collect();
        fs::write(directory.join("tube.csv"), format!("A;X;Y;Z;Diameter;slope_x;slope_y;rho\n{rows}")).unwrap();
        add_camera(directory, &format!("driver = 'virtual'\nOLD_ADDRESS\n{camera}"), "patterns = { 7 = 'tube.csv' }");
    })
}

fn measure(site: &mut LiveSite, part: Drilled, words: &str) -> Results {
    site.control.call(PlaceDrilled { part }).unwrap();
    site.complete(&format!("{OVER_THE_TUBE}\nG65 P1140 {words}"));
    site.omm(&["runs", "files", "last", "--out", "files", "--json"]).json();
    serde_json::from_slice(&fs::read(site.directory.path().join("files/holes.json")).unwrap()).unwrap()
}

#[test]
fn a_good_part_passes_and_a_misplaced_a_missing_and_a_cut_off_hole_are_each_named() {
    let mut site = start("", "");
    assert_eq!(alarm_of(&site.run(&format!("{OVER_THE_TUBE}\nG65 P1140 {REGULAR}"))).0, 160);
    assert!(site.omm(&["doctor"]).stdout.contains("Run P1141"));
    site.complete(&calibrate_camera());
    assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);

    // 50 um of eccentricity is 17 arcmin at this radius, and yet every hole is in its place.
    let good = measure(&mut site, Drilled { eccentricity_mm: [0.03, -0.04], ..tube() }, REGULAR);
    let variables = site.variables(113, 5);
    assert!(
        variables[..3] == [6.0, 0.0, 1.0] && variables[3] < 2.0 && (variables[4] - 0.05).abs() < 0.003,
        "{variables:?}"
    );
    assert!(good.images == 6 && site.last_run().files.contains(&"hole-006.png".into()));

    let mut part = tube();
    (part.holes[1].y_mm, part.holes[2].y_mm) = (0.06, 0.6);
    part.holes.remove(4);
    let bad = measure(&mut site, part, "B7. K10. M3000. Q-220.");
    let [misplaced, cut_off, good, missing] = [1, 2, 3, 4].map(|index| &bad.holes[index]);
    assert!(
        misplaced.verdict == Verdict::Bad && (misplaced.error_mm.unwrap()[1] - 0.06).abs() < 0.005,
        "{misplaced:?}"
    );
    assert_eq!(
        (cut_off.condition, cut_off.error_mm, missing.condition, missing.error_mm),
        (Condition::CutOff, None, Condition::Missing, None)
    );
    assert!(good.verdict == Verdict::Good && site.variables(113, 3) == [4.0, 2.0, 2.0], "{good:?}");

    // Over a part of a turn an oval section looks eccentric, and a place that is right may have the wrong size.
    let mut arc = Drilled { semi_axes_mm: [9.8, 10.0], ..tube() };
    arc.holes.iter_mut().for_each(|hole| hole.a_deg /= 6.0);
    let arc = measure(&mut site, arc, &format!("{REGULAR} F10."));
    assert!(arc.verdict == Verdict::Undecided && arc.eccentricity_mm.is_none(), "{arc:?}");
    let mut wide = tube();
    wide.holes[1].diameter_mm = 0.6;
    let wide = measure(&mut site, wide, REGULAR);
    assert!(wide.verdict == Verdict::Undecided && wide.holes[1].is_off_size, "{wide:?}");
    let report = fs::read_to_string(site.directory.path().join("files/report.html")).unwrap();
    assert!(report.contains("Hole 2 is not of the drawn size."));
    assert_eq!(bad.reasons(), ["Hole 5 is missing.", "Hole 2 is out of place.", "Hole 3 is cut off by the frame."]);
    let beside =
        measure(&mut site, Drilled { origin_mm: [0.0, 100.25, -600.0], semi_axes_mm: [8.0, 10.0], ..tube() }, REGULAR);
    assert!(beside.verdict == Verdict::Undecided && beside.notes[0].contains("axis_mm"), "{beside:?}");

    for (words, alarm) in [
        ("B8. K10.", 102),
        ("B7. K2.", 111),
        ("B7. K10. R100.", 118),
        ("D0.5 U6. K10. V2.", 122),
        ("B7. K10. E93.", 105),
    ] {
        let panel = site.run(&format!("{OVER_THE_TUBE}\nG65 P1140 {words} M3000. Q-220."));
        assert_eq!((alarm_of(&panel).0, panel.position_mm), (alarm, [20.0, 100.0, -385.0]), "{words}");
    }
    site.control.call(PlaceDrilled { part: Drilled { semi_axes_mm: [4.0; 2], ..tube() } }).unwrap();
    site.stops(&format!("{OVER_THE_TUBE}\nG65 P1140 {REGULAR}"), 171, "NO CONTACT");
}

#[test]
fn a_dark_or_saturated_frame_and_a_probe_no_larger_than_the_hole_stop_the_job() {
    start("", "exposure_us = 50").stops(&calibrate_camera(), 180, "dark");
    start("", "exposure_us = 200000").stops(&calibrate_camera(), 180, "saturated");
    let mut site = start("probe_radius_mm = 1.5", "");
    site.complete(&calibrate_camera());
    let panel = site.run(&format!("{OVER_THE_TUBE}\nG65 P1140 {}", REGULAR.replace("D0.5", "D3.1")));
    assert_eq!((alarm_of(&panel), panel.position_mm[2]), ((181, "PROBE NO LARGER THAN HOLE"), -385.0));
}

#[test]
fn the_service_and_the_camera_restart_in_mid_job_and_each_hole_is_measured_once() {
    let mut site = start("", "");
    site.complete(&calibrate_camera());
    site.control.call(PlaceDrilled { part: tube() }).unwrap();
    let pids = ["autofocus", "camera"].map(|node| site.pid(node));
    site.begin(&format!("{OVER_THE_TUBE}\nG65 P1140 {REGULAR}"));
    for (pid, moves) in pids.into_iter().zip([20, 30]) {
        let panel = wait_for("moves", || {
            let panel = site.control.call(ReadPanel {}).unwrap();
            (panel.moves > moves || panel.state != RunState::Running).then_some(panel)
        });
        assert!(panel.state == RunState::Running && signal("KILL", pid), "{panel:?}");
    }
    assert_eq!(site.wait_for_end().state, RunState::Idle);
    assert!(site.last_run().complete && site.variables(113, 3) == [6.0, 0.0, 1.0]);
}
