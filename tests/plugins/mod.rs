//! Third parties' plugins, each built in a folder outside the checkout.

mod control;
pub mod cycle;

use crate::support::*;
use omm_node::Endpoint;
use std::{fs, path::Path, process::Command};
use tempfile::TempDir;

pub struct NewPlugin {
    directory: TempDir,
    /// For the site file, as the command suggests it.
    table: String,
}

impl NewPlugin {
    fn new(language: &str) -> Self {
        Self::of_kind("sensor", language)
    }

    pub fn of_kind(kind: &str, language: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let result =
            omm(directory.path(), &["plugin", "new", "acme-1", "--kind", kind, "--lang", language, "--json"]).json();
        let table = result["site_table"].as_str().unwrap();
        Self { table: table.replace("\"acme-1/", &format!("\"{}/acme-1/", directory.path().display())), directory }
    }

    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let path = self.directory.path().join("acme-1").join(file);
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.contains(old), "{old}");
        fs::write(path, text.replacen(old, new, 1)).unwrap();
    }

    fn build(&self, program: &str, arguments: &[&str]) {
        succeed(
            Command::new(program)
                .args(arguments)
                .current_dir(self.directory.path().join("acme-1"))
                .env_remove("CARGO_TARGET_DIR"),
        );
    }

    fn build_rust(&self) {
        self.build(env!("CARGO"), &["build", "--release", "--offline"]);
    }

    fn check(&self, timeout_s: &str) -> Finished {
        omm(self.directory.path(), &["plugin", "check", "acme-1", "--json", "--timeout", timeout_s])
    }

    fn site(&self) -> LiveSite {
        let port = Endpoint::free().unwrap().address().to_string();
        LiveSite::with_node(
            &format!("text_listen = '{port}'"),
            "ch-sensor",
            &self.table.replace("[nodes.ch-sensor]", "").replace("127.0.0.1:7461", &port),
        )
    }

    fn assert_conforms_and_digitizes(&self) {
        let result = self.check("120").json();
        assert_eq!((&result["passed"], &result["failed"]), (&5.into(), &0.into()));
        let mut site = self.site();
        site.calibrate_and_digitize();
        assert_eq!(site.last_run().header.sensor.id.model, "acme-1");
        assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);
    }
}

#[test]
fn the_rust_plugin_has_at_most_30_lines_and_digitizes() {
    let plugin = NewPlugin::new("rust");
    assert!(fs::read_to_string(plugin.directory.path().join("acme-1/src/lib.rs")).unwrap().lines().count() <= 30);
    plugin.build_rust();
    plugin.assert_conforms_and_digitizes();
    omm(plugin.directory.path(), &["plugin", "new", "acme-1", "--lang", "c"]).assert_fails(2, &["another name"]);

    plugin.edit("src/lib.rs", "for sample in samples {", "assert!(samples.is_empty());\nfor sample in samples {");
    plugin.build_rust();
    plugin.check("120").assert_fails(1, &["panicked"]);
}

#[test]
#[ignore = "needs make"]
fn the_c_plugin_builds_with_make_and_digitizes() {
    let plugin = NewPlugin::new("c");
    plugin.build("make", &["CFLAGS=-std=c11 -O2 -Wall -Wextra -Werror"]);
    plugin.assert_conforms_and_digitizes();
}

#[test]
#[ignore = "needs Python with eclipse-zenoh and msgpack"]
fn the_python_plugin_digitizes_and_fails_its_check_once_it_is_spoiled() {
    let plugin = NewPlugin::new("python");
    plugin.assert_conforms_and_digitizes();
    plugin.edit("sensor.py", "return 18.0", "return float('nan')");
    plugin.check("120").assert_fails(1, &["NaN"]);
    plugin.edit("node.py", "VERSION = 1", "VERSION = 2");
    plugin.check("120").assert_fails(2, &["version 1", "version 2"]);
}

