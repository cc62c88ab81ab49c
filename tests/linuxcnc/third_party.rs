//! A cycle that `omm plugin new` has written, with only the site file changed.

use super::*;
use crate::plugins::{NewPlugin, cycle::STEP_MM};

#[test]
#[ignore = "needs LinuxCNC, Python, and root for its namespaces"]
fn linuxcnc_runs_a_third_partys_cycle_and_shows_its_own_alarm() {
    in_namespaces(|| {
        let plugin = NewPlugin::of_kind("cycle", "python");
        let page = "127.0.0.1:7480".parse().unwrap();
        let mut mill = Mill::start_with("", "", "", |directory| plugin.add_to(directory, page));
        mill.complete(&calibrate(60));
        let step = |arguments| format!("{APPROACH}\n{}", call("acme_1", arguments));
        let is_right = expect(&format!("ABS[#<_omm_height_mm> - {STEP_MM}] LT 0.01"));
        mill.complete(&format!("G10 L2 P1 X7 Y-3 Z-100 R30\n{}\n{is_right}", step("D20 K5 Q-220 Z100")));
        println!(
            "On LinuxCNC a step of {STEP_MM} mm reads {:.4} (simulated sensor)",
            mill.site.last_run().summary["height_mm"]
        );
        wait_for_page(page, "/", &["Height of a step", "height_mm\u{a0}3.2"]);

        assert_eq!(mill.operator.run(&step("D20 K1 Q-220")), "3190 NO SURFACE AT THE STEP");
        assert_eq!(mill.z_mm(), SAFETY_Z_MM);
        plugin.edit("method.py", "machine.start.moved(", "machine.start.moved(z_mm=-10, ");
        assert_eq!(mill.operator.run(&step("D20 K5 Q-220")), "3142 CORRECTION OUT OF LIMITS");
        assert_eq!(mill.operator.machine.position_mm().unwrap(), [0.0, 0.0, -362.0]);
    });
}
