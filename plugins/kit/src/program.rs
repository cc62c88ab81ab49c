//! A third party's program, as the site file names it.

use omm_node::{InvalidSetting, require};
use serde::Deserialize;
use std::{path::Path, process::Stdio};
use tokio::process::{Child, Command};

/// The program and its arguments. It runs in the site's folder, without a shell.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct OutsideProgram(pub Vec<String>);

impl OutsideProgram {
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        require(!self.0.is_empty(), "command", "a program with its arguments, such as [\"python3\", \"node.py\"]")
    }

    /// Its standard input is a pipe, and it is killed when the [`Child`] is dropped.
    pub fn spawn(&self, directory: &Path, variables: &[(&str, &str)], output: Stdio) -> Result<Child, String> {
        let (program, arguments) = self.0.split_first().ok_or("the command is empty")?;
        let directory = std::path::absolute(Path::new(".").join(directory)).map_err(|error| error.to_string())?;
        let mut command = Command::new(if has_folder(program) { directory.join(program) } else { program.into() });
        command.args(arguments).current_dir(directory).envs(variables.iter().copied());
        let child = command.stdin(Stdio::piped()).stdout(output).kill_on_drop(true).spawn();
        child.map_err(|error| format!("{program} cannot be started: {error}. Install it, or give its whole path"))
    }

    /// Looks where [`Self::spawn`] would, and starts nothing.
    pub fn find(&self, directory: &Path) -> Result<(), String> {
        let program = self.0.first().ok_or("the command is empty")?;
        let folders = if has_folder(program) {
            vec![directory.to_owned()]
        } else {
            std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect()
        };
        let names = [program.clone(), format!("{program}{}", std::env::consts::EXE_SUFFIX)];
        let is_there = folders.iter().any(|folder| names.iter().any(|name| folder.join(name).is_file()));
        is_there.then_some(()).ok_or_else(|| format!("{program} cannot be found. Install it, or give its whole path"))
    }
}

fn has_folder(program: &str) -> bool {
    Path::new(program).components().count() > 1
}
