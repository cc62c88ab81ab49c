//! A plugin's device behind the same traits as the built-in drivers.
//!
//! Each `unsafe` call passes a device that is open and buffers of the stated length, which is all
//! that `omm_plugin.h` promises a plugin.
#![allow(unsafe_code, reason = "the host's side of the C boundary")]

use crate::NativePlugin;
use omm_sdk::{abi::*, *};
use std::{ffi::CString, time::Duration};

/// It cannot leave the thread that made it, as the ABI requires.
pub struct NativeSensor<M> {
    pub(crate) methods: M,
    config: CString,
    plugin: NativePlugin,
    device: Option<Device>,
}

impl<M> NativeSensor<M> {
    pub(crate) fn new(plugin: &NativePlugin, methods: M, config: CString) -> Self {
        Self { methods, config, plugin: NativePlugin { ..*plugin }, device: None }
    }

    /// False if the plugin had no data in time.
    pub(crate) fn try_call<F>(
        &mut self,
        method: Option<F>,
        call: impl FnOnce(F, Device, &mut Error) -> Status,
    ) -> DeviceResult<bool> {
        let method =
            method.ok_or_else(|| DeviceError::Unsupported("the plugin leaves a required method NULL".into()))?;
        let mut error = Error::default();
        let device = match self.device {
            Some(device) => device,
            None => {
                let mut device = std::ptr::null_mut();
                // SAFETY: see the module.
                match unsafe { (self.plugin.open)(self.config.as_ptr(), &mut device, &mut error) } {
                    OK => *self.device.insert(device),
                    status => return Err(error_of(status, &error)),
                }
            }
        };
        match call(method, device, &mut error) {
            status @ (OK | NO_DATA) => Ok(status == OK),
            status => Err(error_of(status, &error)),
        }
        .inspect_err(|error| {
            if let DeviceError::Link(_) = error {
                self.close();
            }
        })
    }

    pub(crate) fn call<F>(
        &mut self,
        method: Option<F>,
        call: impl FnOnce(F, Device, &mut Error) -> Status,
    ) -> DeviceResult<()> {
        self.try_call(method, call)?.then_some(()).ok_or_else(|| DeviceError::Link("the plugin had no data".into()))
    }

    pub(crate) fn read_info<Raw: Default + Into<Info>, Info>(
        &mut self,
        method: Option<unsafe extern "C" fn(Device, *mut Raw, *mut Error) -> Status>,
    ) -> DeviceResult<Info> {
        let mut raw = Raw::default();
        // SAFETY: see the module.
        self.call(method, |info, device, error| unsafe { info(device, &mut raw, error) }).map(|()| raw.into())
    }

    fn call_plain(&mut self, method: Option<unsafe extern "C" fn(Device, *mut Error) -> Status>) -> DeviceResult<()> {
        // SAFETY: see the module.
        self.call(method, |method, device, error| unsafe { method(device, error) })
    }

    fn close(&mut self) {
        if let Some(device) = self.device.take() {
            // SAFETY: the device is open, and is forgotten here.
            unsafe { (self.plugin.close)(device) }
        }
    }
}

impl<M> Drop for NativeSensor<M> {
    fn drop(&mut self) {
        self.close();
    }
}

/// Never more than the slice holds.
fn length<T>(buffer: &[T]) -> u32 {
    buffer.len().try_into().unwrap_or(u32::MAX)
}

fn milliseconds(timeout: Duration) -> u32 {
    timeout.as_millis().try_into().unwrap_or(u32::MAX)
}

impl PointSensor for NativeSensor<PointSensorMethods> {
    fn info(&mut self) -> DeviceResult<PointSensorInfo> {
        self.read_info(self.methods.info)
    }

    fn capture(&mut self, samples: &mut [Sample]) -> DeviceResult<()> {
        // SAFETY: see the module.
        self.call(self.methods.capture, |capture, device, error| unsafe {
            capture(device, samples.as_mut_ptr(), length(samples), error)
        })
    }

    fn configure(&mut self, frequency_hz: f64, power: u16) -> DeviceResult<()> {
        let Some(configure) = self.methods.configure else { return Ok(()) };
        // SAFETY: see the module.
        self.call(Some(configure), |configure, device, error| unsafe {
            configure(device, frequency_hz, power.into(), error)
        })
    }
}

impl LineScanner for NativeSensor<LineScannerMethods> {
    fn info(&mut self) -> DeviceResult<LineScannerInfo> {
        self.read_info(self.methods.info)
    }

    fn start(&mut self, rate_hz: f64) -> DeviceResult<()> {
        // SAFETY: see the module.
        self.call(self.methods.start, |start, device, error| unsafe { start(device, rate_hz, error) })
    }

    fn read(&mut self, z_mm: &mut [f64], timeout: Duration) -> DeviceResult<Option<ProfileHeader>> {
        let mut raw = RawProfileHeader::default();
        // SAFETY: see the module.
        let came = self.try_call(self.methods.read, |read, device, error| unsafe {
            read(device, &mut raw, z_mm.as_mut_ptr(), length(z_mm), milliseconds(timeout), error)
        })?;
        Ok(came.then_some(ProfileHeader {
            trigger_count: raw.trigger_count,
            encoder_count: (raw.has_encoder != 0).then_some(raw.encoder_count),
        }))
    }

    fn stop(&mut self) -> DeviceResult<()> {
        self.call_plain(self.methods.stop)
    }
}

impl Camera for NativeSensor<CameraMethods> {
    fn info(&mut self) -> DeviceResult<CameraInfo> {
        self.read_info(self.methods.info)
    }

    fn grab(&mut self, pixels: &mut [u16]) -> DeviceResult<()> {
        // SAFETY: see the module.
        self.call(self.methods.grab, |grab, device, error| unsafe {
            grab(device, pixels.as_mut_ptr(), length(pixels), error)
        })
    }

    fn configure(&mut self, exposure_us: f64, gain_db: f64) -> DeviceResult<()> {
        let Some(configure) = self.methods.configure else { return Ok(()) };
        // SAFETY: see the module.
        self.call(Some(configure), |configure, device, error| unsafe { configure(device, exposure_us, gain_db, error) })
    }
}

impl LengthGauge for NativeSensor<LengthGaugeMethods> {
    fn info(&mut self) -> DeviceResult<LengthGaugeInfo> {
        self.read_info(self.methods.info)
    }

    fn start(&mut self) -> DeviceResult<()> {
        self.call_plain(self.methods.start)
    }

    fn read(&mut self, timeout: Duration) -> DeviceResult<Option<LengthSample>> {
        let mut sample = LengthSample::default();
        // SAFETY: see the module.
        let came = self.try_call(self.methods.read, |read, device, error| unsafe {
            read(device, &mut sample, milliseconds(timeout), error)
        })?;
        Ok(came.then_some(sample))
    }

    fn stop(&mut self) -> DeviceResult<()> {
        self.call_plain(self.methods.stop)
    }
}
