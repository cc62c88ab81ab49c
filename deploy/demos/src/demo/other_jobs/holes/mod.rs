//! `omm demo holes`: calibrate probe and camera, then measure two parts in each of three ways of focusing.

mod parts;

use super::{
    Options, site_file,
    stage::{SAFETY_Z_MM, Stage, approach},
};
use crate::{
    failure::Failure,
    output::{Output, table, write_file},
};
use omm_autofocus::{CAMERA_CALIBRATION, CameraCalibration, RESULTS, Results};
use omm_cell_link::PlaceDrilled;
use omm_geometry::{Vector, planar::Flat};
use omm_kit::{PROBE_CALIBRATION, ProbeCalibration};
use omm_schemas::MachinePoint;
use omm_schemas::Verdict;
use omm_storage::export::write_files;
use omm_virtual_cell::*;
use parts::{CHUCK_MM, Part};
use serde::Serialize;

const DEPTH_OF_FIELD_UM: f64 = 100.0;
/// By the cycle's argument V.
const WAYS: [&str; 3] = ["probe, compensated", "probe alone", "DCT hill climbing"];

#[derive(clap::Args)]
#[command(after_help = "Example: omm demo holes --swap --probe-radius 1.5")]
pub struct HolesDemo {
    /// The camera is a tool of its own, and does not stand beside the probe
    #[arg(long)]
    swap: bool,
    /// 2560 x 1920 pixels, and not 768 x 576
    #[arg(long)]
    large_camera: bool,
    #[arg(long, value_name = "MM", default_value_t = 3.0, value_parser = |text: &str| text.parse().ok().filter(|mm| (0.15..=5.0).contains(mm)).ok_or("expected 0.15 to 5"))]
    probe_radius: f64,
    /// Measure only the paper's shell, and not the blade
    #[arg(long)]
    shell_only: bool,
    #[command(flatten)]
    pub(super) options: Options,
}

#[derive(Serialize)]
struct Way {
    focus: &'static str,
    touches: u32,
    images: u32,
    machine_time_s: f64,
    /// Against the truth: of the middle of each hole's mouth from the focal plane.
    in_focus: usize,
    largest_defocus_mm: f64,
    /// Of any hole's recovered error from the planted one, along X or Y.
    largest_miss_mm: f64,
    eccentricity_mm: Option<[f64; 2]>,
    flagged: Vec<usize>,
    verdict: Verdict,
    errors_mm: Vec<Option<[f64; 2]>>,
}

#[derive(Serialize)]
struct Measured {
    name: &'static str,
    holes: usize,
    true_eccentricity_mm: [f64; 2],
    true_flagged: Vec<usize>,
    true_errors_mm: Vec<[f64; 2]>,
    ways: Vec<Way>,
}

#[derive(Serialize)]
struct Calibrated {
    offset_mm: f64,
    working_distance_mm: f64,
    true_working_distance_mm: f64,
    pixel_um: f64,
    true_pixel_um: f64,
}

