//! A plugin's library, checked before anything in it is called.
#![allow(unsafe_code, reason = "the host's side of the C boundary")]

use crate::{NativeSensor, open_library};
use omm_sdk::abi::{
    self, CameraMethods, LengthGaugeMethods, LineScannerMethods, PointSensorMethods, control::ControlMethods,
};
use std::{ffi::CString, path::Path};

/// What a plugin drives, with its table of methods.
#[derive(Clone, Copy)]
pub enum Kind {
    PointSensor(PointSensorMethods),
    LineScanner(LineScannerMethods),
    Camera(CameraMethods),
    LengthGauge(LengthGaugeMethods),
    Control(ControlMethods),
}

impl Kind {
    pub fn name(&self) -> &'static str {
        match self {
            Self::PointSensor(_) => "point sensor",
            Self::LineScanner(_) => "line scanner",
            Self::Camera(_) => "camera",
            Self::LengthGauge(_) => "length gauge",
            Self::Control(_) => "control",
        }
    }
}

pub struct NativePlugin {
    pub kind: Kind,
    pub(crate) open: unsafe extern "C" fn(*const std::ffi::c_char, *mut abi::Device, *mut abi::Error) -> abi::Status,
    pub(crate) close: unsafe extern "C" fn(abi::Device),
}

impl NativePlugin {
    /// `path` is relative to `directory`. The error has the cause and the remedy.
    pub fn load(directory: &Path, path: &Path) -> Result<Self, String> {
        let (file, ours) = (path.display(), abi::VERSION);
        let no_plugin = |cause: &str| format!("{file} is no plugin for omm's ABI version {ours}: {cause}");
        let library = open_library(directory, path)
            .map_err(|cause| no_plugin(&format!("{cause}. Check the path, and build it for this PC")))?;
        // SAFETY: the header gives the entry this signature in every version.
        let entry = unsafe { library.get::<unsafe extern "C" fn() -> *const abi::Plugin>(abi::ENTRY.as_bytes()) };
        let entry = entry
            .map_err(|_| no_plugin("it does not export omm_plugin_entry. `omm plugin new` writes one that does"))?;
        // SAFETY: as above.
        let descriptor = unsafe { entry() };
        // SAFETY: every version's descriptor begins with its version. The rest is read only if it is ours.
        let plugin = match unsafe { descriptor.cast::<u32>().as_ref() } {
            None => return Err(no_plugin("omm_plugin_entry returned NULL")),
            // SAFETY: the version says that it has our layout.
            Some(&version) if version == ours => unsafe { descriptor.read() },
            Some(version) => {
                return Err(format!(
                    "{file} has plugin ABI version {version}, and this omm has version {ours}. Rebuild it against this omm's omm_plugin.h"
                ));
            }
        };
        // SAFETY: the header ties each kind to its table.
        let kind = unsafe {
            match plugin.kind {
                abi::POINT_SENSOR => table(plugin.methods).map(Kind::PointSensor),
                abi::LINE_SCANNER => table(plugin.methods).map(Kind::LineScanner),
                abi::CAMERA => table(plugin.methods).map(Kind::Camera),
                abi::LENGTH_GAUGE => table(plugin.methods).map(Kind::LengthGauge),
                abi::CONTROL => table(plugin.methods).map(Kind::Control),
                other => return Err(no_plugin(&format!("its kind {other} is unknown"))),
            }
        };
        let kind = kind.ok_or_else(|| no_plugin("its table of methods is NULL or too small. Set its size field"))?;
        if let Kind::Control(methods) = &kind {
            crate::control::check_table(methods).map_err(|cause| no_plugin(&cause))?;
        }
        let (open, close) = plugin.open.zip(plugin.close).ok_or_else(|| no_plugin("its open or close is NULL"))?;
        Ok(Self { kind, open, close })
    }

    /// A driver that opens its device on the first call, and again after a link error.
    /// `methods` come from this plugin's [`Kind`].
    pub fn sensor<M>(&self, methods: M, config: &str) -> Result<NativeSensor<M>, String> {
        let config = CString::new(config).map_err(|_| "a plugin's config cannot hold a NUL")?;
        Ok(NativeSensor::new(self, methods, config))
    }
}

/// # Safety
/// `methods` is NULL or points to a table that begins with its own size.
unsafe fn table<T>(methods: *const std::ffi::c_void) -> Option<T> {
    // SAFETY: the caller's promise. The table is read only if it says that it is large enough.
    unsafe {
        methods
            .cast::<u32>()
            .as_ref()
            .filter(|size| **size as usize >= size_of::<T>())
            .map(|_| methods.cast::<T>().read())
    }
}
