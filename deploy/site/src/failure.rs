//! How a command fails, and its exit code.

use crate::output::Output;
use omm_formats::FileError;
use omm_kit::{Severity, StartError};
use omm_node::{BusError, RequestError};
use omm_schemas::{Alarm, FaultKind};
use std::{fmt, process::ExitCode};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    /// Out of tolerance, or nothing found.
    Negative = 1,
    BadInput = 2,
    /// Of a device or the bus.
    Fault = 3,
}

impl Exit {
    pub fn of(alarm: Alarm) -> Self {
        match alarm {
            Alarm::NOTHING_FOUND | Alarm::DOES_NOT_FIT | Alarm::ALL_MISSED => Self::Negative,
            Alarm::NO_LIGHT
            | Alarm::OUTSIDE_AREA
            | Alarm::BLANK_IN_DOUBT
            | Alarm::BAD_IMAGE
            | Alarm::OUT_OF_REACH
            | Alarm::PROBE_TOO_SMALL => Self::BadInput,
            _ if alarm.0 < Alarm::NO_ANSWER.0 => Self::BadInput,
            _ => Self::Fault,
        }
    }
}

#[derive(Debug)]
pub struct Failure {
    exit: Exit,
    message: String,
    /// The command has printed its result, which is the one JSON object.
    after_result: bool,
}

impl Failure {
    pub fn new(exit: Exit, message: impl fmt::Display) -> Self {
        Self { exit, message: message.to_string(), after_result: false }
    }

    pub fn input(message: impl fmt::Display) -> Self {
        Self::new(Exit::BadInput, message)
    }

    pub fn fault(message: impl fmt::Display) -> Self {
        Self::new(Exit::Fault, message)
    }

    pub fn is_bad_input(&self) -> bool {
        self.exit == Exit::BadInput
    }

    /// Says what was being done.
    pub fn during(self, work: &str) -> Self {
        Self { message: format!("{work} failed: {}", self.message), ..self }
    }

    pub fn after_result(self) -> Self {
        Self { after_result: true, ..self }
    }

    /// Ends a child process of omm's, leaving it to the parent to tell the user.
    pub fn tell_parent(self) -> ! {
        say!("\n{}{}", crate::child::CAUSE_MARK, self.message.replace('\n', " "));
        std::process::exit(self.exit as i32)
    }

    pub fn report(self, output: Output) -> ExitCode {
        note!("omm: {self}");
        if !self.after_result {
            output.print(&serde_json::json!({ "error": self.message }), || {});
        }
        ExitCode::from(self.exit as u8)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::input(error)
    }
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::BadInput(cause) => Self::input(cause),
            StartError::Failed(cause) => Self::fault(cause),
            StartError::Bus(error) => error.into(),
        }
    }
}

impl From<Severity> for Exit {
    fn from(severity: Severity) -> Self {
        match severity {
            Severity::BadInput => Self::BadInput,
            Severity::Fault => Self::Fault,
            Severity::NotReady => Self::Negative,
        }
    }
}

impl From<BusError> for Failure {
    fn from(error: BusError) -> Self {
        Self::new(if matches!(error, BusError::BadKey(_)) { Exit::BadInput } else { Exit::Fault }, error)
    }
}

impl From<RequestError> for Failure {
    fn from(error: RequestError) -> Self {
        let refused = matches!(&error, RequestError::Fault(fault) if fault.kind == FaultKind::Refused);
        Self::new(if refused { Exit::BadInput } else { Exit::Fault }, error)
    }
}
