//! A plugin's control behind the same trait as the built-in drivers. What it reports is checked, since moves are
//! planned from it.
//!
//! Each `unsafe` call passes a device that is open, C strings, and buffers of the stated length, which is all that
//! `omm_plugin.h` promises a plugin.
#![allow(unsafe_code, reason = "the host's side of the C boundary")]

use crate::NativeSensor;
use omm_sdk::{
    abi::{control::*, *},
    *,
};
use std::ffi::CString;

/// No machine is larger.
const MAX_PLACE_MM: f64 = 1e5;
/// Behind a buffer of variables, to catch a plugin that writes too many.
const GUARD_VALUES: usize = 8;

/// Every combination, by its bits.
const CAPABILITY_LISTS: [&[Capability]; 8] = {
    use Capability::*;
    [
        &[],
        &[Cycles],
        &[SendProgram],
        &[Cycles, SendProgram],
        &[WorkOffsets],
        &[Cycles, WorkOffsets],
        &[SendProgram, WorkOffsets],
        &[Cycles, SendProgram, WorkOffsets],
    ]
};

/// A plugin that claims a capability has the methods for it.
pub(crate) fn check_table(methods: &ControlMethods) -> Result<(), String> {
    let has = |capability| CAPABILITY_LISTS[methods.capabilities as usize % 8].contains(&capability);
    let groups = [
        (
            true,
            methods.identify.is_some() && methods.program_state.is_some() && methods.position.is_some(),
            "identify, program_state or position",
        ),
        (
            has(Capability::Cycles),
            methods.read_variables.is_some() && methods.write_variables.is_some(),
            "read_variables or write_variables",
        ),
        (has(Capability::SendProgram), methods.send_program.is_some(), "send_program"),
        (
            has(Capability::WorkOffsets),
            methods.read_work_offset.is_some() && methods.write_work_offset.is_some(),
            "read_work_offset or write_work_offset",
        ),
    ];
    let lacking = groups.into_iter().find(|&(is_needed, is_there, _)| is_needed && !is_there);
    lacking.map_or(Ok(()), |(.., names)| Err(format!("it leaves {names} NULL, which its capabilities need")))
}

fn checked_place(place_mm: [f64; 3]) -> DeviceResult<[f64; 3]> {
    let garbled =
        || DeviceError::Link(format!("the plugin gives {place_mm:?}, which is no place in mm. Fill X, Y and Z"));
    place_mm.iter().all(|mm| mm.abs() < MAX_PLACE_MM).then_some(place_mm).ok_or_else(garbled)
}

impl NativeSensor<ControlMethods> {
    /// `None` if the plugin lacks the method, or has no data.
    fn read_optional<T>(
        &mut self,
        method: Option<unsafe extern "C" fn(Device, *mut T, *mut Error) -> Status>,
        mut out: T,
    ) -> DeviceResult<Option<T>> {
        if method.is_none() {
            return Ok(None);
        }
        // SAFETY: see the module.
        let came = self.try_call(method, |read, device, error| unsafe { read(device, &mut out, error) })?;
        Ok(came.then_some(out))
    }

    fn require(&self, capability: Capability) -> DeviceResult<()> {
        if self.capabilities().contains(&capability) { Ok(()) } else { Err(capability.missing()) }
    }
}

