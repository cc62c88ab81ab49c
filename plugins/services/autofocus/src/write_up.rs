//! The report: every hole with its outline, and the pattern's errors.

use crate::{HoleResult, Results};
use omm_report::{
    Block, Canvas, Sheet,
    plot::{BLUE, GREY, Plot, RED, Series, Stroke},
};
use omm_schemas::Verdict;
use omm_vision::{Image, hole::Hole};
use std::f64::consts::TAU;

const THUMBNAIL: usize = 144;

/// The hole with what is around it, or else the whole frame.
pub(crate) fn thumbnail(image: &Image, hole: Option<&Hole>) -> Canvas {
    let [width, height] = image.size().map(|side| side as f64);
    let (centre, side) = hole.map_or(([width / 2.0, height / 2.0], width.max(height)), |hole| {
        (hole.outline.centre.into(), 3.0 * hole.outline.radius)
    });
    let (step, mut canvas) = (side / THUMBNAIL as f64, Canvas::new(THUMBNAIL, THUMBNAIL));
    for (column, row) in (0..THUMBNAIL * THUMBNAIL).map(|index| (index % THUMBNAIL, index / THUMBNAIL)) {
        let level = image.at(centre[0] - side / 2.0 + column as f64 * step, centre[1] - side / 2.0 + row as f64 * step);
        // Few levels keep a page of many holes small.
        canvas.fill(column, row, 1, 1, [level.map_or(255, |level| (level * 31.0).round() as u8 * 8); 3]);
    }
    if let Some(hole) = hole {
        let place = |index: u32| {
            ((hole.outline.point(TAU * f64::from(index) / 72.0) - hole.outline.centre) / step)
                .add_scalar(THUMBNAIL as f64 / 2.0)
                .into()
        };
        canvas.stroke(&(0..=72).map(place).collect::<Vec<_>>(), [0, 230, 60]);
    }
    canvas
}

pub(crate) fn report(
    results: &Results,
    subject: String,
    thumbnails: Vec<Canvas>,
    trace: Vec<(&'static str, String)>,
) -> String {
    let numbered = || (1u32..).zip(&results.holes);
    let count = |verdict| results.holes.iter().filter(|hole| hole.verdict == verdict).count();
    let reason = format!(
        "Of {} holes, {} are good, {} bad and {} undecided, with a tolerance of \u{b1}{} arcmin. {}",
        results.holes.len(),
        count(Verdict::Good),
        count(Verdict::Bad),
        count(Verdict::Undecided),
        results.tolerance_arcmin,
        results.reasons().join(" ")
    );
    let dots = |name, colour, value: &dyn Fn(&HoleResult) -> Option<f64>| {
        Series::new(
            name,
            colour,
            Stroke::Dots,
            numbered().filter_map(|(number, hole)| Some([number.into(), value(hole)?])),
        )
    };
    let (limit, last) = (results.tolerance_arcmin, results.holes.len() as f64);
    let limits = Series::new(
        "tolerance",
        GREY,
        Stroke::Dashed,
        [[1.0, limit], [last, limit], [f64::NAN; 2], [1.0, -limit], [last, -limit]],
    );
    let errors = vec![
        limits,
        dots("along the axis", BLUE, &|hole| Some(hole.error_arcmin?[0])),
        dots("round the axis", RED, &|hole| Some(hole.error_arcmin?[1])),
    ];
    let parted = vec![
        dots("as seen", GREY, &|hole| Some(1e3 * hole.deviation_mm?[1])),
        dots("the hole's own error", RED, &|hole| Some(1e3 * hole.error_mm?[1])),
    ];
    let plot =
        |unit: &str, series| Block::Plot(Plot { labels: ["Hole".into(), unit.into()], is_drawing: false, series });
    let row = |(number, hole): (u32, &HoleResult)| {
        let [x_um, y_um] = [0, 1].map(|axis| hole.error_mm.map(|mm| format!("{:+.1}", 1e3 * mm[axis])));
        let angle = hole
            .error_arcmin
            .zip(hole.uncertainty_arcmin)
            .map(|(arcmin, margin)| format!("{:+.2} \u{b1} {margin:.2}", arcmin[1]));
        let figures =
            [x_um, y_um, angle, hole.diameter_mm.map(|mm| format!("{mm:.4}"))].map(|cell| cell.unwrap_or("-".into()));
        let condition = hole
            .focus_doubt
            .as_ref()
            .map_or(hole.condition.as_str().into(), |doubt| format!("{}; no focus: {doubt}", hole.condition.as_str()));
        let condition = condition + &hole.rim_doubt.as_ref().map(|doubt| format!("; {doubt}")).unwrap_or_default();
        let condition = condition + if hole.is_off_size { "; not the drawn size" } else { "" };
        [number.to_string(), format!("{:.2}", hole.a_deg)]
            .into_iter()
            .chain(figures)
            .chain([condition, hole.verdict.as_str().into()])
            .collect()
    };
    let head =
        ["Hole", "A", "X (um)", "Y (um)", "Angle (arcmin, k\u{a0}=\u{a0}2)", "Diameter (mm)", "Condition", "Verdict"]
            .map(String::from)
            .into();
    let eccentricity = results.eccentricity_mm.zip(results.eccentricity_uncertainty_mm);
    let mut facts = vec![
        (
            "Eccentricity",
            eccentricity.map_or("unknown".into(), |([y, z], sure)| {
                format!("Y {:+.1}, Z {:+.1} um, standard uncertainty {:.1} um", 1e3 * y, 1e3 * z, 1e3 * sure)
            }),
        ),
        ("Taken", format!("{} touches, {} images", results.touches, results.images)),
    ];
    facts.extend(results.budget.rows());
    let captions =
        numbered().map(|(number, hole)| format!("{number}: {}, {}", hole.condition.as_str(), hole.verdict.as_str()));
    let sections = vec![
        ("Each hole's error against hole 1".into(), plot("Error (arcmin)", errors)),
        ("Round the axis, with and without the eccentricity".into(), plot("Deviation (um)", parted)),
        ("The holes with their fitted outlines".into(), Block::Gallery(thumbnails.into_iter().zip(captions).collect())),
        ("Figures".into(), Block::Table([head].into_iter().chain(numbered().map(row)).collect())),
        ("Eccentricity and focus budget".into(), Block::Facts(facts)),
    ];
    let (outcome, headline) = (results.verdict, results.verdict.as_str().into());
    Sheet {
        title: "Hole pattern",
        subject,
        simulated: results.simulated,
        outcome,
        headline,
        reason,
        notes: results.notes.clone(),
        sections,
        trace,
    }
    .to_html()
}
