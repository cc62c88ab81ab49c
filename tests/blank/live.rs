use crate::support::*;
use omm_blank_detection::{Figures, Results};
use omm_cell_link::{Piece, PlaceStock, ReadOffset, ReadPanel, RunState, StartProgram};
use omm_formats::{Prism, Profile, write_stl};
use omm_geometry::Vector;
use omm_schemas::{FinishCycle, Name};
use std::{fs, process::Stdio, time::Duration};

const OVER_THE_SPHERE: &str = "G90 G53 Z-220.\nT91 M06\nG53 X-550. Y-250.\nG53 Z-297.5";
const SPHERE: &str = "A-550. B-250. C-570. D25. M1500. Q-220.";
/// The range begins at Z -597. The table is near Z -670.
const START: &str = "G90 G53 Z-220.\nT91 M06\nG53 X-60. Y-40.\nG53 Z-360.";
const SEARCH: &str = "C-660. D120. E80. K40. M2000. Q-220.";

fn piece(size_mm: [f64; 3], x: f64, y: f64, angle_deg: f64) -> Piece {
    Piece { size_mm, top_centre_mm: [x, y, -660.0 + size_mm[2]], angle_deg, round: false, dark: false }
}

fn start(cnc: &str, scanner: &str, service: &str) -> LiveSite {
    LiveSite::start_with("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        let part = Prism { profile: Profile::Circle { centre_mm: [0.0; 2], radius_mm: 12.0 }, z_mm: [0.0, 15.0] };
        write_stl(&part.mesh(), fs::File::create(directory.join("model.stl")).unwrap()).unwrap();
        replace_node(directory, "cnc", &format!("driver = 'virtual'\nOLD_ADDRESS\n{cnc}"));
        add_scanner(directory, &format!("driver = 'virtual'\nOLD_ADDRESS\n{scanner}"), service);
    })
}

fn results(site: &LiveSite) -> Vec<Figures> {
    site.omm(&["runs", "files", "last", "--out", "files", "--json"]).json();
    serde_json::from_slice::<Results>(&fs::read(site.directory.path().join("files/blanks.json")).unwrap())
        .unwrap()
        .blanks
}

#[test]
fn two_blanks_of_different_heights_get_an_offset_each_by_the_encoder() {
    let mut site = start(
        "allow_write_offsets = true",
        "encoder_mm_per_count = 0.001",
        "model = 'model.stl'\ncam_folder = 'cam'\nthorough = true",
    );
    site.complete(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE}"));
    let pieces = vec![
        piece([30.0, 40.0, 19.0], 30.0, 3.0, 0.0),
        Piece { round: true, ..piece([36.0, 36.0, 55.0], -30.0, -5.0, 0.0) },
    ];
    site.control.call(PlaceStock { pieces }).unwrap();
    site.complete(&format!(
        "G10 L2 P1 X9. Y9. Z9.\n{}\nG91\nG65 P1130 {SEARCH} U2. B3.",
        START.replace("Z-360.", "Z-350.")
    ));
    for (number, truth) in [(1, [9.0; 3]), (3, [-30.0, -5.0, -605.0]), (4, [30.0, 3.0, -641.0]), (5, [0.0; 3])] {
        let offset = site.control.call(ReadOffset { number }).unwrap();
        assert!((Vector::from(offset) - Vector::from(truth)).amax() < 0.02, "{number}: {offset:?}");
    }
    let (variables, blanks) = (site.variables(113, 5), results(&site));
    assert!((variables[0] + 30.0).abs() < 0.02 && variables[4] == 2.0, "{variables:?}");
    assert!((blanks[1].part.as_ref().unwrap().min_stock_mm - 2.0).abs() < 0.02);
    assert!(site.directory.path().join("cam").join(site.last_run().run_id).join("blank-2.step").exists());

    site.stops(
        &format!("{}\nG65 P1130 {SEARCH} B1. R0.", START.replace("Z-360.", "Z-350.")),
        178,
        "2 blanks were found",
    );
    site.control.call(PlaceStock { pieces: vec![piece([60.0, 14.0, 40.0], 0.0, 0.0, 20.0)] }).unwrap();
    site.stops(&format!("{START}\nG65 P1130 {SEARCH} B1."), 179, "does not fit");
    let l_shape = vec![piece([60.0, 20.0, 40.0], 0.0, -10.0, 0.0), piece([20.0, 40.0, 40.0], -20.0, 0.0, 0.0)];
    site.control.call(PlaceStock { pieces: l_shape }).unwrap();
    site.stops(&format!("{START}\nG65 P1130 {SEARCH} B1."), 178, "neither a cuboid nor a cylinder");
    assert!(results(&site)[0].shape == "outline" && site.last_run().files.contains(&"blank.step".into()));
    assert_eq!(site.control.call(ReadOffset { number: 1 }).unwrap(), [9.0; 3]);
}

