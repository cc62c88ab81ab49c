//! The `storage` service: runs, their records, files and calibrations in one SQLite file, and their
//! way from a machine's store to the plant's.

mod actor;
mod browse;
mod bundle;
mod checkpoint;
mod error;
mod examined;
pub mod export;
mod files;
mod format;
mod forward;
mod intake;
mod logs;
mod plugin;
mod read;
mod upkeep;
mod write;

pub use actor::{PlantRole, StorageSettings, run};
pub use error::StoreError;
pub use examined::run_read_only;
pub use format::{FORMAT_VERSION, Store};
pub use read::{Search, StoredRun};
pub use upkeep::Checked;
