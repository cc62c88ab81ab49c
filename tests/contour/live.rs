//! The laser ball bar on the virtual cell.

use crate::support::*;
use omm_cell_link::{BreakBeam, RunState, Seat, SeatBar};
use serde_json::Value;

const START: &str = "G90 G53 Z-260.\nG53 X100. Y50.\nG10 L2 P2 X100. Y50. Z-260.\nG55";
const CORNER: &str = "G01 X10. F1000.\nY10.";

fn seat(site: &mut LiveSite, bar: usize, seat: Seat) {
    site.control.call(SeatBar { bar, seat }).unwrap();
}

#[track_caller]
fn run(site: &mut LiveSite, blocks: &str) {
    let panel = site.run(blocks);
    assert!(panel.state == RunState::Idle && site.last_run().complete, "{panel:?} {:?}", site.last_run().cause);
}

/// The alarm comes with the machine where the program left it, and the PC says why.
#[track_caller]
fn refused(site: &mut LiveSite, blocks: &str, alarm: u16, cause: &str) {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let endings = runtime.block_on(async {
        let observer = omm_node::Observer::connect(&site.bus).await.unwrap();
        let endings = observer.subscribe::<omm_schemas::CycleEnded>().await.unwrap();
        // The router knows the first subscription once the second delivers.
        observer.subscribe::<omm_schemas::Heartbeat>().await.unwrap().next().await;
        endings
    });
    let panel = site.run(blocks);
    assert_eq!((alarm_of(&panel).0, panel.position_mm[2]), (alarm, -260.0));
    let said = runtime.block_on(endings.next()).1.body.cause.unwrap();
    assert!(said.contains(cause), "{said}");
}

fn recording(site: &LiveSite, arguments: &str, blocks: &str) -> String {
    std::fs::write(site.directory.path().join("programs/7.nc"), format!("{blocks}\nM30")).unwrap();
    format!("{START}\nG65 P1152 B7. {arguments}\n{blocks}\nG65 P1153")
}

fn with_sides(bars: usize, gauge: &str) -> LiveSite {
    let mut site = LiveSite::start_with("", SOCKETS, |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        add_ball_bar(directory, &format!("driver = 'virtual'\nOLD_ADDRESS\nbars = {bars}\n{gauge}"));
    });
    refused(&mut site, &format!("{START}\nG65 P1150 A12."), 183, "no length datum");
    (1..=bars).for_each(|bar| run(&mut site, &format!("G65 P1150 A0 U{bar}.")));
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        seat(&mut site, 0, Seat::Between(from, to));
        run(&mut site, &format!("G65 P1150 A{}{}.", from + 1, to + 1));
        assert!((site.variables(113, 1)[0] - 467.0).abs() < 3.0);
    }
    site
}

#[test]
fn three_bars_give_the_program_a_verdict_and_each_mishap_its_alarm() {
    let mut site = with_sides(3, "");
    (0..3).for_each(|bar| seat(&mut site, bar, Seat::Spindle(bar)));
    let corner = recording(&site, "T0.05", CORNER);
    refused(&mut site, &corner, 184, "not registered");
    refused(&mut site, "G65 P1151 R120. Q-260.", 185, "Lower R");
    let lbb = site.pid("lbb");
    signal("STOP", lbb);
    refused(&mut site, "G65 P1151 Q0", 151, "did not answer");
    signal("CONT", lbb);
    run(&mut site, "G65 P1151 Q-260.");
    assert_eq!(site.omm(&["doctor"]).code, 0);

    run(&mut site, &corner);
    let [verdict, error_mm, _, feed] = site.variables(113, 4)[..] else { panic!() };
    assert!(verdict == 2.0 && (0.05..0.2).contains(&error_mm) && (100.0..500.0).contains(&feed));
    site.omm(&["runs", "files", "last", "--out", "kept", "--json"]).json();
    let again = site.omm(&["contour", "kept/trace.csv", "--program", "kept/program.nc", "--json"]);
    assert_eq!(again.code, 2, "the trace is in machine coordinates: {again:?}");
    let slower = recording(&site, "T0.05", &format!("G00 X0. Y0. Z0.\n{}", CORNER.replace("1000", &feed.to_string())));
    run(&mut site, &slower);
    let live = site.variables(113, 2);
    site.omm(&["runs", "files", "last", "--out", "kept", "--json"]).json();
    let again =
        site.omm(&["contour", "kept/trace.csv", "--program", "kept/program.nc", "--offset", "1=100,50,-260", "--json"]);
    assert!(live[0] == 1.0 && (number(&again.json()["max_error_mm"]) - live[1]).abs() < 1e-5, "{live:?} {again:?}");

    for (blocks, alarm, cause) in
        [("G01 X-200. F1000.", 185, "Put the sockets at"), ("T2 M06\nG01 X1. F100.", 102, "tool change")]
    {
        let program = recording(&site, "", blocks);
        refused(&mut site, &program, alarm, cause);
    }
    let other = recording(&site, "", CORNER).replace("X10. F", "X-10. F");
    refused(&mut site, &other, 186, "does not belong to the program");
    seat(&mut site, 1, Seat::Spindle(2));
    refused(&mut site, &corner.replace("G65 P1152", "G00 Y20.\nG65 P1152"), 184, "socket 2 reads");
    seat(&mut site, 1, Seat::Spindle(1));

    site.begin(&format!("#500=0\n{}", corner.replace("Y10.", "#500=1\nWHILE[#500 EQ 1] DO1\nG04 P10\nG53\nEND1")));
    let flag = || omm_cell_link::ReadVariables { first: 500, count: 1 };
    wait_for("the recording", || (site.control.call(flag()).unwrap() == [Some(1.0)]).then_some(()));
    site.control.call(BreakBeam { bar: 2 }).unwrap();
    site.control.call(omm_cell_link::WriteVariables { first: 500, values: vec![0.0] }).unwrap();
    assert_eq!(alarm_of(&site.wait_for_end()).0, 183);
    assert!(wait_for("the cause", || site.last_run().cause).contains("channel 3 was broken"));
}

