#![allow(clippy::unwrap_used)]

use omm_nc::{
    Library,
    path::{Conventions, Point, ProgramFile, RecordingCalls, Setup, ToolPath},
};
use proptest::prelude::*;
use std::f64::consts::PI;

fn trace(text: &str, setup: &Setup) -> Result<ToolPath, String> {
    let recording = Some(RecordingCalls { begin: 8001, end: 8002 });
    let conventions = Conventions { recording, ..Conventions::default() };
    let program = ProgramFile { path: "job.nc".as_ref(), text };
    ToolPath::trace_files(program, &[], setup, &conventions).map_err(|error| error.cause.to_string())
}

#[track_caller]
fn assert_path(text: &str, setup: &Setup, length_mm: f64, bounds_mm: [[f64; 3]; 2]) {
    let path = trace(text, setup).unwrap();
    let off_mm = path
        .bounds_mm
        .unwrap()
        .iter()
        .zip(bounds_mm)
        .map(|(found, expected)| (found - Point::from(expected)).amax())
        .fold(0.0, f64::max);
    assert!(
        (path.feed_length_mm() - length_mm).abs() < 1e-6 && off_mm < 1e-6,
        "{text}: {} {:?}",
        path.feed_length_mm(),
        path.bounds_mm
    );
}

#[test]
fn a_program_has_one_path_however_it_was_saved() {
    let plain = "G21 G90\nG0 X10. Y0. Z5.\nG1 Z-1. F300.\nG3 X0. Y10. R10.\nM30\n";
    for text in [
        plain.into(),
        format!("\0\0%\r\nO01001 (POCKET (ROUGH) 1/2; A\r\n{}%\r\n\u{1a}", plain.replace('\n', "\r\n")),
        format!("%;:0007;{}%", plain.replace('\n', ";")),
        plain.replace('\n', " ; a comment, with X5\r").to_lowercase(),
        plain.replace(' ', "").replace("G1", "/2N10G1").replace("M30", "M2\nE"),
        format!(
            "G17 G40 G49 G80 G91.1 G94\nG28 G91 Z0.\nG90\nT1 M6\nS5000. M3\nG187 P3 E0.01\nG05.1 Q1\nG64 P0.01\nG54\nM11\nG0 A0.\nM10\nG43 H1\n{}",
            plain.replace("M30", "M9\nG53 G0 Z0.\nG28 G91 X0. Y0.\nM25\nM30")
        ),
    ] {
        assert_path(&text, &Setup::default(), 6.0 + 5.0 * PI, [[0.0, 0.0, -1.0], [10.0, 10.0, 5.0]]);
    }
}

#[test]
fn what_the_control_knows_moves_the_path() {
    let setup = Setup {
        work_offsets_mm: [(2, [100.0, 0.0, 0.0]), (9, [0.0, 50.0, 0.0])].into(),
        lengths_mm: [(4, 80.0)].into(),
        radii_mm: [(4, 2.0)].into(),
        block_delete: true,
        whole_units: Some(false),
        air_run: None,
    };
    assert_path(
        "G55 G43 H4 G0 X0 Y0 Z0\nG1 X10000 F100\n/X99.\nG154 P3\nG0 X0 Y0\nM30",
        &setup,
        10.0,
        [[0.0, 0.0, 80.0], [110.0, 50.0, 80.0]],
    );
    // Round a square of 20 on the outside, with a quarter circle at three corners.
    let square = "G0 X-2. Y-5. Z0.\nG41 D4 G1 X0. Y-5. F100\nY20.\nX20.\nY0.\nX-5.\nG40 G0 X-9.\nM30";
    let path = trace(&square.replace("X-2. Y-5.", "X0. Y-9."), &setup).unwrap();
    assert!(
        (path.feed_length_mm() - 20f64.sqrt() - 90.0 - 3.0 * PI).abs() < 1e-9
            && path.bounds_mm.unwrap()[1] == Point::new(22.0, 22.0, 0.0)
    );
    assert!(trace(square, &Setup::default()).unwrap().notes[0].contains("D4 is not stated"));
    assert!(trace("G0 X5\nM30", &Setup::default()).unwrap().notes[0].contains("no decimal point"));
}

#[test]
fn subprograms_and_macros_repeat_their_moves() {
    let text = "O1\nG0 X0. Y0. Z0.\nF100.\nM98 P2 L3\nM97 P50 L2\nG65 P3 A4.\nM30\nN50 G91 G1 Y1.\nM99\nO2\nG91 G1 X2.\nM99\nO3\nWHILE[#5003 GT -#1] DO1\nZ-1.\nEND1\nM99";
    assert_path(text, &Setup::default(), 12.0, [[0.0, 0.0, -4.0], [6.0, 2.0, 0.0]]);
}

