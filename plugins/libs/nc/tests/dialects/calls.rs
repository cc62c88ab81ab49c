//! Subprograms, and Macro B as shops write it.

use crate::*;
use omm_nc::path::RecordingCalls;

#[test]
fn m98_begins_at_the_sequence_number_in_q_or_h() {
    let with_call = |call: &str| format!("{call}\nM30\nO1000\nG1 Y20. F300.\nN50 G91 G1 X10. F300.\nG90\nM99");
    for call in ["M98 P1000 Q50", "M98 P1000 H50"] {
        assert_feeds(run(&with_call(call)), 10.0, &["N50"]);
        assert_refused(run_on(&on(Dialect::Haas), &with_call(call)), "no Q or H");
    }
    assert_feeds(run(&with_call("M98 P1000 Q50 L3")), 30.0, &["N50"]);
    assert_feeds(run(&with_call("G43 H50 M98 P1000")), 30.0, &[]);
    assert_feeds(run("M98 Q70\nM30\nN70 G1 X4. F9.\nM99"), 4.0, &["N70"]);
    assert_refused(run(&with_call("M98 P1000 Q51")), "no N51 in O1000");
}

#[test]
fn a_subprogram_with_no_o_line_has_the_number_in_its_files_name() {
    let main = format!("{START}M98 P2001\nM30");
    let trace = |name, text| {
        ToolPath::trace_files(file("a.nc", &main), &[file(name, text)], &Setup::default(), &Conventions::default())
            .map_err(|error| error.to_string())
    };
    for name in ["2001.nc", "subs/O02001.NC", "o2001"] {
        assert_eq!(assert_feeds(trace(name, "%\nG1 X10. F300.\nM99"), 10.0, &[]).moves[1].source.line, 2);
    }
    assert_feeds(trace("7.nc", "O2001\nG1 X10. F300. ;X20.\nM99"), 10.0, &["line 2 of 7.nc"]);
    assert_refused(trace("2001.nc", "O7\nM99"), "O2001 is not loaded");
    assert_refused(trace("2001.nc", "G1 X\nM99"), "2001.nc: line 1");
}

#[test]
fn a_users_own_program_may_have_a_cycles_number() {
    let recording = Some(RecordingCalls { begin: 8001, end: 8002 });
    let conventions = Conventions { recording, ..Conventions::default() };
    assert_feeds(run_on(&conventions, "M98 P8001\nM30\nO8001\nG1 X4. F9.\nM99"), 4.0, &[]);
}

#[test]
fn names_may_be_cut_to_two_letters() {
    let count = "#1=0\nWH[#1LT3]DO1\n#1=#1+1\nG1X#1F300.\nEND1";
    assert_feeds(run(count), 3.0, &[]);
    assert_feeds(run(&format!("{};", count.replace("END", "EN").replace('\n', ";"))), 3.0, &["next block"]);
    let blocks =
        "#1=SQ[16]+AB[-1]+RO[1.4]+FI[1.9]+FU[0.1]+SI[90]+CO[0]+AT[1]/[1]\nIF[#1GT1]TH#1=#1+1\nIF[#1GT1]GO7\nX99.";
    assert_feeds(run(&format!("{blocks}\nN7 G1 X#1 F9.\nPOPEN\nDPRNT[X*#1[53]]\nPCLOS")), 56.0, &[]);
}

#[test]
fn the_cycles_own_interpreter_takes_none_of_these_forms() {
    for text in ["WH[1LT3]DO1\nEND1", "G1 X5. ,R2.", "#1=SQ[4]", "POPEN"] {
        assert!(omm_nc::Library::default().load(text).is_err(), "{text}");
    }
}
