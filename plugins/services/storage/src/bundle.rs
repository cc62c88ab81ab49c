//! All that a store holds of one run, as bytes: one MessagePack array for each row, its table's number first.
//!
//! The bytes are the same in every store that has the run, so their hash proves a copy. These tables and
//! columns never change. A later format adds a table here, or leaves its new columns out.

use crate::{Store, StoreError, StoredRun};
use omm_schemas::{CommitRun, Scope};
use rmpv::Value;
use rusqlite::{Connection, OptionalExtension, params, params_from_iter, types};
use sha2::{Digest, Sha256};
use std::io::{self, BufRead, BufReader, Read, Write};

/// Each table with its columns and the order of its rows.
const TABLES: [(&str, &str, &str); 5] = [
    ("runs", "cycle, part_number, started_at_ns, header, complete, cause, summary", "key"),
    (
        "records",
        "number, station, purpose, taken_at_ns, spindle_x_mm, spindle_y_mm, spindle_z_mm, reading_status, distance_mm,
         standard_error_mm, captures_taken, captures_used, quality, power, point_status, point_column, point_row,
         x_mm, y_mm, z_mm, uncertainty_mm",
        "number",
    ),
    ("files", "name, length, start, part", "name, start"),
    ("calibrations", "sensor_node, calibration", "key"),
    ("inspections", "result", "run"),
];
const RECORDS: usize = 1;

#[derive(Debug, PartialEq)]
pub(crate) struct Seal {
    pub records: u32,
    pub sha256: String,
}

/// Call it within a transaction, unless nothing else writes.
pub(crate) fn write(connection: &Connection, run: i64, out: &mut dyn Write) -> Result<Seal, StoreError> {
    let (mut hash, mut records, mut bytes) = (Sha256::new(), 0, Vec::new());
    for (number, (table, columns, order)) in TABLES.into_iter().enumerate() {
        let owner = if number == 0 { "key" } else { "run" };
        let mut select =
            connection.prepare_cached(&format!("SELECT {columns} FROM {table} WHERE {owner} = ? ORDER BY {order}"))?;
        let (width, mut rows) = (select.column_count(), select.query([run])?);
        while let Some(row) = rows.next()? {
            let values = (0..width).map(|column| row.get(column).map(packed));
            let values = std::iter::once(Ok(number.into())).chain(values).collect::<Result<_, _>>()?;
            bytes.clear();
            rmpv::encode::write_value(&mut bytes, &Value::Array(values)).map_err(io::Error::other)?;
            hash.update(&bytes);
            out.write_all(&bytes)?;
            records += u32::from(number == RECORDS);
        }
    }
    Ok(Seal { records, sha256: format!("{:x}", hash.finalize()) })
}

fn packed(value: types::Value) -> Value {
    match value {
        types::Value::Null => Value::Nil,
        types::Value::Integer(number) => number.into(),
        types::Value::Real(number) => number.into(),
        types::Value::Text(text) => text.into(),
        types::Value::Blob(bytes) => bytes.into(),
    }
}

/// The table's number and the row.
fn read_row(input: &mut impl BufRead) -> Option<(usize, Vec<types::Value>)> {
    let Value::Array(values) = rmpv::decode::read_value_with_max_depth(input, 6).ok()? else { return None };
    let mut values = values.into_iter();
    let number = values.next()?.as_u64().filter(|&number| number < TABLES.len() as u64)?;
    let unpacked = |value| match value {
        Value::Nil => Some(types::Value::Null),
        Value::Integer(number) => number.as_i64().map(Into::into),
        Value::F64(number) => Some(number.into()),
        Value::String(text) => text.into_str().map(Into::into),
        Value::Binary(bytes) => Some(bytes.into()),
        _ => None,
    };
    Some((number as usize, values.map(unpacked).collect::<Option<_>>()?))
}

/// Hashes what is read through it.
struct Hashed<R>(R, Sha256);

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }
}

impl Store {
    /// The run as it is sent to a plant, with the command that has it stored.
    pub fn bundle(&self, run: &StoredRun) -> Result<(Vec<u8>, CommitRun), StoreError> {
        let mut bytes = Vec::new();
        let Seal { records, sha256 } = write(&self.connection, run.key, &mut bytes)?;
        Ok((bytes, CommitRun { run_id: run.run_id.clone(), records, sha256 }))
    }

