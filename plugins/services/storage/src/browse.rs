//! Answers to those who only look. They have a connection and a task of their own, so no record waits for them.

use crate::{Store, StoreError};
use omm_node::{BusError, Node};
use omm_schemas::*;
use rusqlite::{OptionalExtension, Row, params};
use serde::de::DeserializeOwned;
use std::path::PathBuf;
use tokio::task::block_in_place;

const MAX_RUNS: u32 = 200;

fn json<T: DeserializeOwned>(row: &Row, column: &str) -> Result<T, StoreError> {
    Ok(serde_json::from_str(row.get::<_, Option<String>>(column)?.as_deref().unwrap_or("null"))?)
}

impl Store {
    /// It reads no records, so a run of millions costs no more than another.
    pub fn list(&self, query: &ListRuns) -> Result<RunList, StoreError> {
        // Only a plain comparison lets SQLite use the machine's index.
        let of_machine = if query.machine.is_some() { "machine = ?1" } else { "?1 IS NULL" };
        let mut select = self.connection.prepare_cached(&format!(
            "SELECT key, header, complete, cause, summary,
                (SELECT calibration FROM calibrations WHERE run = runs.key) AS calibration,
                (SELECT result -> 'verdict' FROM inspections WHERE run = runs.key) AS verdict,
                (SELECT sum(length(part)) = max(length) FROM files WHERE run = runs.key AND name = '{REPORT_FILE}') AS report
             FROM runs WHERE {of_machine} AND (?2 IS NULL OR part_number = ?2)
                AND (?3 = '[]' OR cycle IN (SELECT value FROM json_each(?3))) AND key <= ?4
             ORDER BY key DESC LIMIT ?5"
        ))?;
        let (limit, cycles) = (query.limit.min(MAX_RUNS), serde_json::to_string(&query.cycles)?);
        let parameters = params![query.machine, query.part_number, cycles, query.from.unwrap_or(i64::MAX), limit + 1];
        let (mut rows, mut runs) = (select.query(parameters)?, Vec::new());
        while let Some(row) = rows.next()? {
            if runs.len() == limit as usize {
                return Ok(RunList { runs, next: Some(row.get("key")?) });
            }
            runs.push(ListedRun {
                header: json(row, "header")?,
                complete: row.get("complete")?,
                cause: row.get("cause")?,
                summary: json(row, "summary")?,
                new_calibration: json(row, "calibration")?,
                verdict: json(row, "verdict")?,
                has_report: row.get::<_, Option<bool>>("report")? == Some(true),
            });
        }
        Ok(RunList { runs, next: None })
    }

    fn file_part(&self, ReadFile { machine, run_id, name, offset }: &ReadFile) -> Result<FilePart, StoreError> {
        let select = "SELECT length, part FROM files JOIN runs ON key = run
            WHERE run_id = ? AND machine = ? AND name = ? AND start = ?";
        let part = |row: &Row| Ok(FilePart { length: row.get(0)?, part: Bytes(row.get(1)?) });
        let found = self.connection.query_row(select, params![run_id, machine, name, offset], part).optional()?;
        found.ok_or_else(|| StoreError::Conflict(format!("it has no {name} of run {run_id} of {machine}")))
    }
}

pub(crate) async fn start(node: &Node, file: PathBuf) -> Result<(), BusError> {
    fn read<T>(file: &std::path::Path, work: impl FnOnce(Store) -> Result<T, StoreError>) -> Result<T, Fault> {
        block_in_place(|| Store::open_read_only(file).and_then(work)).map_err(|error| {
            let kind = if matches!(error, StoreError::Conflict(_)) { FaultKind::Refused } else { FaultKind::Device };
            Fault::new(kind, format!("the store: {error}"))
        })
    }
    let (mut lists, mut parts) = (node.serve::<ListRuns>().await?, node.serve::<ReadFile>().await?);
    tokio::spawn(async move {
        loop {
            tokio::select! {
                request = lists.next() => request.answer(|query| read(&file, |store| store.list(query))).await,
                request = parts.next() => request.answer(|query| read(&file, |store| store.file_part(query))).await,
            }
        }
    });
    Ok(())
}
