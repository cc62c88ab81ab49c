//! The checks that a plugin must pass. Each runs in a process of its own, so that a plugin that
//! crashes or hangs fails one check and takes nothing else down.

mod bus_node;
mod cycle;
mod native;

pub use native::probe;

use crate::{
    child,
    failure::{Exit, Failure},
};
use serde::Serialize;
use std::{
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

const AIM_IT: &str = "Aim the sensor at a surface, and give distances in mm from its front";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Check {
    /// It is a plugin, of our version.
    Version,
    /// It opens, describes itself the same way twice, and closes.
    Lifecycle,
    /// Its figures and data are millimetres, finite and complete.
    Units,
    /// It answers in time.
    Timeouts,
    /// It can be opened again and again, and leaks no file or socket.
    Restart,
}

impl Check {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

pub struct Subject {
    pub file: PathBuf,
    pub config: String,
    pub python: String,
    /// For each check.
    pub limit: Duration,
}

/// A plugin's file, from itself or from the folder that `omm plugin new` made.
pub fn locate(path: &Path) -> Result<PathBuf, Failure> {
    let declaration = path.join(cycle::DECLARATION_FILE);
    let path = if declaration.is_file() { &declaration } else { path };
    if path.ends_with("method.py") {
        return std::path::absolute(path.with_file_name(cycle::DECLARATION_FILE)).map_err(Failure::input);
    } else if path.is_file() {
        return std::path::absolute(path).map_err(Failure::input);
    }
    let files = ["", "target/release", "target/debug"]
        .into_iter()
        .flat_map(|folder| path.join(folder).read_dir().into_iter().flatten().flatten());
    let is_plugin = |file: &PathBuf| {
        file.ends_with("node.py")
            || file.extension().is_some_and(|extension| extension == std::env::consts::DLL_EXTENSION)
    };
    match &files.map(|entry| entry.path()).filter(is_plugin).collect::<Vec<_>>()[..] {
        [file] => std::path::absolute(file).map_err(Failure::input),
        [] => Err(Failure::input(format!(
            "there is no plugin at {}. Build it first, then name its folder, its library or its node.py",
            path.display()
        ))),
        [first, ..] => Err(Failure::input(format!(
            "{} holds several plugins. Name one, such as {}",
            path.display(),
            first.display()
        ))),
    }
}

impl Subject {
    pub async fn check(&self, check: Check) -> Result<(), Failure> {
        let attempt = async {
            match self.file.extension().and_then(|extension| extension.to_str()) {
                Some("toml") => cycle::check(self, check).await,
                Some("py") => bus_node::check(self, check).await,
                _ => self.check_apart(check).await,
            }
        };
        let hung = |_| {
            Err(failed(format!(
                "it hangs: the check did not end within {} s. For a slow one, raise --timeout",
                self.limit.as_secs_f64()
            )))
        };
        tokio::time::timeout(self.limit, attempt).await.unwrap_or_else(hung).map_err(|failure| match check {
            Check::Version if !failure.is_bad_input() => Failure::input(format!(
                "{} is no plugin for omm's ABI version {}: {failure}",
                self.file.display(),
                omm_sdk::abi::VERSION
            )),
            _ => failure,
        })
    }

    async fn check_apart(&self, check: Check) -> Result<(), Failure> {
        let mut command = tokio::process::Command::new(std::env::current_exe().map_err(Failure::fault)?);
        command.args(["plugin", "probe", &check.name()]).arg(&self.file).arg(format!("--config={}", self.config));
        let mut probe =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn().map_err(Failure::fault)?;
        let _lifeline = probe.stdin.take();
        match child::wait(&mut probe).await.map_err(Failure::fault)? {
            (status, Some(cause)) if cause == native::PASSED && status.success() => Ok(()),
            (status, Some(cause)) => {
                Err(Failure::new(if status.code() == Some(2) { Exit::BadInput } else { Exit::Negative }, cause))
            }
            (status, None) => Err(failed(format!("it crashed, or ended the process ({status})"))),
        }
    }
}

fn ensure(holds: bool, cause: impl FnOnce() -> String) -> Result<(), Failure> {
    if holds { Ok(()) } else { Err(failed(cause())) }
}

fn failed(cause: impl std::fmt::Display) -> Failure {
    Failure::new(Exit::Negative, cause)
}
