//! The report: the path with its magnified error, the polar plots and the spectrum.

use crate::{Circle, Trace, Validation, validation::across_mm};
use omm_nc::path::{Point, ToolPath};
use omm_report::{
    Block, Sheet,
    plot::{BLUE, GREY, Plot, RED, Series, Stroke},
};
use omm_schemas::Verdict;
use std::f64::consts::TAU;

/// A curve has about this many points.
const DRAWN: usize = 3000;
const POLAR_PLOTS: usize = 4;

/// Of each stretch the one with the largest error, so that no peak is lost.
fn worst_of_each<T: Copy>(values: &[T], error: impl Fn(&T) -> f64) -> impl Iterator<Item = T> {
    values
        .chunks(values.len().div_ceil(DRAWN).max(1))
        .filter_map(move |stretch| stretch.iter().copied().max_by(|a, b| error(a).total_cmp(&error(b))))
}

/// A round factor that makes an error about a tenth of a size.
fn magnification(size_mm: f64, error_mm: f64) -> f64 {
    let most = (0.1 * size_mm / error_mm.max(1e-5)).max(1.0);
    let decade = 10f64.powf(most.log10().floor());
    [5.0, 2.0].into_iter().map(|digit| digit * decade).find(|&factor| factor <= most).unwrap_or(decade)
}

fn plot(labels: [&str; 2], is_drawing: bool, series: Vec<Series>) -> Block {
    Block::Plot(Plot { labels: labels.map(String::from), is_drawing, series })
}

fn path_plots(validation: &Validation, path: &ToolPath, trace: &Trace) -> [(String, Block); 2] {
    let (matches, samples) = (&validation.matches, (0..validation.matches.len()).collect::<Vec<_>>());
    let is_fed = |sample: usize| path.moves[matches[sample].index].feed_mm_min.is_some();
    let shown: Vec<usize> = worst_of_each(&samples, |&sample| matches[sample].error_mm).collect();
    let places = shown.iter().filter(|&&sample| is_fed(sample)).map(|&sample| [matches[sample].nearest_mm; 2]);
    let size =
        places.reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]).map_or(Point::zeros(), |[low, high]| high - low);
    let axes = if size.z <= size.x.min(size.y) {
        [0, 1]
    } else if size.y <= size.x {
        [0, 2]
    } else {
        [1, 2]
    };
    let factor = magnification(size.max(), validation.max_error_mm);
    let curve = |point: &dyn Fn(usize) -> [f64; 2]| {
        shown.iter().map(|&sample| if is_fed(sample) { point(sample) } else { [f64::NAN; 2] }).collect::<Vec<_>>()
    };
    let seen = |factor: f64| {
        curve(&|sample| axes.map(|axis| matches[sample].nearest_mm.lerp(&trace.points_mm[sample], factor)[axis]))
    };
    let both = vec![
        Series::new("programmed", GREY, Stroke::Dashed, seen(0.0)),
        Series::new(format!("measured, its error {factor} times as large"), RED, Stroke::Solid, seen(factor)),
    ];
    let across = curve(&|sample| {
        [
            matches[sample].along_mm,
            1e3 * across_mm(&path.moves[matches[sample].index], &trace.points_mm[sample], &matches[sample]),
        ]
    });
    let errors = vec![
        Series::new(
            "distance from the path",
            RED,
            Stroke::Solid,
            curve(&|sample| [matches[sample].along_mm, 1e3 * matches[sample].error_mm]),
        ),
        Series::new("to its left", BLUE, Stroke::Solid, across),
    ];
    [
        ("The path".into(), plot(axes.map(|axis| ["X (mm)", "Y (mm)", "Z (mm)"][axis]), true, both)),
        ("The error along it".into(), plot(["Feed length (mm)", "Error (um)"], false, errors)),
    ]
}

fn polar_plot(circles: &[Circle]) -> (String, Block) {
    let ring_um =
        3e3 * circles.iter().flat_map(|circle| circle.radial_deviation_mm).fold(3e-4, |most, mm| mm.abs().max(most));
    let place = |[rad, mm]: [f64; 2]| [rad.cos(), rad.sin()].map(|part| part * (ring_um + 1e3 * mm));
    let of = |circle: &Circle| {
        let name = format!("line {}, {}", circle.line, if circle.is_clockwise { "clockwise" } else { "anticlockwise" });
        Series::new(
            name,
            if circle.is_clockwise { BLUE } else { RED },
            Stroke::Solid,
            worst_of_each(&circle.polar, |sample| sample[1].abs()).map(place),
        )
    };
    let ring = Series::new(
        "programmed",
        GREY,
        Stroke::Dashed,
        (0..=120).map(|step| place([TAU * f64::from(step) / 120.0, 0.0])),
    );
    let labels = circles[0].arc.axes().map(|axis| ["X (um)", "Y (um)", "Z (um)"][axis]);
    (
        format!("Radial error at a radius of {:.3} mm", circles[0].programmed_radius_mm),
        plot(labels, true, [ring].into_iter().chain(circles.iter().map(of)).collect()),
    )
}

