//! A third party's driver, on a thread of its own so that one that hangs restarts the node.

use crate::CncSettings;
use omm_host::{DeviceThread, Kind, NativePlugin};
use omm_sdk::{Capability, Control, ControlIdentity, DeviceResult, NcAlarm, ProgramState};
use std::{path::Path, time::Duration};

const CALL_LIMIT: Duration = Duration::from_secs(20);
const DOWNLOAD_LIMIT: Duration = Duration::from_secs(600);

pub(crate) struct PluginControl {
    thread: DeviceThread<Box<dyn Control>>,
    capabilities: &'static [Capability],
}

impl PluginControl {
    pub fn load(settings: &CncSettings, directory: &Path) -> Result<Self, String> {
        let library = settings.library.clone().unwrap_or_default();
        let config = settings.config.clone().unwrap_or_default();
        let directory = directory.to_owned();
        let thread = DeviceThread::spawn(move || {
            let plugin = NativePlugin::load(&directory, &library)?;
            match plugin.kind {
                Kind::Control(methods) => Ok(Box::new(plugin.sensor(methods, &config)?) as Box<dyn Control>),
                other => Err(format!("{} drives a {}, and this node needs a control", library.display(), other.name())),
            }
        })?;
        let mut control = Self { thread, capabilities: &[] };
        control.capabilities = control.call(|control| control.capabilities());
        Ok(control)
    }

    fn call<T: Send + 'static>(&self, call: impl FnOnce(&mut dyn Control) -> T + Send + 'static) -> T {
        self.call_within(CALL_LIMIT, call)
    }

    fn call_within<T: Send + 'static>(
        &self,
        limit: Duration,
        call: impl FnOnce(&mut dyn Control) -> T + Send + 'static,
    ) -> T {
        self.thread
            .call(limit, |control| call(&mut **control))
            .unwrap_or_else(|stuck| stuck.restart("the control's plugin"))
    }
}

impl Control for PluginControl {
    fn capabilities(&self) -> &'static [Capability] {
        self.capabilities
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        self.call(|control| control.identify())
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        self.call(|control| control.program_state())
    }

    fn alarm(&mut self) -> DeviceResult<Option<NcAlarm>> {
        self.call(|control| control.alarm())
    }

    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        self.call(|control| control.spindle_turns())
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        self.call(|control| control.machine_position_mm())
    }

    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        self.call(|control| control.rotary_angles_deg())
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        let mut read = values.to_vec();
        let read = self.call(move |control| control.read_variables(first, &mut read).map(|()| read))?;
        values.copy_from_slice(&read);
        Ok(())
    }

    fn write_variables(&mut self, first: u32, values: &[f64]) -> DeviceResult<()> {
        let values = values.to_vec();
        self.call(move |control| control.write_variables(first, &values))
    }

    fn send_program(&mut self, name: &str, text: &str) -> DeviceResult<()> {
        let (name, text) = (name.to_owned(), text.to_owned());
        self.call_within(DOWNLOAD_LIMIT, move |control| control.send_program(&name, &text))
    }

    fn read_work_offset_mm(&mut self, number: u32) -> DeviceResult<[f64; 3]> {
        self.call(move |control| control.read_work_offset_mm(number))
    }

    fn write_work_offset_mm(&mut self, number: u32, origin_mm: [f64; 3]) -> DeviceResult<()> {
        self.call(move |control| control.write_work_offset_mm(number, origin_mm))
    }
}
