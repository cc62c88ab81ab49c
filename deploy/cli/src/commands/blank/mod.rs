//! `omm blank`: the stock in a scan from a file, and scans for controls that run no cycles.

mod datum;
mod plan;
mod stepwise;

use super::point_file::{PointFile, announce};
use super::{numbers, point, positive};
use crate::{
    failure::{Exit, Failure},
    output::{Output, create_directory, table, write_file},
};
use omm_blank_detection::{
    Area, DEFAULT_FORM_MM, DatumAt, Detection, Figures, Part, RESULTS, Results, Search, WriteUp, detect, paper, turned,
};
use omm_formats::{Bounds, GeometryFile, Unit, sha256_of};
use omm_geometry::Vector;
use omm_schemas::{Alarm, MachinePoint};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    after_help = "Lengths on the command line are machine coordinates in mm.\n\nExamples:\n  omm blank scan.ply --base-z -670\n  \
                  omm blank scan.ply --base-z -670 --datum front-left --model part.step --out cam"
)]
pub struct Blank {
    #[command(subcommand)]
    action: Option<Action>,
    /// Any file of points, in machine coordinates
    #[arg(required = true)]
    cloud: Option<PathBuf>,
    /// The clamp's contact face, on which the stock rests
    #[arg(long, value_name = "Z", required = true, allow_hyphen_values = true, value_parser = length)]
    base_z: Option<f64>,
    /// The unit of a cloud that states none
    #[arg(long, value_name = "mm|inch|m", default_value = "mm")]
    units: Unit,
    #[command(flatten)]
    point_file: PointFile,
    /// How far the clamp stands above its contact face [default: told by its place and shape]
    #[arg(long, value_name = "MM", value_parser = height)]
    clamp_height: Option<f64>,
    /// What was scanned, to tell stock that runs out of it [default: the points' extent]
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = area)]
    area: Option<Area>,
    /// How far an edge may stray from straight or round
    #[arg(long, value_name = "MM", default_value_t = DEFAULT_FORM_MM, value_parser = positive)]
    form: f64,
    /// On the top face: centre, front-left, front-right, back-right or back-left
    #[arg(long, value_name = "PLACE", default_value = "centre")]
    datum: DatumAt,
    /// The finished part, to place within the blank
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The unit of a model that states none [default: --units]
    #[arg(long, value_name = "mm|inch|m", requires = "model")]
    model_units: Option<Unit>,
    /// A scan with the table turned, for the height from the blank's side
    #[arg(long, value_name = "FILE", requires_all = ["turn", "pivot"])]
    turned: Option<PathBuf>,
    /// How the blank turned for it, by the right-hand rule: A90 about X, or B-90 about Y
    #[arg(long, value_name = "A90", requires = "turned", value_parser = turn)]
    turn: Option<(usize, f64)>,
    /// A point on the table's axis
    #[arg(long, value_name = "X,Y,Z", requires = "turned", allow_hyphen_values = true, value_parser = point)]
    pivot: Option<MachinePoint>,
    /// Use the paper's bounding box in place of fitted edges, for comparison
    #[arg(long)]
    paper: bool,
    /// A folder for the STEP and STL solids, the picture and the report
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    offset: datum::OffsetChoice,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write one plane's zigzag as an NC program
    Plan(plan::Plan),
    /// Run a search or a calibration as plain programs, on a control that runs no cycles
    Run(stepwise::Stepwise),
}

fn length(text: &str) -> Result<f64, String> {
    numbers(text).map(|[mm]| mm).ok_or("expected a number, with a decimal point".into())
}

fn height(text: &str) -> Result<f64, String> {
    length(text).ok().filter(|&mm| mm >= 0.0).ok_or("expected a number from 0".into())
}

fn area(text: &str) -> Result<Area, String> {
    let corners =
        numbers(text).filter(|[x0, y0, x1, y1]| [x1 - x0, y1 - y0].iter().all(|mm| (1.0..=20_000.0).contains(mm)));
    let area = corners.map(|[x0, y0, x1, y1]| Area { low: [x0, y0].into(), high: [x1, y1].into() });
    area.ok_or("expected the lowest X and Y, then the highest, such as -80,-80,80,80".into())
}

fn turn(text: &str) -> Result<(usize, f64), String> {
    let axis = |(index, letters): (usize, [char; 2])| Some((index, length(text.strip_prefix(letters)?).ok()?));
    [['A', 'a'], ['B', 'b']]
        .into_iter()
        .enumerate()
        .find_map(axis)
        .ok_or("expected A or B with degrees, such as A90".into())
}

