//! `omm_plugin.h` in Rust, which documents each item. Plugin authors need only the export macros.

pub mod control;
#[doc(hidden)]
pub mod export;

use crate::{DeviceError, Identity, LengthSample, Sample};
use std::ffi::{c_char, c_void};

pub const VERSION: u32 = 1;
pub const ENTRY: &str = "omm_plugin_entry";

pub type Status = i32;
pub const OK: Status = 0;
pub const LINK: Status = 1;
pub const REFUSED: Status = 2;
pub const UNSUPPORTED: Status = 3;
pub const NO_DATA: Status = 4;

pub const POINT_SENSOR: u32 = 1;
pub const LINE_SCANNER: u32 = 2;
pub const CAMERA: u32 = 3;
pub const LENGTH_GAUGE: u32 = 4;
pub const CONTROL: u32 = 5;

pub type Device = *mut c_void;

/// A fixed buffer of text that ends in a NUL.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text<const N: usize>([u8; N]);

pub type Error = Text<256>;

impl<const N: usize> Default for Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Text<N> {
    /// Text that does not fit is cut.
    pub fn new(text: &str) -> Self {
        let (mut buffer, length) = (Self::default(), text.len().min(N - 1));
        buffer.0[..length].copy_from_slice(&text.as_bytes()[..length]);
        buffer
    }

    /// Never reads past the buffer, even if the NUL is missing.
    pub fn read(&self) -> String {
        String::from_utf8_lossy(self.0.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
    }
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawIdentity {
    pub model: Text<64>,
    pub serial: Text<64>,
    pub lens: Text<64>,
    pub simulated: u32,
}

impl From<Identity> for RawIdentity {
    fn from(Identity { model, serial, lens, simulated }: Identity) -> Self {
        Self {
            model: Text::new(&model),
            serial: Text::new(&serial),
            lens: Text::new(&lens),
            simulated: simulated.into(),
        }
    }
}

impl From<RawIdentity> for Identity {
    fn from(raw: RawIdentity) -> Self {
        Self {
            model: raw.model.read(),
            serial: raw.serial.read(),
            lens: raw.lens.read(),
            simulated: raw.simulated != 0,
        }
    }
}

/// The C form of a kind's info, with conversions both ways.
macro_rules! raw_info {
    ($raw:ident of $info:ident { $($field:ident: $type:ty $(as $flag:ident)?),* }) => {
        #[derive(Clone, Copy, Default)]
        #[repr(C)]
        pub struct $raw {
            pub identity: RawIdentity,
            $(pub $field: $type),*
        }

        impl From<crate::$info> for $raw {
            fn from(info: crate::$info) -> Self {
                Self { identity: info.identity.into(), $($field: info.$field.into()),* }
            }
        }

        impl From<$raw> for crate::$info {
            fn from(raw: $raw) -> Self {
                Self { identity: raw.identity.into(), $($field: raw.$field $(.$flag(&0))?),* }
            }
        }
    };
}

raw_info!(RawPointSensorInfo of PointSensorInfo { stand_off_mm: f64, depth_of_field_mm: f64, linearity_mm: f64 });
raw_info!(RawLineScannerInfo of LineScannerInfo {
    points: u32, x_start_mm: f64, x_pitch_mm: f64, reference_mm: f64, half_range_mm: f64
});
raw_info!(RawCameraInfo of CameraInfo { width: u32, height: u32, bits: u32 });
raw_info!(RawLengthGaugeInfo of LengthGaugeInfo { channels: u32, air_corrected: u32 as ne, rate_hz: f64, range_mm: f64 });

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawProfileHeader {
    pub trigger_count: u64,
    pub encoder_count: i64,
    pub has_encoder: u32,
}

macro_rules! methods {
    ($table:ident { $($name:ident($($argument:ty),*)),* }) => {
        #[derive(Clone, Copy)]
        #[repr(C)]
        pub struct $table {
            pub size: u32,
            $(pub $name: Option<unsafe extern "C" fn(Device, $($argument,)* *mut Error) -> Status>),*
        }
    };
}

methods!(PointSensorMethods { info(*mut RawPointSensorInfo), capture(*mut Sample, u32), configure(f64, u32) });
methods!(LineScannerMethods {
    info(*mut RawLineScannerInfo), start(f64), read(*mut RawProfileHeader, *mut f64, u32, u32), stop()
});
methods!(CameraMethods { info(*mut RawCameraInfo), grab(*mut u16, u32), configure(f64, f64) });
methods!(LengthGaugeMethods { info(*mut RawLengthGaugeInfo), start(), read(*mut LengthSample, u32), stop() });

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Plugin {
    pub abi_version: u32,
    pub kind: u32,
    pub open: Option<unsafe extern "C" fn(*const c_char, *mut Device, *mut Error) -> Status>,
    pub close: Option<unsafe extern "C" fn(Device)>,
    pub methods: *const c_void,
}

/// The error that a status other than [`OK`] stands for.
pub fn error_of(status: Status, error: &Error) -> DeviceError {
    let message = Some(error.read())
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| format!("the plugin failed with status {status} and no message"));
    match status {
        REFUSED => DeviceError::Refused(message),
        UNSUPPORTED => DeviceError::Unsupported(message),
        _ => DeviceError::Link(message),
    }
}
