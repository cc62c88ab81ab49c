//! Past runs with their reports.

use super::View;
use crate::{
    board::Board,
    history::Runs,
    words::{cycle_name, short},
};
use maud::{Markup, html};
use omm_kit::Catalogue;
use omm_report::utc;
use omm_schemas::Verdict;
use omm_schemas::{ListedRun, Name};
use std::time::Instant;

/// For a value in an address.
fn encoded(text: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_alphanumeric() || byte == b'-' { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    text.bytes().take(400).map(byte).collect()
}

fn outcome(run: &ListedRun, board: &Board, now: Instant) -> &'static str {
    let of_job = [Verdict::Good, Verdict::Bad, Verdict::Undecided]
        .into_iter()
        .find(|outcome| run.summary.get("verdict") == Some(&outcome.code().into()));
    let machine = run.header.machine.parse::<Name>().ok().and_then(|name| board.machines.get(&name));
    let open =
        machine.filter(|machine| machine.is_at_work(now)).and_then(|machine| machine.control.as_ref()?.run_id.as_ref());
    match (run.complete, &run.cause) {
        (true, _) => run.verdict.or(of_job).map_or("complete", Verdict::as_str),
        (false, Some(_)) => "stopped",
        (false, None) if open == Some(&run.header.call.run_id) => "running",
        (false, None) => "incomplete",
    }
}

/// A run has its own, unless it is from a release that stored none.
fn title(run: &ListedRun, catalogue: &Catalogue) -> String {
    let number = run.header.call.cycle;
    let stored = run.header.labels.as_ref().map(|labels| labels.title.as_str());
    cycle_name(number, stored.or(catalogue.declaration(number).map(|cycle| cycle.title.as_str())))
}

fn figures(run: &ListedRun) -> String {
    let figures = run.summary.iter().filter(|(name, _)| *name != "verdict");
    figures
        .map(|(name, value)| format!("{name}\u{a0}{}", (value * 1e4).round() / 1e4 + 0.0))
        .collect::<Vec<_>>()
        .join(", ")
}

pub(super) fn section(runs: &Runs, view: &View, board: &Board, catalogue: &Catalogue, now: Instant) -> Markup {
    let of_machine = view.machine.as_ref().map(|name| format!("machine={name}&")).unwrap_or_default();
    html! {
        section #runs {
            form {
                h2 { "Runs" }
                @if let Some(name) = &view.machine { input type="hidden" name="machine" value=(name); }
                input type="search" name="part" value=(view.part) placeholder="Part number" aria-label="Part number";
                button { "Find" }
            }
            @match runs {
                Err(cause) => p .card.alarm { "The runs cannot be listed: " (short(cause)) },
                Ok(list) if list.runs.is_empty() => p .quiet { "None." },
                Ok(list) => {
                    table {
                        tr { th { "Started" } th { "Machine" } th { "Cycle" } th { "Part" } th { "Result" } th { "Figures, or cause" } th {} }
                        @for run in &list.runs {
                            @let (header, call, outcome) = (&run.header, &run.header.call, outcome(run, board, now));
                            tr {
                                td title={ "Run " (short(&call.run_id)) } { (utc(header.started_at_ns)) }
                                td .nowrap { (short(&header.machine)) }
                                td { (title(run, catalogue)) @if header.sensor.simulated { span .quiet { " (simulated)" } } }
                                td .text { (short(call.part_number.as_deref().unwrap_or_default())) }
                                td { span class={ "badge " (outcome) } { (outcome) } }
                                td .text.quiet { (short(&run.cause.clone().unwrap_or_else(|| figures(run)))) }
                                td { @if run.has_report { a href={ "report?machine=" (encoded(&header.machine)) "&run=" (encoded(&call.run_id)) } { "Report" } } }
                            }
                        }
                    }
                    @if let Some(next) = list.next { p { a href={ "?" (of_machine) "part=" (encoded(&view.part)) "&from=" (next) "#runs" } { "Older runs" } } }
                },
            }
        }
    }
}
