//! The page is made here, where every text is escaped. Its script only fetches it again and applies what changed.

mod drift;
mod live;
mod runs;

use crate::shared::Shared;
use maud::{DOCTYPE, Markup, html};
use omm_schemas::{declaration::Drift, *};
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
    let catalogue = &shared.catalogue;
    let checks = async |of_lengths: bool| {
        machine.as_ref()?;
        let is_wanted = |drift: &Drift| matches!(drift, Drift::Length { .. }) == of_lengths;
        let followed = catalogue.declarations().filter(|cycle| cycle.drift.as_ref().is_some_and(is_wanted));
        // No cycle has the number 0, and an empty list would ask for every run.
        let cycles = followed.map(|cycle| cycle.number).chain([0]).collect();
        Some(list(ListRuns { cycles, limit: u32::MAX, ..ListRuns::default() }).await)
    };
    let (runs, calibrations, ballbars) = tokio::join!(
        list(ListRuns { part_number, from: view.from, limit: RUNS_A_PAGE, ..ListRuns::default() }),
        checks(false),
        checks(true),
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
                    (runs::section(&runs, &view, &board, catalogue, now))
                    @if let Some((calibrations, ballbars)) = calibrations.zip(ballbars) { (drift::section(&calibrations, &ballbars, catalogue)) }
                    @if let Some((_, Some(machine))) = shown { (live::topics(machine, now)) }
                }
            }
        }
    }
}
