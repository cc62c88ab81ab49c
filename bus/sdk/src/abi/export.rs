//! The C functions behind the export macros. Their caller keeps the rules of `omm_plugin.h`, and
//! every `unsafe` block here rests on those.
#![allow(unsafe_code, reason = "the plugin's side of the C boundary")]

use super::*;
use crate::{Camera, DeviceResult, LengthGauge, LineScanner, PointSensor};
use std::{
    ffi::CStr,
    marker::PhantomData,
    panic::{AssertUnwindSafe, catch_unwind},
    slice,
    time::Duration,
};

/// Opens a device from its configuration. Each export macro writes one impl.
pub trait Opener<D: ?Sized> {
    fn open(config: &str) -> DeviceResult<Box<D>>;
}

/// Runs one call. A panic becomes an error, since it must not unwind into C.
pub(super) unsafe fn guarded(error: *mut Error, call: impl FnOnce() -> DeviceResult<Status>) -> Status {
    let panicked = |_| Err(DeviceError::Link("the plugin panicked; its message is in the log".into()));
    let failure = match catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(panicked) {
        Ok(status) => return status,
        Err(failure) => failure,
    };
    // SAFETY: the host passes an error buffer with every call.
    unsafe { error.write(Error::new(&failure.to_string())) };
    match failure {
        DeviceError::Link(_) => LINK,
        DeviceError::Refused(_) => REFUSED,
        DeviceError::Unsupported(_) => UNSUPPORTED,
    }
}

pub(super) unsafe extern "C" fn open<D: ?Sized, O: Opener<D>>(
    config: *const c_char,
    device: *mut Device,
    error: *mut Error,
) -> Status {
    // SAFETY: `config` is a C string, and `device` a place for one pointer.
    unsafe {
        guarded(error, || {
            let opened = O::open(&CStr::from_ptr(config).to_string_lossy())?;
            device.write(Box::into_raw(Box::new(opened)).cast());
            Ok(OK)
        })
    }
}

pub(super) unsafe extern "C" fn close<D: ?Sized>(device: Device) {
    // SAFETY: `device` came from `open`, and the host closes it once.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(unsafe { Box::from_raw(device.cast::<Box<D>>()) })));
}

/// The descriptor of the plugin that `O` opens.
pub struct Exported<O>(PhantomData<O>);

macro_rules! kind {
    ($plugin:ident, $kind:ident, $sensor:ident, $table:ident {
        $($name:ident($this:ident $(, $argument:ident: $type:ty)*) => $body:expr,)*
    }) => {
        impl<O: Opener<dyn $sensor>> Exported<O> {
            pub const $plugin: &'static Plugin = {
                $(unsafe extern "C" fn $name(device: Device, $($argument: $type,)* error: *mut Error) -> Status {
                    // SAFETY: `device` came from `open` and is used by one call at a time. Every other
                    // pointer is to a buffer of the host's, initialised and of the stated length.
                    unsafe {
                        let $this = &mut **device.cast::<Box<dyn $sensor>>();
                        guarded(error, || $body)
                    }
                })*
                const METHODS: &$table = &$table { size: size_of::<$table>() as u32, $($name: Some($name)),* };
                &Plugin {
                    abi_version: VERSION,
                    kind: $kind,
                    open: Some(open::<dyn $sensor, O>),
                    close: Some(close::<dyn $sensor>),
                    methods: std::ptr::from_ref(METHODS).cast(),
                }
            };
        }
    };
}

fn done((): ()) -> Status {
    OK
}

kind!(POINT_SENSOR, POINT_SENSOR, PointSensor, PointSensorMethods {
    info(sensor, out: *mut RawPointSensorInfo) => sensor.info().map(|info| out.write(info.into())).map(done),
    capture(sensor, samples: *mut Sample, count: u32) => {
        sensor.capture(slice::from_raw_parts_mut(samples, count as usize)).map(done)
    },
    configure(sensor, frequency_hz: f64, power: u32) => sensor.configure(frequency_hz, power as u16).map(done),
});

