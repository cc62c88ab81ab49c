//! The cycles on the real LinuxCNC, with the virtual sensor following its position.

mod blank;
mod contour;
mod holes;
mod operator;
mod released;
mod third_party;
mod turnstile;

use crate::support::*;
use omm_cell_link::{PlaceBallbar, ReadPanel, RunState};
pub use operator::{Operator, call, configure};
pub use released::load_released;
use std::{fs, path::Path, process::Command};

/// See [`turnstile`].
const SHELL: &str = "127.0.0.1:5008";
const OVER_THE_SPHERE: &str = "G53 G0 Z-220\nG53 X-550 Y-250\nG53 Z-359.5";
const APPROACH: &str = "G53 G0 Z-220\nG53 X0 Y0\nG53 Z-362";

struct Mill {
    site: LiveSite,
    operator: Operator,
}

impl Mill {
    fn start(cycles: &str) -> Self {
        Self::start_with(cycles, "", "", |directory| {
            let inspection = format!(
                "[nodes.inspection.models.5]\nfile = 'part.stl'\nalign = 'none'\norigin_mm = [0, 0, {PART_Z_MM}]"
            );
            replace_node(directory, "digitizing", &inspection);
        })
    }

    fn start_with(cycles: &str, cell: &str, hal: &str, nodes: impl FnOnce(&Path)) -> Self {
        Self::start_loading(cycles, cell, hal, nodes, |_| {})
    }

    /// `hal` is added to the machine's own, `nodes` may change site.toml, and `load` the exported cycles.
    fn start_loading(cycles: &str, cell: &str, hal: &str, nodes: impl FnOnce(&Path), load: fn(&Path)) -> Self {
        let folder = configure(hal);
        // These simulated axes have no lag to settle.
        let site = LiveSite::start_with(
            &format!("settle_ms = 10\n{cycles}"),
            &format!("follow_linuxcnc = '{SHELL}'\n{cell}"),
            |directory| {
                write_strips(&directory.join("part.stl"), RAMP);
                replace_node(
                    directory,
                    "cnc",
                    &format!("driver = 'linuxcnc'\naddress = '{SHELL}'\nallow_write_offsets = true"),
                );
                nodes(directory);
                omm(directory, &["cycles", "export", "--json", "--out", folder.path().to_str().unwrap()]).json();
                load(folder.path());
                succeed(Command::new("sh").arg(in_repository("tests/linuxcnc/start.sh")).arg(folder.path()));
                turnstile::start(SHELL, "127.0.0.1:5007");
            },
        );
        Self { site, operator: Operator::new(folder, SHELL, ["EMC", "EMCTOO"]) }
    }

    #[track_caller]
    fn complete(&mut self, blocks: &str) {
        assert_eq!(self.operator.run(blocks), "the end");
        assert!(self.site.last_run().complete && self.z_mm() == SAFETY_Z_MM);
    }

    fn z_mm(&mut self) -> f64 {
        self.operator.machine.position_mm().unwrap()[2]
    }

    /// Starts a long scan, and waits until it has some points.
    fn begin_long_scan(&mut self) {
        let before = self.site.last_run().run_id;
        self.operator.begin(&digitize("D10 E20 F1 H0.1 M6000 Q-220 R2"));
        wait_for("points", || Some(self.site.last_run()).filter(|run| run.run_id != before && run.points >= 3));
    }

    fn cause(&self) -> String {
        wait_for("the cause", || Some(self.site.last_run()).filter(|run| !run.complete && run.points >= 3)?.cause)
    }
}

fn calibrate(points: u32) -> String {
    format!("{OVER_THE_SPHERE}\n{}", call("calibrate", &format!("A-550 B-250 C-570 D25 M6000 Q-220 U{points} Z50")))
}

fn digitize(arguments: &str) -> String {
    format!("{APPROACH}\n{}", call("digitize", arguments))
}

