//! The host's side of native code: loading plugins, and keeping a device on one thread.

mod control;
mod library;
mod plugin;
mod sensors;
mod thread;

pub use library::open_library;
pub use plugin::{Kind, NativePlugin};
pub use sensors::NativeSensor;
pub use thread::{DeviceThread, Stuck};
