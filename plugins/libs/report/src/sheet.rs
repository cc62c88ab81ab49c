//! A report of tables and pictures: one page that needs no other file and runs no script.

use crate::{Canvas, plot::Plot};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use omm_schemas::Verdict;

pub enum Block {
    /// The first row holds the headings.
    Table(Vec<Vec<String>>),
    /// Labels with their values.
    Facts(Vec<(&'static str, String)>),
    Picture(Canvas),
    /// Small pictures with their captions.
    Gallery(Vec<(Canvas, String)>),
    Plot(Plot),
}

pub struct Sheet {
    pub title: &'static str,
    pub subject: String,
    pub simulated: bool,
    pub outcome: Verdict,
    pub headline: String,
    pub reason: String,
    /// What a reader must know before trusting the figures.
    pub notes: Vec<String>,
    pub sections: Vec<(String, Block)>,
    pub trace: Vec<(&'static str, String)>,
}

impl Sheet {
    pub fn to_html(&self) -> String {
        let class = if self.outcome == Verdict::Bad { Verdict::Excess } else { self.outcome }.as_str();
        let body = html! {
            div class={ "verdict " (class) } { strong { (self.headline) } (self.reason) }
            @if !self.notes.is_empty() { ul { @for note in &self.notes { li { (note) } } } }
            @for (heading, block) in &self.sections { section { h2 { (heading) } (block.markup(heading)) } }
            section { h2 { "Traceability" } (trace_table(&self.trace)) }
        };
        frame(self.title, &self.subject, self.simulated, body).into_string()
    }
}

impl Block {
    fn markup(&self, heading: &str) -> Markup {
        match self {
            Self::Table(rows) => html! {
                table { @for (index, row) in rows.iter().enumerate() {
                    tr { @for cell in row { @if index == 0 { th { (cell) } } @else { td { (cell) } } } }
                } }
            },
            Self::Facts(facts) => trace_table(facts),
            Self::Plot(plot) => plot.markup(heading),
            Self::Gallery(pictures) => html! {
                div .gallery { @for (canvas, caption) in pictures { figure { img src=(canvas.data_url()) alt=(caption); figcaption { (caption) } } } }
            },
            Self::Picture(canvas) => html! { figure { img src=(canvas.data_url()) alt=(heading); } },
        }
    }
}

pub(crate) fn frame(title: &str, subject: &str, simulated: bool, body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) ": " (subject) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                header { h1 { (title) " report" } p { (subject) } }
                @if simulated { p .simulated { "Simulated: these points come from a virtual machine, not from a part." } }
                (body)
            }
        }
    }
}

pub(crate) fn trace_table(trace: &[(&'static str, String)]) -> Markup {
    html! { table .trace { @for (label, value) in trace { tr { th { (label) } td { @for word in value.split(' ') { span { (word) } " " } } } } } }
}
