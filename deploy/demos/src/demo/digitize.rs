//! `omm demo digitize`: calibrate, scan a part, and compare the points with the truth.

use super::{
    Options,
    inspection::{self, Finding},
    lens,
    part::{PAPER_CYCLE, Placement},
    site_file,
    stage::{CalibrationFigures, Performance, Stage},
};
use crate::{
    failure::{Exit, Failure},
    output::{Output, table, write_file},
};
use omm_digitizing::Raster;
use omm_formats::{Unit, read_stl, write_stl};
use omm_geometry::statistics::root_mean_square;
use omm_kit::Arguments;
use omm_report::DeviationMap;
use omm_storage::export::{Rows, for_each_record, why_all_missed, write_csv};
use omm_virtual_cell::{CellSettings, Lens, freeform_part};
use serde::Serialize;
use std::path::PathBuf;

#[derive(Clone, clap::Args)]
pub struct Digitize {
    /// An STL file [default: a freeform surface, 7 mm deep]
    #[arg(long, value_name = "FILE")]
    pub part: Option<PathBuf>,
    /// The unit of the part's file
    #[arg(long, value_name = "mm|inch|m", default_value = "mm")]
    pub units: Unit,
    /// The lens, by its focal length in mm
    #[arg(long, value_name = "25|50", default_value = "25", value_parser = lens)]
    pub lens: Lens,
    /// All arguments of G65 P1120, each with a decimal point [default: a raster over the part]
    #[arg(long, value_name = "ARGUMENTS")]
    pub cycle: Option<String>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Serialize)]
pub struct Digitized {
    simulated: bool,
    run_id: String,
    complete: bool,
    /// Why the run stopped early.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    cycle: String,
    lens_mm: u32,
    seed: u64,
    /// Those that were measured; the missed ones come on top.
    pub points: u32,
    pub missed: u32,
    pub machine_time_s: f64,
    pub wall_time_s: f64,
    pub error_rms_mm: Option<f64>,
    pub error_max_mm: Option<f64>,
    uncertainty_rms_mm: Option<f64>,
    /// The share of points whose error is within twice their uncertainty.
    within_uncertainty: Option<f64>,
    part_origin_mm: [f64; 3],
    part_size_mm: [f64; 3],
    calibration: CalibrationFigures,
    inspection: Option<Finding>,
    pub peak_memory_mb: Option<f64>,
    /// Row by row. `None` where there is no point.
    #[serde(skip)]
    pub deviations_mm: Vec<Option<f64>>,
    #[serde(skip)]
    directory: PathBuf,
    #[serde(skip)]
    all_missed: Option<String>,
    #[serde(skip)]
    stop: Option<Failure>,
}

impl Digitize {
    pub async fn measure(self) -> Result<Digitized, Failure> {
        let (settings, placement) = self.clamp_part().await?;
        let default = || if self.part.is_some() { placement.covering_cycle() } else { PAPER_CYCLE.to_owned() };
        let cycle =
            self.cycle.as_ref().map_or_else(default, |text| text.split_whitespace().collect::<Vec<_>>().join(" "));
        let arguments = omm_nc::parse_arguments(&cycle)
            .map_err(|cause| Failure::input(format!("--cycle: {cause}. Write it like \"{PAPER_CYCLE}\"")))?;
        // Arguments that give no raster still go to the macro, whose alarm names them.
        let raster =
            Raster::new(&Arguments(arguments.into_iter().map(|(letter, value)| (letter.to_string(), value)).collect()));
        let raster = raster.unwrap_or(Raster { columns: 1, rows: 1, pitch_mm: [1.0; 2] });
        let extent_mm =
            [f64::from(raster.columns - 1) * raster.pitch_mm[0], f64::from(raster.rows - 1) * raster.pitch_mm[1]];
        let inspection =
            crate::site::has_plugin("inspection").then(|| inspection::site_table(&settings, self.part.is_none()));
        let nodes = site_file::point_sensor() + &inspection.unwrap_or_default();
        Stage::with(&self.options, settings, &nodes, async |stage| {
            // Whatever becomes of this run, an earlier one's results must not pass for its own.
            for name in ["points.csv", "missed.csv", "error.png", "report.html"] {
                let _ = std::fs::remove_file(stage.site.directory.join(name));
            }
            let (fit, calibration) = stage.calibrate().await?;
            let start = stage.spindle_for(&fit.mounting, placement.first_spot(extent_mm));
            let performance = stage.perform("digitize", start, &format!("G65 P1120 {cycle}")).await?;
            judge(stage, performance, &raster, &placement, cycle, calibration)
        })
        .await
    }

    async fn clamp_part(&self) -> Result<(CellSettings, Placement), Failure> {
        let mut settings = self.options.cell(self.lens);
        let placement = if let Some(file) = &self.part {
            let placement = Placement::new(read_stl(file, self.units)?.bounds(), self.lens);
            placement.check_size(file, self.units)?;
            (settings.part, settings.part_units) =
                (Some(std::path::absolute(file).map_err(Failure::input)?), self.units);
            placement
        } else {
            let mesh = freeform_part();
            site_file::prepare(&self.options.out).await?;
            write_file(&self.options.out.join(inspection::NOMINAL), |out| write_stl(&mesh, out))?;
            let machined = inspection::machined(&mesh);
            write_file(&self.options.out.join(settings.part.insert("freeform.stl".into())), |out| {
                write_stl(&machined, out)
            })?;
            Placement::new(mesh.bounds(), self.lens)
        };
        settings.part_origin_mm = placement.origin_mm;
        Ok((settings, placement))
    }
}