    /// Adds what the store lacks of a machine's run, or else nothing. It never changes a record or a file.
    pub fn take_bundle(&mut self, scope: &Scope, commit: &CommitRun, input: impl Read) -> Result<(), StoreError> {
        let mut input = BufReader::new(Hashed(input, Sha256::new()));
        let refused = |cause: &str| StoreError::Conflict(format!("run {} of {} {cause}", commit.run_id, scope.machine));
        let transaction = self.connection.unchecked_transaction()?;
        let (site, machine, run_id) = (scope.site.as_str(), scope.machine.as_str(), &commit.run_id);
        let find = "SELECT key, complete FROM runs WHERE site = ? AND machine = ? AND run_id = ?";
        let earlier: Option<(i64, bool)> =
            transaction.query_row(find, params![site, machine, run_id], |row| row.try_into()).optional()?;
        let (_, head) = read_row(&mut input)
            .filter(|(table, row)| *table == 0 && row.len() == 7)
            .ok_or_else(|| refused("is no bundle"))?;
        let key = match earlier {
            None => {
                let insert = format!(
                    "INSERT INTO runs (site, machine, run_id, {}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    TABLES[0].1
                );
                let names = [site, machine, run_id].map(|name| types::Value::from(name.to_owned()));
                transaction.execute(&insert, params_from_iter(names.iter().chain(&head)))?;
                transaction.last_insert_rowid()
            }
            Some((key, _)) => {
                let same = "SELECT header = ? FROM runs WHERE key = ?";
                if !transaction.query_row(same, params![head[3], key], |row| row.get::<_, bool>(0))? {
                    return Err(refused(
                        "has the id of another. Check that PC's clock, and that no two have one certificate",
                    ));
                }
                let close = "UPDATE runs SET complete = ?1, cause = iif(?1, NULL, coalesce(cause, ?2)), summary = ?3 WHERE key = ?4 AND NOT complete";
                transaction.execute(close, params![head[4], head[5], head[6], key])?;
                key
            }
        };
        let (was_complete, mut added) = (earlier.is_some_and(|(_, complete)| complete), [0; TABLES.len()]);
        while !input.fill_buf()?.is_empty() {
            let (number, row) =
                read_row(&mut input).filter(|(table, _)| *table > 0).ok_or_else(|| refused("is no bundle"))?;
            let (table, columns, _) = TABLES[number];
            let on_conflict =
                if table == "inspections" { "DO UPDATE SET result = excluded.result" } else { "DO NOTHING" };
            let insert = format!(
                "INSERT INTO {table} (run, {columns}) VALUES (?{}) ON CONFLICT {on_conflict}",
                ", ?".repeat(row.len())
            );
            let values = || params_from_iter(std::iter::once(key.into()).chain(row.iter().cloned()));
            let count = transaction.prepare_cached(&insert)?.execute(values())?;
            added[number] += count;
            if count == 0 {
                let same = format!("SELECT 1 FROM {table} WHERE (run, {columns}) IS (?{})", ", ?".repeat(row.len()));
                if !transaction.prepare_cached(&same)?.exists(values())? {
                    return Err(refused("differs from the stored one. Run `omm store check` on both"));
                }
            }
        }
        let seal = write(&transaction, key, &mut io::sink())?;
        if (seal.records, &seal.sha256) != (commit.records, &commit.sha256) {
            // A machine that was restored from a backup can offer a part of what is stored, which changes nothing.
            let came_whole = format!("{:x}", input.into_inner().1.finalize()) == commit.sha256;
            let is_earlier = earlier.is_some() && added[..4] == [0; 4] && came_whole && seal.sha256 != commit.sha256;
            return if is_earlier {
                Ok(())
            } else {
                Err(refused("does not have the count and hash that its machine states"))
            };
        }
        let header = self.check_run(key).map_err(|error| refused(&format!("cannot be read: {error}")))?.header;
        if [&header.site, &header.machine, &header.call.run_id] != [site, machine, run_id]
            || was_complete && added[RECORDS] > 0
        {
            return Err(refused("is another machine's, or was complete already"));
        }
        transaction.execute("UPDATE runs SET sha256 = ? WHERE key = ?", params![seal.sha256, key])?;
        Ok(transaction.commit()?)
    }
}
