//! Changes to a store. Each is on disk when it returns, and changes nothing when it is repeated.

use crate::{Store, StoreError, read::record_from};
use omm_schemas::{Ending, InspectionResult, Record, RunHeader, Scope};
use rusqlite::{OptionalExtension, params};

pub(crate) struct Entry {
    pub key: i64,
    header: String,
    pub complete: bool,
}

impl Store {
    fn entry(&self, site: &str, machine: &str, run_id: &str) -> Result<Option<Entry>, StoreError> {
        let mut select = self
            .connection
            .prepare_cached("SELECT key, header, complete FROM runs WHERE run_id = ? AND site = ? AND machine = ?")?;
        Ok(select
            .query_row([run_id, site, machine], |row| {
                Ok(Entry { key: row.get(0)?, header: row.get(1)?, complete: row.get(2)? })
            })
            .optional()?)
    }

    pub(crate) fn entry_in(&self, scope: &Scope, run_id: &str) -> Result<Entry, StoreError> {
        self.entry(scope.site.as_str(), scope.machine.as_str(), run_id)?
            .ok_or_else(|| StoreError::NoSuchRun(run_id.to_owned()))
    }

    fn record_count(&self, run: i64) -> Result<u32, StoreError> {
        let mut select =
            self.connection.prepare_cached("SELECT coalesce(max(number) + 1, 0) FROM records WHERE run = ?")?;
        Ok(select.query_row([run], |row| row.get(0))?)
    }

    pub fn open_run(&mut self, header: &RunHeader) -> Result<(), StoreError> {
        let (call, json) = (&header.call, readable_json(header)?);
        match self.entry(&header.site, &header.machine, &call.run_id)? {
            Some(entry) if entry.header == json => {}
            Some(_) => {
                return Err(StoreError::Conflict(format!(
                    "another run has the id {}. Check the PC's clock",
                    call.run_id
                )));
            }
            None => {
                self.connection.execute(
                    "INSERT INTO runs (site, machine, run_id, cycle, part_number, started_at_ns, header) VALUES (?, ?, ?, ?, ?, ?, ?)",
                    params![header.site, header.machine, call.run_id, call.cycle, call.part_number, header.started_at_ns, json],
                )?;
            }
        }
        Ok(())
    }

    /// Refuses a record that would leave a gap, or that differs from the stored one of its number.
    pub fn append(&mut self, scope: &Scope, run_id: &str, record: &Record) -> Result<(), StoreError> {
        let run = self.entry_in(scope, run_id)?;
        let count = self.record_count(run.key)?;
        let conflict =
            |cause: &str| Err(StoreError::Conflict(format!("record {} of run {run_id} {cause}", record.number)));
        if record.number < count {
            let stored = self.connection.query_row(
                "SELECT * FROM records WHERE run = ? AND number = ?",
                params![run.key, record.number],
                record_from,
            )?;
            return if stored == *record { Ok(()) } else { conflict("differs from the one that is stored") };
        } else if record.number > count {
            return conflict(&format!("came before record {count}"));
        } else if run.complete {
            return conflict("came after the run was complete");
        }
        let (reading, point) = (&record.reading, record.point.as_ref());
        let coordinate = |axis: usize| Some(point?.position?.to_array()[axis]);
        let mut insert = self.connection.prepare_cached(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        )?;
        insert.execute(params![
            run.key,
            record.number,
            record.station,
            record.purpose.as_str(),
            record.taken_at_ns,
            record.position.x_mm,
            record.position.y_mm,
            record.position.z_mm,
            reading.status.as_str(),
            reading.distance_mm,
            reading.standard_error_mm,
            reading.captures_taken,
            reading.captures_used,
            reading.quality,
            reading.power,
            point.map(|point| point.status.as_str()),
            point.map(|point| point.column),
            point.map(|point| point.row),
            coordinate(0),
            coordinate(1),
            coordinate(2),
            point.and_then(|point| point.uncertainty_mm),
        ])?;
        Ok(())
    }

    /// A run has one verdict, which a later inspection replaces.
    pub fn save_inspection(&mut self, scope: &Scope, result: &InspectionResult) -> Result<(), StoreError> {
        let run = self.entry_in(scope, &result.run_id)?;
        self.connection
            .execute("INSERT OR REPLACE INTO inspections VALUES (?, ?)", params![run.key, readable_json(result)?])?;
        Ok(())
    }

    /// A complete run stays complete, and an incomplete one keeps its first cause.
    pub fn close_run(&mut self, scope: &Scope, run_id: &str, ending: &Ending) -> Result<(), StoreError> {
        let run = self.entry_in(scope, run_id)?;
        match ending {
            _ if run.complete => {}
            Ending::Incomplete { cause } => {
                self.connection
                    .execute("UPDATE runs SET cause = coalesce(cause, ?) WHERE key = ?", params![cause, run.key])?;
            }
            Ending::Complete { records, summary, calibration } => {
                let stored = self.record_count(run.key)?;
                if stored != *records {
                    return Err(StoreError::Conflict(format!("run {run_id} has {stored} of its {records} records")));
                }
                let sensor_node = serde_json::from_str::<RunHeader>(&run.header)?.sensor_node;
                let transaction = self.connection.transaction()?;
                transaction.execute(
                    "UPDATE runs SET complete = 1, cause = NULL, summary = ? WHERE key = ?",
                    params![readable_json(summary)?, run.key],
                )?;
                if let Some(calibration) = calibration {
                    let insert = "INSERT INTO calibrations (run, sensor_node, calibration) VALUES (?, ?, ?)";
                    transaction.execute(insert, params![run.key, sensor_node, readable_json(calibration)?])?;
                }
                transaction.commit()?;
            }
        }
        Ok(())
    }
}

/// JSON turns a NaN into a null that cannot be read back, so such a value is refused.
fn readable_json<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> Result<String, StoreError> {
    let json = serde_json::to_string(value)?;
    serde_json::from_str::<T>(&json)
        .map_err(|_| StoreError::Conflict("a value to be stored is not a number".into()))?;
    Ok(json)
}
