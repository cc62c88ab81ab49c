//! The `storage` service: runs, their records, files and calibrations in one SQLite file.

mod actor;
mod error;
mod files;
mod format;
mod read;
mod write;

pub use actor::{StorageSettings, run};
pub use error::StoreError;
pub use format::{FORMAT_VERSION, Store};
pub use read::StoredRun;