impl Blank {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        match (&self.action, &self.cloud, self.base_z) {
            (Some(Action::Plan(plan)), ..) => plan.run(output),
            (Some(Action::Run(stepwise)), ..) => stepwise.run(output).await,
            (None, Some(cloud), Some(base_z_mm)) => self.measure(cloud, base_z_mm, output).await,
            _ => Err(Failure::input("name a file of points, and the contact face with --base-z")),
        }
    }

    fn points(&self, file: &Path, file_notes: &mut Vec<String>) -> Result<Vec<[f64; 3]>, Failure> {
        let GeometryFile { cloud, notes, .. } = self.point_file.read(file, self.units)?;
        file_notes.extend(notes);
        let no_scan =
            || Failure::input(format!("{} is a model, and not a scan. Name a file of points", file.display()));
        Ok(cloud.ok_or_else(no_scan)?.points)
    }

    fn find(&self, points: &[[f64; 3]], base_z_mm: f64, file_notes: &mut Vec<String>) -> Result<Detection, Failure> {
        let mut detection = match self.paper {
            true => Detection {
                blanks: paper::detect(points, base_z_mm).into_iter().collect(),
                spacing_mm: 1.0,
                ..Detection::default()
            },
            false => detect(
                points,
                &Search { base_z_mm, clamp_height_mm: self.clamp_height, area: self.area, form_mm: self.form },
            ),
        };
        if let (Some(file), Some((axis, angle_deg)), Some(pivot)) = (&self.turned, self.turn, self.pivot) {
            let side = self.points(file, file_notes)?;
            let turn = turned::Turn { axis: Vector::ith_axis(axis), pivot: pivot.to_array().into(), angle_deg };
            for blank in &mut detection.blanks {
                turned::take_height_from_side(blank, &side, &turn)
                    .map_err(|cause| Failure::input(format!("{}: {cause}", file.display())))?;
            }
        }
        Ok(detection)
    }

    async fn measure(&self, cloud: &Path, base_z_mm: f64, output: Output) -> Result<(), Failure> {
        let part =
            self.model.as_ref().map(|file| Part::read(file, self.model_units.unwrap_or(self.units))).transpose()?;
        let model = self.model.as_ref().zip(part.as_ref());
        let mut file_notes = model.map(|(file, part)| announce(file, &part.file_notes)).unwrap_or_default();
        let points = self.points(cloud, &mut file_notes)?;
        let detection = self.find(&points, base_z_mm, &mut file_notes)?;
        let figures: Vec<Figures> =
            detection.blanks.iter().map(|blank| Figures::new(blank, self.datum, part.as_ref())).collect();
        let shortfall = detection.shortfall(1);
        if let Some(folder) = &self.out {
            let mut trace = vec![
                ("Scan", format!("{} (SHA-256 {})", cloud.display(), sha256_of(cloud)?)),
                ("Contact face", format!("Z{base_z_mm:.3}")),
            ];
            trace.extend(
                part.iter()
                    .map(|part| ("Model", part.name.clone()))
                    .chain([("Measured with", format!("omm {}", omm_node::SOFTWARE_VERSION))]),
            );
            trace.extend(file_notes.iter().map(|note| ("Note", note.clone())));
            let (subject, failure) =
                (cloud.display().to_string(), shortfall.as_ref().map(|fault| fault.message.clone()));
            let write_up = WriteUp {
                subject,
                simulated: false,
                points: &points,
                area: self.area,
                detection: &detection,
                figures: &figures,
                failure,
                trace,
            };
            write_files(folder, &write_up.files().map_err(Failure::fault)?)?;
        }
        if let Some(fault) = shortfall {
            let remedy = if Bounds::around(&points).size_mm().iter().all(|&mm| mm < 20.0) {
                ". The whole scan is under 20 mm across: check --units"
            } else {
                ". Check the scan and --base-z"
            };
            return Err(Failure::new(
                Exit::of(fault.alarm.unwrap_or(Alarm::UNKNOWN)),
                format!("{}: {}{remedy}", cloud.display(), fault.message),
            ));
        }
        let misfit = figures.iter().filter_map(|figures| figures.part.as_ref()).find(|part| part.fits != Some(true));
        let mut result = json!(figures[0]);
        if misfit.is_none() {
            result["offsets"] = json!(self.offset.set(&figures).await?);
        }
        let notes: Vec<String> = detection.notes().collect();
        (result["blanks"], result["passed_over"]) = (json!(figures), json!(notes));
        result["file_notes"] = json!(file_notes);
        output.print(&result, || describe(&figures, &notes));
        let unplaced = part.is_some() && figures.iter().any(|figures| figures.part.is_none());
        let negative = misfit
            .map(|part| format!("the part {}", part.describe()))
            .or(unplaced.then(|| "the part cannot be placed in a blank that has no datum".into()));
        negative.map_or(Ok(()), |message| Err(Failure::new(Exit::Negative, message).after_result()))
    }
}

/// An earlier scan's solids go, so that CAM cannot take them for this one's.
fn write_files(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<(), Failure> {
    create_directory(folder)?;
    let listed =
        std::fs::read(folder.join(RESULTS)).ok().and_then(|json| serde_json::from_slice::<Results>(&json).ok());
    let earlier = listed.into_iter().flat_map(|results| results.files);
    for name in earlier.filter(|name| {
        name.starts_with("blank") && !name.contains(['/', '\\']) && files.iter().all(|(new, _)| new != name)
    }) {
        let _ = std::fs::remove_file(folder.join(name));
    }
    files.iter().try_for_each(|(name, content)| write_file(&folder.join(name), |out| out.write_all(content)))
}

fn describe(figures: &[Figures], notes: &[String]) {
    for (number, one) in (1..).zip(figures) {
        if figures.len() > 1 {
            say!("{}Blank {number}", if number > 1 { "\n" } else { "" });
        }
        table(
            one.rows()
                .into_iter()
                .map(|(label, value)| row![label, value])
                .chain(one.notes.iter().map(|note| row!["Note", note])),
        );
    }
    notes.iter().for_each(|note| say!("{note}"));
}
