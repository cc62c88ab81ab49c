//! A stored run as CSV or PLY, and its files.

use crate::{Store, StoredRun};
use omm_formats::{Cells, PlyWriter, write_whole};
use omm_schemas::{Record, SurfacePoint};
use std::{
    error::Error,
    io::{self, Write},
    path::Path,
};

/// The rows of a CSV file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rows {
    /// The points that were measured
    Valid,
    /// The points that were missed
    Missed,
    /// Both, with empty coordinates for a miss
    All,
    /// Every raw reading with the machine's position
    Readings,
}

pub fn for_each_record(
    store: &Store,
    run: &StoredRun,
    mut visit: impl FnMut(Record) -> io::Result<()>,
) -> io::Result<()> {
    store.for_each_record::<Box<dyn Error + Send + Sync>>(run, |record| Ok(visit(record)?)).map_err(io::Error::other)
}

pub fn write_csv(store: &Store, run: &StoredRun, rows: Rows, out: &mut dyn Write) -> io::Result<()> {
    if rows == Rows::Readings {
        return write_readings(store, run, out);
    }
    writeln!(out, "x_mm,y_mm,z_mm,uncertainty_mm,column,row,status")?;
    let wanted = |point: &SurfacePoint| rows == Rows::All || point.position.is_some() == (rows == Rows::Valid);
    for_each_record(store, run, |record| {
        let Some(point) = record.point.filter(wanted) else { return Ok(()) };
        let [x, y, z] = point.position.map_or([f64::NAN; 3], |position| position.to_array());
        let lengths = [x, y, z, point.uncertainty_mm.unwrap_or(f64::NAN)];
        writeln!(out, "{},{},{},{}", Cells(&lengths), point.column, point.row, point.status.as_str())
    })
}

/// The first four columns are those that `omm calibrate` reads.
fn write_readings(store: &Store, run: &StoredRun, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "x_mm,y_mm,z_mm,distance_mm,standard_error_mm,status,purpose,number,station,captures_taken,captures_used,quality,power,taken_at_ns"
    )?;
    for_each_record(store, run, |Record { number, station, purpose, taken_at_ns, position, reading, .. }| {
        let [distance_mm, error_mm] = [reading.distance_mm, reading.standard_error_mm].map(|mm| mm.unwrap_or(f64::NAN));
        let lengths = Cells(&[position.x_mm, position.y_mm, position.z_mm, distance_mm, error_mm]);
        let (status, purpose) = (reading.status.as_str(), purpose.as_str());
        write!(out, "{lengths},{status},{purpose},{number},{station},")?;
        writeln!(
            out,
            "{},{},{:.3},{},{taken_at_ns}",
            reading.captures_taken, reading.captures_used, reading.quality, reading.power
        )
    })
}

pub fn write_ply(store: &Store, run: &StoredRun, out: &mut dyn Write) -> io::Result<()> {
    let mut comments = vec![format!("omm run {} on {}, machine coordinates in mm", run.run_id, run.header.machine)];
    comments.extend(run.header.sensor.simulated.then(|| "simulated".into()));
    comments.extend((!run.complete).then(|| "incomplete run".into()));
    let mut ply = PlyWriter::new(out, &comments, ["x", "y", "z", "uncertainty"], run.points as usize)?;
    for_each_record(store, run, |record| match record.point {
        Some(SurfacePoint { position: Some(at), uncertainty_mm, .. }) => {
            ply.vertex([at.x_mm, at.y_mm, at.z_mm, uncertainty_mm.unwrap_or(f64::NAN)])
        }
        _ => Ok(()),
    })?;
    ply.finish()
}

/// The error has the cause and the remedy.
pub fn write_files(store: &Store, run: &StoredRun, folder: &Path) -> Result<(), String> {
    let unwritable =
        |path: &Path, error| format!("cannot write {}: {error}. Check the folder and its free space", path.display());
    std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))?;
    run.files.iter().try_for_each(|name| {
        let content = store.file(run, name).map_err(|error| error.to_string())?.unwrap_or_default();
        let path = folder.join(name);
        write_whole(&path, |out| out.write_all(&content)).map_err(|error| unwritable(&path, error))
    })
}

/// `None` unless the run has points and missed them all.
pub fn why_all_missed(store: &Store, run: &StoredRun) -> io::Result<Option<String>> {
    if run.points > 0 || run.missed == 0 {
        return Ok(None);
    }
    let mut misses = omm_schemas::Misses::default();
    let counted = for_each_record(store, run, |record| {
        misses.count(&record);
        Ok(())
    });
    counted.map(|()| Some(misses.to_string()))
}
