//! Curves and marks on two axes, as SVG.

use crate::{Colour, scale::css};
use maud::{Markup, html};

pub const BLUE: Colour = [33, 102, 172];
pub const RED: Colour = [178, 24, 43];
pub const GREY: Colour = [130, 130, 130];
const WIDTH: f64 = 600.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    Dots,
}

pub struct Series {
    pub name: String,
    pub colour: Colour,
    pub stroke: Stroke,
    /// A point that is no number breaks a line.
    pub points: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(
        name: impl ToString,
        colour: Colour,
        stroke: Stroke,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        Self { name: name.to_string(), colour, stroke, points: points.into_iter().collect() }
    }
}

pub struct Plot {
    /// Of X and Y, with their units.
    pub labels: [String; 2],
    /// Both axes have one scale, as in a drawing.
    pub is_drawing: bool,
    pub series: Vec<Series>,
}

/// At round numbers, about `count` of them, with their text.
fn ticks([low, high]: [f64; 2], count: f64) -> Vec<(f64, String)> {
    let decade = 10f64.powf(((high - low) / count).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|step| step * count >= high - low)
        .unwrap_or(decade);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let values =
        (0..20).map(|index| ((low / step).ceil() + f64::from(index)) * step + 0.0).take_while(|value| *value <= high);
    values.map(|value| (value, format!("{value:.decimals$}"))).collect()
}

impl Plot {
    pub fn markup(&self, title: &str) -> Markup {
        let is_number = |point: &&[f64; 2]| point.iter().all(|value| value.is_finite());
        let range = |axis: usize| {
            let values =
                self.series.iter().flat_map(|series| series.points.iter().filter(is_number)).map(|point| point[axis]);
            let [low, high] =
                values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
            let margin = ((high - low) * 0.05).max(1e-6);
            [low - margin, high + margin]
        };
        let (mut ranges, height) = ([0, 1].map(range), if self.is_drawing { 420.0 } else { 220.0 });
        if self.is_drawing {
            let per_unit = (WIDTH / (ranges[0][1] - ranges[0][0])).min(height / (ranges[1][1] - ranges[1][0]));
            ranges = [(ranges[0], WIDTH), (ranges[1], height)]
                .map(|([low, high], side)| [-1.0, 1.0].map(|sign| (low + high + sign * side / per_unit) / 2.0));
        }
        let share = |axis: usize, value: f64| (value - ranges[axis][0]) / (ranges[axis][1] - ranges[axis][0]);
        let (x_of, y_of) = (
            |value| format!("{:.1}", share(0, value) * WIDTH),
            |value| format!("{:.1}", (1.0 - share(1, value)) * height),
        );
        let path = |series: &Series| -> String {
            let runs = series.points.split(|point| !is_number(&point)).filter(|run| !run.is_empty());
            let join = if series.stroke == Stroke::Dots { "h0M" } else { "L" };
            runs.map(|run| {
                format!(
                    "M{}h0",
                    run.iter().map(|&[x, y]| format!("{} {}", x_of(x), y_of(y))).collect::<Vec<_>>().join(join)
                )
            })
            .collect()
        };
        html! {
            figure {
                svg viewBox=(format!("-70 -8 {} {}", WIDTH + 90.0, height + 48.0)) font-size="11" role="img" aria-label=(title) {
                    @for (value, text) in ticks(ranges[0], 10.0) {
                        path d=(format!("M{} 0V{height}", x_of(value))) stroke="#e4e4e4" {}
                        text x=(x_of(value)) y=(height + 15.0) text-anchor="middle" { (text) }
                    }
                    @for (value, text) in ticks(ranges[1], 7.0) {
                        path d=(format!("M0 {}H{WIDTH}", y_of(value))) stroke="#e4e4e4" {}
                        text x="-6" y=(y_of(value)) dy="4" text-anchor="end" { (text) }
                    }
                    rect width=(WIDTH) height=(height) fill="none" stroke="#333" {}
                    text x=(WIDTH / 2.0) y=(height + 33.0) text-anchor="middle" { (self.labels[0]) }
                    text transform=(format!("translate(-54 {}) rotate(-90)", height / 2.0)) text-anchor="middle" { (self.labels[1]) }
                    @for series in &self.series {
                        path d=(path(series)) fill="none" stroke=(css(series.colour)) stroke-linecap="round" stroke-linejoin="round"
                            stroke-width=(if series.stroke == Stroke::Dots { 6.0 } else { 1.2 }) stroke-dasharray=[(series.stroke == Stroke::Dashed).then_some("5 4")] {}
                    }
                }
                figcaption { @for series in &self.series {
                    span style=(format!("color:{}", css(series.colour))) { (["\u{2501}", "\u{254d}", "\u{25cf}"][series.stroke as usize]) } "\u{a0}" (series.name) "\u{2003}"
                } }
            }
        }
    }
}
