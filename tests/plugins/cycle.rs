//! Third parties' cycles.

use super::NewPlugin;
use crate::support::*;
use omm_cell_link::{Piece, PlaceStock, ReadPanel, RunState, StartProgram};
use omm_node::Endpoint;
use std::{
    fs,
    net::SocketAddr,
    path::Path,
    process::{Output, Stdio},
};

/// Two level faces, the second from X10 on and this much lower.
pub const STEP_MM: f64 = 3.217;
pub const STEP: &[[(f64, f64); 2]] = &[[(-12.0, 0.0), (10.0, 0.0)], [(10.0, -STEP_MM), (40.0, -STEP_MM)]];
const CALL: &str = "G65 P1170 D20. K5. Q-220. Z100.";
const START_MM: [f64; 3] = [0.0, 0.0, -362.0];

impl NewPlugin {
    /// Adds the plugin and a page to the site in this folder, and puts the step on its table.
    pub fn add_to(&self, directory: &Path, page: SocketAddr) {
        write_strips(&directory.join("part.stl"), STEP);
        replace_node(directory, "digitizing", &format!("{}\n[nodes.monitor]\nlisten = '{page}'", self.table));
    }

    fn calibrated_site(&self) -> (LiveSite, SocketAddr) {
        let page = Endpoint::free().unwrap().address();
        let mut site = LiveSite::start_with("", "", |directory| self.add_to(directory, page));
        assert_eq!(alarm_of(&site.run(&format!("{APPROACH}\n{CALL}"))).0, 160);
        site.complete(&CALIBRATE.replace("Z100.", "Z24."));
        (site, page)
    }

    /// The program stops in this alarm where it was called, and the page says why.
    #[track_caller]
    fn assert_refused(site: &mut LiveSite, page: SocketAddr, call: &str, alarm: u16, cause: &str) {
        let panel = site.run(&format!("{APPROACH}\n{call}"));
        assert_eq!((alarm_of(&panel).0, panel.position_mm), (alarm, START_MM));
        wait_for_page(page, "/", &["the plugin acme-1", cause]);
    }

    fn assert_conforms_and_measures_the_step(&self) -> (LiveSite, SocketAddr) {
        assert_eq!(self.check("120").json()["passed"], 5);
        let (mut site, page) = self.calibrated_site();
        site.complete(&format!("{APPROACH}\n{CALL}"));
        let [height_mm, uncertainty_mm] = site.variables(113, 2)[..] else { panic!() };
        assert!(
            (height_mm - STEP_MM).abs() < 2.0 * uncertainty_mm && uncertainty_mm < 0.005,
            "{height_mm} {uncertainty_mm}"
        );
        let run = site.last_run();
        assert!(run.points == 2 && (run.summary["height_mm"] - height_mm).abs() < 1e-6, "{:?}", run.summary);
        wait_for_page(page, "/", &["Height of a step", "height_mm\u{a0}3.2"]);
        assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);
        (site, page)
    }
}

#[test]
fn a_cycle_in_rust_measures_a_step_and_each_of_its_mistakes_is_refused_by_name() {
    let plugin = NewPlugin::of_kind("cycle", "rust");
    plugin.build_rust();
    let (mut site, page) = plugin.assert_conforms_and_measures_the_step();
    assert!(
        site.omm(&["runs", "show", "last"]).stdout.contains("G65 P1170 D20. E0. K5. Q-220. W3000. X2000. Y0. Z100.\n")
    );

    // From the lower face, against X, the search goes up.
    site.complete("G90 G53 Z-220.\nG53 X20. Y0.\nG53 Z-365.2\nG65 P1170 D-20. K5. Q-220. Z100.");
    assert!((site.variables(113, 1)[0] + STEP_MM).abs() < 0.01);
    site.stops(
        &format!("{APPROACH}\n{}", CALL.replace("K5.", "K1.")),
        190,
        "NO SURFACE AT THE STEP: the plugin acme-1",
    );
    assert_eq!(alarm_of(&site.run(&format!("{APPROACH}\n{}", CALL.replace("D20.", "")))), (104, "D OR E MISSING"));

    // A face that is deeper than the stand-off must not draw the sensor's body onto the one beside it.
    let deep = Piece {
        size_mm: [30.0, 30.0, 10.0],
        top_centre_mm: [0.0, 45.0, -590.0],
        angle_deg: 0.0,
        round: false,
        dark: false,
    };
    let high = Piece { size_mm: [30.0, 30.0, 40.0], top_centre_mm: [0.0, 0.0, PART_Z_MM], ..deep };
    site.control.call(PlaceStock { pieces: vec![high, deep] }).unwrap();
    site.stops(&format!("{APPROACH}\nG65 P1170 E40. K40. Q-220."), 190, "second spot");

    for (old, new, alarm, cause, exit) in [
        ("argument('E')?, 0.0)", "argument('E')?, -10.0)", 142, "beyond the area, K or Q", 1),
        (
            "let second_spot",
            "assert!(machine.given('D').is_none());\nlet second_spot",
            199,
            "ended before its results",
            1,
        ),
    ] {
        plugin.edit("src/main.rs", old, new);
        plugin.build_rust();
        NewPlugin::assert_refused(&mut site, page, CALL, alarm, cause);
        plugin.check("120").assert_fails(exit, &[cause]);
    }
}

