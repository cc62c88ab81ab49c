//! LinuxCNC. It shares no variables, so HAL pins stand for the cycles' block of them.
//!
//! The subroutines set `motion.analog-out-16` onwards and raise `motion.digital-out-08`. We set
//! `motion.analog-in-16` onwards and raise `motion.digital-in-08` until the request falls.

use crate::{CncSettings, mailbox::*};
use omm_linuxcnc::{Hal, Machine};
use omm_sdk::{Capability, Control, ControlIdentity, DeviceError, DeviceResult, ProgramState};

const REQUEST: &str = "motion.digital-out-08";
const ANSWERED: &str = "motion.digital-in-08";
const FIRST_PIN: usize = 16;
/// The variables that have one output each, in the order of their pins.
const WHOLE_NUMBERS: [usize; 6] = [COMMAND, STEP, CYCLE, STATION, ALARM, TIMEOUT];
/// The start and the arguments follow, each as a whole part and a fraction that is -1 when vacant.
const PAIRS: usize = 20;
/// The set and its step come last.
const SET_OUTPUT: usize = WHOLE_NUMBERS.len() + 2 * PAIRS;

pub(crate) struct LinuxCnc {
    machine: Machine,
    hal: Hal,
    variable_base: u32,
}

impl LinuxCnc {
    pub fn new(settings: &CncSettings, variable_base: u32) -> Self {
        let host = settings.address.rsplit_once(':').map_or("", |(host, _)| host);
        let hal_address = settings.hal_address.clone().unwrap_or_else(|| format!("{host}:5006"));
        let (connect, enable) = (
            settings.connect_password.as_deref().unwrap_or("EMC"),
            settings.enable_password.as_deref().unwrap_or("EMCTOO"),
        );
        Self {
            machine: Machine::new(&settings.address, connect),
            hal: Hal::new(&hal_address, connect, enable),
            variable_base,
        }
    }

    fn pin(&mut self, name: &str) -> DeviceResult<f64> {
        self.hal.read(name).map_err(|error| match error {
            DeviceError::Link(cause) => {
                DeviceError::Link(format!("{cause}. Is omm.hal loaded, and motmod with num_aio=64 num_dio=16?"))
            }
            other => other,
        })
    }

    fn output(&mut self, index: usize) -> DeviceResult<f64> {
        self.pin(&format!("motion.analog-out-{}", FIRST_PIN + index))
    }

    fn input_name(offset: usize) -> String {
        format!("motion.analog-in-{}", FIRST_PIN + offset - RUN)
    }

    /// Whether a running program waits for us. An abort leaves its request raised.
    fn is_asked(&mut self) -> DeviceResult<bool> {
        Ok(self.pin(REQUEST)? != 0.0
            && self.pin(ANSWERED)? == 0.0
            && self.machine.program_state()? == ProgramState::Running)
    }

    fn variable(&mut self, offset: usize) -> DeviceResult<Option<f64>> {
        if let Some(index) = WHOLE_NUMBERS.iter().position(|whole| *whole == offset) {
            return Ok(Some(if offset == COMMAND && !self.is_asked()? { 0.0 } else { self.output(index)? }));
        }
        Ok(match offset {
            _ if offset == RUN || offset == RUN + 1 => Some(self.pin(&Self::input_name(offset))?),
            // No other program has these pins, so every request is ours.
            ECHO => self.variable(STEP)?.map(|step| -step),
            SET | SET_STEP => Some(self.output(SET_OUTPUT + offset - SET)?),
            _ if (START..START + PAIRS).contains(&offset) => {
                let index = WHOLE_NUMBERS.len() + 2 * (offset - START);
                let (whole, fraction) = (self.output(index)?, self.output(index + 1)?);
                (fraction >= 0.0).then(|| ((whole + fraction) * 1e8).round() / 1e8)
            }
            _ => None,
        })
    }

    fn offset_of(&self, number: u32) -> usize {
        number.wrapping_sub(self.variable_base) as usize
    }
}

impl Control for LinuxCnc {
    fn capabilities(&self) -> &'static [Capability] {
        &[Capability::Cycles]
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        Ok(ControlIdentity { model: "LinuxCNC".into(), inch: Some(self.machine.is_inch()?) })
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        self.machine.program_state()
    }

    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        Ok(Some(self.pin("spindle.0.on")? != 0.0))
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        self.machine.position_mm()
    }

    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        self.machine.rotary_deg().map(|a_deg| [Some(a_deg), None, None])
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        for (offset, value) in (self.offset_of(first)..).zip(values) {
            *value = self.variable(offset)?;
        }
        Ok(())
    }

    fn write_variables(&mut self, first: u32, values: &[f64]) -> DeviceResult<()> {
        (self.offset_of(first)..).zip(values).try_for_each(|(offset, value)| match offset {
            COMMAND => self.hal.write(ANSWERED, 1.0),
            RUN..START => self.hal.write(&Self::input_name(offset), *value),
            _ => Err(DeviceError::Unsupported("only the reply's variables have a pin".into())),
        })
    }

    fn peek_flag(&mut self, _number: u32) -> DeviceResult<bool> {
        // The macro asks again only once the last answer is withdrawn.
        if self.pin(ANSWERED)? != 0.0 && self.pin(REQUEST)? == 0.0 {
            self.hal.write(ANSWERED, 0.0)?;
        }
        self.is_asked()
    }
}
