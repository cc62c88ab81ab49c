//! The demos: ordinary sites on the virtual cell, with omm playing the operator.

pub mod ballbar;
pub mod digitize;
mod inspection;
pub mod live_view;
#[cfg(feature = "all-jobs")]
pub mod other_jobs;
mod part;
pub mod site_file;
pub mod stage;
pub mod usage;

use crate::{failure::Failure, output::Output};
use omm_node::Endpoint;
use omm_virtual_cell::{CellSettings, Lens, Pace};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Examples:\n  omm demo\n  omm demo --part bracket.stl --units inch --lens 50\n  \
                  omm demo --cycle \"D20. E20. F1. H1. M1000. Q-220. R3.\""
)]
pub struct Demo {
    #[command(subcommand)]
    which: Option<Which>,
    #[command(flatten)]
    digitize: digitize::Digitize,
}

#[derive(clap::Subcommand)]
enum Which {
    /// Digitize a part (the default)
    #[command(after_help = "Example: omm demo digitize --lens 50 --stay")]
    Digitize(digitize::Digitize),
    /// Measure a ballbar in six orientations
    Ballbar(ballbar::Ballbar),
    #[cfg(feature = "all-jobs")]
    #[command(flatten)]
    Other(other_jobs::OtherDemo),
}

impl Demo {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let which = self.which.unwrap_or(Which::Digitize(self.digitize));
        let view = which.options().view.clone();
        let outcome = which.run(output).await;
        view.stay_open().await.and(outcome)
    }
}

impl Which {
    fn options(&self) -> &Options {
        match self {
            Which::Digitize(demo) => &demo.options,
            Which::Ballbar(demo) => &demo.options,
            #[cfg(feature = "all-jobs")]
            Which::Other(demo) => demo.options(),
        }
    }

    async fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Which::Digitize(demo) => demo.measure().await?.print(output),
            #[cfg(feature = "all-jobs")]
            Which::Other(demo) => demo.run(output).await,
            Which::Ballbar(demo) => {
                demo.measure().await?.print(output);
                Ok(())
            }
        }
    }
}

/// What every demo takes.
#[derive(Clone, clap::Args)]
pub struct Options {
    /// Draws the simulated errors
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub seed: u64,
    /// The folder for the site and its results
    #[arg(long, value_name = "DIR", default_value = "omm-demo")]
    pub out: PathBuf,
    /// The router's address [default: a free port]
    #[arg(long, value_name = "tcp/127.0.0.1:PORT")]
    pub bus: Option<Endpoint>,
    /// How many blocks the control reads ahead
    #[arg(long, value_name = "BLOCKS", default_value_t = 100, value_parser = clap::value_parser!(u8).range(1..=100))]
    pub look_ahead: u8,
    /// Run as slowly as a machine would
    #[arg(long)]
    pub real_time: bool,
    #[command(flatten)]
    pub view: live_view::LiveView,
}

impl Options {
    fn cell(&self, lens: Lens) -> CellSettings {
        let pace = if self.real_time { Pace::Real } else { Pace::Virtual };
        CellSettings { seed: self.seed, lens, look_ahead: self.look_ahead.into(), pace, ..CellSettings::default() }
    }
}

pub fn lens(text: &str) -> Result<Lens, String> {
    text.parse::<u32>().map_err(|_| "expected 25 or 50".to_owned())?.try_into()
}
