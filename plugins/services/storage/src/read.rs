use crate::{Store, StoreError};
use omm_schemas::{
    Calibration, F64Array, InspectionResult, MachinePoint, PointPage, ReadPoints, ReadRecords, Reading, Record,
    RecordPage, RunHeader, Scope, SurfacePoint,
};
use rusqlite::{OptionalExtension, Params, Row, params, types::Type};
use serde::{
    Serialize,
    de::{DeserializeOwned, IntoDeserializer, value},
};
use std::collections::BTreeMap;

const PAGE_POINTS: usize = 4096;

#[derive(Clone, Debug, Serialize)]
pub struct StoredRun {
    #[serde(skip)]
    pub(crate) key: i64,
    pub run_id: String,
    /// False while it runs, and for ever if it stopped early.
    pub complete: bool,
    pub cause: Option<String>,
    pub records: u32,
    pub points: u32,
    pub missed: u32,
    pub summary: BTreeMap<String, f64>,
    /// The calibration that this run made.
    pub new_calibration: Option<Calibration>,
    pub inspection: Option<InspectionResult>,
    /// The names of its results, pictures and reports.
    pub files: Vec<String>,
    /// Of all that it holds, once the plant's store has confirmed it.
    pub sha256: Option<String>,
    pub header: RunHeader,
}

/// What is left out matches every run.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub machine: Option<String>,
    pub part_number: Option<String>,
    pub cycle: Option<u32>,
    /// By the machine's own clock.
    pub since_ns: Option<i64>,
    pub before_ns: Option<i64>,
}

impl Store {
    /// The newest first.
    pub fn runs(&self, limit: u32) -> Result<Vec<StoredRun>, StoreError> {
        self.select_runs("SELECT * FROM runs ORDER BY key DESC LIMIT ?", [limit])
    }

    /// Those that were stored last come first.
    pub fn search(&self, search: &Search, limit: u32) -> Result<Vec<StoredRun>, StoreError> {
        let select =
            "SELECT * FROM runs WHERE coalesce(machine = ?1, ?1 IS NULL) AND coalesce(part_number = ?2, ?2 IS NULL)
            AND coalesce(cycle = ?3, 1) AND started_at_ns >= coalesce(?4, 0) AND coalesce(started_at_ns < ?5, 1)
            ORDER BY key DESC LIMIT ?6";
        let Search { machine, part_number, cycle, since_ns, before_ns } = search;
        self.select_runs(select, params![machine, part_number, cycle, since_ns, before_ns, limit])
    }

    pub fn run(&self, run_id: &str) -> Result<StoredRun, StoreError> {
        self.run_of(None, run_id)
    }

    /// Two machines can begin a run at the same instant, so at a plant an id may need its machine.
    pub fn run_of(&self, machine: Option<&str>, run_id: &str) -> Result<StoredRun, StoreError> {
        let select = "SELECT * FROM runs WHERE run_id = ? AND coalesce(machine = ?, 1)";
        let mut found = self.select_runs(select, params![run_id, machine])?;
        if found.len() > 1 {
            return Err(StoreError::Conflict(format!(
                "{} machines have a run {run_id}. Name one with --machine",
                found.len()
            )));
        }
        found.pop().ok_or_else(|| StoreError::NoSuchRun(run_id.to_owned()))
    }

    pub fn record_page(&self, scope: &Scope, page: &ReadRecords) -> Result<RecordPage, StoreError> {
        let mut select = self
            .connection
            .prepare_cached("SELECT * FROM records WHERE run = ? AND number >= ? ORDER BY number LIMIT ?")?;
        let parameters = [self.entry_in(scope, &page.run_id)?.key, page.from_record.into(), PAGE_POINTS as i64];
        Ok(RecordPage { records: select.query_map(parameters, record_from)?.collect::<Result<_, _>>()? })
    }

    pub(crate) fn select_runs(&self, query: &str, parameters: impl Params) -> Result<Vec<StoredRun>, StoreError> {
        let mut select = self.connection.prepare(query)?;
        select.query_and_then(parameters, |row| self.run_from(row))?.collect()
    }

