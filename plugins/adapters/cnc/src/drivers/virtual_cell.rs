use omm_cell_link::*;
use omm_sdk::{Capability, Control, ControlIdentity, DeviceError, DeviceResult, NcAlarm, ProgramState, TimedPosition};
use std::net::SocketAddr;

pub(crate) struct VirtualControl(CellClient);

impl VirtualControl {
    pub fn new(address: SocketAddr) -> Self {
        Self(CellClient::new(address))
    }
}

impl Control for VirtualControl {
    fn capabilities(&self) -> &'static [Capability] {
        &[Capability::Cycles, Capability::SendProgram, Capability::WorkOffsets]
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        self.0.call(ReadPanel {}).map(|_| ControlIdentity { model: "virtual cell".into(), inch: Some(false) })
    }

    fn send_program(&mut self, _name: &str, text: &str) -> DeviceResult<()> {
        self.0.call(LoadProgram { text: text.to_owned() })
    }

    fn read_work_offset_mm(&mut self, number: u32) -> DeviceResult<[f64; 3]> {
        self.0.call(ReadOffset { number })
    }

    fn write_work_offset_mm(&mut self, number: u32, origin_mm: [f64; 3]) -> DeviceResult<()> {
        self.0.call(WriteOffset { number, origin_mm })
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        Ok(match self.0.call(ReadState {})? {
            RunState::Idle => ProgramState::Idle,
            RunState::Running => ProgramState::Running,
            RunState::Alarm { .. } | RunState::ProgramError(_) | RunState::Overtravel(_) | RunState::Collision(_) => {
                ProgramState::Alarm
            }
        })
    }

    fn alarm(&mut self) -> DeviceResult<Option<NcAlarm>> {
        let shown = self.0.call(ReadPanel {})?.alarm();
        Ok(shown.map(|shown| NcAlarm { number: shown.number, text: shown.text, line: shown.line, block: None }))
    }

    fn program_line(&mut self) -> DeviceResult<Option<u32>> {
        Ok(self.0.call(ReadPanel {})?.line())
    }

    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        Ok(Some(self.0.call(ReadPanel {})?.spindle_rpm != 0.0))
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        self.0.call(ReadPosition {})
    }

    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        self.0.call(ReadRotary {}).map(|a_deg| [Some(a_deg), None, None])
    }

    fn timed_position(&mut self) -> DeviceResult<TimedPosition> {
        self.0.call(ReadTimedPosition {}).map(timed)
    }

    fn track_flag(&mut self, number: u32) -> DeviceResult<(Vec<TimedPosition>, bool)> {
        self.0
            .call(TrackFlag { number })
            .map(|(samples, is_raised)| (samples.into_iter().map(timed).collect(), is_raised))
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        let read = self.0.call(ReadVariables { first, count: values.len() as u32 })?;
        if read.len() != values.len() {
            return Err(DeviceError::Link(format!(
                "the virtual cell sent {} of {} variables",
                read.len(),
                values.len()
            )));
        }
        values.copy_from_slice(&read);
        Ok(())
    }

    fn write_variables(&mut self, first: u32, values: &[f64]) -> DeviceResult<()> {
        self.0.call(WriteVariables { first, values: values.to_vec() })
    }

    fn poll_flag(&mut self, number: u32) -> DeviceResult<bool> {
        self.0.call(PollFlag { number })
    }
}

fn timed((time_s, took_s, position_mm): Timed) -> TimedPosition {
    TimedPosition { time_s, took_s, position_mm }
}
