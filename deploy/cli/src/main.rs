//! The `omm` binary: every command, and every plugin as `omm node NAME`.

#[macro_use]
extern crate omm_site;

mod commands;
mod conformance;
mod plugins;

use clap::Parser;
use commands::Command;
use omm_site::{certificates, child, failure, logging, output, site, supervisor};
use output::Output;
use std::process::ExitCode;

/// It reuses large blocks. With the system's allocator, page faults took a fifth of an inspection.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Open on-machine measurement for CNC machine tools.
#[derive(Parser)]
#[command(
    version,
    after_help = "Example: omm demo\n\nExit codes: 0 done, 1 out of tolerance or nothing found, 2 bad input, 3 a device or bus fault.\n\
                  Set OMM_LOG=debug for more on standard error, and OMM_LOG_FORMAT=json for one object a line."
)]
struct Cli {
    /// Print one JSON object on standard output
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    logging::start();
    site::install_plugins(plugins::of_this_build());
    let output = Output { json: cli.json };
    // One worker keeps the heartbeat going while the main thread does a node's work.
    let outcome = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .map_err(failure::Failure::fault)
        .and_then(|runtime| {
            let outcome = runtime.block_on(cli.command.run(output));
            runtime.shutdown_background();
            outcome
        });
    outcome.map_or_else(|failure| failure.report(output), |()| ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    /// As a shell would split it.
    fn words(line: &str) -> Vec<&str> {
        let pieces = line.split(" > ").next().unwrap().split(['"', '\'']).enumerate();
        pieces
            .flat_map(|(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() })
            .collect()
    }

    fn check_examples(command: &clap::Command, path: &str) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let examples: Vec<_> = help
            .lines()
            .map(|line| line.trim_start_matches("Example:").trim())
            .filter(|line| line.starts_with("omm "))
            .collect();
        assert!(examples.iter().any(|example| example.starts_with(path)), "{path} has no example");
        for example in examples {
            Cli::try_parse_from(words(example)).unwrap_or_else(|error| panic!("{example}: {error}"));
        }
        for inner in command.get_subcommands().filter(|inner| !inner.is_hide_set()) {
            check_examples(inner, &format!("{path} {}", inner.get_name()));
        }
    }

    #[test]
    fn every_command_has_an_example_that_is_accepted() {
        check_examples(&Cli::command(), "omm");
    }
}