impl Control for NativeSensor<ControlMethods> {
    fn capabilities(&self) -> &'static [Capability] {
        CAPABILITY_LISTS[self.methods.capabilities as usize % CAPABILITY_LISTS.len()]
    }

    fn identify(&mut self) -> DeviceResult<ControlIdentity> {
        let info: RawControlInfo = self.read_info(self.methods.identify)?;
        Ok(ControlIdentity { model: info.model.read(), inch: (1..=2).contains(&info.units).then_some(info.units == 2) })
    }

    fn program_state(&mut self) -> DeviceResult<ProgramState> {
        let code: u32 = self.read_info(self.methods.program_state)?;
        let known = PROGRAM_STATES.into_iter().find(|&(_, known)| known == code);
        known
            .map(|(state, _)| state)
            .ok_or_else(|| DeviceError::Link(format!("the plugin gives {code}, which is no program state")))
    }

    fn alarm(&mut self) -> DeviceResult<Option<NcAlarm>> {
        let told = |number: u32| (number > 0).then_some(number);
        let shown = |raw: RawAlarm| NcAlarm {
            number: told(raw.number),
            text: raw.text.read(),
            line: told(raw.line),
            block: None,
        };
        Ok(self.read_optional(self.methods.alarm, RawAlarm::default())?.map(shown))
    }

    fn spindle_turns(&mut self) -> DeviceResult<Option<bool>> {
        // A plugin that fills in nothing must not pass for one that saw the spindle stand.
        Ok(self
            .read_optional(self.methods.spindle_turns, u32::MAX)?
            .filter(|&turns| turns != u32::MAX)
            .map(|turns| turns != 0))
    }

    fn machine_position_mm(&mut self) -> DeviceResult<[f64; 3]> {
        checked_place(self.read_optional(self.methods.position, [f64::NAN; 3])?.unwrap_or([f64::NAN; 3]))
    }

    fn rotary_angles_deg(&mut self) -> DeviceResult<[Option<f64>; 3]> {
        let angles_deg = self.read_optional(self.methods.rotary_angles, [f64::NAN; 3])?.unwrap_or([f64::NAN; 3]);
        Ok(angles_deg.map(|deg| deg.is_finite().then_some(deg)))
    }

    fn read_variables(&mut self, first: u32, values: &mut [Option<f64>]) -> DeviceResult<()> {
        self.require(Capability::Cycles)?;
        let count = values.len();
        // No variable holds an infinity, so one that is left has not been filled in.
        let mut raw = vec![f64::INFINITY; count + GUARD_VALUES];
        // SAFETY: see the module.
        self.call(self.methods.read_variables, |read, device, error| unsafe {
            read(device, first, raw.as_mut_ptr(), count as u32, error)
        })?;
        if !raw[count..].iter().all(|value| value.is_infinite()) {
            return Err(DeviceError::Link("the plugin writes past the end of its buffer of variables".into()));
        } else if raw[..count].iter().any(|value| value.is_infinite()) {
            return Err(DeviceError::Link(
                "the plugin leaves a variable unread. Fill every one, with NaN if it is vacant".into(),
            ));
        }
        values.iter_mut().zip(raw).for_each(|(value, raw)| *value = (!raw.is_nan()).then_some(raw));
        Ok(())
    }

    fn write_variables(&mut self, first: u32, values: &[f64]) -> DeviceResult<()> {
        self.require(Capability::Cycles)?;
        // SAFETY: see the module.
        self.call(self.methods.write_variables, |write, device, error| unsafe {
            write(device, first, values.as_ptr(), values.len() as u32, error)
        })
    }

    fn send_program(&mut self, name: &str, text: &str) -> DeviceResult<()> {
        self.require(Capability::SendProgram)?;
        let [Ok(name), Ok(text)] = [name, text].map(CString::new) else {
            return Err(DeviceError::Refused("the program holds a NUL. Save it as plain text".into()));
        };
        // SAFETY: see the module.
        self.call(self.methods.send_program, |send, device, error| unsafe {
            send(device, name.as_ptr(), text.as_ptr(), error)
        })
    }

    fn read_work_offset_mm(&mut self, number: u32) -> DeviceResult<[f64; 3]> {
        self.require(Capability::WorkOffsets)?;
        let mut origin_mm = [f64::NAN; 3];
        // SAFETY: see the module.
        self.call(self.methods.read_work_offset, |read, device, error| unsafe {
            read(device, number, &mut origin_mm, error)
        })?;
        checked_place(origin_mm)
    }

    fn write_work_offset_mm(&mut self, number: u32, origin_mm: [f64; 3]) -> DeviceResult<()> {
        self.require(Capability::WorkOffsets)?;
        // SAFETY: see the module.
        self.call(self.methods.write_work_offset, |write, device, error| unsafe {
            write(device, number, &origin_mm, error)
        })
    }
}
