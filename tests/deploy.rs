//! What goes onto a PC.

use crate::support::*;
use std::{fs, process::Command};

#[test]
#[ignore = "needs systemd"]
fn systemd_takes_the_units_and_makes_their_user() {
    let (root, source) = (tempfile::tempdir().unwrap(), in_repository("deploy/systemd"));
    let units = ["omm.service", "omm-backup.service", "omm-backup.timer"].map(|name| {
        let text = fs::read_to_string(source.join(name)).unwrap();
        assert!(name.ends_with("timer") || text.contains("\nUser=omm\n"));
        fs::write(root.path().join(name), text.replace("/usr/bin/omm", env!("CARGO_BIN_EXE_omm"))).unwrap();
        root.path().join(name)
    });
    // A misspelt setting is only a warning.
    let verified = Command::new("systemd-analyze").args(["verify", "--man=no"]).args(units).output().unwrap();
    assert!(verified.status.success() && verified.stderr.is_empty(), "{verified:?}");
    fs::create_dir(root.path().join("etc")).unwrap();
    succeed(Command::new("systemd-sysusers").arg("--root").arg(root.path()).arg(source.join("omm.sysusers")));
    let user = fs::read_to_string(root.path().join("etc/passwd")).unwrap();
    assert!(user.starts_with("omm:x:") && !user.starts_with("omm:x:0:") && user.contains("nologin"), "{user}");
}

#[test]
#[ignore = "needs dpkg-deb"]
fn the_package_holds_all_its_parts_and_its_demo_runs_outside_the_checkout() {
    let directory = tempfile::tempdir().unwrap();
    let mut build = Command::new(in_repository("deploy/deb/build"));
    let package =
        succeed(build.arg(env!("CARGO_BIN_EXE_omm")).arg(directory.path()).env("DPKG_DEB_COMPRESSOR_TYPE", "none"));
    succeed(Command::new("dpkg-deb").args(["--extract", package.trim(), "root"]).current_dir(&directory));
    for file in [
        "lib/systemd/system/omm.service",
        "usr/lib/sysusers.d/omm.conf",
        "usr/include/omm_plugin.h",
        "usr/share/omm/cycles/fanuc/O1120.nc",
        "usr/share/omm/cycles/linuxcnc/omm.hal",
        "usr/share/omm/sites/plant.toml",
        "usr/share/doc/omm/deploying.md",
    ] {
        assert!(directory.path().join("root").join(file).is_file(), "{file}");
    }
    let manual = directory.path().join("root/usr/share/doc/omm");
    for page in std::fs::read_dir(&manual).unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&page).unwrap_or_default();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(link.starts_with("https:") || manual.join(link).exists(), "{link} in {page:?}");
        }
    }
    let mut demo = Command::new(directory.path().join("root/usr/bin/omm"));
    demo.args(["demo", "--cycle", "D4. E4. F1. H1. M3000. Q-220. R3."]).env_clear().current_dir(&directory);
    assert!(succeed(&mut demo).contains("25 measured"));
    let complete = ". root/usr/share/bash-completion/completions/omm; COMP_WORDS=(omm topic rec); COMP_CWORD=2; _omm omm rec topic; echo $COMPREPLY";
    assert_eq!(succeed(Command::new("bash").args(["-c", complete]).current_dir(&directory)).trim(), "record");
}

#[test]
#[ignore = "needs the build with only the digitizing plugins that .ci/run makes"]
fn a_build_with_only_the_digitizing_plugins_digitizes() {
    let small = std::env::var("OMM_DIGITIZING_BUILD").expect("OMM_DIGITIZING_BUILD names that binary");
    // The usual binary plays the machine.
    let mut site = LiveSite::launch("", "", |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        let whole = fs::read_to_string(directory.join("site.toml")).unwrap();
        let (cell, nodes) = whole.split_at(whole.find("[nodes.cnc]").unwrap());
        let head = format!("site = 'test'\nmachine = 'vmc'\nbus.listen = '{}'\n", omm_node::Endpoint::free().unwrap());
        fs::write(directory.join("small.toml"), head + nodes).unwrap();
        fs::write(directory.join("site.toml"), cell.replace("\"vmc\"", "'cell'")).unwrap();
    });
    let folder = site.directory.path().to_owned();
    let run = |arguments: &[&str]| {
        let mut command = Command::new(&small);
        command.args(arguments).current_dir(&folder);
        command
    };
    let refusal = run(&["up", in_repository("deploy/sites/holes.toml").to_str().unwrap()]).output().unwrap();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("this build has no camera plugin"), "{refusal:?}");
    let demo = succeed(&mut run(&["demo", "--json", "--cycle", "D20. E20. F1. H1. M3000. Q-220. R3."]));
    let demo: serde_json::Value = serde_json::from_str(&demo).unwrap();
    assert!(demo["points"] == 441 && number(&demo["error_rms_mm"]) < 0.004 && demo["inspection"].is_null(), "{demo}");
    let mut up = run(&["up", "--supervised", "small.toml"]).stdin(std::process::Stdio::piped()).spawn().unwrap();
    wait_for("the site", || run(&["status", "--site", "small.toml"]).output().unwrap().status.success().then_some(()));
    site.calibrate_and_digitize();
    succeed(&mut run(&["runs", "export", "last", "--site", "small.toml", "--out", "points.csv"]));
    up.wait().unwrap();
}
