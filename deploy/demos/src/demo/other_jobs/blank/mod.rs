//! `omm demo blank`: calibrate scanner and probe, then find each blank and set its work offset.

mod paper;
pub mod stock;

use super::{
    Options,
    stage::{SAFETY_Z_MM, Stage, approach},
};
use crate::{
    failure::Failure,
    output::{Output, table},
};
use omm_blank_detection::{
    RESULTS, Results,
    scan::mounting::{SCANNER_CALIBRATION, ScannerCalibration},
};
use omm_cell_link::{PlaceStock, ReadOffset};
use omm_geometry::Vector;
use omm_schemas::MachinePoint;
use omm_storage::StoredRun;
use omm_storage::export::write_files;
use omm_virtual_cell::*;
use serde::Serialize;
use stock::{BASE_Z_MM, Found, Stock};

const AREA_MM: f64 = 140.0;
const FEED_MM_MIN: f64 = 1000.0;
/// From the spindle nose to the middle of the scanner's range, as drawn.
const LINE_Z_MM: f64 = NOMINAL_OFFSET_MM[2] - SCANNER_REFERENCE_MM;
/// The range begins 135 mm above the contact face.
const START: MachinePoint = MachinePoint::new(-AREA_MM / 2.0, -AREA_MM / 2.0, BASE_Z_MM + 112.0 - LINE_Z_MM);
/// G55.
const OFFSET: u32 = 2;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  omm demo blank --seeded 5\n  omm demo blank --trouble dark")]
pub struct BlankDemo {
    /// How many seeded blanks follow the paper's four
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(..=1000))]
    pub seeded: u32,
    /// Place the profiles by an encoder, and not by time
    #[arg(long)]
    pub encoder: bool,
    /// Run one job that must stop
    #[arg(long, value_enum)]
    pub trouble: Option<Trouble>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Trouble {
    /// Nothing on the table
    Empty,
    /// A blank that returns no light
    Dark,
    /// A blank partly outside the search area
    Outside,
    /// The scanner loses a profile
    Gap,
}

#[derive(Serialize)]
struct Trial {
    #[serde(rename = "true")]
    truth: Stock,
    scanned: Found,
    probed: Found,
    /// Absent if it took the blank for another shape, or found none.
    paper: Option<Found>,
    /// Read from the control after the probing.
    offset_mm: [f64; 3],
}

#[derive(Serialize)]
struct Calibrated {
    rms_mm: f64,
    delay_s: f64,
    /// The largest at the corners of the scanner's field, against the truth.
    error_mm: f64,
}

#[derive(Serialize)]
pub struct Trials {
    simulated: bool,
    seed: u64,
    calibration: Calibrated,
    /// A collision ends the demo with an error.
    collisions: u32,
    blanks: Vec<Trial>,
}

impl BlankDemo {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let encoder = if self.encoder { "encoder_mm_per_count = 0.001\n" } else { "" };
        let nodes = format!(
            "allow_write_offsets = true\n\n[nodes.laser-scanner]\ndriver = \"virtual\"\naddress = \"CELL\"\n{encoder}\n\
             [nodes.blank-detection]\n{}",
            super::site_file::travel()
        );
        // The calibration's scan is shorter than this, and a plane is longer.
        let scanner_loses_every = if self.trouble == Some(Trouble::Gap) { 2400 } else { 0 };
        let settings = CellSettings { scanner_loses_every, ..self.options.cell(Lens::FOCAL_25) };
        let trials = Stage::with(&self.options, settings, &nodes, async |stage| {
            let (calibration, mut blanks) = (calibrate(stage).await?, Vec::new());
            let all = Stock::all(self.options.seed, self.seeded);
            if let Some(trouble) = self.trouble {
                return Err(provoke(stage, trouble).await?);
            }
            for stock in all {
                note!("Finding {}", stock.name);
                blanks.push(try_one(stage, stock).await?);
            }
            Ok(Trials { simulated: true, seed: self.options.seed, calibration, collisions: 0, blanks })
        })
        .await?;
        output.print(&trials, || {
            trials.describe();
            say!("\nThe first blank's report, picture and solids are in {}.", self.options.out.display());
        });
        Ok(())
    }
}

