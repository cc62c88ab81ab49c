mod templates;

use super::seconds;
use crate::{
    conformance::{self, Check, Subject},
    failure::{Exit, Failure},
    output::{Output, table},
};
use clap::ValueEnum;
use serde_json::json;
use std::{path::PathBuf, time::Duration};

#[derive(clap::Subcommand)]
pub enum Plugin {
    /// Write a working plugin into ./NAME
    #[command(
        after_help = "Examples:\n  omm plugin new my-sensor --lang rust\n  omm plugin new step-height --kind cycle --lang python"
    )]
    New {
        /// Letters, digits, '-' and '_', starting with a letter
        name: String,
        #[arg(long, value_enum)]
        lang: templates::Language,
        #[arg(long, value_enum, default_value = "sensor")]
        kind: templates::Kind,
    },
    /// Check a plugin's version, lifecycle, units, timeouts and restarts
    #[command(after_help = "Example: omm plugin check my-sensor --config 127.0.0.1:7461")]
    Check {
        /// Its folder, its library, its node.py or its cycle.toml
        path: PathBuf,
        /// What the site file's `config` would give it
        #[arg(long, default_value = "")]
        config: String,
        /// The longest that each check may take
        #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
        timeout: Duration,
        /// The interpreter for a plugin in Python
        #[arg(long, value_name = "PROGRAM", default_value = "python3")]
        python: String,
    },
    /// Run one check in this process
    #[command(hide = true)]
    Probe {
        #[arg(value_enum)]
        check: Check,
        file: PathBuf,
        #[arg(long)]
        config: String,
    },
}

impl Plugin {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::New { name, lang, kind } => templates::write(&name, kind, lang, output),
            Self::Check { path, config, timeout, python } => {
                check(&Subject { file: conformance::locate(&path)?, config, python, limit: timeout }, output).await
            }
            Self::Probe { check, file, config } => {
                crate::child::end_with_parent();
                conformance::probe(check, &file, &config).map_err(|failure| failure.tell_parent())
            }
        }
    }
}

async fn check(subject: &Subject, output: Output) -> Result<(), Failure> {
    let mut outcomes = Vec::new();
    for check in Check::value_variants() {
        let failure = subject.check(*check).await.err();
        let is_no_plugin = *check == Check::Version && failure.is_some();
        outcomes.push((check, failure));
        if is_no_plugin {
            break;
        }
    }
    let (count, failed) = (outcomes.len(), outcomes.iter().filter(|(_, failure)| failure.is_some()).count());
    let causes = || outcomes.iter().map(|(check, failure)| (check.name(), failure.as_ref().map(Failure::to_string)));
    let checks: Vec<_> =
        causes().map(|(name, cause)| json!({ "name": name, "passed": cause.is_none(), "cause": cause })).collect();
    output.print(&json!({ "passed": count - failed, "failed": failed, "checks": checks }), || {
        table(
            causes().map(|(name, cause)| {
                row![if cause.is_none() { "ok" } else { "FAILED" }, name, cause.unwrap_or_default()]
            }),
        );
    });
    match outcomes.into_iter().find_map(|(check, failure)| Some((check, failure?))) {
        None => Ok(()),
        Some((Check::Version, failure)) => Err(failure.after_result()),
        Some((check, failure)) => Err(Failure::new(
            Exit::Negative,
            format!("{failed} of {count} checks failed, first {}: {failure}", check.name()),
        )
        .after_result()),
    }
}
