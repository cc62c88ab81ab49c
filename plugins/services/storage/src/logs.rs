//! The services' logs of their last runs. They have a file of their own beside the store, since they are large,
//! are replaced at every run, and belong in no backup.

use crate::StoreError;
use omm_schemas::{AppendLog, Bytes, LogPage, LogPart, ReadLog};
use rusqlite::{Connection, ErrorCode, params};
use std::path::{Path, PathBuf};

/// A page ends with the part that takes it beyond this.
const PAGE_BYTES: usize = 1 << 20;
/// FULL syncs at each commit. The file shrinks again when a long log is replaced.
const SET_UP: &str = "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    CREATE TABLE IF NOT EXISTS parts (
        node TEXT NOT NULL, number INTEGER NOT NULL, run_id TEXT NOT NULL, ends_entry INTEGER NOT NULL,
        bytes BLOB NOT NULL, PRIMARY KEY (node, number)) STRICT";

pub(crate) struct Logs {
    file: PathBuf,
    /// From the first use, so that a plant's store has no such file.
    connection: Option<Connection>,
}

impl Logs {
    pub fn beside(store: &Path) -> Self {
        let mut file = store.as_os_str().to_owned();
        file.push("-logs");
        Self { file: file.into(), connection: None }
    }

    pub fn append(&mut self, append: &AppendLog) -> Result<(), StoreError> {
        let AppendLog { node, run_id, number, part } = append;
        self.with_file(|connection| {
            let transaction = connection.transaction()?;
            let follows =
                "SELECT ?3 = 0 OR EXISTS (SELECT 1 FROM parts WHERE node = ?1 AND run_id = ?2 AND number = ?3 - 1)";
            if !transaction.query_row(follows, params![node, run_id, number], |row| row.get::<_, bool>(0))? {
                return Ok(Err(StoreError::Conflict(format!(
                    "part {number} of the log of run {run_id} follows no other"
                ))));
            }
            transaction.execute("DELETE FROM parts WHERE node = ? AND number >= ?", params![node, number])?;
            let values = params![node, number, run_id, part.ends_entry, part.bytes.0];
            transaction.execute("INSERT INTO parts VALUES (?, ?, ?, ?, ?)", values)?;
            transaction.commit().map(Ok)
        })?
    }

    pub fn page(&mut self, read: &ReadLog) -> Result<LogPage, StoreError> {
        self.with_file(|connection| {
            let mut select = connection.prepare_cached(
                "SELECT bytes, ends_entry FROM parts WHERE node = ? AND run_id = ? AND number >= ? ORDER BY number",
            )?;
            let mut rows = select.query(params![read.node, read.run_id, read.from])?;
            let (mut parts, mut length) = (Vec::new(), 0);
            while length < PAGE_BYTES
                && let Some(row) = rows.next()?
            {
                let part = LogPart { bytes: Bytes(row.get(0)?), ends_entry: row.get(1)? };
                length += part.bytes.0.len();
                parts.push(part);
            }
            Ok(LogPage { parts })
        })
    }

    /// A damaged file is begun anew. That can end the run under way, and loses no result.
    fn with_file<T>(&mut self, work: impl Fn(&mut Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        match self.open().and_then(&work) {
            Err(error)
                if matches!(error.sqlite_error_code(), Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt)) =>
            {
                tracing::warn!("{} is damaged, and is begun anew", self.file.display());
                self.connection = None;
                std::fs::remove_file(&self.file)?;
                Ok(self.open().and_then(work)?)
            }
            outcome => Ok(outcome?),
        }
    }

    fn open(&mut self) -> rusqlite::Result<&mut Connection> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(&self.file).and_then(|opened| opened.execute_batch(SET_UP).map(|()| opened))?,
        };
        Ok(self.connection.insert(connection))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn append(logs: &mut Logs, run_id: &str, number: u32, byte: u8) -> Result<(), StoreError> {
        let part = LogPart { bytes: Bytes(vec![byte]), ends_entry: true };
        logs.append(&AppendLog { node: "a".into(), run_id: run_id.into(), number, part })
    }

    fn read(logs: &mut Logs, run_id: &str) -> Vec<u8> {
        let page = logs.page(&ReadLog { node: "a".into(), run_id: run_id.into(), from: 0 }).unwrap();
        page.parts.into_iter().flat_map(|part| part.bytes.0).collect()
    }

    #[test]
    fn a_log_has_no_gap_outlives_the_node_and_gives_way_only_to_the_next_runs_first_part() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("omm.db-logs"), [7; 5000]).unwrap();
        let mut logs = Logs::beside(&folder.path().join("omm.db"));
        for (number, byte) in [(0, 10), (1, 11), (2, 12), (1, 21)] {
            append(&mut logs, "first", number, byte).unwrap();
        }
        assert!(append(&mut logs, "first", 3, 13).is_err() && append(&mut logs, "second", 1, 31).is_err());
        let mut logs = Logs::beside(&folder.path().join("omm.db"));
        assert_eq!((read(&mut logs, "first"), read(&mut logs, "second")), (vec![10, 21], vec![]));
        append(&mut logs, "second", 0, 30).unwrap();
        assert_eq!((read(&mut logs, "first"), read(&mut logs, "second")), (vec![], vec![30]));
    }
}