fn probe_words() -> String {
    format!("T{PROBE_TOOL}. S{PROBE_LENGTH_MM:.0}.")
}

async fn calibrate(stage: &mut Stage) -> Result<Calibrated, Failure> {
    let ([a, b, c], d) = (stage.settings.sphere_centre_mm, stage.settings.sphere_diameter_mm);
    let start = approach(Some(SCANNER_TOOL), MachinePoint::new(a, b, c + d / 2.0 - LINE_Z_MM));
    let call =
        format!("G65 P1131 A{a:.4} B{b:.4} C{c:.4} D{d:.4} M{FEED_MM_MIN:.0}. Q{SAFETY_Z_MM:.0}. {}", probe_words());
    let run = stage.run("calibrate-scanner", &format!("{start}\n{call}")).await?.completed()?;
    let found: ScannerCalibration =
        serde_json::from_slice(&stage.file(&run, SCANNER_CALIBRATION)?).map_err(Failure::fault)?;
    let error =
        |[x, z]: [f64; 2]| (found.offset_mm(x, z) - Vector::from(stage.truth.true_scanner_point_mm(x, z))).norm();
    let error_mm =
        [[-12.5, -23.0], [12.5, -23.0], [-12.5, 23.0], [12.5, 23.0]].map(error).into_iter().fold(0.0, f64::max);
    Ok(Calibrated { rms_mm: found.rms_mm, delay_s: found.delay_s, error_mm })
}

/// The operator knows the stock's sawn height, and sets the floor so that the scanner stays above it.
async fn search(stage: &mut Stage, stock: &Stock, more_words: &str) -> Result<super::stage::Performance, Failure> {
    stage.run("approach", &approach(Some(SCANNER_TOOL), START)).await?;
    let k = (START.z_mm + NOMINAL_OFFSET_MM[2] - stock.centre_mm[2] - 20.0).floor();
    let call = format!(
        "G65 P1130 B{OFFSET}. C{BASE_Z_MM:.0}. D{AREA_MM:.0}. E{AREA_MM:.0}. H1. K{k:.0}. M{FEED_MM_MIN:.0}. Q{SAFETY_Z_MM:.0}. V{}. {more_words}",
        stock.datum() as u8
    );
    stage.run("blank", call.trim_end()).await
}

async fn measure(stage: &mut Stage, stock: &Stock, more_words: &str) -> Result<(Found, StoredRun), Failure> {
    let performance = search(stage, stock, more_words).await?;
    let (machine_time_s, run) = (performance.panel.cycle_time_s, performance.completed()?);
    let Results { blanks, .. } = serde_json::from_slice(&stage.file(&run, RESULTS)?).map_err(Failure::fault)?;
    let found = blanks.first().and_then(|figures| stock.judge(figures, machine_time_s));
    Ok((found.ok_or_else(|| Failure::fault(format!("{} was taken for another shape", stock.name)))?, run))
}

async fn try_one(stage: &mut Stage, stock: Stock) -> Result<Trial, Failure> {
    let pieces = stock.pieces(stage.truth.table_z_mm());
    stage.truth.place_stock(&pieces).map_err(Failure::fault)?;
    stage.operate(PlaceStock { pieces })?;
    let (scanned, run) = measure(stage, &stock, "").await?;
    let mut scan = omm_formats::parse_geometry(&stage.file(&run, "scan.ply")?, "ply", Default::default())
        .map_err(Failure::fault)?;
    let paper = paper::measure(&mut stage.truth, &stock, &scan.take_cloud().points)?;
    let (probed, run) = measure(stage, &stock, &probe_words()).await?;
    if stock.name == "cuboid-1" {
        write_files(&stage.store()?, &run, &stage.site.directory).map_err(Failure::input)?;
    }
    Ok(Trial { truth: stock, scanned, probed, paper, offset_mm: stage.operate(ReadOffset { number: OFFSET })? })
}

