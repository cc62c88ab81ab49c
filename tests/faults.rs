//! Nodes that die, freeze or are left behind in mid-cycle.

use crate::support::*;
use omm_cell_link::{ReadVariables, Reset, RunState};

const POINTS: u32 = 21 * 101;

/// A scan that is under way, with the process ids of the nodes that the test will disturb.
fn scanning<const N: usize>(timeout_s: u32, nodes: [&str; N]) -> (LiveSite, [u32; N]) {
    let mut site = LiveSite::start(&format!("timeout_s = {timeout_s}"), "");
    site.complete(CALIBRATE);
    let pids = nodes.map(|node| site.pid(node));
    site.begin(&format!("{APPROACH}\nG65 P1120 D20. E10. F1. H0.1 M3000. Q-220. R2. Z100."));
    wait_for_points(&site, 10);
    (site, pids)
}

fn wait_for_points(site: &LiveSite, count: u32) {
    wait_for("points", || Some(site.last_run()).filter(|run| run.header.call.cycle == 1120 && run.points >= count));
}

#[track_caller]
fn assert_kept_and_incomplete(site: &LiveSite, cause: &str) {
    let run = wait_for("the cause", || Some(site.last_run()).filter(|run| run.cause.is_some()));
    assert!(
        !run.complete && (10..POINTS).contains(&run.points) && run.cause.as_ref().unwrap().contains(cause),
        "{:?}",
        run.cause
    );
    assert!(ramp_error_mm(&site.last_points()) < 0.005);
}

fn freezing(node: &str, alarm: u16) {
    let (mut site, [pid]) = scanning(6, [node]);
    signal("STOP", pid);
    let panel = site.wait_for_end();
    signal("CONT", pid);
    assert_eq!((alarm_of(&panel).0, panel.position_mm[2]), (alarm, SAFETY_Z_MM));
    // An adapter that froze just before its reply writes that over the macro's alarm when it thaws.
    assert_kept_and_incomplete(&site, if node == "cnc" { "the control stopped" } else { alarm_of(&panel).1 });
    site.wait_until_healthy();
    site.complete(&format!("{APPROACH}\nG65 P1120 D2. E2. F1. H1. M3000. Q-220. R3."));
}

#[test]
fn a_frozen_service_ends_in_a_retract_and_an_alarm() {
    freezing("digitizing", 150);
}

#[test]
fn a_frozen_sensor_ends_in_a_retract_and_an_alarm() {
    freezing("ch-sensor", 151);
}

#[test]
fn frozen_storage_ends_in_a_retract_and_an_alarm() {
    freezing("storage", 152);
}

#[test]
fn a_frozen_cnc_adapter_ends_in_the_macros_own_timeout() {
    freezing("cnc", 140);
}

#[test]
fn a_service_that_restarts_with_other_settings_does_not_guess_where_it_was() {
    let mut site = LiveSite::start("", "");
    site.complete(CALIBRATE);
    let pid = site.pid("digitizing");
    site.begin(&format!("{APPROACH}\nG65 P1120 D20. E10. F1. H0.1 M3000. Q-220. R3. Z100."));
    wait_for_points(&site, 10);
    replace_node(site.directory.path(), "digitizing", "band_percent = 0");
    signal("KILL", pid);
    let panel = site.wait_for_end();
    assert_eq!((alarm_of(&panel).0, panel.position_mm[2]), (153, SAFETY_Z_MM));
    assert_kept_and_incomplete(&site, "restarted");
}

#[test]
fn every_node_restarts_in_mid_cycle_and_every_point_is_stored_once() {
    let (mut site, pids) = scanning(60, ["cnc", "storage", "ch-sensor", "digitizing"]);
    for (round, pid) in (1..).zip(pids) {
        wait_for_points(&site, 100 * round);
        signal("KILL", pid);
    }
    assert_eq!(site.wait_for_end().state, RunState::Idle);
    assert!(site.last_run().complete && stations(&site.last_records()).into_iter().eq(0..POINTS));
    assert!(ramp_error_mm(&site.last_points()) < 0.004);
}

#[test]
fn a_calibration_is_taken_up_after_its_service_restarts() {
    let mut site = LiveSite::start("", "");
    site.complete(CALIBRATE);
    let (earlier, pid) = (site.last_run().run_id, site.pid("calibration"));
    site.begin(&CALIBRATE.replace("U60.", "U400."));
    let run = wait_for("points", || Some(site.last_run()).filter(|run| run.run_id != earlier && run.records > 10));
    assert!(!run.complete && signal("KILL", pid));
    assert_eq!(site.wait_for_end().state, RunState::Idle);
    site.complete(&format!("{APPROACH}\nG65 P1120 D4. E4. F1. H1. M3000. Q-220. R3."));
    assert!(
        site.last_run().header.calibration.unwrap().run_id == run.run_id && ramp_error_mm(&site.last_points()) < 0.004
    );
}

#[test]
#[ignore = "needs root for a small file system of its own"]
fn a_full_disk_stops_the_cycle_with_an_alarm_and_leaves_the_store_whole() {
    in_namespaces(|| {
        shell("ip link set dev lo up");
        let mut site = LiveSite::start_with("", "", |directory| {
            write_strips(&directory.join("part.stl"), RAMP);
            shell(&format!("cd {directory:?} && mkdir data && mount -t tmpfs -o size=20m none data"));
        });
        site.complete(CALIBRATE);
        site.begin(&format!("{APPROACH}\nG65 P1120 D20. E10. F1. H0.1 M3000. Q-220. R2. Z100."));
        wait_for_points(&site, 10);
        assert!(std::fs::write(site.directory.path().join("data/ballast"), vec![0; 20 << 20]).is_err());
        let panel = site.wait_for_end();
        assert_eq!((alarm_of(&panel).0, panel.position_mm[2]), (152, SAFETY_Z_MM));
        wait_for("the fault", || site.omm(&["status"]).stdout.contains("disk is full").then_some(()));
        assert_eq!(site.omm(&["store", "check", "--json"]).json()["runs"], 2);
        std::fs::remove_file(site.directory.path().join("data/ballast")).unwrap();
        assert_kept_and_incomplete(&site, "disk is full");
        site.complete(&format!("{APPROACH}\nG65 P1120 D2. E2. F1. H1. M3000. Q-220. R3."));
    });
}

#[test]
fn reset_leaves_an_incomplete_run_and_the_next_cycle_works() {
    let (mut site, []) = scanning(60, []);
    site.control.call(Reset {}).unwrap();
    assert_kept_and_incomplete(&site, "reset");
    site.complete(&format!("{APPROACH}\nG65 P1120 D2. E2. F1. H1. M3000. Q-220. R3."));
}

#[test]
fn another_programs_use_of_the_variables_is_left_alone() {
    let mut site = LiveSite::start("", "");
    site.complete(CALIBRATE);
    site.run("#101=1\n#106=1\n#100=3");
    let cnc = |nodes: Vec<serde_json::Value>| nodes.into_iter().find(|line| line["node"] == "cnc").unwrap();
    wait_for("the adapter to look", || {
        cnc(site.wait_until_healthy())["detail"].as_str().unwrap().contains("another program").then_some(())
    });
    assert_eq!(
        site.control.call(ReadVariables { first: 100, count: 5 }).unwrap(),
        [Some(3.0), Some(1.0), None, None, None]
    );
}
