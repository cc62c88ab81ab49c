//! The `camera` adapter: one whole, fresh image for each request.

mod actor;
mod drivers;
mod plugin;
mod settings;

pub use actor::run;
pub use drivers::{OpenCamera, open};
pub use settings::{CameraSettings, Driver};