    fn run_from(&self, row: &Row) -> Result<StoredRun, StoreError> {
        let key = row.get("key")?;
        let counts = "SELECT count(*), count(x_mm), count(point_status) - count(x_mm) FROM records WHERE run = ?";
        let (records, points, missed) = self.connection.query_row(counts, [key], |row| row.try_into())?;
        Ok(StoredRun {
            key,
            run_id: row.get("run_id")?,
            complete: row.get("complete")?,
            cause: row.get("cause")?,
            records,
            points,
            missed,
            summary: serde_json::from_str(&row.get::<_, String>("summary")?)?,
            new_calibration: self.select_json("SELECT calibration FROM calibrations WHERE run = ?", [key])?,
            inspection: self.select_json("SELECT result FROM inspections WHERE run = ?", [key])?,
            files: self.file_names(key)?,
            sha256: if self.format < 3 { None } else { row.get("sha256")? },
            header: serde_json::from_str(&row.get::<_, String>("header")?)?,
        })
    }

    /// The calibration in force for one machine's sensor node.
    pub fn calibration(&self, scope: &Scope, sensor_node: &str) -> Result<Option<Calibration>, StoreError> {
        let newest = "SELECT calibration FROM calibrations JOIN runs ON runs.key = run
            WHERE site = ? AND machine = ? AND sensor_node = ? ORDER BY calibrations.key DESC LIMIT 1";
        self.select_json(newest, [scope.site.as_str(), scope.machine.as_str(), sensor_node])
    }

    fn select_json<T: DeserializeOwned>(&self, query: &str, parameters: impl Params) -> Result<Option<T>, StoreError> {
        let json: Option<String> = self.connection.query_row(query, parameters, |row| row.get(0)).optional()?;
        Ok(json.as_deref().map(serde_json::from_str).transpose()?)
    }

    pub fn point_page(&self, scope: &Scope, page: &ReadPoints) -> Result<PointPage, StoreError> {
        let mut select = self.connection.prepare_cached(
            "SELECT number, x_mm, y_mm, z_mm, uncertainty_mm FROM records
             WHERE run = ? AND number >= ? AND x_mm IS NOT NULL ORDER BY number LIMIT ?",
        )?;
        let parameters = [self.entry_in(scope, &page.run_id)?.key, page.from_record.into(), PAGE_POINTS as i64];
        let rows: Vec<(u32, f64, f64, f64, f64)> =
            select.query_map(parameters, |row| row.try_into())?.collect::<Result<_, _>>()?;
        Ok(PointPage {
            points_mm: F64Array(rows.iter().flat_map(|&(_, x, y, z, uncertainty)| [x, y, z, uncertainty]).collect()),
            next_record: rows.get(PAGE_POINTS - 1).map(|(number, ..)| number + 1),
        })
    }

    /// Visits in order the records that `run` counts, without holding them all in memory.
    pub fn for_each_record<E: From<StoreError>>(
        &self,
        run: &StoredRun,
        mut visit: impl FnMut(Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut select = self
            .connection
            .prepare("SELECT * FROM records WHERE run = ? AND number < ? ORDER BY number")
            .map_err(StoreError::from)?;
        let mut records = select.query_map([run.key, run.records.into()], record_from).map_err(StoreError::from)?;
        records.try_for_each(|record| visit(record.map_err(StoreError::from)?))
    }
}

/// From the columns of `records` in their order.
pub(crate) fn record_from(row: &Row) -> rusqlite::Result<Record> {
    let place = |first: usize| -> rusqlite::Result<_> {
        Ok(MachinePoint::new(row.get(first)?, row.get(first + 1)?, row.get(first + 2)?))
    };
    let is_set = |column| row.get_ref(column).is_ok_and(|value| value.data_type() != Type::Null);
    let point = || -> rusqlite::Result<_> {
        let position = is_set(18).then(|| place(18)).transpose()?;
        Ok(SurfacePoint {
            status: variant(row, 15)?,
            column: row.get(16)?,
            row: row.get(17)?,
            position,
            uncertainty_mm: row.get(21)?,
        })
    };
    Ok(Record {
        number: row.get(1)?,
        station: row.get(2)?,
        purpose: variant(row, 3)?,
        taken_at_ns: row.get(4)?,
        position: place(5)?,
        reading: Reading {
            status: variant(row, 8)?,
            distance_mm: row.get(9)?,
            standard_error_mm: row.get(10)?,
            captures_taken: row.get(11)?,
            captures_used: row.get(12)?,
            quality: row.get(13)?,
            power: row.get(14)?,
        },
        point: is_set(15).then(point).transpose()?,
    })
}

/// An enum from the name that it has on the bus.
fn variant<T: DeserializeOwned>(row: &Row, column: usize) -> rusqlite::Result<T> {
    let name: String = row.get(column)?;
    T::deserialize(name.into_deserializer())
        .map_err(|error: value::Error| rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into()))
}