#[test]
#[ignore = "needs Python"]
fn a_cycle_in_python_measures_a_step_and_fails_its_check_once_it_is_spoiled() {
    let plugin = NewPlugin::of_kind("cycle", "python");
    let (mut site, _) = plugin.assert_conforms_and_measures_the_step();
    plugin.edit("method.py", "\"uncertainty_mm\"", "\"doubt_mm\"");
    site.stops(&format!("{APPROACH}\n{CALL}"), 199, "gives no uncertainty_mm");

    let refusal = "raise Refusal(NO_SURFACE, f\"the";
    for (file, old, new, exit, cause) in [
        ("method.py", "upper.place.z_mm -", "math.nan -", 1, "no named number"),
        ("method.py", "upper.place.z_mm -", "1 / 0 -", 1, "ZeroDivisionError"),
        ("method.py", "upper.place.z_mm -", "__import__('random').random() -", 1, "after a restart"),
        ("method.py", "upper.place.z_mm -", "__import__('signal').pause() -", 1, "within 2"),
        ("method.py", refusal, "return {'height_mm': 0, 'uncertainty_mm': 0}\n        str(f\"the", 1, "saw nothing"),
        ("method.py", "NO_SURFACE = 3190", "NO_SURFACE = 3191", 1, "not declared"),
        (
            "method.py",
            "machine.measure([machine.start, second_spot])",
            "machine.touch([(machine.start, second_spot)])",
            1,
            "another instrument",
        ),
        ("omm_method/__init__.py", "PROTOCOL = 1", "PROTOCOL = 2", 2, "version 2, and this omm version 1"),
        ("cycle.toml", "name = \"height_mm\"", "name = \"alarm\"", 2, "LinuxCNC cannot express"),
    ] {
        let plugin = NewPlugin::of_kind("cycle", "python");
        plugin.edit(file, old, new);
        plugin.check(if cause == "within 2" { "2" } else { "120" }).assert_fails(exit, &[cause]);
    }
}

/// Starts each program as it appears, as an operator would.
fn run_as_plain_programs(site: &mut LiveSite, arguments: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let mut conductor = command(site.directory.path());
    conductor.args(["cycles", "run", "acme-1", arguments, "--json", "--out"]).arg(folder.path());
    let mut conductor = conductor.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut next = 7000;
    wait_for("the last program", || {
        let program = fs::read_to_string(folder.path().join(format!("O{next}.nc")));
        if let (Ok(text), RunState::Idle) = (program, site.control.call(ReadPanel {}).unwrap().state) {
            site.control.call(StartProgram { text }).unwrap();
            next += 1;
        }
        conductor.try_wait().unwrap()
    });
    conductor.wait_with_output().unwrap()
}

