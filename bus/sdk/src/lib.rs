//! The traits that device drivers implement, and the C ABI that carries them across a library's
//! boundary. They are synchronous and know nothing of the bus.
//!
//! A sensor plugin is a `cdylib` with one trait impl and one macro line:
//!
//! ```
//! use omm_sdk::{DeviceResult, PointSensor, PointSensorInfo, Sample};
//!
//! struct Flat;
//!
//! impl PointSensor for Flat {
//!     fn info(&mut self) -> DeviceResult<PointSensorInfo> {
//!         Ok(PointSensorInfo::new("flat", 18.0, 1.8))
//!     }
//!
//!     fn capture(&mut self, samples: &mut [Sample]) -> DeviceResult<()> {
//!         samples.fill(Sample::at(18.0));
//!         Ok(())
//!     }
//! }
//!
//! omm_sdk::export_point_sensor!(|_config| Ok(Flat));
//! ```

pub mod abi;
mod clock;
mod control;
mod error;
mod line_link;
mod sensors;

pub use clock::*;
pub use control::*;
pub use error::*;
pub use line_link::*;
pub use sensors::*;