#[test]
fn the_text_driver_digitizes_with_the_table_that_init_writes() {
    let (template, port) = (
        fs::read_to_string(in_repository("deploy/sites/fanuc.toml")).unwrap(),
        Endpoint::free().unwrap().address().to_string(),
    );
    let table = template.split_once("\n[nodes.ch-sensor]\n").unwrap().1.split_once("[nodes.calibration]").unwrap().0;
    LiveSite::with_node(&format!("text_listen = '{port}'"), "ch-sensor", &table.replace("127.0.0.1:7461", &port))
        .calibrate_and_digitize();
}

const CAPTURE_LOOP: &str = "    for (uint32_t i = 0; i < count; i++) {";

/// The C template with one change.
fn spoiled(old: &str, new: &str) -> NewPlugin {
    let plugin = NewPlugin::new("c");
    plugin.edit("sensor.c", old, new);
    plugin.build("cc", &["-shared", "-fPIC", "-o", "libacme-1.so", "sensor.c"]);
    plugin
}

#[test]
#[ignore = "needs a C compiler"]
fn a_plugin_that_crashes_hangs_leaks_or_lies_fails_its_check() {
    for (old, new, timeout_s, check, cause) in [
        (CAPTURE_LOOP, "*(volatile int *)0 = 1; for (uint32_t i = 0; i < count; i++) {", "120", "units", "crashed"),
        (CAPTURE_LOOP, "exit(0); for (uint32_t i = 0; i < count; i++) {", "120", "units", "ended the process"),
        (CAPTURE_LOOP, "for (;;) pause(); for (uint32_t i = 0; i < count; i++) {", "3", "timeouts", "hangs"),
        (CAPTURE_LOOP, "for (uint32_t i = 0; i < count / 2; i++) {", "120", "units", "Fill every sample"),
        (CAPTURE_LOOP, "for (uint32_t i = 0; i <= count; i++) {", "120", "units", "past the end"),
        ("\"18.0\\r", "\"nan\\r", "120", "units", "NaN"),
        ("\"18.0\\r", "\"18000\\r", "120", "units", "Distances are mm"),
        ("stand_off_mm = 18.0", "stand_off_mm = 0.018", "120", "units", "must be in mm"),
        ("*device = NULL;", "*device = NULL; dup(2);", "120", "restart", "stayed open"),
        (
            "info->stand_off_mm",
            "static char n; info->identity.serial[0] = 'a' + n++; info->stand_off_mm",
            "120",
            "lifecycle",
            "no calibration",
        ),
    ] {
        let finished = spoiled(old, new).check(timeout_s);
        let result: serde_json::Value = serde_json::from_str(&finished.stdout).unwrap();
        let outcome = result["checks"].as_array().unwrap().iter().find(|outcome| outcome["name"] == check).unwrap();
        assert!(
            finished.code == 1 && outcome["cause"].as_str().is_some_and(|text| text.contains(cause)),
            "{new}: {finished:?}"
        );
    }
}

#[test]
#[ignore = "needs a C compiler"]
fn another_abi_version_or_a_file_that_is_no_plugin_is_bad_input() {
    let later = spoiled("{OMM_ABI_VERSION,", "{2,");
    let no_entry = spoiled("*omm_plugin_entry", "*other_entry");
    let no_library = spoiled("18.0", "18.0");
    fs::write(no_library.directory.path().join("acme-1/libacme-1.so"), "text").unwrap();
    let cut = spoiled("18.0", "18.0");
    fs::File::options()
        .write(true)
        .open(cut.directory.path().join("acme-1/libacme-1.so"))
        .unwrap()
        .set_len(5000)
        .unwrap();
    for (plugin, words) in [
        (cut, ["cut short", "version 1"]),
        (later, ["version 2", "version 1"]),
        (no_entry, ["omm_plugin_entry", "version 1"]),
        (no_library, ["no plugin", "version 1"]),
    ] {
        plugin.check("120").assert_fails(2, &words);
        let directory = plugin.directory.path();
        fs::write(
            directory.join("site.toml"),
            format!("site = 'a'\nmachine = 'b'\nbus.listen = '{}'\n{}", Endpoint::free().unwrap(), plugin.table),
        )
        .unwrap();
        omm(directory, &["up"]).assert_fails(2, &words);
    }
}

