//! Traces with one planted fault each, in closed form. Each seed draws another size, direction and place.
#![allow(clippy::unwrap_used)]

use omm_contour::{Trace, Validation};
use omm_nc::{
    Library,
    path::{Point, Setup, ToolPath},
};
use omm_schemas::Verdict;
use std::f64::consts::TAU;

const RADIUS_MM: f64 = 25.0;
/// At F3000.
const LAP_S: f64 = TAU * RADIUS_MM / 50.0;

fn validate(blocks: &str, trace: &Trace, tolerance_mm: Option<f64>) -> Validation {
    let path = ToolPath::trace(&format!("G21 G17 G90\n{blocks}\nM30"), Library::default(), &Setup::default()).unwrap();
    Validation::new(&path, trace, tolerance_mm).unwrap()
}

/// Numbers from 0 to 1 that are spread evenly over the seeds.
fn draws(seed: u32) -> [f64; 3] {
    [0.8192, 0.6710, 0.5497].map(|step| (f64::from(seed + 1) * step).fract())
}

/// So many laps anticlockwise and then clockwise, at 500 Hz. `error_mm` takes the time, the angle and the way.
fn circles([out, back]: [u32; 2], error_mm: impl Fn(f64, f64, f64) -> [f64; 2]) -> Validation {
    let times_s: Vec<f64> = (0..(f64::from(out + back) * LAP_S * 500.0) as u32).map(|n| f64::from(n) / 500.0).collect();
    let place = |&time_s: &f64| {
        let after_rad = TAU * (time_s / LAP_S - f64::from(out));
        let angle_rad = -after_rad.abs();
        let [x, y] = error_mm(time_s, angle_rad, -after_rad.signum());
        (Point::new(angle_rad.cos(), angle_rad.sin(), 0.0) * RADIUS_MM + Point::new(x, y, 0.0))
            .map(|mm| (mm * 1e4).round() / 1e4)
    };
    let trace = Trace { points_mm: times_s.iter().map(place).collect(), times_s, ..Trace::default() };
    let laps = ["G3 I-25. F3000.\n".repeat(out as usize), "G2 I-25.\n".repeat(back as usize)].concat();
    validate(&format!("G0 X25. Y0. Z0.\n{laps}"), &trace, None)
}

const RUNS: [[u32; 2]; 4] = [[1, 0], [2, 0], [1, 1], [2, 2]];

fn runs() -> impl Iterator<Item = ([u32; 2], [f64; 3])> {
    (0..24).map(|seed| (RUNS[seed as usize % 4], draws(seed)))
}

/// The first word of each finding, and the vibrations' frequencies.
fn named(validation: &Validation) -> (Vec<&str>, Vec<f64>) {
    let findings = validation.diagnoses.iter().flat_map(|diagnosis| &diagnosis.findings);
    let mut words: Vec<&str> = findings.map(|finding| finding.split([' ', ':']).next().unwrap()).collect();
    words.dedup();
    (words, validation.spectrum.as_ref().unwrap().peaks.iter().map(|peak| peak[0]).collect())
}

fn along(direction: f64, mm: f64) -> [f64; 2] {
    [mm * (TAU * direction).cos(), mm * (TAU * direction).sin()]
}

#[test]
fn a_vibration_along_any_axis_is_found_once_and_is_no_backlash() {
    for (laps, [size, direction, pitch]) in runs() {
        let (mm, hz) = (0.002 + 0.01 * size, 12.0 + 100.0 * pitch);
        let found = circles(laps, |time_s, _, _| along(direction, mm * (TAU * hz * time_s).sin()));
        let (faults, peaks) = named(&found);
        assert!(
            faults.is_empty() && peaks.len() == 1 && (peaks[0] - hz).abs() < 0.3,
            "{laps:?} {hz} {faults:?} {peaks:?}"
        );
    }
}

#[test]
fn a_drift_is_named_and_sized_and_is_nothing_else() {
    for (laps, [size, direction, _]) in runs() {
        let (mm, run_s) = (0.015 + 0.03 * size, f64::from(laps[0] + laps[1]) * LAP_S);
        let found = circles(laps, |time_s, _, _| along(direction, mm * time_s / run_s));
        assert_eq!(named(&found), (vec!["drift"], vec![]), "{laps:?} {:?}", found.diagnoses);
        let ([x, y], [true_x, true_y]) = (found.diagnoses[0].drift_mm.unwrap(), along(direction, mm));
        assert!((x - true_x).hypot(y - true_y) < 0.05 * mm);
    }
}

#[test]
fn a_slip_is_named_and_sized_and_is_nothing_else() {
    for (laps, [size, direction, place]) in runs() {
        let (mm, at_s) = (0.015 + 0.03 * size, (0.2 + 0.6 * place) * f64::from(laps[0] + laps[1]) * LAP_S);
        let found = circles(laps, |time_s, _, _| along(direction, if time_s > at_s { mm } else { 0.0 }));
        assert_eq!(named(&found), (vec!["slip"], vec![]), "{laps:?} {:?}", found.diagnoses);
        let ([x, y], [true_x, true_y]) = (found.diagnoses[0].slip_mm.unwrap(), along(direction, mm));
        assert!((x - true_x).hypot(y - true_y) < 0.1 * mm);
    }
}