#[test]
fn a_call_that_cannot_work_moves_nothing_and_the_probe_stops_at_no_contact_or_an_obstacle() {
    let mut site = start("", "", "");
    let refused = |site: &mut LiveSite, words: &str, alarm: u16| {
        let panel = site.run(&format!("{START}\nG65 P1130 {words}"));
        assert_eq!((alarm_of(&panel).0, panel.position_mm), (alarm, [-60.0, -40.0, -360.0]), "{words}");
    };
    refused(&mut site, SEARCH, 160);
    assert!(site.omm(&["doctor"]).stdout.contains("Run P1131"));
    // Tool 5 is no probe, so it never triggers. The scanner's half of that run does not count either.
    site.stops(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE} T5. S200."), 171, "NO CONTACT");
    refused(&mut site, SEARCH, 160);
    site.stops(&format!("{}\nG65 P1131 {SPHERE}", OVER_THE_SPHERE.replace("X-550.", "X-500.")), 163, "no sphere");
    site.complete(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE} T92. S200."));
    assert!((site.variables(116, 1)[0] - 3.0).abs() < 0.003);
    assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);
    for (words, alarm) in
        [("B1.", 102), ("D700.", 135), ("T92. S150.", 160), ("M5000.", 113), ("C-500.", 103), ("V5.", 122)]
    {
        let others: Vec<&str> = SEARCH.split(' ').filter(|word| word[..1] != words[..1]).collect();
        refused(&mut site, &format!("{} {words}", others.join(" ")), alarm);
    }

    // Without K the scanner stays above stock that it cannot see, however tall the start allows it to be.
    site.control
        .call(PlaceStock { pieces: vec![Piece { dark: true, ..piece([50.0, 40.0, 100.0], 0.0, 0.0, 0.0) }] })
        .unwrap();
    site.stops(
        &format!("{}\nG65 P1130 {}", START.replace("Z-360.", "Z-322."), SEARCH.replace("K40.", "")),
        175,
        "returns no light",
    );
    let beside_dark = vec![
        Piece { dark: true, ..piece([40.0, 40.0, 12.0], -25.0, 0.0, 0.0) },
        piece([20.0, 20.0, 12.0], 30.0, 0.0, 0.0),
    ];
    site.control.call(PlaceStock { pieces: beside_dark }).unwrap();
    site.stops(&format!("{START}\nG65 P1130 {SEARCH}"), 176, "returns no light");

    // A stop that returns no light stands where the probe goes down.
    let stop = Piece { dark: true, ..piece([8.0, 40.0, 40.0], 30.0, 0.0, 0.0) };
    site.control.call(PlaceStock { pieces: vec![piece([50.0, 40.0, 40.0], 0.0, 0.0, 0.0), stop] }).unwrap();
    site.stops(&format!("{START}\nG65 P1130 {SEARCH} T92. S200."), 172, "OBSTACLE");
    // Jaws that reach nearly to the top leave room only on a part of two sides.
    let jaw = |y| piece([20.0, 10.0, 38.0], 0.0, y, 0.0);
    site.control
        .call(PlaceStock { pieces: vec![piece([60.0, 40.0, 40.0], 0.0, 0.0, 0.0), jaw(-25.0), jaw(25.0)] })
        .unwrap();
    site.complete(&format!("{START}\nG65 P1130 {SEARCH} T92. S200."));
    let blank = results(&site).remove(0);
    assert!(blank.probed && (Vector::from(blank.size_mm) - Vector::new(60.0, 40.0, 40.0)).amax() < 0.01, "{blank:?}");
}