#[test]
#[ignore = "needs a C compiler"]
fn a_plugin_that_crashes_in_mid_cycle_takes_down_only_its_own_node() {
    let plugin = spoiled(CAPTURE_LOOP, &format!("static int calls; if (++calls == 100) abort();\n{CAPTURE_LOOP}"));
    let mut site = plugin.site();
    site.calibrate_and_digitize();
    let restarted = site
        .wait_until_healthy()
        .into_iter()
        .filter(|line| line["restarts"].as_u64() > Some(0))
        .map(|line| line["node"].clone());
    assert_eq!(restarted.collect::<Vec<_>>(), ["ch-sensor"]);
}

#[test]
#[ignore = "needs a C compiler"]
fn line_scanners_cameras_and_length_gauges_cross_the_abi_from_c() {
    let directory = tempfile::tempdir().unwrap();
    for kind in ["OMM_LINE_SCANNER", "OMM_CAMERA", "OMM_LENGTH_GAUGE"] {
        for broken in [0, 1] {
            build_kind(directory.path(), kind, broken);
            let finished = omm(directory.path(), &["plugin", "check", "kind.so", "--timeout", "120"]);
            assert_eq!(finished.code, broken, "{kind}: {finished:?}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a C compiler"]
async fn a_scanner_plugin_streams_its_profiles_through_the_adapter() {
    use omm_schemas::{Name, ReadProfiles, StartScan};
    let site = LiveSite::start_with("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        build_kind(directory, "OMM_LINE_SCANNER", 0);
        add_scanner(directory, "driver = 'plugin'\nlibrary = 'kind.so'", "");
    });
    let node = site.visit().await;
    let (scanner, patience, scan_id) =
        (Name::literal("laser-scanner"), std::time::Duration::from_secs(300), "a".to_owned());
    node.request_once(&scanner, &StartScan { scan_id: scan_id.clone(), rate_hz: 100.0 }, patience).await.unwrap();
    let profiles =
        node.request_once(&scanner, &ReadProfiles { scan_id: scan_id.clone(), from: 0 }, patience).await.unwrap();
    assert!(profiles.z_mm.0[0].is_nan() && profiles.z_mm.0[799] == 1.5 && profiles.encoder_counts.0[0] == -5.0);
    assert!(node.request_once(&scanner, &ReadProfiles { scan_id, from: 5000 }, patience).await.is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_length_gauge_plugin_serves_the_lbb_adapter() {
    use omm_schemas::{Name, SetLengthDatum};
    let site = LiveSite::start_with("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        build_kind(directory, "OMM_LENGTH_GAUGE", 0);
        add_ball_bar(directory, "driver = 'plugin'\nlibrary = 'kind.so'\nbars = 3");
    });
    let (node, lbb, patience) = (site.visit().await, Name::literal("lbb"), std::time::Duration::from_secs(300));
    assert_eq!(node.request_once(&lbb, &SetLengthDatum { bar: 3 }, patience).await.unwrap().lengths_mm, [300.0]);
    let refusal = node.request_once(&lbb, &SetLengthDatum { bar: 2 }, patience).await.unwrap_err();
    assert!(refusal.to_string().contains("beam of bar 2"));
}

#[test]
fn line_scanners_cameras_and_length_gauges_cross_the_abi_from_rust() {
    let plugin = NewPlugin::new("rust");
    for kind in ["line_scanner", "camera", "length_gauge"] {
        let source = format!("{}\nomm_sdk::export_{kind}!(|_| Ok(Device(0)));\n", include_str!("kinds.rs"));
        fs::write(plugin.directory.path().join(Path::new("acme-1/src/lib.rs")), source).unwrap();
        plugin.build_rust();
        assert_eq!(plugin.check("120").json()["passed"], 5, "{kind}");
    }
}

/// Builds kind.so in a folder.
pub fn build_kind(directory: &Path, kind: &str, broken: i32) {
    let flags = [
        format!("-DKIND={kind}"),
        format!("-DBROKEN={broken}"),
        format!("-I{}", in_repository("bus/sdk/include").display()),
    ];
    succeed(
        Command::new("cc")
            .args(["-shared", "-fPIC", "-o", "kind.so"])
            .args(flags)
            .arg(in_repository("tests/released/kinds.c"))
            .current_dir(directory),
    );
}
