//! The page is made here, where every text is escaped. Its script only fetches it again and applies what changed.

mod drift;
mod live;
mod runs;

use crate::actor::Shared;
use maud::{DOCTYPE, Markup, html};
use omm_schemas::*;
use serde::Deserialize;
use std::time::Instant;

const RUNS_A_PAGE: u32 = 15;

/// What the address asks for.
#[derive(Deserialize)]
pub(crate) struct View {
    machine: Option<Name>,
    #[serde(default)]
    part: String,
    from: Option<i64>,
}

pub(crate) async fn render(shared: &Shared, view: View) -> Markup {
    let only = Some(shared.scope.machine.clone()).filter(|_| shared.board().machines.len() == 1);
    let chosen = view.machine.clone().or(only);
    let machine = chosen.as_ref().map(Name::to_string);
    let part_number = Some(view.part.trim().to_owned()).filter(|part| !part.is_empty());
    let list = |query| shared.history.list(ListRuns { machine: machine.clone(), ..query });
    let checks = |cycles: &'static [u32]| async {
        machine.as_ref()?;
        Some(list(ListRuns { cycles: cycles.to_vec(), limit: u32::MAX, ..ListRuns::default() }).await)
    };
    let (runs, calibrations, ballbars) = tokio::join!(
        list(ListRuns { part_number, from: view.from, limit: RUNS_A_PAGE, ..ListRuns::default() }),
        checks(&[CALIBRATE_CYCLE, CALIBRATE_SCANNER_CYCLE, CALIBRATE_CAMERA_CYCLE]),
        checks(&[BALLBAR_CYCLE]),
    );
    let (board, now) = (shared.board(), Instant::now());
    let shown = chosen.as_ref().map(|name| (name, board.machines.get(name)));
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "omm: " (shared.scope.site) }
                link rel="icon" href="data:,";
                link rel="stylesheet" href="monitor.css";
                script src="monitor.js" defer {}
            }
            body {
                p #stale role="alert" hidden {}
                noscript { p { "This page does not update without JavaScript. Reload it." } }
                main {
                    header {
                        h1 { a href="." { (shared.scope.site) } @if let Some(name) = &chosen { " / " (name) } }
                        p { @for (state, count) in board.counts(now) {
                            @if count > 0 { span class={ "badge " (state.as_str()) } { (count) " " (state.as_str()) } " " }
                        } }
                    }
                    @match shown {
                        None => section #machines .cards { @for (name, machine) in &board.machines { (live::card(name, machine, board.is_server(name), now)) } },
                        Some((name, None)) => section { p { "Nothing has been heard from " (name) "." } },
                        Some((_, Some(machine))) => (live::details(machine, now)),
                    }
                    (runs::section(&runs, &view, &board, now))
                    @if let Some((calibrations, ballbars)) = calibrations.zip(ballbars) { (drift::section(&calibrations, &ballbars)) }
                    @if let Some((_, Some(machine))) = shown { (live::topics(machine, now)) }
                }
            }
        }
    }
}

/// In the unit that suits it.
pub(crate) fn span(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.0} s"),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

/// A text from the bus may be of any length.
fn short(text: &str) -> String {
    text.char_indices().nth(400).map_or_else(|| text.to_owned(), |(end, _)| format!("{}\u{2026}", &text[..end]))
}

fn cycle_name(cycle: u32) -> String {
    let name = match cycle {
        DIGITIZE_CYCLE => "Digitizing",
        CALIBRATE_CYCLE => "Sensor calibration",
        BALLBAR_CYCLE => "Ballbar check",
        BLANK_CYCLE => "Finding a blank",
        CALIBRATE_SCANNER_CYCLE => "Scanner calibration",
        HOLES_CYCLE => "Holes",
        CALIBRATE_CAMERA_CYCLE => "Camera calibration",
        BAR_LENGTH_CYCLE => "Bar length",
        REGISTER_CYCLE => "Socket registration",
        CONTOUR_CYCLE => "Tool path",
        _ => return format!("P{cycle}"),
    };
    name.to_owned()
}
