//! `omm up`, and the commands that look at a running site.

use crate::support::*;

fn children(site: &mut LiveSite) -> Vec<u32> {
    let pids = site.wait_until_healthy().into_iter().map(|line| line["pid"].as_u64().unwrap() as u32);
    pids.filter(|pid| *pid != site.supervisor.id()).collect()
}

/// An orphan that nobody has reaped yet has ended too.
fn has_ended(pid: u32) -> bool {
    !signal("0", pid) || std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z "))
}

#[test]
fn each_node_is_a_process_that_is_restarted_and_ends_on_ctrl_c() {
    let mut site = LiveSite::start("", "");
    let first = site.pid("storage");
    signal("KILL", first);
    wait_for("the restart", || (site.pid("storage") != first).then_some(()));
    let restarts =
        site.wait_until_healthy().into_iter().filter(|line| line["restarts"] == 1).map(|line| line["node"].clone());
    assert_eq!(restarts.collect::<Vec<_>>(), ["storage"]);

    let pids = children(&mut site);
    assert_eq!(pids.len(), 6);
    signal("INT", site.supervisor.id());
    assert!(site.supervisor.wait().unwrap().success());
    assert!(pids.into_iter().all(has_ended));
    site.omm(&["status"]).assert_fails(3, &["no site answers", "omm up"]);
}

#[test]
fn the_nodes_end_when_the_supervisor_is_killed() {
    let mut site = LiveSite::start("", "");
    let pids = children(&mut site);
    site.supervisor.kill().unwrap();
    site.supervisor.wait().unwrap();
    wait_for("the nodes to end", || pids.iter().copied().all(has_ended).then_some(()));
}

#[test]
fn a_site_or_node_that_runs_cannot_be_started_twice() {
    let site = LiveSite::start("", "");
    site.omm(&["up"]).assert_fails(3, &["already runs"]);
    site.omm(&["node", "cnc"]).assert_fails(3, &["already runs"]);
    let copy = tempfile::tempdir().unwrap();
    std::fs::copy(site.directory.path().join("site.toml"), copy.path().join("site.toml")).unwrap();
    omm(copy.path(), &["node", "cnc"]).assert_fails(3, &["already runs", "another site file"]);
}

#[test]
fn status_shows_a_frozen_node_and_topic_shows_the_traffic() {
    let mut site = LiveSite::start("", "");
    let bus = site.bus.to_string();
    let topics = site.omm(&["topic", "list", "--bus", &bus, "--json"]).json();
    assert!(
        topics["topics"]
            .as_array()
            .unwrap()
            .iter()
            .any(|topic| topic["key"] == "omm/v1/test/vmc/ch-sensor/cmd/capture")
    );
    let echoed = site.omm(&["topic", "echo", "cnc/state/heartbeat", "--count", "2", "--json"]).json();
    let [first, second] = [0, 1].map(|index| &echoed["messages"][index]["payload"]);
    assert_eq!(
        (&first["schema"], &first["version"], &first["body"]["node"]),
        (&"heartbeat".into(), &1.into(), &"cnc".into())
    );
    assert_eq!(second["sequence"], first["sequence"].as_u64().unwrap() + 1);
    let rates = site.omm(&["topic", "hz", "storage/state/heartbeat", "--json"]).json();
    assert!(rates["topics"][0]["rate_hz"].as_f64().unwrap() > 0.0 && rates["topics"][0]["lost"] == 0);
    site.omm(&["topic", "echo", "nobody/data/x", "--seconds", "0.1"]).assert_fails(1, &["nothing came"]);
    site.omm(&["topic", "echo", "a//b#"]).assert_fails(2, &["not a key"]);

    let pid = site.pid("digitizing");
    signal("STOP", pid);
    let status = site.omm(&["status"]);
    signal("CONT", pid);
    assert!(
        status.code == 3 && status.stdout.lines().any(|line| line.contains("digitizing") && line.contains("silent")),
        "{status:?}"
    );
}
