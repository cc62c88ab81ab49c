//! The live page, and the routes for a plant's own tools.

mod browser;

use crate::support::*;
use omm_node::Endpoint;
use omm_schemas::*;
use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    process::{Command, Stdio},
};

const SCAN: &str = "G65 P1120 A4711. D10. E5. F1. H1. M3000. Q-220. R3.";

#[test]
fn the_page_and_the_metrics_follow_cycles_alarms_and_restarts() {
    let (mut site, page) = watched("");
    site.run(&format!("{APPROACH}\n{SCAN}"));
    wait_for_page(page, "/", &["1 alarm", "alarm 3160 NO CALIBRATION"]);
    site.complete(CALIBRATE);
    site.complete(&format!("{APPROACH}\n{SCAN}"));
    let report = format!("report?machine=vmc&amp;run={}", site.last_run().run_id);
    let shown = wait_for_page(page, "/", &["1 idle", "66 of 66 points", "badge good", "4711", &report, "live-point"]);
    assert!(!shown.contains("src=\"http") && !shown.contains("href=\"http"));
    let (status, text) = get(page, &format!("/{}", report.replace("&amp;", "&")));
    assert!(status == 200 && text.contains("<strong>good</strong>") && text.contains("policy: sandbox"));
    assert!(!get(page, "/?part=4712").1.contains(&report) && get(page, "/report?machine=vmc&run=none").0 == 404);

    let sensor = site.pid("ch-sensor");
    assert_eq!(get(page, "/health").0, 200);
    signal("STOP", sensor);
    wait_for_page(page, "/health", &["503", "ch-sensor is silent"]);
    signal("KILL", sensor);
    let labels = r#"{site="test",machine="vmc","#;
    let metrics = [
        format!(r#"omm_node_restarts_total{labels}node="ch-sensor"}} 1"#),
        format!(r#"omm_machine_state{labels}state="idle"}} 1"#),
        format!(r#"omm_topic_messages_total{labels}topic="digitizing/data/point"}} 66"#),
        format!(r#"omm_cycles_total{labels}outcome="complete"}} 2"#),
    ];
    wait_for_page(page, "/metrics", &metrics.each_ref().map(String::as_str));

    let ask = |request, host: &str| exchange(TcpStream::connect(page).unwrap(), request, &format!("Host: {host}")).0;
    assert_eq!(
        [ask("POST /", "localhost"), ask("GET /", "shop.example"), ask("GET /?machine=*", "localhost")],
        [405, 403, 400]
    );
}

#[test]
fn a_stalled_browser_and_a_frozen_monitor_hold_up_no_cycle() {
    let (mut site, page) = watched("");
    let mut stalled = TcpStream::connect(page).unwrap();
    stalled.write_all("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(500).as_bytes()).unwrap();
    site.complete(CALIBRATE);
    assert_eq!(get(page, "/").0, 200);
    let monitor = site.pid("monitor");
    signal("STOP", monitor);
    site.complete(&format!("{APPROACH}\n{SCAN}"));
    signal("CONT", monitor);
    wait_for_page(page, "/", &["1 idle", "4711"]);
}

#[test]
fn a_site_measures_while_its_pages_port_is_taken() {
    let page = Endpoint::free().unwrap().address();
    let taken = std::net::TcpListener::bind(page).unwrap();
    let mut site = LiveSite::launch("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        replace_node(directory, "digitizing", &format!("[nodes.monitor]\nlisten = '{page}'"));
    });
    wait_for("all but the monitor", || {
        let status: serde_json::Value = serde_json::from_str(&site.omm(&["status", "--json"]).stdout).ok()?;
        let nodes = status["nodes"].as_array()?;
        let is_settled = |node: &serde_json::Value| {
            if node["node"] == "monitor" { node["restarts"].as_u64() > Some(0) } else { node["health"] == "ok" }
        };
        (nodes.len() > 2 && nodes.iter().all(is_settled)).then_some(())
    });
    site.complete(CALIBRATE);
    drop(taken);
    site.wait_until_healthy();
    wait_for_page(page, "/", &["Sensor calibration"]);
}

#[test]
fn a_cycle_whose_adapter_is_frozen_is_not_shown_as_running() {
    let (mut site, page) = watched("pace = 'real'");
    let cnc = site.pid("cnc");
    site.begin(CALIBRATE);
    wait_for_page(page, "/", &["Running cycle", " left"]);
    signal("STOP", cnc);
    let shown = wait_for_page(page, "/", &["cnc is silent", "No progress for", "badge incomplete"]);
    let metrics = get(page, "/metrics").1;
    signal("CONT", cnc);
    assert!(!shown.contains("Running cycle") && !shown.contains(" left<") && !metrics.contains("points_done{"));
}

#[tokio::test(flavor = "multi_thread")]
async fn drift_is_the_change_of_one_sensors_spot_and_the_ballbars_deviation() {
    let (site, page) = watched("");
    // The first is of another lens, and so no part of the drift.
    for (day, shift_mm) in (0..).zip([5.0, 0.0, 0.001, 0.003]) {
        let (mut header, mut calibration) =
            (golden_body::<OpenRun>().header, golden_body::<FoundCalibration>().calibration.unwrap());
        header.started_at_ns += day * 7 * 86_400_000_000_000;
        header.sensor.id.lens += if day == 0 { "other" } else { "" };
        calibration.fit.mounting.offset.z_mm += shift_mm;
        for (cycle, calibration) in [(CALIBRATE_CYCLE, Some(Box::new(calibration))), (BALLBAR_CYCLE, None)] {
            (header.call.run_id, header.call.cycle) = (format!("{day}-{cycle}"), cycle);
            header.call.arguments = [("A".into(), 0.0), ("B".into(), 250.0), ("S".into(), 250.01)].into();
            let summary = [("deviation_mm".into(), -0.0005 * day as f64)].into();
            site.store_run(header.clone(), Ending::Complete { records: 0, summary, calibration }).await;
        }
    }
    let (z, x, bar) = ("spot in Z: +3.0", "spot in X: +0.0", "250.0100 mm, 90\u{b0} from X: -1.5");
    wait_for_page(page, "/", &[z, x, bar, "Days since"]);
}

#[test]
fn beyond_loopback_the_page_needs_tls_and_a_login() {
    let (page, guards) = (
        Endpoint::free().unwrap().address(),
        "certificates = 'web'\nlogin = { user = 'ops', password_file = 'secret' }",
    );
    let prepare = |directory: &std::path::Path, table: &str, password: &str| {
        let text = format!(
            "site = 'a'\nmachine = 'b'\nbus.listen = '{}'\n[nodes.monitor]\n{table}",
            Endpoint::free().unwrap()
        );
        fs::write(directory.join("site.toml"), text).unwrap();
        fs::write(directory.join("secret"), password).unwrap();
    };
    let refused = tempfile::tempdir().unwrap();
    for half in guards.lines() {
        prepare(refused.path(), &format!("listen = '0.0.0.0:7480'\n{half}"), "");
        omm(refused.path(), &["cycles", "export"]).assert_fails(2, &["line 5", "`certificates` and `login`"]);
    }
    prepare(refused.path(), &format!("listen = '{page}'\n{}", guards.lines().nth(1).unwrap()), "short");
    let checked = omm(refused.path(), &["doctor"]);
    assert!(checked.code == 2 && checked.stdout.contains("too short a password"), "{checked:?}");

    let site = LiveSite::launch("", "", |directory| {
        prepare(directory, &format!("listen = '{page}'\n{guards}"), "\u{feff}correct horse battery\r\n");
        omm(directory, &["certs", "authority", "a", "--json"]).json();
        omm(directory, &["certs", "plant", "--host", "127.0.0.1", "--out", "web", "--json"]).json();
    });
    wait_for("the page", || TcpStream::connect(page).ok());
    let ask = |path: &str, login: &str| {
        let stream = tls_stream(&page.to_string(), &site.directory.path().join("web/authority.pem"));
        exchange(stream, &format!("GET {path}"), &format!("Host: plant.example{login}")).0
    };
    for path in ["/", "/metrics", "/health", "/report?machine=b&run=1", "/monitor.js"] {
        assert_eq!(ask(path, ""), 401);
    }
    assert_eq!(ask("/metrics", "\r\nAuthorization: Basic b3BzOndyb25n"), 401);
    assert_eq!(ask("/metrics", "\r\nAuthorization: Basic b3BzOmNvcnJlY3QgaG9yc2UgYmF0dGVyeQ=="), 200);
    assert_eq!(get(page, "/").0, 0);
}

#[test]
fn parallel_guesses_wait_or_are_turned_away_each_wrong_one_is_logged_and_the_user_still_gets_in() {
    let directory = tempfile::tempdir().unwrap();
    let [bus, page] = [(); 2].map(|()| Endpoint::free().unwrap().address());
    let site = format!(
        "site = 'a'\nmachine = 'b'\nbus.listen = 'tcp/{bus}'\n[nodes.monitor]\nlisten = '{page}'\nlogin = {{ user = 'ops', password_file = 'secret' }}"
    );
    fs::write(directory.path().join("site.toml"), site).unwrap();
    fs::write(directory.path().join("secret"), "correct horse battery").unwrap();
    let log = fs::File::create(directory.path().join("log")).unwrap();
    let mut up =
        command(directory.path()).args(["up", "--supervised"]).stdin(Stdio::piped()).stderr(log).spawn().unwrap();
    wait_for("the page", || TcpStream::connect(page).ok());
    let log_in = |code: &str| {
        exchange(TcpStream::connect(page).unwrap(), "GET /metrics", &format!("Host: a\r\nAuthorization: Basic {code}"))
            .0
    };
    // The name is eve, a quote and a line's end, and the password is hunter2.
    let statuses = std::thread::scope(|scope| {
        [(); 60].map(|()| scope.spawn(|| log_in("ZXZlIgo6aHVudGVyMg=="))).map(|guess| guess.join().unwrap())
    });
    assert_eq!(log_in("b3BzOmNvcnJlY3QgaG9yc2UgYmF0dGVyeQ=="), 200);
    up.wait().unwrap();
    let [judged, turned_away] = [401, 429].map(|code| statuses.iter().filter(|status| **status == code).count());
    assert!(judged > 0 && turned_away > 0 && judged + turned_away == statuses.len(), "{statuses:?}");
    let log = fs::read_to_string(directory.path().join("log")).unwrap();
    assert!(log.matches(r#"from 127.0.0.1 as "eve\"\n""#).count() == judged && !log.contains("hunter2"), "{log}");
}

#[test]
#[ignore = "needs promtool"]
fn promtool_takes_the_metrics() {
    let (mut site, page) = watched("pace = 'real'");
    site.begin(CALIBRATE);
    let answer = wait_for_page(page, "/metrics", &["omm_cycle_points_done{"]);
    let file = site.directory.path().join("metrics");
    fs::write(&file, answer.split_once("\r\n\r\n").unwrap().1).unwrap();
    succeed(Command::new("promtool").args(["check", "metrics"]).stdin(fs::File::open(file).unwrap()));
}

#[test]
fn the_demo_prints_its_address_stays_open_and_logs_json() {
    let directory = tempfile::tempdir().unwrap();
    let mut demo = command(directory.path());
    demo.args(["demo", "--stay", "--cycle", "D4. E4. F1. H1. M3000. Q-220. R3."])
        .envs([("OMM_LOG_FORMAT", "json"), ("OMM_LOG", "info")]);
    let mut demo = demo.stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut entries = BufReader::new(demo.stderr.take().unwrap()).lines().map(|line| {
        let entry: serde_json::Value = serde_json::from_str(&line.unwrap()).unwrap();
        assert!(entry["timestamp"].is_string() && entry["level"].is_string(), "{entry}");
        entry["fields"]["message"].as_str().unwrap_or_default().to_owned()
    });
    let address = entries.find_map(|text| text.strip_prefix("Live view: http://")?.parse().ok()).unwrap();
    assert!(entries.by_ref().take_while(|text| !text.contains("stays open")).count() > 0);
    wait_for_page(address, "/", &["25 of 25 points", "(simulated)", "Report"]);
    signal("INT", demo.id());
    assert!(demo.wait().unwrap().success() && TcpStream::connect(address).is_err());
}
