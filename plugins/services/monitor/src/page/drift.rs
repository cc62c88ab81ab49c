//! How calibrations and ballbar checks have changed over time.

use crate::{history::Runs, words::short};
use maud::{Markup, html};
use omm_kit::Catalogue;
use omm_report::{
    Colour,
    plot::{BLUE, GREY, Plot, RED, Series, Stroke},
    utc,
};
use omm_schemas::{declaration::Drift, *};
use std::collections::BTreeMap;

const COLOURS: [Colour; 6] = [BLUE, RED, [27, 120, 55], [230, 140, 0], [118, 42, 131], GREY];

/// For each name, times in nanoseconds with values in mm, the newest first.
type Curves = BTreeMap<String, Vec<(u64, f64)>>;

fn complete(runs: &Runs) -> impl Iterator<Item = &ListedRun> {
    runs.iter().flat_map(|list| &list.runs).filter(|run| run.complete)
}

/// The lengths in a calibration that move when the sensor does.
fn lengths_mm(run: &ListedRun) -> Vec<(&'static str, f64)> {
    if let Some(calibration) = &run.new_calibration {
        // The offset and the direction are each less sure than the spot that they give together.
        let spot = calibration.fit.mounting.spot(MachinePoint::default(), run.header.sensor.stand_off_mm);
        return ["spot in X", "spot in Y", "spot in Z"].into_iter().zip(spot.to_array()).collect();
    }
    let others = [("offset_mm", "camera to probe"), ("probe_radius_mm", "probe radius"), ("rms_mm", "residuals")];
    SENSOR_PLACE_KEYS
        .into_iter()
        .zip(["sensor in X", "sensor in Y", "sensor in Z"])
        .chain(others)
        .filter_map(|(key, name)| Some((name, *run.summary.get(key).filter(|mm| **mm != 0.0)?)))
        .collect()
}

/// Only the sensor and lens of the newest count: another's would not be drift.
fn calibration_changes(runs: &Runs, cycle: &CycleDeclaration) -> Option<(String, Curves)> {
    let of_cycle = || complete(runs).filter(|run| run.header.call.cycle == cycle.number);
    let (sensor, mut curves) = (&of_cycle().next()?.header.sensor.id, Curves::new());
    for run in of_cycle().filter(|run| run.header.sensor.id == *sensor) {
        lengths_mm(run)
            .into_iter()
            .for_each(|(name, mm)| curves.entry(name.into()).or_default().push((run.header.started_at_ns, mm)));
    }
    for curve in curves.values_mut() {
        let first_mm = curve.last()?.1;
        curve.iter_mut().for_each(|(_, mm)| *mm -= first_mm);
    }
    Some((format!("{}: change since the first, {sensor}", cycle.title), curves))
}

/// To the nearest 15 degrees, and the same from either end.
fn way_of([x, y, z]: [f64; 3]) -> String {
    let [turn, tilt] = [y.atan2(x), z.atan2(x.hypot(y))].map(|rad| (rad.to_degrees() / 15.0).round() as i32 * 15);
    match tilt {
        90 | -90 => "upright".into(),
        0 => format!("{}\u{b0} from X", turn.rem_euclid(180)),
        _ => {
            format!("{}\u{b0} from X, {}\u{b0} up", (turn + if tilt < 0 { 180 } else { 0 }).rem_euclid(360), tilt.abs())
        }
    }
}

/// One curve for each bar, and each way in which it lay.
fn length_deviations(runs: &Runs, cycle: &CycleDeclaration) -> Option<(String, Curves)> {
    let Some(Drift::Length { result, length, way }) = &cycle.drift else { return None };
    let mut curves = Curves::new();
    for run in complete(runs).filter(|run| run.header.call.cycle == cycle.number) {
        let argument = |letter: char| run.header.call.arguments.get(&letter.to_string()).copied().unwrap_or_default();
        let deviation = run.summary.get(result).map(|mm| (run.header.started_at_ns, *mm));
        curves
            .entry(format!("{:.4} mm, {}", argument(*length), way_of(way.map(argument))))
            .or_default()
            .extend(deviation);
    }
    (!curves.is_empty()).then(|| (format!("{}: deviation from the certified length", cycle.title), curves))
}

fn figure(title: &str, curves: &Curves) -> Markup {
    let times = || curves.values().flatten().map(|(ns, _)| *ns);
    let (first_ns, last_ns) = (times().min().unwrap_or_default(), times().max().unwrap_or_default());
    let units = [("Days", 86_400e9), ("Hours", 3600e9), ("Minutes", 60e9)];
    let (unit, unit_ns) =
        units.into_iter().find(|(_, ns)| (last_ns - first_ns) as f64 > 2.0 * ns).unwrap_or(("Seconds", 1e9));
    let series = curves.iter().zip(COLOURS.into_iter().cycle()).filter_map(|((name, curve), colour)| {
        let points = curve.iter().map(|&(ns, mm)| [(ns - first_ns) as f64 / unit_ns, mm * 1e3]);
        Some(Series::new(format!("{name}: {:+.1}\u{a0}\u{b5}m", curve.first()?.1 * 1e3), colour, Stroke::Dots, points))
    });
    let plot = Plot {
        labels: [format!("{unit} since {}", utc(first_ns)), "\u{b5}m".into()],
        is_drawing: false,
        series: series.collect(),
    };
    html! {
        div {
            h3 { (short(title)) }
            @if first_ns < last_ns { (plot.markup(&short(title))) } @else { p .quiet { "Only one so far, at " (utc(first_ns)) "." } }
        }
    }
}

pub(super) fn section(calibrations: &Runs, ballbars: &Runs, catalogue: &Catalogue) -> Markup {
    let changes = catalogue.declarations().filter_map(|cycle| calibration_changes(calibrations, cycle));
    let deviations = catalogue.declarations().filter_map(|cycle| length_deviations(ballbars, cycle));
    let figures: Vec<_> = changes.chain(deviations).collect();
    html! {
        section #drift {
            h2 { "Drift" }
            @if calibrations.is_err() || ballbars.is_err() { p .quiet { "The store does not answer." } }
            @else if figures.is_empty() { p .quiet { "No calibration or ballbar check yet." } }
            div .pair { @for (title, curves) in &figures { (figure(title, curves)) } }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::way_of;

    #[test]
    fn a_bar_lies_the_same_way_from_either_end() {
        for (bar, way) in [
            ([-249.5, 0.2, 0.0], "0\u{b0} from X"),
            ([0.1, -0.2, 249.5], "upright"),
            ([-100.0, 100.0, -141.0], "315\u{b0} from X, 45\u{b0} up"),
        ] {
            assert_eq!([way_of(bar), way_of(bar.map(|mm| -mm))], [way; 2]);
        }
    }
}
