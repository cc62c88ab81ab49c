use crate::{Clock, DeviceError, DeviceResult, PcClock};
use std::time::Duration;

/// A CNC control. No method moves the machine: all motion is in the operator's program.
///
/// A driver lists what it can do, and leaves the other methods at their defaults, which refuse.
pub trait Control {
    fn capabilities(&self) -> &'static [Capability];

    /// Asks the control itself, so it also proves the link.
    fn identify(&mut self) -> DeviceResult<ControlIdentity>;

    fn program_state(&mut self) -> DeviceResult<ProgramState>;

    /// What has stopped the program. `None` if nothing has, or if the control does not tell.
    fn alarm(&mut self) -> DeviceResult<Option<NcAlarm>> {
        Ok(None)
    }

    /// The line of the main program that is running. `None` if the control does not tell.
    fn program_line(&mut self) -> DeviceResult<Option<u32>> {
        Ok(None)
    }

    /// `None` if the control does not tell.
    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        Ok(None)
    }

    /// X, Y and Z of the spindle nose in machine coordinates.
    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]>;

    /// A, B and C in machine coordinates. One that the control does not tell is `None`.
    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        Ok([None; 3])
    }

    /// The position with the PC's time, halfway through the call, and how long the call took.
    fn timed_position(&mut self) -> DeviceResult<TimedPosition> {
        let asked_s = PcClock.now_s()?;
        let position_mm = self.machine_position_mm()?;
        let took_s = PcClock.now_s()? - asked_s;
        Ok(TimedPosition { time_s: asked_s + took_s / 2.0, took_s, position_mm })
    }

    /// A few timed positions, and then whether a flag is raised.
    fn track_flag(&mut self, number: u32) -> DeviceResult<(Vec<TimedPosition>, bool)> {
        Ok((vec![self.timed_position()?, self.timed_position()?], self.peek_flag(number)?))
    }

    /// Fills the slice with the common variables from `first` on. `None` is a vacant one.
    fn read_variables(&mut self, _first: u32, _values: &mut [Option<f64>]) -> DeviceResult<()> {
        Err(Capability::Cycles.missing())
    }

    fn write_variables(&mut self, _first: u32, _values: &[f64]) -> DeviceResult<()> {
        Err(Capability::Cycles.missing())
    }

    /// Whether a variable is neither 0 nor vacant.
    fn peek_flag(&mut self, number: u32) -> DeviceResult<bool> {
        let mut flag = [None];
        self.read_variables(number, &mut flag)?;
        Ok(flag[0].is_some_and(|value| value != 0.0))
    }

    /// As [`Control::peek_flag`]. When it is not raised, this waits a little first, so that it can
    /// be called in a loop.
    fn poll_flag(&mut self, number: u32) -> DeviceResult<bool> {
        let raised = self.peek_flag(number)?;
        if !raised {
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(raised)
    }

    /// Stores a program, without starting it or replacing another.
    fn send_program(&mut self, _name: &str, _text: &str) -> DeviceResult<()> {
        Err(Capability::SendProgram.missing())
    }

    /// 1 to 6 are G54 to G59; on a Heidenhain control the number is the preset's row.
    fn read_work_offset_mm(&mut self, _number: u32) -> DeviceResult<[f64; 3]> {
        Err(Capability::WorkOffsets.missing())
    }

    fn write_work_offset_mm(&mut self, _number: u32, _origin_mm: [f64; 3]) -> DeviceResult<()> {
        Err(Capability::WorkOffsets.missing())
    }

    /// The offset's rotation about Z. `None` if this control's work offsets hold none.
    fn read_work_rotation_deg(&mut self, _number: u32) -> DeviceResult<Option<f64>> {
        Ok(None)
    }

    /// Origin and rotation at once, for an offset that holds a rotation.
    fn write_datum(&mut self, _number: u32, _origin_mm: [f64; 3], _angle_deg: f64) -> DeviceResult<()> {
        Err(Capability::WorkOffsets.missing())
    }
}

/// An alarm or an NC error, as the control shows it.
#[derive(Clone, Debug, PartialEq)]
pub struct NcAlarm {
    pub number: Option<u32>,
    pub text: String,
    /// In the main program's file.
    pub line: Option<u32>,
    /// The program and sequence number, from a control that counts no lines.
    pub block: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedPosition {
    pub time_s: f64,
    pub took_s: f64,
    pub position_mm: [f64; 3],
}

/// What a control can do beyond reporting its state and position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capability {
    /// It shares variables with a running program.
    Cycles,
    SendProgram,
    WorkOffsets,
}

impl Capability {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Cycles => "cycles",
            Self::SendProgram => "send_program",
            Self::WorkOffsets => "work_offsets",
        }
    }

    pub fn missing(self) -> DeviceError {
        DeviceError::Unsupported(format!(
            "this control's interface has no way to {}",
            match self {
                Self::Cycles => "share variables with a program",
                Self::SendProgram => "receive a program: copy the file to the control",
                Self::WorkOffsets => "read or write work offsets: set them at the control",
            }
        ))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ControlIdentity {
    pub model: String,
    /// Whether the control works in inches now. `None` if it does not say.
    pub inch: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProgramState {
    /// No program is active: it ended, or the operator pressed RESET.
    Idle,
    /// Also in feed hold and single block, from which the program can go on.
    Running,
    /// An alarm or the emergency stop has ended the program.
    Alarm,
}

impl ProgramState {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Idle => "idle",
            Self::Running => "running",
            Self::Alarm => "alarm",
        }
    }
}