#[test]
fn a_row_of_holes_keeps_its_depth_under_g91_and_homing_a_rotary_axis_moves_no_other() {
    let text = "G0 G90 G54 P1 X0. Y0. Z5.\nG81 Z-5. R1. F100.\nG91 X10. L3\nG80\nG28 A0.\nG1 Y1.\nM30";
    let setup = Setup { work_offsets_mm: [(7, [100.0, 0.0, 0.0])].into(), ..Setup::default() };
    assert_path(text, &setup, 25.0, [[100.0, 0.0, -5.0], [130.0, 1.0, 5.0]]);
}

#[test]
fn what_would_change_the_path_is_refused_with_its_line() {
    for (block, cause) in [
        ("G68 X0 Y0 R30.", "G68 is not supported"),
        ("G51 X0 Y0 P2000", "G51"),
        ("G51.1 X0", "G51.1"),
        ("G12 I5. D1", "G12"),
        ("G43.4 H1", "G43.4"),
        ("G5 I1. J1. P1. Q1. X5. Y5.", "G5 is not supported"),
        ("G5.1 X5. Y5. I1. J1.", "G5.1 is not supported"),
        ("G1 G5.2 X5. Y5. P1", "G5.2 is not supported"),
        ("M21", "M21"),
        ("G1 X5. ,R2.", "expected"),
        ("G1 X5. R2.", "corners"),
        ("G1 X5. A90.", "rotary"),
        ("G2 X9. I2.", "from its centre"),
        ("G2 X9. R2.", "cannot reach"),
        ("G2 R2.", "whole circle"),
        ("G83 Z-5. R1.", "depth Q"),
        ("M98 P77", "O0077 is not loaded"),
        (";G1 X5.", "leading ';'"),
        ("N1 GOTO 1", "5000000 blocks"),
        ("G91 G81 X1. Z-1. R0. L9999999", "2000000 moves"),
    ] {
        let error = trace(&format!("G0 X0. Y0. Z0.\nG1 X1. F100.\n{block}\nM30"), &Setup::default()).unwrap_err();
        assert!(error.starts_with("line 3") && error.contains(cause), "{block}: {error}");
    }
}

proptest! {
    #[test]
    fn no_program_panics_or_gives_a_path_with_gaps(text in "F9.\n((G(0|1|2|3|17|18|28|40|41|42|52|53|73|80|81|90|91|92) ?){0,2}([XYZIJKRQD]-?[0-3]\\.? ?){0,4}\n){1,10}") {
        let setup = Setup { radii_mm: [(0, 0.3), (1, 0.7)].into(), ..Setup::default() };
        for pair in trace(&text, &setup).map(|path| path.moves).unwrap_or_default().windows(2) {
            prop_assert!((pair[0].point(1.0) - pair[1].point(0.0)).norm() < 1e-3, "{pair:?}");
        }
    }
}

#[test]
fn an_air_run_is_what_stands_between_its_two_calls_and_assumes_nothing() {
    let air_run = Some(omm_nc::path::AirRun { start_mm: [101.0, 0.0, 0.0], work: 2 });
    let setup = Setup { work_offsets_mm: [(2, [100.0, 0.0, 0.0])].into(), air_run, ..Setup::default() };
    let program = |block| format!("T1 M6\nG55 G0 X-50.\nG65 P8001 B7.\n{block}\nG1 X5. F100.\nG65 P8002\nG28\nM30");
    assert_path(&program("G90"), &setup, 4.0, [[101.0, 0.0, 0.0], [105.0, 0.0, 0.0]]);
    assert_path("G91 G1 X4. F100.\nM30", &setup, 4.0, [[101.0, 0.0, 0.0], [105.0, 0.0, 0.0]]);
    for (block, cause) in [
        ("T2 M6", "tool change"),
        ("G54 G0 X1.", "work offset"),
        ("G43 H3 Z1.", "H3"),
        ("G41 D4 G1 X2. F9.", "D4"),
        ("G28 G91 Z0.", "reference point"),
        ("G52 Z0.", "before the call"),
        ("G0 Z[#510+5.]", "only the control knows #510"),
    ] {
        let error = trace(&program(block), &setup).unwrap_err();
        assert!(error.starts_with("line 4") && error.contains(cause), "{error}");
    }
    for again in ["G65 P8001 B7.", "GOTO 1"] {
        let twice = program("G90").replace("G65 P8001", "N1 G65 P8001").replace("G28", again);
        assert!(trace(&twice, &setup).unwrap_err().contains("calls P8001 more than once"));
    }
    let at_zero = Setup { air_run, ..Setup::default() };
    assert!(trace("G53 Z9.\nG1 X1. F9.", &at_zero).unwrap().moves[0].is_placed);
}

#[test]
fn a_recordings_calls_are_passed_over_only_if_the_caller_names_them() {
    let text = "G65 P8001\nG1 X5. F100.\nG65 P8002\nG1 X7.\nM30";
    assert_eq!(trace(text, &Setup::default()).unwrap().feed_length_mm(), 7.0);
    let error = ToolPath::trace(text, Library::default(), &Setup::default()).unwrap_err();
    assert_eq!(error.message, "O8001 is not loaded");
}
