//! The adapter as `omm doctor` starts it. It describes the control and has no handshake, so no macro gets an answer.

use crate::{CncSettings, commands, loaded_cycles::LoadedCycles};
use omm_node::{BusError, Node};
use omm_schemas::DescribeControl;
use omm_sdk::{Capability, Control, ControlIdentity, DeviceResult, NcAlarm, ProgramState};
use std::convert::Infallible;

/// Describes the control for ever, and writes nothing to it. `variable_base` is the synchronization variable.
pub async fn run_read_only(
    node: Node,
    settings: &CncSettings,
    control: Box<dyn Control>,
    variable_base: u32,
) -> Result<Infallible, BusError> {
    let mut control = ReadOnly { control };
    let mut cycles = LoadedCycles::new(&node, settings, &control);
    let mut describes = node.serve::<DescribeControl>().await?;
    node.set_healthy("being examined, and answers no cycle");
    loop {
        let request = describes.next().await;
        request.reply(commands::describe(&mut control, variable_base, &mut cycles).await).await;
    }
}

/// Every method that writes is left at its default, which refuses.
struct ReadOnly {
    control: Box<dyn Control>,
}

impl Control for ReadOnly {
    fn capabilities(&self) -> &'static [Capability] {
        self.control.capabilities()
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        self.control.identify()
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        self.control.program_state()
    }

    fn alarm(&mut self) -> DeviceResult<Option<NcAlarm>> {
        self.control.alarm()
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        self.control.machine_position_mm()
    }

    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        self.control.rotary_angles_deg()
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        self.control.read_variables(first, values)
    }
}