kind!(LINE_SCANNER, LINE_SCANNER, LineScanner, LineScannerMethods {
    info(scanner, out: *mut RawLineScannerInfo) => scanner.info().map(|info| out.write(info.into())).map(done),
    start(scanner, rate_hz: f64) => scanner.start(rate_hz).map(done),
    read(scanner, out: *mut RawProfileHeader, z_mm: *mut f64, points: u32, timeout_ms: u32) => {
        let z_mm = slice::from_raw_parts_mut(z_mm, points as usize);
        let Some(header) = scanner.read(z_mm, Duration::from_millis(timeout_ms.into()))? else { return Ok(NO_DATA) };
        out.write(RawProfileHeader {
            trigger_count: header.trigger_count,
            encoder_count: header.encoder_count.unwrap_or(0),
            has_encoder: header.encoder_count.is_some().into(),
        });
        Ok(OK)
    },
    stop(scanner) => scanner.stop().map(done),
});

kind!(CAMERA, CAMERA, Camera, CameraMethods {
    info(camera, out: *mut RawCameraInfo) => camera.info().map(|info| out.write(info.into())).map(done),
    grab(camera, pixels: *mut u16, count: u32) => camera.grab(slice::from_raw_parts_mut(pixels, count as usize)).map(done),
    configure(camera, exposure_us: f64, gain_db: f64) => camera.configure(exposure_us, gain_db).map(done),
});

kind!(LENGTH_GAUGE, LENGTH_GAUGE, LengthGauge, LengthGaugeMethods {
    info(gauge, out: *mut RawLengthGaugeInfo) => gauge.info().map(|info| out.write(info.into())).map(done),
    start(gauge) => gauge.start().map(done),
    read(gauge, out: *mut LengthSample, timeout_ms: u32) => {
        Ok(gauge.read(Duration::from_millis(timeout_ms.into()))?.map(|sample| out.write(sample)).map_or(NO_DATA, done))
    },
    stop(gauge) => gauge.stop().map(done),
});

#[doc(hidden)]
#[macro_export]
macro_rules! export_kind {
    ($plugin:ident, $sensor:ident, $open:expr) => {
        #[unsafe(no_mangle)]
        pub extern "C" fn omm_plugin_entry() -> *const $crate::abi::Plugin {
            struct OmmOpener;
            impl $crate::abi::export::Opener<dyn $crate::$sensor> for OmmOpener {
                fn open(config: &str) -> $crate::DeviceResult<Box<dyn $crate::$sensor>> {
                    let open: fn(&str) -> $crate::DeviceResult<_> = $open;
                    Ok(Box::new(open(config)?))
                }
            }
            $crate::abi::export::Exported::<OmmOpener>::$plugin
        }
    };
}

/// Makes this library a point-sensor plugin. Give it a `fn(config: &str) -> DeviceResult<impl PointSensor>`.
#[macro_export]
macro_rules! export_point_sensor {
    ($open:expr) => {
        $crate::export_kind!(POINT_SENSOR, PointSensor, $open);
    };
}

/// As [`export_point_sensor`], for a [`LineScanner`].
#[macro_export]
macro_rules! export_line_scanner {
    ($open:expr) => {
        $crate::export_kind!(LINE_SCANNER, LineScanner, $open);
    };
}

/// As [`export_point_sensor`], for a [`Camera`].
#[macro_export]
macro_rules! export_camera {
    ($open:expr) => {
        $crate::export_kind!(CAMERA, Camera, $open);
    };
}

/// As [`export_point_sensor`], for a [`LengthGauge`].
#[macro_export]
macro_rules! export_length_gauge {
    ($open:expr) => {
        $crate::export_kind!(LENGTH_GAUGE, LengthGauge, $open);
    };
}