#[test]
fn errors_of_form_are_no_vibration_and_one_that_fits_no_fault_names_none() {
    for (laps, [size, turn, lobes]) in runs() {
        let mm = 0.006 + 0.03 * size;
        let leaning = circles(laps, |_, angle_rad, _| [mm * angle_rad.sin(), 0.0]);
        assert_eq!(named(&leaning), (vec!["squareness"], vec![]), "{laps:?}");
        let loose = circles(laps, |_, angle_rad, way| [way * angle_rad.sin().signum() * mm / 2.0, 0.0]);
        assert_eq!(named(&loose), (vec!["backlash"], vec![]), "{laps:?}");
        let waves = (3.0 + 4.0 * lobes).floor();
        let lobed =
            circles(laps, |_, angle_rad, _| along(angle_rad / TAU, mm * (waves * angle_rad + TAU * turn).cos()));
        assert_eq!(named(&lobed), (vec!["unexplained"], vec![]), "{laps:?} {waves} {:?}", lobed.diagnoses);
    }
}

#[test]
fn backlash_is_still_found_under_a_vibration_and_a_drift() {
    let found = circles([2, 2], |time_s, angle_rad, way| {
        [0.005 * way * angle_rad.sin().signum() + 0.005 * (TAU * 37.0 * time_s).sin(), 0.002 * time_s]
    });
    let (faults, peaks) = named(&found);
    assert!(faults == ["drift", "backlash"] && peaks.len() == 1, "{faults:?} {peaks:?}");
    assert!((found.diagnoses[0].backlash_mm[0] - 0.01).abs() < 0.001);
}

#[test]
fn what_falls_between_the_samples_is_never_called_good() {
    let judge = |blocks: &str, spacing_mm: f64, length_mm: f64, place: &dyn Fn(f64) -> [f64; 3]| {
        let points_mm = (0..(length_mm / spacing_mm) as u32).map(|n| place((f64::from(n) + 0.4) * spacing_mm).into());
        let trace = Trace {
            points_mm: [place(0.0).into()].into_iter().chain(points_mm).chain([place(length_mm).into()]).collect(),
            ..Trace::default()
        };
        let found = validate(&format!("G0 X0. Y0. Z0.\n{blocks}"), &trace, Some(0.01));
        (found.verdict.unwrap(), found.notes.join(". "))
    };
    let corner = |mm: f64| [mm.min(20.0), (mm - 20.0).max(0.0), 0.0];
    let (verdict, notes) = judge("G1 X20. F3000.\nY20.", 2.0, 40.0, &corner);
    assert!(verdict == Verdict::Undecided && notes.contains("2.000 mm apart") && notes.contains("line 3"), "{notes}");
    assert_eq!(judge("G1 X20. F3000.\nY20.", 0.01, 40.0, &corner).0, Verdict::Good);

    // A chord of 1 mm lies 0.005 mm from this arc, and one of 2 mm 0.02 mm.
    let arc = |mm: f64| [25.0 * (mm / 25.0).sin(), 25.0 - 25.0 * (mm / 25.0).cos(), 0.0];
    let verdicts = [1.0, 2.0].map(|spacing_mm| judge("G3 Y50. J25. F3000.", spacing_mm, 12.5 * TAU, &arc).0);
    assert_eq!(verdicts, [Verdict::Good, Verdict::Undecided]);

    let line = |mm: f64| [mm, 0.0, 0.0];
    assert_eq!(judge("G1 X100. F600.\nX100.3\nX200.", 1.0, 200.0, &line).0, Verdict::Good);
    let hole = "G0 Z2.\nG1 Z1.5 F100.\nG0 Z0.";
    for blocks in [format!("G1 X200. F600.\n{hole}"), format!("G1 X100. F600.\n{hole}\nG1 X200.")] {
        let (verdict, notes) = judge(&blocks, 0.02, 200.0, &line);
        assert!(verdict != Verdict::Good && notes.contains("line 5 has no sample"), "{notes}");
    }
}

#[test]
fn two_slips_name_no_fault_of_the_machines_geometry() {
    let steps = |time_s: f64| f64::from(time_s > 0.37 * LAP_S) + f64::from(time_s > 1.33 * LAP_S);
    let found = circles([1, 1], |time_s, _, _| [0.02 * steps(time_s), 0.0]);
    let (faults, _) = named(&found);
    assert!(faults.iter().all(|fault| ["drift", "slip", "unexplained"].contains(fault)), "{faults:?}");
}

#[test]
fn a_circle_that_turns_back_between_two_samples_hides_nothing() {
    let place = |step: i32| {
        let angle_rad = TAU - (TAU - 0.004 * (f64::from(step) + 0.7)).abs();
        Point::new(angle_rad.cos(), angle_rad.sin(), 0.0) * RADIUS_MM
    };
    let trace = Trace { points_mm: (0..3140).map(place).collect(), ..Trace::default() };
    let found = validate("G0 X25. Y0. Z0.\nG3 I-25. F3000.\nG2 I-25.", &trace, Some(0.005));
    assert_eq!(found.verdict, Some(Verdict::Good), "{:?}", found.notes);
}