impl HolesDemo {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let parts = [Part::shell(self.options.seed), Part::blade(self.options.seed)];
        site_file::prepare(&self.options.out).await?;
        parts.iter().try_for_each(|part| {
            write_file(&self.options.out.join(format!("{}.csv", part.name)), |out| {
                out.write_all(part.pattern().as_bytes())
            })
        })?;
        let nodes = format!(
            "\n[nodes.camera]\ndriver = \"virtual\"\naddress = \"CELL\"\n\n[nodes.autofocus]\n{}axis_mm = {:?}\npart_turns = \"right-hand\"\n\
             depth_of_field_um = {DEPTH_OF_FIELD_UM}\npatterns = {{ 1 = \"shell.csv\", 2 = \"blade.csv\" }}\n",
            site_file::travel(),
            &CHUCK_MM[1..]
        );
        let settings = CellSettings {
            camera_beside: !self.swap,
            large_camera: self.large_camera,
            probe_radius_mm: self.probe_radius,
            ..self.options.cell(Lens::FOCAL_25)
        };
        let (calibration, measured) = Stage::with(&self.options, settings, &nodes, async |stage| {
            let ((calibration, probe), mut measured) = (self.calibrate(stage).await?, Vec::new());
            for (number, part) in (1..).zip(&parts).take(if self.shell_only { 1 } else { 2 }) {
                measured.push(self.measure(stage, part, number, &probe).await?);
            }
            Ok((calibration, measured))
        })
        .await?;
        let result = serde_json::json!({ "simulated": true, "depth_of_field_um": DEPTH_OF_FIELD_UM, "calibration": calibration, "parts": measured });
        output.print(&result, || self.describe(&calibration, &measured));
        Ok(())
    }

    async fn calibrate(&self, stage: &mut Stage) -> Result<(Calibrated, ProbeCalibration), Failure> {
        let ([a, b, c], d, true_mm) = (
            stage.settings.sphere_centre_mm,
            stage.settings.sphere_diameter_mm,
            Vector::from(stage.truth.true_focus_offset_mm()),
        );
        // The operator jogs by eye until the hole shows, to some tenths of a millimetre.
        let start: [f64; 3] = (Vector::new(a + 0.12, b - 0.09, c + d / 2.0 + 0.17) - true_mm).into();
        let (tool, change) =
            if self.swap { (CAMERA_TOOL, format!(" T{PROBE_TOOL}.")) } else { (PROBE_TOOL, String::new()) };
        let call = format!(
            "G65 P1141 A{a:.4} B{b:.4} C{c:.4} D{d:.4} M3000. Q{SAFETY_Z_MM:.0}. S{PROBE_LENGTH_MM:.0}.{change}"
        );
        let run = stage
            .run("calibrate-camera", &format!("{}\n{call}", approach(Some(tool), start.into())))
            .await?
            .completed()?;
        let camera: CameraCalibration =
            serde_json::from_slice(&stage.file(&run, CAMERA_CALIBRATION)?).map_err(Failure::fault)?;
        let calibrated = Calibrated {
            offset_mm: run.summary.get("offset_mm").copied().unwrap_or_default(),
            working_distance_mm: -camera.focus_mm[2],
            true_working_distance_mm: -true_mm.z,
            pixel_um: camera.pixel_mm() * 1e3,
            true_pixel_um: if self.large_camera { 0.641 } else { 2.3012 },
        };
        Ok((calibrated, serde_json::from_slice(&stage.file(&run, PROBE_CALIBRATION)?).map_err(Failure::fault)?))
    }

    async fn measure(
        &self,
        stage: &mut Stage,
        part: &Part,
        number: u32,
        probe: &ProbeCalibration,
    ) -> Result<Measured, Failure> {
        stage.operate(PlaceDrilled { part: part.made.clone() })?;
        let planted = part
            .made
            .holes
            .iter()
            .zip(&part.drawn.holes)
            .map(|(made, drawn)| [made.x_mm - drawn.x_mm, made.y_mm - drawn.y_mm]);
        let mut measured = Measured {
            name: part.name,
            holes: part.made.holes.len(),
            true_eccentricity_mm: part.made.eccentricity_mm,
            true_flagged: (1..)
                .zip(&part.made.holes)
                .filter(|(_, hole)| hole.obstructed)
                .map(|(number, _)| number)
                .collect(),
            true_errors_mm: planted.collect(),
            ways: Vec::new(),
        };
        let [least_mm, most_mm] = part.drawn.semi_axes_mm;
        let start = MachinePoint::new(
            CHUCK_MM[0] + part.start_x_mm - probe.offset_mm[0],
            CHUCK_MM[1],
            CHUCK_MM[2] + most_mm + 3.0 + PROBE_LENGTH_MM,
        );
        for (way, focus) in WAYS.into_iter().enumerate() {
            note!("Measuring the {}: {focus}", part.name);
            // The shell needs no drawing, unless there is no probe to find its heights.
            let pattern = if number == 1 && way < 2 { "D0.5 U12.".into() } else { format!("B{number}.") };
            let camera = if self.swap { format!(" E{CAMERA_TOOL}.") } else { String::new() };
            stage.run("approach", &approach(Some(PROBE_TOOL), start)).await?;
            let call = format!(
                "G65 P1140 {pattern} K{:.0}. M3000. Q{SAFETY_Z_MM:.0}. R250. V{way}.{camera}",
                most_mm - least_mm + 9.0
            );
            let performance = stage.run(&format!("{}-{way}", part.name), &call).await?;
            let (machine_time_s, run) = (performance.panel.cycle_time_s, performance.completed()?);
            if way == 0 {
                write_files(&stage.store()?, &run, &stage.site.directory.join(part.name)).map_err(Failure::input)?;
            }
            let results: Results = serde_json::from_slice(&stage.file(&run, RESULTS)?).map_err(Failure::fault)?;
            let true_focus_mm = stage.truth.true_focus_offset_mm()[2];
            let defocus_mm = results.holes.iter().zip(&part.made.holes).map(|(found, hole)| {
                Turned { part: &part.made, a_deg: hole.a_deg }
                    .centre_mm(hole)
                    .map_or(f64::NAN, |centre| (found.imaged_at_mm[2] + true_focus_mm - centre[2]).abs())
            });
            let misses_mm = results
                .holes
                .iter()
                .zip(&measured.true_errors_mm)
                .filter_map(|(found, &planted)| Some((Flat::from(found.error_mm?) - Flat::from(planted)).amax()));
            measured.ways.push(Way {
                focus,
                touches: results.touches,
                images: results.images,
                machine_time_s,
                in_focus: defocus_mm.clone().filter(|&mm| mm <= DEPTH_OF_FIELD_UM / 2000.0).count(),
                largest_defocus_mm: defocus_mm.fold(0.0, f64::max),
                largest_miss_mm: misses_mm.fold(0.0, f64::max),
                eccentricity_mm: results.eccentricity_mm,
                flagged: results.flagged().collect(),
                verdict: results.verdict,
                errors_mm: results.holes.iter().map(|hole| hole.error_mm).collect(),
            });
        }
        Ok(measured)
    }

    fn describe(&self, calibration: &Calibrated, measured: &[Measured]) {
        let Calibrated { offset_mm, working_distance_mm, true_working_distance_mm, pixel_um, true_pixel_um } =
            calibration;
        say!(
            "Simulated holes, with a depth of field of {DEPTH_OF_FIELD_UM} um and a probe radius of {} mm",
            self.probe_radius
        );
        say!(
            "Calibration: d {offset_mm:.4} mm, focus {working_distance_mm:.4} mm below the nose (true {true_working_distance_mm:.4}), {pixel_um:.4} um a pixel (true {true_pixel_um})"
        );
        let pair = |mm: [f64; 2]| format!("{:+.1}, {:+.1}", mm[0] * 1e3, mm[1] * 1e3);
        for part in measured {
            say!(
                "\nThe {}: {} holes, {} um eccentric, a broken drill in {:?}",
                part.name,
                part.holes,
                pair(part.true_eccentricity_mm),
                part.true_flagged
            );
            let head = row![
                "Focus",
                "Touches",
                "Images",
                "Machine (s)",
                "In focus",
                "Defocus (um)",
                "Eccentricity (um)",
                "Errors within (um)",
                "Flagged"
            ];
            table([head].into_iter().chain(part.ways.iter().map(|way| {
                let [defocus, miss] =
                    [way.largest_defocus_mm, way.largest_miss_mm].map(|mm| format!("{:.1}", mm * 1e3));
                row![
                    way.focus,
                    way.touches,
                    way.images,
                    way.machine_time_s.round(),
                    way.in_focus,
                    defocus,
                    way.eccentricity_mm.map_or("-".into(), pair),
                    miss,
                    format!("{:?}", way.flagged)
                ]
            })));
            say!("Its images and report are in {}.", self.options.out.join(part.name).display());
        }
    }
}
