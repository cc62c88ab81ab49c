//! Third parties' drivers for a control.

use super::NewPlugin;
use crate::support::*;
use omm_node::Endpoint;

impl NewPlugin {
    fn assert_conforms_and_carries_a_scan(&self) {
        assert_eq!(self.check("120").json()["passed"], 5);
        let port = Endpoint::free().unwrap().address().to_string();
        let keys = self.table.replace("[nodes.cnc]", "").replace("127.0.0.1:7462", &port);
        let mut site = LiveSite::with_node(&format!("control_listen = '{port}'"), "cnc", &keys);
        let on_the_cell =
            omm(self.directory.path(), &["plugin", "check", "acme-1", "--json", "--timeout", "120", "--config", &port]);
        assert_eq!(on_the_cell.json()["passed"], 5);
        site.calibrate_and_digitize();
        assert_eq!(site.omm(&["cnc", "show", "--json"]).json()["model"], "acme-1");
        assert_eq!(site.omm(&["doctor", "--json"]).json()["failed"], 0);
        let panel = site.run(&format!("{APPROACH}\nS3000 M03\nG65 P1120 D4. E2. F1. H1. M3000. Q-220. R2."));
        assert_eq!((alarm_of(&panel).0, panel.moves_with_spindle_on), (136, 0));
        site.omm(&["cnc", "offset", "G54"]).assert_fails(2, &["no way to read or write work offsets"]);
    }
}

#[test]
fn a_control_in_rust_digitizes() {
    let plugin = NewPlugin::of_kind("control", "rust");
    plugin.build_rust();
    plugin.assert_conforms_and_carries_a_scan();
    omm(plugin.directory.path(), &["plugin", "new", "b", "--kind", "control", "--lang", "python"])
        .assert_fails(2, &["--lang c"]);
}

#[test]
#[ignore = "needs make"]
fn a_control_in_c_digitizes_and_fails_its_check_once_it_is_spoiled() {
    let plugin = NewPlugin::of_kind("control", "c");
    plugin.build("make", &["CFLAGS=-std=c11 -O2 -Wall -Wextra -Werror"]);
    plugin.assert_conforms_and_carries_a_scan();
    for (old, new, exit, cause) in [
        ("position_mm, 3, error)", "position_mm, 2, error)", 1, "no place in mm"),
        ("request, values, count, error)", "request, values, count - 1, error)", 1, "leaves a variable unread"),
        ("request, values, count, error)", "request, values, count + 1, error)", 1, "past the end"),
        ("*state = OMM_IDLE", "*state = 0", 1, "no program state"),
        (".write_variables = control_write,", "", 2, "write_variables NULL"),
    ] {
        let plugin = NewPlugin::of_kind("control", "c");
        plugin.edit("control.c", old, new);
        plugin.build("make", &["CFLAGS=-w"]);
        plugin.check("120").assert_fails(exit, &[cause]);
    }
}
