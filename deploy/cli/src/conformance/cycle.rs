//! One check on a third party's cycle: its declaration, and its method on pretended readings.

use super::{Check, Subject, ensure, failed};
use crate::{failure::Failure, site::default_cycles};
use omm_kit::OutsideProgram;
use omm_schemas::{Alarm, Fault};
use omm_third_party_cycle::{Surface, Trial};
use std::path::Path;

pub const DECLARATION_FILE: &str = "cycle.toml";

pub async fn check(subject: &Subject, check: Check) -> Result<(), Failure> {
    let folder = subject.file.parent().unwrap_or(Path::new("."));
    let program = (method_in(folder, &subject.python)?, folder.to_owned(), subject.config.clone());
    let text = omm_formats::read_text(&subject.file)?;
    let trial = Trial::new(&text, default_cycles()?, program, subject.limit);
    let trial = trial.map_err(|cause| Failure::input(format!("{}: {cause}", subject.file.display())))?;
    let cause = |fault: Fault| failed(fault.message);
    // A method may well refuse a level surface, as one that looks for an edge does.
    let on = async |surface| match trial.run(surface).await {
        Err(fault) if ![Some(Alarm::UNKNOWN), Some(Alarm::OUTSIDE_LIMITS)].contains(&fault.alarm) => {
            Ok(Err(fault.to_string()))
        }
        outcome => outcome.map(Ok),
    };
    match check {
        Check::Version => trial.greet().await.map_err(|fault| Failure::input(fault.message)),
        Check::Lifecycle | Check::Timeouts => on(Surface::Level).await.map(drop).map_err(cause),
        Check::Units => {
            let _ = on(Surface::Level).await.map_err(cause)?;
            let has_results = trial.can_miss()
                && on(Surface::Missing).await.map_err(cause)?.is_ok_and(|story| story.contains("Measure"));
            ensure(!has_results, || "it gives results although the sensor saw nothing. Refuse with an alarm".into())
        }
        Check::Restart => {
            let [first, second] = [on(Surface::Level).await.map_err(cause)?, on(Surface::Level).await.map_err(cause)?];
            ensure(first == second, || {
                "the same readings give it other moves or results, so it could not be taken up after a restart".into()
            })
        }
    }
}

/// The Python file, or the program that cargo has built.
fn method_in(folder: &Path, python: &str) -> Result<OutsideProgram, Failure> {
    let script = folder.join("method.py");
    if script.is_file() {
        return Ok(OutsideProgram(vec![python.to_owned(), script.display().to_string()]));
    }
    let package = || {
        let manifest: toml::Table = std::fs::read_to_string(folder.join("Cargo.toml")).ok()?.parse().ok()?;
        Some(format!("{}{}", manifest.get("package")?.get("name")?.as_str()?, std::env::consts::EXE_SUFFIX))
    };
    let built = package().and_then(|name| {
        ["target/release", "target/debug"]
            .map(|profile| folder.join(profile).join(&name))
            .into_iter()
            .find(|file| file.is_file())
    });
    let missing =
        || Failure::input(format!("{} has no method.py and no built program. Build it first", folder.display()));
    built.map(|file| OutsideProgram(vec![file.display().to_string()])).ok_or_else(missing)
}