impl Validation {
    /// The figures, for people.
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let um = |mm: f64| format!("{:.1} um", 1e3 * mm);
        let mut rows = vec![
            ("Points", format!("{}, of which {} at feed", self.points, self.judged_points)),
            (
                "Contour error",
                format!("at most {} in line {}, {} RMS", um(self.max_error_mm), self.worst_line, um(self.rms_mm)),
            ),
        ];
        rows.extend(self.uncertainty_mm.map(|mm| ("Uncertainty", format!("at most {} (k = 2)", um(mm)))));
        for corner in self.corners.iter().filter(|corner| corner.sure_mm() > 0.0).take(3) {
            rows.push(("Corner", format!("rounded by {} after line {}", um(corner.rounding_mm), corner.line)));
        }
        for circle in self.circles.iter().take(2 * POLAR_PLOTS) {
            let [low, high] = circle.radial_deviation_mm.map(um);
            let deviation = um(circle.circular_deviation_mm);
            rows.push((
                "Circle",
                format!(
                    "line {}: radius {:.4} mm, circular deviation {deviation}, radial {low} to {high}",
                    circle.line, circle.radius_mm
                ),
            ));
        }
        for found in self.diagnoses.iter().take(POLAR_PLOTS) {
            rows.extend(found.hysteresis_mm.map(|mm| ("Hysteresis", format!("line {}: {}", found.line, um(mm)))));
            rows.extend(found.findings.iter().map(|finding| ("Diagnosis", format!("line {}: {finding}", found.line))));
        }
        rows.extend(
            self.spectrum
                .iter()
                .flat_map(|spectrum| &spectrum.peaks)
                .map(|[hz, mm]| ("Vibration", format!("{:.2} um at {hz:.1} Hz", 1e3 * mm))),
        );
        rows.extend(
            self.verdict
                .zip(self.tolerance_mm)
                .map(|(verdict, mm)| ("Verdict", format!("{} against {}", verdict.as_str(), um(mm)))),
        );
        rows.extend(
            self.advised_feed_mm_min
                .map(|feed| ("Advised feed", format!("{feed} mm/min, if the error comes from the servos"))),
        );
        rows
    }
}

pub fn report(
    validation: &Validation,
    path: &ToolPath,
    trace: &Trace,
    subject: String,
    simulated: bool,
    sources: Vec<(&'static str, String)>,
) -> String {
    let mut sections = vec![("Figures".to_owned(), Block::Facts(validation.rows()))];
    sections.extend(path_plots(validation, path, trace));
    let is_pair = |a: &Circle, b: &Circle| {
        a.arc.centre_mm == b.arc.centre_mm
            && a.arc.normal == b.arc.normal
            && (a.programmed_radius_mm - b.programmed_radius_mm).abs() < 0.005
    };
    sections.extend(
        validation
            .circles
            .chunk_by(is_pair)
            .take(POLAR_PLOTS)
            .map(|circles| polar_plot(&circles[..circles.len().min(4)])),
    );
    if let Some(spectrum) = &validation.spectrum {
        // On a linear scale the slow errors would hide every vibration.
        let lines =
            worst_of_each(&spectrum.lines, |line| line[1]).map(|[hz, mm]| [hz, 20.0 * (1e3 * mm).max(1e-4).log10()]);
        sections.push((
            "Spectrum".into(),
            plot(
                ["Frequency (Hz)", "Amplitude (dB re 1 um)"],
                false,
                vec![Series::new("error across the path", BLUE, Stroke::Solid, lines)],
            ),
        ));
    }
    let lines = validation.worst_lines.iter().map(|worst| {
        vec![worst.line.to_string(), format!("O{:04}", worst.program), format!("{:.1}", 1e3 * worst.error_mm)]
    });
    sections.push((
        "The worst lines".into(),
        Block::Table([["Line", "Program", "Error (um)"].map(String::from).into()].into_iter().chain(lines).collect()),
    ));
    Sheet {
        title: "Contour",
        subject,
        simulated,
        outcome: validation.verdict.unwrap_or(Verdict::Undecided),
        headline: validation.verdict.map_or("no tolerance given", Verdict::as_str).into(),
        reason: format!(
            "The tool is up to {:.1} um from its path, in line {}.",
            1e3 * validation.max_error_mm,
            validation.worst_line
        ),
        notes: validation.notes.clone(),
        sections,
        trace: sources,
    }
    .to_html()
}