/// Aborts the program unless the condition holds.
fn expect(condition: &str) -> String {
    format!("o1 if [[{condition}] EQ 0]\n(ABORT, unexpected)\no1 endif")
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn linuxcnc_calibrates_digitizes_within_4_um_and_runs_again_after_an_abort() {
    in_namespaces(|| {
        let mut mill = Mill::start("");
        mill.complete(&calibrate(100));
        mill.begin_long_scan();
        mill.operator.set("abort");
        assert!(mill.cause().contains("reset"));

        for strategy in 1..=3 {
            let call = call("digitize", &format!("D10 E10 F1 H1 M6000 Q-220 R{strategy} Z50 A4711 B5 T0.05"));
            let restored = expect(
                "[#<_omm_points> EQ 121] AND [#<_omm_verdict> EQ 1] AND #<_incremental> AND [#<_feed> EQ 77] AND [#<_motion_mode> EQ 0]",
            );
            mill.complete(&format!("G10 L2 P1 X7 Y-3 Z-100 R30\nG43 H1\n{APPROACH}\nG91 F77\n{call}\n{restored}"));
            let (run, error_mm) = (mill.site.last_run(), ramp_error_mm(&mill.site.last_points()));
            println!("R{strategy} on LinuxCNC: {} points, {:.2} um RMS (simulated sensor)", run.points, error_mm * 1e3);
            assert!(run.points == 121 && error_mm < 0.004 && run.header.call.part_number.as_deref() == Some("4711"));
        }

        mill.site
            .control
            .call(PlaceBallbar { centres_mm: [[0.0, 0.0, -570.0], [249.53189, 0.0, -570.0]], diameter_mm: 20.0 })
            .unwrap();
        let call = call("ballbar", "A249.5 B0 C0 D20 M6000 Q-220 S249.53189 T0.005 U40 Z50");
        mill.complete(&format!("{APPROACH}\n{call}\n{}", expect("ABS[#<_omm_length> - 249.53189] LT 0.004")));
        assert_eq!(mill.site.last_run().header.call.arguments["S"], 249.53189);
        assert_eq!(mill.site.control.call(ReadPanel {}).unwrap().state, RunState::Idle);
        assert_eq!(mill.site.omm(&["doctor", "--json"]).json()["failed"], 0);
    });
}

#[test]
#[ignore = "needs LinuxCNC, and root for its namespaces"]
fn linuxcnc_refuses_wrong_calls_and_retracts_when_the_pc_fails() {
    in_namespaces(|| {
        let mut mill = Mill::start("timeout_s = 6");
        for (arguments, alarm) in [
            ("D10 E10 F1 H1 M1000 Q-220", "3118 R"),
            ("D10 E10 F1 M1000 Q-220 R2", "3108 H"),
            ("D10 E10 F1 H1 M1000 Q-220 R2 V101", "3122 V"),
            ("D10 E10 F1 H1 M1000 Q-400 R2", "3132"),
            ("D10 E10 F1 H1 M1000 Q-220 R2", "3160 NO CALIBRATION"),
        ] {
            let message = mill.operator.run(&digitize(arguments));
            assert!(message.starts_with(alarm) && mill.z_mm() == -362.0, "{arguments}: {message}");
        }
        mill.complete(&calibrate(40));
        for (node, alarm) in [("ch-sensor", "3151 SENSOR FAULT"), ("cnc", "3140 NO ANSWER FROM PC")] {
            let pid = mill.site.pid(node);
            mill.begin_long_scan();
            signal("STOP", pid);
            let message = mill.operator.message();
            signal("CONT", pid);
            assert_eq!((message.as_str(), mill.z_mm()), (alarm, SAFETY_Z_MM));
            assert!(mill.cause().contains(alarm), "{}", mill.cause());
        }
        mill.complete(&digitize("D2 E2 F1 H1 M6000 Q-220 R3"));
    });
}

#[test]
#[ignore = "needs LinuxCNC's rs274"]
fn a_preview_passes_over_the_cycles() {
    let folder = tempfile::tempdir().unwrap();
    omm(folder.path(), &["cycles", "export", "--json", "--control", "linuxcnc", "--out", "."]).json();
    fs::write(folder.path().join("preview.ini"), "[RS274NGC]\nSUBROUTINE_PATH = .\n").unwrap();
    let program = format!(
        "G21\n{}\n{}\nG0 X[#<_omm_verdict> + 77]\nM2\n",
        calibrate(40),
        digitize("D10 E10 F1 H1 M1000 Q-220 R2")
    );
    fs::write(folder.path().join("job.ngc"), program).unwrap();
    let path = succeed(
        Command::new("rs274")
            .args(["-g", "-i", "preview.ini", "job.ngc"])
            .current_dir(folder.path())
            .env("HOME", folder.path()),
    );
    assert!(path.contains("STRAIGHT_TRAVERSE(77.0000"), "{path}");
}