#[test]
fn a_burr_that_hangs_over_the_wall_gives_no_offset_until_the_probe_has_reached_under_it() {
    let mut site = start("allow_write_offsets = true", "", "");
    site.complete(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE} T92. S200."));
    let on_top = |size_mm: [f64; 3], x: f64| Piece {
        top_centre_mm: [x, 0.0, -620.0 + size_mm[2]],
        ..piece(size_mm, 0.0, 0.0, 0.0)
    };
    let burr = on_top([0.8, 40.0, 1.0], 25.0);
    let pip = Piece { round: true, ..on_top([5.0, 5.0, 6.0], 13.0) };
    site.control.call(PlaceStock { pieces: vec![piece([50.0, 40.0, 40.0], 0.0, 0.0, 0.0), burr, pip] }).unwrap();
    let program = format!("G10 L2 P1 X9. Y9. Z9.\n{START}\nG65 P1130 {SEARCH} B1.");
    site.stops(&program, 178, "deburr it, or probe it");
    assert_eq!(site.control.call(ReadOffset { number: 1 }).unwrap(), [9.0; 3]);

    site.complete(&format!("{program} T92. S200."));
    let offset = Vector::from(site.control.call(ReadOffset { number: 1 }).unwrap());
    let blank = results(&site).remove(0);
    assert!(
        (offset - Vector::new(0.0, 0.0, -620.0)).amax() < 0.01 && blank.uncertainty_mm < 0.03,
        "{offset} {blank:?}"
    );
    assert!(
        ["A burr stands", "A pip stands 6.0"].iter().all(|words| blank.notes.concat().contains(words)),
        "{blank:?}"
    );
    let solid =
        omm_formats::read_stl(&site.directory.path().join("files/blank.stl"), Default::default()).unwrap().bounds();
    assert!(solid.max_mm[0] > 25.3 && solid.max_mm[2] > 5.99, "{solid:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_scan_that_a_restart_has_spoiled_is_done_again_and_the_blank_is_found() {
    let mut site = start("allow_write_offsets = true", "", "model = 'model.stl'");
    site.complete(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE} T92. S200."));
    site.control.call(PlaceStock { pieces: vec![piece([50.0, 40.0, 40.0], 2.0, 1.0, 0.0)] }).unwrap();
    let program = format!("G10 L2 P1 X9. Y9. Z9.\n{START}\nG65 P1130 {SEARCH} B1.");
    let (undisturbed, mut repeated) = (site.complete(&program).moves, 0);
    for node in ["laser-scanner", "cnc", "blank-detection"] {
        let pid = site.pid(node);
        site.begin(&program);
        let panel = wait_for("the first passes", || {
            Some(site.control.call(ReadPanel {}).unwrap()).filter(|panel| panel.moves > 6)
        });
        assert!(panel.state == RunState::Running && signal("KILL", pid), "{panel:?}");
        let (panel, offset) = (site.wait_for_end(), site.control.call(ReadOffset { number: 1 }).unwrap());
        assert!(panel.state == RunState::Idle && site.last_run().complete, "{node}: {panel:?}");
        assert!((Vector::from(offset) - Vector::new(2.0, 1.0, -620.0)).amax() < 0.05, "{node}: {offset:?}");
        repeated += u32::from(panel.moves > undisturbed);
    }
    // A node that dies between two scans spoils none.
    assert!(repeated > 0);

    // The latest restart that there can be: all is worked out again from the log, files and all.
    site.complete(&format!("{program} T92. S200."));
    assert!(signal("KILL", site.pid("blank-detection")));
    let (node, finish) = (site.visit().await, FinishCycle { run_id: site.last_run().run_id });
    let again = node.request_once(&Name::literal("blank-detection"), &finish, Duration::from_secs(300)).await;
    assert_eq!(again.unwrap().values, site.variables(113, 5));
}

fn step_by_step(site: &mut LiveSite, folder: &str, arguments: &[&str]) -> serde_json::Value {
    step_by_step_with(site, folder, arguments, |_| ())
}

/// Plays the operator, who starts each program that the command names. `meanwhile` follows the first start.
fn step_by_step_with(
    site: &mut LiveSite,
    folder: &str,
    arguments: &[&str],
    meanwhile: impl Fn(&mut LiveSite),
) -> serde_json::Value {
    let mut child = command(site.directory.path());
    let mut child =
        child.args(["blank", "run", "--json", "--out", folder]).args(arguments).stdout(Stdio::piped()).spawn().unwrap();
    let mut number = 7000;
    wait_for("the job's end", || {
        if let Ok(text) = fs::read_to_string(site.directory.path().join(format!("{folder}/O{number}.nc"))) {
            site.control.call(StartProgram { text }).unwrap();
            if number == 7000 {
                meanwhile(site);
            }
            number += 1;
        }
        child.try_wait().unwrap()
    });
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn plain_programs_calibrate_and_find_a_blank_without_the_handshake() {
    let mut site = start("allow_write_offsets = true", "", "");
    site.run(OVER_THE_SPHERE);
    assert!(number(&step_by_step(&mut site, "a", &["--calibrate", SPHERE])["rms_mm"]) < 0.02);
    site.control.call(PlaceStock { pieces: vec![piece([50.3, 40.6, 12.0], 2.0, 1.0, 0.2)] }).unwrap();
    site.run(START);
    let result = step_by_step(&mut site, "b", &[SEARCH, "--offset", "G56", "--write"]);
    let offset = Vector::from(site.control.call(ReadOffset { number: 3 }).unwrap());
    assert!((vector(&result["blanks"][0]["size_mm"]) - Vector::new(50.3, 40.6, 12.0)).amax() < 0.05, "{result}");
    assert!((offset - Vector::new(2.0, 1.0, -648.0)).amax() < 0.05 && site.last_run().complete, "{offset}");
    // Two planes and the second pass.
    assert_eq!(fs::read_dir(site.directory.path().join("b")).unwrap().count(), 3);
    site.omm(&["blank", "run", "C-660. T92."]).assert_fails(2, &["Probing needs the cycle"]);
}

#[test]
fn a_plain_program_whose_positions_were_lost_in_mid_pass_is_run_again() {
    let mut calibrated = start("", "", "");
    calibrated.complete(&format!("{OVER_THE_SPHERE}\nG65 P1131 {SPHERE}"));
    let store = calibrated.directory.path().join("calibrated.db").display().to_string();
    calibrated.omm(&["store", "backup", "--out", &store, "--json"]).json();
    // In real time, since the simulated clock would wait for the adapter.
    let mut site = LiveSite::start_with("", "pace = 'real'", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        add_scanner(directory, "driver = 'virtual'\nOLD_ADDRESS", "");
        omm(directory, &["store", "restore", &store, "--json"]).json();
    });
    site.control.call(PlaceStock { pieces: vec![piece([12.0, 40.0, 40.0], 0.0, 0.0, 8.0)] }).unwrap();
    site.run("G90 G53 Z-220.\nT91 M06\nG53 X-11.5 Y-40.\nG53 Z-360.");
    let cnc = site.pid("cnc");
    let result = step_by_step_with(&mut site, "a", &["C-660. D23. E120. H0.25 K40. M2000. Q-220."], |site| {
        // More than half of the pass is seen, but not its end.
        wait_for("the pass", || (site.control.call(ReadPanel {}).unwrap().position_mm[1] > 35.0).then_some(()));
        signal("STOP", cnc);
        site.wait_for_end();
        signal("KILL", cnc);
    });
    assert!((vector(&result["blanks"][0]["size_mm"]) - Vector::new(40.0, 12.0, 40.0)).amax() < 0.1, "{result}");
    assert!(site.directory.path().join("a/O7001.nc").exists());
}
