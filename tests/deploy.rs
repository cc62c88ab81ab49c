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
