//! Checking a store, copying it, and forgetting old runs.

use crate::{Store, StoreError, StoredRun, bundle};
use rusqlite::params;
use serde::Serialize;
use std::{fs, io, path::Path};

const NS_A_DAY: i64 = 86_400_000_000_000;

#[derive(Debug, Default, Serialize)]
pub struct Checked {
    pub runs: u32,
    pub records: u64,
    /// The runs whose hash was compared as well: those that a plant has confirmed.
    pub hashed: u32,
    pub problems: Vec<String>,
}

fn beside(file: &Path, ending: &str) -> std::path::PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

impl Store {
    /// The run, if all of it can be read and its records have no gap.
    pub(crate) fn check_run(&self, key: i64) -> Result<StoredRun, StoreError> {
        let run = self.select_runs("SELECT * FROM runs WHERE key = ?", [key])?.pop();
        let (run, mut count) = (run.ok_or_else(|| StoreError::NoSuchRun(key.to_string()))?, 0);
        self.for_each_record(&run, |_| Ok::<_, StoreError>(()).inspect(|()| count += 1))?;
        if count == run.records { Ok(run) } else { Err(StoreError::Conflict("its records have a gap".into())) }
    }

    /// Works beside a storage node that is writing.
    pub fn check(&self) -> Result<Checked, StoreError> {
        let snapshot = rusqlite::Transaction::new_unchecked(&self.connection, rusqlite::TransactionBehavior::Deferred)?;
        let texts =
            |query: &str| snapshot.prepare(query)?.query_map([], |row| row.get(0))?.collect::<Result<Vec<String>, _>>();
        let mut problems = texts("SELECT * FROM pragma_integrity_check WHERE integrity_check != 'ok'")
            .unwrap_or_else(|error| vec![error.to_string()]);
        if !problems.is_empty() {
            return Ok(Checked { problems, ..Checked::default() });
        }
        problems.extend(texts(
            "SELECT DISTINCT 'rows of ' || \"table\" || ' belong to no run' FROM pragma_foreign_key_check",
        )?);
        let mut checked = Checked { problems, ..Checked::default() };
        let mut select = snapshot.prepare("SELECT key, machine, run_id FROM runs")?;
        for row in select.query_map([], |row| <(i64, String, String)>::try_from(row))? {
            let (key, machine, run_id) = row?;
            let outcome = self.check_run(key).and_then(|run| {
                (checked.records, checked.hashed) =
                    (checked.records + u64::from(run.records), checked.hashed + u32::from(run.sha256.is_some()));
                match run.sha256 {
                    Some(stated) if bundle::write(&snapshot, key, &mut io::sink())?.sha256 != stated => {
                        Err(StoreError::Conflict("it differs from its hash".into()))
                    }
                    _ => Ok(()),
                }
            });
            checked.runs += 1;
            checked.problems.extend(outcome.err().map(|error| format!("run {run_id} of {machine}: {error}")));
        }
        Ok(checked)
    }

    /// Writes a checked copy, also beside a node that is writing. An earlier file is replaced only by a sound one:
    /// a copy with problems, which still holds the other runs, gets the ending `.damaged`.
    pub fn back_up(&self, file: &Path) -> Result<Checked, StoreError> {
        let directory = file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let copy = tempfile::Builder::new().make_in(directory, |path| fs::File::create_new(path))?;
        let name = copy.path().to_str().ok_or_else(|| io::Error::other("the folder's name is not UTF-8"))?;
        self.connection.execute("VACUUM INTO ?", [name])?;
        let checked = Self::open_read_only(copy.path())?.check()?;
        copy.as_file().sync_all()?;
        copy.persist(beside(file, if checked.problems.is_empty() { "" } else { ".damaged" }))
            .map_err(io::Error::from)?;
        Ok(checked)
    }

    /// Whether this store could be that of a machine, or with `None` that of a plant's server.
    pub fn could_belong_to(&self, machine: Option<&str>) -> Result<bool, StoreError> {
        let Some(machine) = machine else { return Ok(self.format < 3 || self.id("plant")?.is_none()) };
        Ok(self.connection.query_row("SELECT coalesce(max(machine = ?), 1) FROM runs", [machine], |row| row.get(0))?)
    }

    /// Puts a copy of this store in the place of another, which is kept as `kept`. No node may have that one open.
    pub fn restore_to(&self, file: &Path, kept: &Path) -> Result<Checked, StoreError> {
        let copy = beside(file, ".restoring");
        if let Some(problem) = self.check()?.problems.first() {
            return Err(StoreError::Conflict(format!("it is damaged: {problem}. Choose an earlier backup")));
        }
        let checked = self.back_up(&copy)?;
        // With a new id, the machines send a restored plant what it has lost.
        let renew = "UPDATE ids SET id = lower(hex(randomblob(16))) WHERE name = 'store'";
        Self::open(&copy)?.connection.execute(renew, [])?;
        for ending in ["-wal", "-shm", ""].into_iter().filter(|ending| beside(file, ending).exists()) {
            fs::rename(beside(file, ending), beside(kept, ending))?;
        }
        fs::rename(copy, file)?;
        Ok(checked)
    }

    /// Deletes the oldest run that is older than `days`, and returns its id. It keeps those that the plant still
    /// needs, and for each machine the calibrations in force and the newest run with each file.
    ///
    /// Clocks go wrong. So the age counts from no later than the tenth-newest run, a run stays while one that was
    /// stored before it is young, and "newest" means both the last stored and the latest dated.
    pub fn forget_one(&mut self, days: u32, now_ns: u64, only_forwarded: bool) -> Result<Option<String>, StoreError> {
        let oldest = "WITH results AS MATERIALIZED (
                SELECT runs.key, started_at_ns, site, machine, sensor_node, '' AS name FROM calibrations JOIN runs ON runs.key = run
                UNION SELECT key, started_at_ns, site, machine, header ->> 'sensor_node', name
                FROM files JOIN runs ON key = run WHERE complete AND name LIKE '%.json'),
            limits AS MATERIALIZED (
                SELECT site, machine, min(key) FILTER (WHERE started_at_ns >= ?2 - ?3) AS first_young,
                    (SELECT started_at_ns FROM runs WHERE site = own.site AND machine = own.machine
                        ORDER BY started_at_ns DESC LIMIT 1 OFFSET 9) AS tenth_ns
                FROM runs AS own GROUP BY site, machine)
            SELECT key, run_id FROM runs JOIN limits USING (site, machine)
            WHERE (forwarded = 2 OR NOT ?1) AND started_at_ns < min(?2, tenth_ns) - ?3 AND coalesce(key < first_young, 1)
            AND key NOT IN (SELECT max(key) FROM results GROUP BY site, machine, sensor_node, name)
            AND key NOT IN (SELECT key FROM (SELECT key, max(started_at_ns) FROM results GROUP BY site, machine, sensor_node, name))
            ORDER BY key LIMIT 1";
        let parameters = params![only_forwarded, now_ns, i64::from(days) * NS_A_DAY];
        let found = rusqlite::OptionalExtension::optional(
            self.connection.query_row(oldest, parameters, |row| <(i64, String)>::try_from(row)),
        )?;
        let Some((key, run_id)) = found else { return Ok(None) };
        let transaction = self.connection.transaction()?;
        for table in ["records", "files", "calibrations", "inspections"] {
            transaction.execute(&format!("DELETE FROM {table} WHERE run = ?"), [key])?;
        }
        transaction.execute("DELETE FROM runs WHERE key = ?", [key])?;
        transaction.commit()?;
        tracing::warn!("deleted run {run_id}, which is older than keep_days");
        Ok(Some(run_id))
    }
}