#[test]
fn the_three_runs_of_one_bar_must_be_alike() {
    let mut site = with_sides(1, "encoders = ['x', 'y']");
    for socket in 0..3 {
        seat(&mut site, 0, Seat::Spindle(socket));
        run(&mut site, &format!("G65 P1151 Q-260. U{}.", socket + 1));
    }
    let third = recording(&site, "U3.", CORNER);
    refused(&mut site, &third, 186, "must follow");
    for socket in 0..2 {
        seat(&mut site, 0, Seat::Spindle(socket));
        run(&mut site, &third.replace("U3.", &format!("U{}.", socket + 1)));
    }
    seat(&mut site, 0, Seat::Spindle(2));
    refused(&mut site, &third.replace("F1000.", "F500."), 186, "unequal length");
    run(&mut site, &third);
    let plunge = recording(&site, "U1.", "G01 Z-5. F100.");
    refused(&mut site, &plunge, 122, "no encoder");
}

#[test]
fn sockets_are_advised_where_the_bars_reach_the_whole_path() {
    let directory = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(directory.path().join(name), text).unwrap();
    let sockets =
        |more: &[&str]| omm(directory.path(), &[&["sockets", "a.nc", "--reach", "210,480", "--json"], more].concat());
    write("a.nc", "G0 X80. Y0. Z0.\nG2 I-80. F500.\nM30");
    let advised: Vec<_> = sockets(&[]).json()["sockets_mm"].as_array().unwrap().iter().map(vector).collect();
    assert!(
        advised.iter().all(|place| (290.0..400.0).contains(&place.norm()))
            && (advised[0] - advised[1]).norm() < 480.0
            && advised[0].dot(&advised[1]).abs() < 50.0
    );
    let rows =
        |z: f64| advised.iter().map(|place| format!("{},{},{}\n", place.x, place.y, place.z * z)).collect::<String>();
    write("s.csv", &rows(1.0));
    assert_eq!(sockets(&["--sockets", "s.csv"]).json()["in_reach"], true);
    write("s.csv", &rows(0.1));
    sockets(&["--sockets", "s.csv"]).assert_fails(1, &["line 2", "Put the sockets at"]);
    write("a.nc", "G0 X0. Y0. Z0.\nG1 X900. F500.\nM30");
    sockets(&[]).assert_fails(1, &["too large"]);
}

#[test]
fn the_demo_follows_the_true_path_and_sizes_the_planted_faults() {
    let directory = tempfile::tempdir().unwrap();
    let demo = omm(directory.path(), &["demo", "contour", "--json"]).json();
    let runs = |trigger: &str| {
        demo["contours"].as_array().unwrap().iter().filter(|run| run["trigger"] == trigger).collect::<Vec<_>>()
    };
    assert_eq!(["simultaneous", "encoder", "time"].map(|trigger| runs(trigger).len()), [4; 3], "{demo}");
    let off_mm = |run: &Value, figure: &str| number(&run["from_true_path"][figure]);
    assert!(runs("simultaneous").iter().all(|run| off_mm(run, "max_mm") < 0.001 && run["is_flagged"] == false));
    // The machine's own scatter differs between the three runs, and alone can exceed a micron.
    assert!(runs("encoder").iter().all(|run| off_mm(run, "max_mm") < number(&run["uncertainty_mm"]).min(0.002)));
    assert!(runs("time").iter().all(|run| run["is_flagged"] == true));
    assert!(runs("time").iter().any(|run| off_mm(run, "max_mm") > 0.003));
    let [slow, fast] = [0, 1].map(|run| number(&runs("simultaneous")[run]["corner_rounding_mm"]));
    assert!(fast > 2.0 * slow);

    for (circle, finds_hum) in demo["spindle"].as_array().unwrap().iter().zip([false, true]) {
        let hum =
            circle["spectrum"]["peaks"].as_array().unwrap().iter().any(|peak| (number(&peak[0]) - 120.0).abs() < 1.5);
        assert!(circle["points"] == 256 && (number(&circle["error_motion_mm"]) - 0.001).abs() < 0.0001);
        assert!(hum == finds_hum && circle["spectrum"]["may_alias"] == true, "{circle}");
    }
    let machine = &demo["machine"];
    for (figure, name) in [
        ("/backlash_mm/0", "backlash in X"),
        ("/backlash_mm/1", "backlash in Y"),
        ("/squareness_um_per_m", "squareness"),
        ("/servo_mismatch_ms", "servo"),
    ] {
        let [found, planted] = ["found", "true"].map(|side| number(machine[side].pointer(figure).unwrap()));
        assert!(
            (found / planted - 1.0).abs() < 0.1 && machine["found"]["findings"].to_string().contains(name),
            "{machine}"
        );
    }
    assert!(machine["runs"][0]["verdict"] == "bad" && machine["runs"][1]["verdict"] == "good");
}
