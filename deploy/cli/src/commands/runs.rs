use crate::{
    failure::{Exit, Failure},
    output::{Output, table, write_file},
    site::{DEFAULT_FILE, Site, default_cycles},
};
use omm_storage::{
    Search, Store, StoreError, StoredRun,
    export::{self, why_all_missed, write_csv, write_files, write_ply},
};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Runs {
    /// List the runs, the last stored first
    #[command(after_help = "Example: omm runs list --machine vmc-1 --part 4711 --since 2026-03-01")]
    List {
        #[command(flatten)]
        location: StoreLocation,
        /// Only this machine's
        #[arg(long, value_name = "NAME")]
        machine: Option<String>,
        /// Only those with this part number
        #[arg(long, value_name = "NUMBER")]
        part: Option<String>,
        /// From this day on, in UTC
        #[arg(long, value_name = "YYYY-MM-DD", value_parser = day_ns)]
        since: Option<i64>,
        /// Up to and including this day
        #[arg(long, value_name = "YYYY-MM-DD", value_parser = day_ns)]
        until: Option<i64>,
        /// List at most this many
        #[arg(long, default_value_t = 50)]
        limit: u32,
    },
    /// Show a run with everything that it traces back to
    #[command(after_help = "Example: omm runs show last --site omm-demo")]
    Show(OneRun),
    /// Write a run's points, in machine coordinates
    #[command(after_help = "Example: omm runs export last --site omm-demo --out part.ply")]
    Export {
        #[command(flatten)]
        run: OneRun,
        /// The file to write, ending in .csv or .ply
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// What a CSV file holds
        #[arg(long, value_enum, default_value = "valid")]
        rows: Rows,
    },
    /// Write the files that are kept with a run: its results, solids, pictures and report
    #[command(after_help = "Example: omm runs files last --site omm-demo --out cam")]
    Files {
        #[command(flatten)]
        run: OneRun,
        /// The folder to write them to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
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

pub(super) fn store_failure(file: &Path, error: StoreError) -> Failure {
    Failure::input(error.of_file(file))
}

#[derive(clap::Args)]
pub struct StoreLocation {
    /// The site file, or its folder. The site need not be up
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
    site: PathBuf,
    /// The store itself, in place of a site
    #[arg(long, value_name = "FILE", conflicts_with = "site")]
    store: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct OneRun {
    /// A run's id, or "last"
    run: String,
    /// In a plant's store: whose run it is
    #[arg(long, value_name = "NAME")]
    machine: Option<String>,
    #[command(flatten)]
    location: StoreLocation,
}

const NS_A_DAY: i64 = 86_400_000_000_000;

fn day_ns(text: &str) -> Result<i64, String> {
    let start = text.parse::<jiff::civil::Date>().and_then(|day| day.to_zoned(jiff::tz::TimeZone::UTC));
    start
        .ok()
        .and_then(|start| start.timestamp().as_nanosecond().try_into().ok())
        .ok_or("expected a day, such as 2026-03-01".into())
}

impl StoreLocation {
    pub(super) fn file(self) -> Result<PathBuf, Failure> {
        self.store.map_or_else(|| Site::load(&self.site)?.store_file(), Ok)
    }

    pub(super) fn open(self) -> Result<(PathBuf, Store), Failure> {
        let file = self.file()?;
        let store = Store::open_read_only(&file).map_err(|error| store_failure(&file, error))?;
        Ok((file, store))
    }
}

impl OneRun {
    fn open(self) -> Result<(Store, StoredRun), Failure> {
        let (file, store) = self.location.open()?;
        let found = match self.run.as_str() {
            "last" => {
                store.search(&Search { machine: self.machine, ..Search::default() }, 1).map(|mut runs| runs.pop())
            }
            run_id => store.run_of(self.machine.as_deref(), run_id).map(Some),
        };
        let run = found.map_err(|error| store_failure(&file, error))?;
        Ok((
            store,
            run.ok_or_else(|| Failure::new(Exit::Negative, format!("{} holds no such run yet", file.display())))?,
        ))
    }
}

impl Runs {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        match self {
            Self::List { location, machine, part, since, until, limit } => {
                let before_ns = until.map(|day| day.saturating_add(NS_A_DAY));
                let search = Search { machine, part_number: part, cycle: None, since_ns: since, before_ns };
                let (file, store) = location.open()?;
                let runs = store.search(&search, limit).map_err(|error| store_failure(&file, error))?;
                let rows = runs.iter().map(|run| {
                    let call = &run.header.call;
                    row![
                        run.run_id,
                        run.header.machine,
                        format!("O{}", call.cycle),
                        call.part_number.as_deref().unwrap_or("-"),
                        run.points,
                        run.missed,
                        state(run)
                    ]
                });
                let header = row!["RUN", "MACHINE", "CYCLE", "PART", "POINTS", "MISSED", "STATE"];
                output.print(&json!({ "runs": runs }), || table([header].into_iter().chain(rows)));
            }
            Self::Show(run) => {
                let (store, mut run) = run.open()?;
                default_cycles()?.catalogue.label(&mut run.header);
                let all_missed = why_all_missed(&store, &run).map_err(Failure::fault)?;
                let mut result = json!(run);
                result["all_missed"] = json!(all_missed);
                output.print(&result, || show(&run, all_missed));
            }
            Self::Files { run, out } => {
                let (store, run) = run.open()?;
                if run.files.is_empty() {
                    return Err(Failure::new(
                        Exit::Negative,
                        format!("run {} has no files. For its points, use `omm runs export`", run.run_id),
                    ));
                }
                write_files(&store, &run, &out).map_err(Failure::input)?;
                let result = json!({ "run_id": run.run_id, "complete": run.complete, "files": run.files });
                output.print(&result, || {
                    say!(
                        "Wrote {} to {}, from run {} ({}).",
                        run.files.join(", "),
                        out.display(),
                        run.run_id,
                        state(&run)
                    )
                });
            }
            Self::Export { run, out, rows } => {
                let (store, run) = run.open()?;
                if run.records == 0 && !run.files.is_empty() {
                    return Err(Failure::input(format!(
                        "run {} keeps its data as files. Use `omm runs files`",
                        run.run_id
                    )));
                }
                export(&store, &run, &out, rows)?;
                if !run.complete {
                    note!(
                        "omm: run {} is incomplete, so the file holds only what was measured before it stopped",
                        run.run_id
                    );
                }
                let result = json!({ "file": out.display().to_string(), "run_id": run.run_id, "complete": run.complete, "points": run.points, "missed": run.missed });
                output.print(&result, || {
                    say!(
                        "Wrote {} from run {} ({} points, {} missed).",
                        out.display(),
                        run.run_id,
                        run.points,
                        run.missed
                    )
                });
            }
        }
        Ok(())
    }
}

fn export(store: &Store, run: &StoredRun, file: &Path, rows: Rows) -> Result<(), Failure> {
    let chosen = match rows {
        Rows::Valid => export::Rows::Valid,
        Rows::Missed => export::Rows::Missed,
        Rows::All => export::Rows::All,
        Rows::Readings => export::Rows::Readings,
    };
    match file.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("csv") => write_file(file, |out| write_csv(store, run, chosen, out)),
        Some("ply") if rows == Rows::Valid => write_file(file, |out| write_ply(store, run, out)),
        Some("ply") => Err(Failure::input("PLY holds only valid points. For --rows, export to a .csv file")),
        _ => Err(Failure::input(format!("{} has no known format. End its name in .csv or .ply", file.display()))),
    }
}

fn state(run: &StoredRun) -> String {
    format!(
        "{}{}",
        if run.complete { "complete" } else { "incomplete" },
        if run.header.sensor.simulated { ", simulated" } else { "" }
    )
}

fn show(run: &StoredRun, all_missed: Option<String>) {
    let mut rows = vec![row!["State", state(run)]];
    rows.extend(omm_report::trace_of(&run.header).into_iter().map(|(label, value)| row![label, value]));
    if run.records > 0 || run.files.is_empty() {
        rows.push(row!["Stored", format!("{} readings, {} points, {} missed", run.records, run.points, run.missed)]);
    }
    rows.extend(all_missed.map(|why| row!["All missed", why]));
    rows.extend((!run.files.is_empty()).then(|| row!["Files", run.files.join(", ")]));
    rows.extend(run.sha256.as_ref().map(|hash| row!["At the plant", format!("SHA-256 {hash}")]));
    if !run.complete {
        rows.insert(
            1,
            row!["Cause", run.cause.as_deref().unwrap_or("none recorded: it still runs, or the PC stopped")],
        );
    }
    if let Some(calibration) = &run.new_calibration {
        let mounting = calibration.fit.mounting;
        rows.push(row!["Found", format!("t = {:.4}, a = {:.6}", mounting.offset, mounting.direction)]);
    }
    if let Some(result) = &run.inspection {
        let (profile, tolerance, largest) = (result.profile_mm, result.tolerance_mm, result.largest_deviation_mm);
        rows.push(row![
            "Verdict",
            format!(
                "{}: profile {profile:.4} mm of {tolerance} mm, largest deviation {largest:+.4} mm",
                result.verdict.as_str()
            )
        ]);
        rows.push(row!["Model", format!("{} (SHA-256 {})", result.model, result.model_sha256)]);
        rows.push(row!["Report", format!("{} in the data folder", result.report)]);
    }
    rows.extend(run.summary.iter().map(|(name, value)| row![name, (value * 1e6).round() / 1e6]));
    table(rows);
}
