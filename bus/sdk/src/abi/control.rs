//! A control's part of `omm_plugin.h`, and the C functions behind [`crate::export_control`].
#![allow(unsafe_code, reason = "the plugin's side of the C boundary")]

use super::{
    export::{Exported, Opener, close, guarded, open},
    *,
};
use crate::{Capability, Control, DeviceResult, NcAlarm, ProgramState};
use std::{ffi::CStr, slice};

/// Each with its bit.
pub const CAPABILITIES: [(Capability, u32); 3] =
    [(Capability::Cycles, 1), (Capability::SendProgram, 2), (Capability::WorkOffsets, 4)];
/// Each with its number.
pub const PROGRAM_STATES: [(ProgramState, u32); 3] =
    [(ProgramState::Idle, 1), (ProgramState::Running, 2), (ProgramState::Alarm, 3)];

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawControlInfo {
    pub model: Text<64>,
    /// 0 if the control does not tell, 1 for millimetres, and 2 for inches.
    pub units: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawAlarm {
    pub number: u32,
    pub line: u32,
    pub text: Text<128>,
}

type Method<A> = Option<unsafe extern "C" fn(Device, A, *mut Error) -> Status>;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct ControlMethods {
    pub size: u32,
    pub capabilities: u32,
    pub identify: Method<*mut RawControlInfo>,
    pub program_state: Method<*mut u32>,
    pub position: Method<*mut [f64; 3]>,
    pub read_variables: Option<unsafe extern "C" fn(Device, u32, *mut f64, u32, *mut Error) -> Status>,
    pub write_variables: Option<unsafe extern "C" fn(Device, u32, *const f64, u32, *mut Error) -> Status>,
    pub send_program: Option<unsafe extern "C" fn(Device, *const c_char, *const c_char, *mut Error) -> Status>,
    pub read_work_offset: Option<unsafe extern "C" fn(Device, u32, *mut [f64; 3], *mut Error) -> Status>,
    pub write_work_offset: Option<unsafe extern "C" fn(Device, u32, *const [f64; 3], *mut Error) -> Status>,
    pub spindle_turns: Method<*mut u32>,
    pub alarm: Method<*mut RawAlarm>,
    pub rotary_angles: Method<*mut [f64; 3]>,
}

/// omm must know what a control can do before it can reach it.
pub trait ControlOpener: Opener<dyn Control> {
    const CAPABILITIES: &'static [Capability];
}

const fn bits_of(capabilities: &[Capability]) -> u32 {
    match capabilities {
        [] => 0,
        [first, rest @ ..] => CAPABILITIES[*first as usize].1 | bits_of(rest),
    }
}

/// Each body gives `None` for what the control does not tell.
macro_rules! methods {
    ($($name:ident($control:ident $(, $argument:ident: $type:ty)*) => $body:expr,)*) => {
        $(unsafe extern "C" fn $name(device: Device, $($argument: $type,)* error: *mut Error) -> Status {
            // SAFETY: `device` came from `open` and is used by one call at a time. Every other pointer is to a C
            // string or a buffer of the host's, initialised and of the stated length.
            unsafe {
                let $control = &mut **device.cast::<Box<dyn Control>>();
                guarded(error, || {
                    let told: DeviceResult<Option<()>> = $body;
                    Ok(told?.map_or(NO_DATA, |()| OK))
                })
            }
        })*

        impl<O: ControlOpener> Exported<O> {
            const CONTROL_METHODS: &'static ControlMethods = &ControlMethods {
                size: size_of::<ControlMethods>() as u32,
                capabilities: bits_of(O::CAPABILITIES),
                $($name: Some($name)),*
            };
            pub const CONTROL: &'static Plugin = &Plugin {
                abi_version: VERSION,
                kind: CONTROL,
                open: Some(open::<dyn Control, O>),
                close: Some(close::<dyn Control>),
                methods: std::ptr::from_ref(Self::CONTROL_METHODS).cast(),
            };
        }
    };
}

methods! {
    identify(control, out: *mut RawControlInfo) => control.identify().map(|identity| {
        let units = identity.inch.map_or(0, |is_inch| 1 + u32::from(is_inch));
        out.write(RawControlInfo { model: Text::new(&identity.model), units });
    }).map(Some),
    program_state(control, out: *mut u32) => {
        control.program_state().map(|state| out.write(PROGRAM_STATES[state as usize].1)).map(Some)
    },
    position(control, out: *mut [f64; 3]) => control.machine_position_mm().map(|mm| out.write(mm)).map(Some),
    read_variables(control, first: u32, out: *mut f64, count: u32) => {
        let mut values = vec![None; count as usize];
        control.read_variables(first, &mut values)?;
        let out = slice::from_raw_parts_mut(out, count as usize);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = value.unwrap_or(f64::NAN));
        Ok(Some(()))
    },
    write_variables(control, first: u32, values: *const f64, count: u32) => {
        control.write_variables(first, slice::from_raw_parts(values, count as usize)).map(Some)
    },
    send_program(control, name: *const c_char, text: *const c_char) => {
        control.send_program(&CStr::from_ptr(name).to_string_lossy(), &CStr::from_ptr(text).to_string_lossy()).map(Some)
    },
    read_work_offset(control, number: u32, out: *mut [f64; 3]) => {
        control.read_work_offset_mm(number).map(|mm| out.write(mm)).map(Some)
    },
    write_work_offset(control, number: u32, origin_mm: *const [f64; 3]) => {
        control.write_work_offset_mm(number, origin_mm.read()).map(Some)
    },
    spindle_turns(control, out: *mut u32) => Ok(control.spindle_turns()?.map(|turns| out.write(turns.into()))),
    alarm(control, out: *mut RawAlarm) => Ok(control.alarm()?.map(|NcAlarm { number, text, line, .. }| {
        out.write(RawAlarm { number: number.unwrap_or(0), line: line.unwrap_or(0), text: Text::new(&text) })
    })),
    rotary_angles(control, out: *mut [f64; 3]) => {
        control.rotary_angles_deg().map(|angles| out.write(angles.map(|deg| deg.unwrap_or(f64::NAN)))).map(Some)
    },
}

/// Makes this library a control plugin. Give it the list that [`Control::capabilities`] returns, and a
/// `fn(config: &str) -> DeviceResult<impl Control>`.
#[macro_export]
macro_rules! export_control {
    ($capabilities:expr, $open:expr) => {
        #[unsafe(no_mangle)]
        pub extern "C" fn omm_plugin_entry() -> *const $crate::abi::Plugin {
            struct OmmOpener;
            impl $crate::abi::export::Opener<dyn $crate::Control> for OmmOpener {
                fn open(config: &str) -> $crate::DeviceResult<Box<dyn $crate::Control>> {
                    let open: fn(&str) -> $crate::DeviceResult<_> = $open;
                    Ok(Box::new(open(config)?))
                }
            }
            impl $crate::abi::control::ControlOpener for OmmOpener {
                const CAPABILITIES: &'static [$crate::Capability] = $capabilities;
            }
            $crate::abi::export::Exported::<OmmOpener>::CONTROL
        }
    };
}
