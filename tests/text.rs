//! Text from users and devices stays text, wherever it ends up.

use crate::support::*;
use omm_schemas::*;
use std::fs;

/// Markup, a formula, SQL, and the end of an NC comment.
pub const HOSTILE: &str = "=1+1,\"<img src=x onerror=alert(1)>'); DROP TABLE runs;--)\nG00 Z-500.";

pub async fn store_hostile_run(site: &LiveSite) {
    let mut header = golden_body::<OpenRun>().header;
    (header.call.part_number, header.sensor.id.model) = (Some(HOSTILE.into()), HOSTILE.into());
    site.store_run(header, Ending::Incomplete { cause: HOSTILE.into() }).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_part_number_and_a_cause_stay_text_in_sql_the_page_and_the_terminal() {
    let (site, page) = watched("");
    store_hostile_run(&site).await;
    let found = site.omm(&["runs", "list", "--part", HOSTILE, "--json"]).json();
    assert!(found["runs"][0]["header"]["call"]["part_number"] == HOSTILE && found["runs"][0]["cause"] == HOSTILE);
    assert_eq!(site.omm(&["runs", "list"]).stdout.lines().count(), 2);
    let search: String = HOSTILE.bytes().map(|byte| format!("%{byte:02x}")).collect();
    let shown = wait_for_page(page, &format!("/?part={search}"), &["badge stopped"]);
    assert!(!shown.contains("<img") && shown.matches("&quot;&lt;img src=x").count() == 3, "{shown}");
}

#[test]
fn a_sensors_name_stays_text_in_the_report_and_never_reaches_a_csv_cell() {
    let port = omm_node::Endpoint::free().unwrap().address();
    let sensor = format!(
        "driver = 'text'\naddress = '{port}'\n[nodes.ch-sensor.text]\nrequest = \"M\\r\\n\"\nreply = '(.*\\d)'\nno_reading = 'NONE'\n\
         model = {}\nserial = '@SUM(1)'\nstand_off_mm = 18\ndepth_of_field_mm = 1.8\nlinearity_mm = 0.003\n{INSPECTION}",
        serde_json::json!(HOSTILE.replace('\n', " "))
    );
    let mut site = LiveSite::with_node(&format!("text_listen = '{port}'"), "ch-sensor", &sensor);
    site.calibrate_and_digitize();
    let read = |name: &str| fs::read_to_string(site.directory.path().join(name)).unwrap();
    site.omm(&["runs", "files", "last", "--out", ".", "--json"]).json();
    assert!(read("report.html").contains("&lt;img") && !read("report.html").contains("<img"));
    for rows in ["all", "readings"] {
        site.omm(&["runs", "export", "last", "--rows", rows, "--out", "a.csv", "--json"]).json();
        let is_inert = |cell: &str| {
            cell.parse::<f64>().is_ok() || cell.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')
        };
        assert!(
            read("a.csv").lines().count() > 66 && read("a.csv").lines().flat_map(|line| line.split(',')).all(is_inert)
        );
    }
}

#[test]
fn no_name_or_setting_reaches_generated_nc_text() {
    let directory = tempfile::tempdir().unwrap();
    let export = |name: &str, cycles: &str| {
        fs::write(directory.path().join(name), site_text(Default::default(), Default::default(), cycles, "")).unwrap();
        omm(directory.path(), &["cycles", "export", "--site", name])
    };
    let plain = export("plain.toml", "").stdout;
    assert!(plain.contains("O1120(") && export(HOSTILE, "").stdout == plain);
    for barrier in ["G53(A)\\nG00 Z-500.", "M11(A)", "M11 Z-500."] {
        export("site.toml", &format!("barrier = \"{barrier}\"")).assert_fails(2, &["barrier"]);
    }
    omm(directory.path(), &["demo", "--cycle", "D5. E5. F1. H1. (A) G00 Z-500."]).assert_fails(2, &["--cycle"]);
}