#[test]
fn a_cycle_outlives_restarts_and_runs_as_plain_programs_but_not_from_an_earlier_export() {
    let plugin = NewPlugin::of_kind("cycle", "rust");
    let many = "let places: Vec<_> = (0..60).map(|step| machine.start.moved(f64::from(step) / 10.0, 0.0, 0.0)).collect();\n\
                if machine.given('Z') == Some(24.0) { assert!(machine.measure_all(&places).iter().all(Option::is_some)) }\n\
                let second_spot";
    plugin.edit("src/main.rs", "let second_spot", many);
    plugin.edit("cycle.toml", "[\"D\", \"E\"]", "[\"D\", \"E + 1 / [E - 7]\"]");
    let rule = "rules = [{ alarm_if = 'D EQ 21 AND height_mm GT 3', alarm = 3190, text = 'TOO HIGH' },";
    plugin.edit("cycle.toml", "rules = [", rule);
    plugin.build_rust();
    let (mut site, page) = plugin.calibrated_site();
    let pids = ["acme-1", "storage", "cnc"].map(|node| site.pid(node));
    let calibration = site.last_run().run_id;
    site.begin(&format!("{APPROACH}\n{}", CALL.replace("Z100.", "Z24.")));
    for (pid, points) in pids.into_iter().zip([3, 15, 30]) {
        wait_for("points", || Some(site.last_run()).filter(|run| run.run_id != calibration && run.points >= points));
        signal("KILL", pid);
    }
    assert_eq!(site.wait_for_end().state, RunState::Idle);
    assert_eq!(stations(&site.last_records()), (0..62).collect::<Vec<_>>());
    assert!((site.variables(113, 1)[0] - STEP_MM).abs() < 0.01);

    site.run(APPROACH);
    site.wait_until_healthy();
    let result = run_as_plain_programs(&mut site, "D20. K5. Q-220. Z100.");
    let result: serde_json::Value = serde_json::from_slice(&result.stdout).unwrap();
    assert!((number(&result["results"]["height_mm"]) - STEP_MM).abs() < 0.01, "{result}");
    assert_eq!(site.wait_for_end().position_mm, [20.0, 0.0, SAFETY_Z_MM]);

    // With no wrapper, the PC alone stands between a call and the machine, and between a result and its rule.
    site.run(APPROACH);
    site.omm(&["cycles", "run", "acme-1", "D20. K5. Q100."]).assert_fails(2, &["outside the Z travel"]);
    let refused = site.omm(&["cycles", "run", "acme-1", "D20. E7. K5. Q-220."]);
    assert!(refused.code != 0 && refused.stderr.contains("acme-1: size_mm of"), "{refused:?}");
    assert_eq!(site.wait_for_end().position_mm, START_MM);
    let too_high = run_as_plain_programs(&mut site, "D21. K5. Q-220. Z100.");
    assert!(too_high.status.code() == Some(1) && String::from_utf8_lossy(&too_high.stderr).contains("TOO HIGH"));
    site.omm(&["cycles", "run", "digitize", "D5."]).assert_fails(2, &["cannot run as plain programs"]);

    // With D and E swapped in the handshake, the control's wrapper would send the sensor the wrong way.
    plugin.edit(
        "cycle.toml",
        "{ letter = \"D\", meaning = \"X",
        "{ letter = \"A\", meaning = \"new\", default = 0 },\n{ letter = \"D\", meaning = \"X",
    );
    let cnc = site.pid("cnc");
    signal("KILL", cnc);
    wait_for("the restart", || (site.pid("cnc") != cnc).then_some(()));
    NewPlugin::assert_refused(&mut site, page, CALL, 155, "since the cycles were exported");
}

#[test]
fn a_machine_with_only_a_probe_calibrates_it_and_measures_a_width() {
    let plugin = NewPlugin::of_kind("cycle", "rust");
    plugin.edit("cycle.toml", "\"point_sensor\"", "\"probe\"");
    plugin.edit(
        "cycle.toml",
        "{ letter = \"K\", otherwise = \"half the stand-off\" }",
        "{ letter = \"K\" }, { letter = \"M\" }",
    );
    plugin.edit("cycle.toml", "K5. Q", "K15. M1000. Q");
    let method = "fn main() { omm_method::run(|machine| {\n\
        let (at, size_mm) = (|x_mm| machine.start.moved(x_mm, 0.0, -15.0), machine.argument('D')?);\n\
        let found = machine.touch(&[[at(0.0), at(size_mm / 2.0)], [at(size_mm), at(size_mm / 2.0)]]);\n\
        Ok(vec![(\"height_mm\", found[1].centre.x_mm - found[0].centre.x_mm - 2.0 * found[0].radius_mm), (\"uncertainty_mm\", 0.0)])\n\
    }) }";
    fs::write(plugin.directory.path().join("acme-1/src/main.rs"), method).unwrap();
    plugin.build_rust();
    assert_eq!(plugin.check("120").json()["passed"], 5);
    let mut site = LiveSite::start_with("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        let text = fs::read_to_string(directory.join("site.toml")).unwrap();
        let machine = text.split_once("[nodes.ch-sensor]").unwrap().0;
        fs::write(directory.join("site.toml"), format!("{machine}[nodes.probe]\n[nodes.storage]\n{}", plugin.table))
            .unwrap();
    });
    let block = Piece {
        size_mm: [31.234, 20.0, 40.0],
        top_centre_mm: [200.0, 0.0, -620.0],
        angle_deg: 0.0,
        round: false,
        dark: false,
    };
    site.control.call(PlaceStock { pieces: vec![block] }).unwrap();
    let width = "G90 G53 Z-220.\nT92 M06\nG53 X175. Y0.\nG53 Z-413.\nG65 P1170 D50. K15. M1000. Q-220.";
    assert_eq!(alarm_of(&site.run(width)).0, 160);
    assert!(site.omm(&["doctor"]).stdout.contains("Run P1142"));

    let calibrate =
        "G90 G53 Z-220.\nT92 M06\nG53 X-550. Y-250.\nG65 P1142 A-550. B-250. C-570. D25. M3000. Q-220. S200. T92.";
    assert_eq!(alarm_of(&site.run(&calibrate.replace("A-550.", "A-530."))).0, 162);
    site.complete(calibrate);
    let run = site.last_run();
    assert!((site.variables(113, 1)[0] - 3.0).abs() < 0.02 && run.header.sensor.simulated, "{:?}", run.summary);
    assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);
    site.complete(width);
    assert!((site.variables(113, 1)[0] - 31.234).abs() < 0.005, "{:?}", site.variables(113, 1));
}
