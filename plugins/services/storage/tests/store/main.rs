#![allow(clippy::unwrap_used)]

mod upkeep;

use omm_schemas::*;
use omm_storage::{Store, StoreError};
use std::path::Path;

fn golden<T: Schema>() -> T {
    let path = format!("{}/../../../schemas/tests/golden/{}.v1.msgpack", env!("CARGO_MANIFEST_DIR"), T::SCHEMA);
    rmp_serde::from_slice::<Envelope<T>>(&std::fs::read(path).unwrap()).unwrap().body
}

fn scope(machine: &'static str) -> Scope {
    Scope { site: Name::literal("plant"), machine: Name::literal(machine) }
}

/// A store with an open run of one record.
fn begun(path: &Path) -> (Store, AppendRecord) {
    let (mut store, append) = (Store::open(path).unwrap(), golden::<AppendRecord>());
    store.open_run(&golden::<OpenRun>().header).unwrap();
    store.append(&scope("vmc1"), &append.run_id, &append.record).unwrap();
    (store, append)
}

fn records(store: &Store, run_id: &str) -> Vec<Record> {
    let mut records = Vec::new();
    let keep = |record| {
        records.push(record);
        Ok::<_, StoreError>(())
    };
    store.for_each_record(&store.run(run_id).unwrap(), keep).unwrap();
    records
}

#[test]
fn a_run_comes_back_as_it_was_stored_and_is_incomplete_until_closed() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("omm.db");
    let (mut store, AppendRecord { run_id, record }) = begun(&path);
    let miss =
        Record { number: 1, point: Some(SurfacePoint::missed(4, 1, ReadingStatus::WeakSignal)), ..record.clone() };
    store.append(&scope("vmc1"), &run_id, &miss).unwrap();
    let reader = Store::open_read_only(&path).unwrap();
    let run = reader.run(&run_id).unwrap();
    assert_eq!((run.complete, run.points, run.missed, run.header), (false, 1, 1, golden::<OpenRun>().header));
    assert_eq!(records(&reader, &run_id), [record, miss]);
}

#[test]
fn repeats_change_nothing_and_gaps_and_rewrites_are_refused() {
    let directory = tempfile::tempdir().unwrap();
    let (mut store, AppendRecord { run_id, record }) = begun(&directory.path().join("omm.db"));
    let vmc1 = scope("vmc1");
    store.open_run(&golden::<OpenRun>().header).unwrap();
    store.append(&vmc1, &run_id, &record).unwrap();
    assert!(store.open_run(&RunHeader { started_at_ns: 1, ..golden::<OpenRun>().header }).is_err());
    assert!(store.append(&vmc1, &run_id, &Record { station: 85, ..record.clone() }).is_err());
    assert!(store.append(&vmc1, &run_id, &Record { number: 2, ..record.clone() }).is_err());
    assert!(
        store
            .close_run(&vmc1, &run_id, &Ending::Complete { records: 2, summary: Default::default(), calibration: None })
            .is_err()
    );
    for ending in
        [golden::<CloseRun>().ending, golden::<CloseRun>().ending, Ending::Incomplete { cause: "late".into() }]
    {
        store.close_run(&vmc1, &run_id, &ending).unwrap();
    }
    assert!(store.append(&vmc1, &run_id, &Record { number: 1, ..record.clone() }).is_err());
    let runs = store.runs(10).unwrap();
    assert_eq!((runs.len(), runs[0].complete, &runs[0].cause), (1, true, &None));
    assert_eq!(records(&store, &run_id), [record]);
}

#[test]
fn a_calibration_belongs_to_one_machine_and_sensor_node() {
    let directory = tempfile::tempdir().unwrap();
    let (mut store, append) = begun(&directory.path().join("omm.db"));
    assert_eq!(store.calibration(&scope("vmc1"), "ch-sensor").unwrap(), None);
    store.close_run(&scope("vmc1"), &append.run_id, &golden::<CloseRun>().ending).unwrap();
    assert_eq!(store.calibration(&scope("vmc1"), "ch-sensor").unwrap(), golden::<FoundCalibration>().calibration);
    assert_eq!(store.calibration(&scope("vmc2"), "ch-sensor").unwrap(), None);
    assert_eq!(store.calibration(&scope("vmc1"), "other").unwrap(), None);
}