/// How the job stopped.
async fn provoke(stage: &mut Stage, trouble: Trouble) -> Result<Failure, Failure> {
    let stock = Stock::low(if trouble == Trouble::Outside { 55.0 } else { 0.0 });
    let mut pieces = stock.pieces(stage.truth.table_z_mm());
    pieces[0].dark = trouble == Trouble::Dark;
    pieces.retain(|_| trouble != Trouble::Empty);
    stage.operate(PlaceStock { pieces })?;
    let stop = search(stage, &stock, "").await?.stop;
    let offset = MachinePoint::from(stage.operate(ReadOffset { number: OFFSET })?);
    note!("Simulated. Work offset {OFFSET} is {offset}.");
    stop.ok_or_else(|| Failure::fault("the job did not stop"))
}

impl Trials {
    fn describe(&self) {
        let errors = |found: Option<Found>| {
            found.map_or(row!["wrong", "-", "-"], |found| {
                [found.size_error_mm, found.datum_error_mm, found.angle_error_deg]
                    .map(|error| format!("{error:.3}"))
                    .into()
            })
        };
        let time = |found: Option<Found>| found.map_or("-".into(), |found| format!("{:.0}", found.machine_time_s));
        let line = |head: Vec<String>, [scanned, probed, paper]: [Option<Found>; 3]| {
            [
                head,
                errors(scanned),
                row![time(scanned), "|"],
                errors(probed),
                row!["|"],
                errors(paper),
                row![time(paper)],
            ]
            .concat()
        };
        let methods = |trial: &Trial| [Some(trial.scanned), Some(trial.probed), trial.paper];
        let worst = [0, 1, 2].map(|method| {
            self.blanks.iter().filter_map(|trial| methods(trial)[method]).reduce(|a, b| Found {
                size_error_mm: a.size_error_mm.max(b.size_error_mm),
                datum_error_mm: a.datum_error_mm.max(b.datum_error_mm),
                angle_error_deg: a.angle_error_deg.max(b.angle_error_deg),
                machine_time_s: a.machine_time_s.max(b.machine_time_s),
                ..a
            })
        });
        say!(
            "Simulated blanks, with 1 mm between lines at {FEED_MM_MIN} mm/min. Errors in mm and degrees, machine time in s.\n"
        );
        let heads = [
            row!["", "True", "", "Scan", "", "", "", "|", "Probe", "", "", "|", "Paper"],
            row![
                "Blank", "size", "angle", "size", "datum", "angle", "time", "|", "size", "datum", "angle", "|", "size",
                "datum", "angle", "time"
            ],
        ];
        let rows = self.blanks.iter().map(|trial| {
            let Stock { name, size_mm: [x, y, z], angle_deg, shape, .. } = &trial.truth;
            let size =
                if *shape == "cylinder" { format!("D{x:.3} x {z:.3}") } else { format!("{x:.3} x {y:.3} x {z:.3}") };
            line(row![name, size, format!("{angle_deg:.2}")], methods(trial))
        });
        table(heads.into_iter().chain(rows).chain([line(row!["Largest", "", ""], worst)]));
        let both: Vec<[f64; 2]> = self
            .blanks
            .iter()
            .filter_map(|trial| Some([trial.scanned.machine_time_s, trial.paper?.machine_time_s]))
            .collect();
        let [ours, theirs] = [0, 1].map(|method| both.iter().map(|times| times[method]).sum::<f64>());
        let slower = both.iter().filter(|[ours, theirs]| ours > theirs).count();
        say!("\nThe paper's method found the right shape for {} of {} blanks.", both.len(), self.blanks.len());
        say!(
            "On those our scan took {:.1} % of its machine time, and took longer on {slower}. No collisions.",
            100.0 * ours / theirs
        );
        let Calibrated { rms_mm, delay_s, error_mm } = self.calibration;
        say!(
            "Calibration: {:.1} um from the truth at worst, residuals {:.1} um RMS, delay {:.1} ms.",
            error_mm * 1e3,
            rms_mm * 1e3,
            delay_s * 1e3
        );
    }
}