/// Compares the stored points with the truth, and writes the files.
fn judge(
    stage: &Stage,
    performance: Performance,
    raster: &Raster,
    placement: &Placement,
    cycle: String,
    calibration: CalibrationFigures,
) -> Result<Digitized, Failure> {
    let Performance { run, panel, wall_time_s, stop, .. } = performance;
    let Some(run) = run else { return Err(stop.unwrap_or_else(|| Failure::fault("no run was stored"))) };
    let (store, directory) = (stage.store()?, &stage.site.directory);
    let (mut deviations_mm, mut uncertainties_mm, mut covered) =
        (vec![None; raster.points() as usize], Vec::new(), 0u32);
    for_each_record(&store, &run, |record| {
        if let Some((point, position, uncertainty_mm)) =
            record.point.and_then(|point| Some((point, point.position?, point.uncertainty_mm?)))
        {
            let deviation_mm = stage.truth.true_deviation_mm(position);
            if let Some(slot) =
                deviations_mm.get_mut(point.row as usize * raster.columns as usize + point.column as usize)
            {
                *slot = Some(deviation_mm);
            }
            covered += u32::from(deviation_mm.abs() <= 2.0 * uncertainty_mm);
            uncertainties_mm.push(uncertainty_mm);
        }
        Ok(())
    })
    .map_err(Failure::fault)?;
    let error_rms_mm = root_mean_square(deviations_mm.iter().flatten().copied());

    write_file(&directory.join("points.csv"), |out| write_csv(&store, &run, Rows::Valid, out))?;
    write_file(&directory.join("missed.csv"), |out| write_csv(&store, &run, Rows::Missed, out))?;
    let figures = format!(
        "{} points, {} missed{}",
        run.points,
        run.missed,
        error_rms_mm.map(|mm| format!(", {:.2} um RMS", mm * 1e3)).unwrap_or_default()
    );
    let title = if run.complete {
        "Error against the truth (simulated)"
    } else {
        "Error against the truth (simulated, incomplete)"
    };
    let (columns, rows) = (raster.columns as usize, raster.rows as usize);
    let map = DeviationMap {
        caption: [title, &figures],
        columns,
        rows,
        pitch_mm: raster.pitch_mm,
        deviations_mm: &deviations_mm,
    };
    write_file(&directory.join("error.png"), |out| map.write_png(out))?;

    Ok(Digitized {
        simulated: true,
        all_missed: why_all_missed(&store, &run).map_err(Failure::fault)?,
        inspection: run.inspection.map(|result| Finding::new(result, stage)).transpose()?,
        run_id: run.run_id,
        complete: run.complete,
        error: stop.as_ref().map(Failure::to_string),
        cycle,
        lens_mm: stage.settings.lens.focal_length_mm,
        seed: stage.settings.seed,
        points: run.points,
        missed: run.missed,
        machine_time_s: panel.cycle_time_s,
        wall_time_s,
        error_rms_mm,
        error_max_mm: deviations_mm.iter().flatten().map(|mm| mm.abs()).reduce(f64::max),
        uncertainty_rms_mm: root_mean_square(uncertainties_mm),
        within_uncertainty: (run.points > 0).then(|| f64::from(covered) / f64::from(run.points)),
        part_origin_mm: placement.origin_mm,
        part_size_mm: placement.size_mm,
        calibration,
        peak_memory_mb: stage.peak_memory_mb(),
        deviations_mm,
        directory: directory.clone(),
        stop,
    })
}

impl Digitized {
    pub fn completed(mut self) -> Result<Self, Failure> {
        self.stop.take().map_or(Ok(self), Err)
    }

    pub fn print(self, output: Output) -> Result<(), Failure> {
        output.print(&self, || {
            let um = |mm: Option<f64>| mm.map_or("-".into(), |mm| format!("{:.2} um", mm * 1e3));
            let [x, y, z] = self.part_size_mm;
            say!(
                "Simulated digitizing of a {x:.1} x {y:.1} x {z:.1} mm part with the {} mm lens, seed {}\n",
                self.lens_mm,
                self.seed
            );
            table(
                [
                    row!["Cycle", format!("G65 P1120 {}", self.cycle)],
                    self.calibration.row(),
                    row![
                        "Points",
                        format!(
                            "{} measured, {} missed{}",
                            self.points,
                            self.missed,
                            if self.complete { "" } else { ", run incomplete" }
                        )
                    ],
                    row![
                        "Error",
                        format!(
                            "{} RMS from the truth, {} at most (uncertainty {})",
                            um(self.error_rms_mm),
                            um(self.error_max_mm),
                            um(self.uncertainty_rms_mm)
                        )
                    ],
                    row![
                        "Time",
                        format!("{:.1} min on the machine, {:.1} s here", self.machine_time_s / 60.0, self.wall_time_s)
                    ],
                    row!["Files", format!("points.csv, missed.csv and error.png in {}", self.directory.display())],
                    row!["Next", format!("omm runs show last --site {}", self.directory.display())],
                ]
                .into_iter()
                .chain(self.inspection.iter().flat_map(Finding::rows)),
            );
        });
        let nothing = |why| Failure::new(Exit::Negative, format!("no point was measured: {why}"));
        let stop = self.all_missed.filter(|_| self.complete).map(nothing).or(self.stop);
        stop.map_or(Ok(()), |failure| Err(failure.after_result()))
    }
}