#[test]
fn other_files_and_newer_formats_are_refused_and_left_untouched() {
    let directory = tempfile::tempdir().unwrap();
    let [text, foreign, newer] = ["a", "b", "c"].map(|name| directory.path().join(name));
    std::fs::write(&text, "x,y,z\n".repeat(100)).unwrap();
    rusqlite::Connection::open(&foreign).unwrap().execute_batch("CREATE TABLE orders (id)").unwrap();
    drop(begun(&newer));
    rusqlite::Connection::open(&newer).unwrap().execute_batch("PRAGMA user_version = 99").unwrap();
    for (path, cause) in [(text, "not an omm store"), (foreign, "not an omm store"), (newer, "format 99")] {
        let before = std::fs::read(&path).unwrap();
        assert!(Store::open(&path).err().unwrap().to_string().contains(cause));
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}

/// The file was written by a demo, and never changes. Every later version must open it whole.
#[test]
fn a_store_of_format_1_opens_whole() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("omm.db");
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1.db"), &path).unwrap();
    let store = Store::open(&path).unwrap();
    let [scan, calibration] = &store.runs(10).unwrap()[..] else { panic!("expected two runs") };
    assert_eq!((scan.complete, scan.points, scan.inspection.as_ref().unwrap().verdict), (true, 9, Verdict::Good));
    assert_eq!([scan, calibration].map(|run| records(&store, &run.run_id).len()), [scan.records as usize, 157]);
    let demo = Scope { site: Name::literal("demo"), machine: Name::literal("virtual") };
    assert_eq!(store.calibration(&demo, "ch-sensor").unwrap(), scan.header.calibration);
}

#[test]
fn a_store_of_format_1_is_read_untouched_and_takes_files_once_it_is_opened_for_writing() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("omm.db");
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1.db"), &path).unwrap();
    let listed = |store: &Store| serde_json::to_string(&store.runs(10).unwrap()).unwrap();
    let (before, bytes) = (listed(&Store::open_read_only(&path).unwrap()), std::fs::read(&path).unwrap());
    assert_eq!(std::fs::read(&path).unwrap(), bytes);
    assert_eq!(listed(&Store::open(&path).unwrap()), before);
    begun(&path).0.attach(&scope("vmc1"), &golden::<AttachFile>()).unwrap();
}

#[test]
fn a_file_counts_only_when_it_is_whole_and_is_found_only_in_a_complete_run() {
    let directory = tempfile::tempdir().unwrap();
    let ((mut store, append), vmc1) = (begun(&directory.path().join("omm.db")), scope("vmc1"));
    let part = |offset, text: &str| AttachFile {
        run_id: append.run_id.clone(),
        name: "a.txt".into(),
        length: 5,
        offset,
        part: Bytes(text.into()),
    };
    let find = FindFile { sensor_node: "ch-sensor".into(), name: "a.txt".into() };
    for wrong in [part(3, "de"), part(0, "abcdef"), AttachFile { name: "../a".into(), ..part(0, "abc") }] {
        assert!(store.attach(&vmc1, &wrong).is_err(), "{wrong:?}");
    }
    [part(0, "abc"), part(0, "abc")].iter().for_each(|part| store.attach(&vmc1, part).unwrap());
    assert!(store.attach(&vmc1, &part(0, "abx")).is_err() && store.run(&append.run_id).unwrap().files.is_empty());
    store.attach(&vmc1, &part(3, "de")).unwrap();
    assert_eq!(store.file(&store.run(&append.run_id).unwrap(), "a.txt").unwrap().unwrap(), b"abcde");
    assert_eq!(store.newest_file(&vmc1, &find).unwrap(), None);
    store.close_run(&vmc1, &append.run_id, &golden::<CloseRun>().ending).unwrap();
    assert_eq!(store.newest_file(&vmc1, &find).unwrap().unwrap(), b"abcde");
    assert_eq!(store.newest_file(&scope("vmc2"), &find).unwrap(), None);
}
