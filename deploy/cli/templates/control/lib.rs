//! A control that answers lines of text, as the virtual cell does. `config` is its HOST:PORT.
//! No call may move the machine: all motion is in the operator's program.
use omm_sdk::{Capability, Control, ControlIdentity, DeviceError, DeviceResult, LineLink, ProgramState};

/// Sharing variables with a running program is all that the cycles need.
const CAPABILITIES: &[Capability] = &[Capability::Cycles];

/// With an empty `config` there is no link, and it pretends to be idle.
struct Driver(Option<LineLink>);

impl Driver {
    fn ask(&mut self, request: &str, pretended: &str) -> DeviceResult<String> {
        let reply = self.0.as_mut().map_or(Ok(pretended.into()), |link| link.ask(request))?;
        match reply.strip_prefix("ERROR ") {
            Some(cause) => Err(DeviceError::Refused(cause.into())),
            None => Ok(reply),
        }
    }

    /// A reply of another length is garbled, and must not pass for numbers.
    fn numbers(&mut self, request: &str, count: usize) -> DeviceResult<Vec<f64>> {
        let reply = self.ask(request, &"0 ".repeat(count))?;
        let numbers: Vec<f64> = reply.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        if numbers.len() == count { Ok(numbers) } else { Err(garbled(&reply)) }
    }
}

fn garbled(reply: &str) -> DeviceError {
    DeviceError::Link(format!("the control's reply {reply:?} is garbled"))
}

impl Control for Driver {
    fn capabilities(&self) -> &'static [Capability] {
        CAPABILITIES
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        // It must ask the control, since omm takes this call as proof of the link.
        self.program_state().map(|_| ControlIdentity { model: "my-plugin".into(), inch: Some(false) })
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        match self.ask("STATE", "idle")?.as_str() {
            "idle" => Ok(ProgramState::Idle),
            "running" => Ok(ProgramState::Running),
            "alarm" => Ok(ProgramState::Alarm),
            other => Err(garbled(other)),
        }
    }

    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        Ok(Some(self.numbers("SPINDLE", 1)?[0] != 0.0))
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        self.numbers("POSITION", 3).map(|mm| [mm[0], mm[1], mm[2]])
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        let numbers = self.numbers(&format!("GET {first} {}", values.len()), values.len())?;
        values.iter_mut().zip(numbers).for_each(|(value, number)| *value = (!number.is_nan()).then_some(number));
        Ok(())
    }

    fn write_variables(&mut self, first: u32, values: &[f64]) -> DeviceResult<()> {
        let request = values.iter().fold(format!("SET {first}"), |request, value| format!("{request} {value}"));
        let reply = self.ask(&request, "OK")?;
        if reply == "OK" { Ok(()) } else { Err(garbled(&reply)) }
    }
}

fn open(config: &str) -> DeviceResult<Driver> {
    let link = (!config.is_empty()).then(|| LineLink::connect(config));
    Ok(Driver(link.transpose()?))
}

omm_sdk::export_control!(CAPABILITIES, open);
