//! The plant's side: a machine's bundle is gathered in a file, and stored in one transaction.

use crate::{Store, StoreError};
use omm_schemas::{CommitRun, Name, PlantInfo, Scope, SendRunPart};
use std::{
    collections::HashMap,
    fs::File,
    io::{Seek, Write},
    path::PathBuf,
};

const MAX_BUNDLE_BYTES: u64 = 4 << 30;

pub(crate) struct Intake {
    directory: PathBuf,
    /// The files have no names, so a restart leaves none behind.
    bundles: HashMap<Name, File>,
}

impl Store {
    pub(crate) fn plant_info(&self) -> Result<PlantInfo, StoreError> {
        Ok(PlantInfo { store_id: self.id("store")?.unwrap_or_default() })
    }
}

fn out_of_turn(scope: &Scope) -> StoreError {
    StoreError::Conflict(format!("the bundle from {} lacks a part, or is too large", scope.machine))
}

impl Intake {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory, bundles: HashMap::new() }
    }

    pub fn add(&mut self, scope: &Scope, SendRunPart { offset, part }: &SendRunPart) -> Result<(), StoreError> {
        let begun = self.bundles.remove(&scope.machine);
        let mut file = if *offset == 0 {
            tempfile::tempfile_in(&self.directory)?
        } else {
            begun.ok_or_else(|| out_of_turn(scope))?
        };
        if file.stream_position()? != *offset || *offset > MAX_BUNDLE_BYTES {
            return Err(out_of_turn(scope));
        }
        file.write_all(&part.0)?;
        self.bundles.insert(scope.machine.clone(), file);
        Ok(())
    }

    pub fn commit(&mut self, store: &mut Store, scope: &Scope, commit: &CommitRun) -> Result<PlantInfo, StoreError> {
        let mut file = self.bundles.remove(&scope.machine).ok_or_else(|| out_of_turn(scope))?;
        file.rewind()?;
        store.take_bundle(scope, commit, file).map_err(|error| match error {
            // A row that fits no table is the sender's fault, and not the disk's.
            StoreError::Database(cause) if !is_of_the_disk(&cause) => {
                StoreError::Conflict(format!("run {} is no sound bundle: {cause}", commit.run_id))
            }
            other => other,
        })?;
        store.plant_info()
    }
}

fn is_of_the_disk(error: &rusqlite::Error) -> bool {
    use rusqlite::ErrorCode::*;
    matches!(error.sqlite_error_code(), Some(DiskFull | SystemIoFailure | ReadOnly | DatabaseBusy | CannotOpen))
}
