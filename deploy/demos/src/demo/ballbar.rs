//! `omm demo ballbar`: the check of table 2 in Zapico et al.

use super::{
    Options, lens,
    site_file::point_sensor,
    stage::{CalibrationFigures, SAFETY_Z_MM, Stage},
};
use crate::{
    failure::Failure,
    output::{Output, table},
};
use omm_cell_link::PlaceBallbar;
use omm_schemas::{MachineOffset, MachinePoint, Mounting};
use omm_virtual_cell::{CellSettings, Lens};
use serde::Serialize;

const LENGTH_MM: f64 = 249.53189;
const BALL_DIAMETER_MM: f64 = 20.0;
const FIRST_BALL: MachinePoint = MachinePoint::new(-100.0, -100.0, -580.0);
/// The name, the bar's angle from X seen from above, and how much higher its second ball is.
const ORIENTATIONS: [(&str, f64, f64); 6] =
    [("X", 0.0, 0.0), ("Y", 90.0, 0.0), ("XY", 45.0, 0.0), ("XZ", 0.0, 50.0), ("YZ", 90.0, 50.0), ("XYZ", 45.0, 50.0)];

#[derive(clap::Args)]
#[command(after_help = "Example: omm demo ballbar --scale-error-ppm 0")]
pub struct Ballbar {
    /// The lens, by its focal length in mm
    #[arg(long, value_name = "25|50", default_value = "50", value_parser = lens)]
    pub lens: Lens,
    /// How much more each axis reports than it travels
    #[arg(long, value_name = "PPM", default_value_t = -10.0, allow_negative_numbers = true, value_parser = scale_error)]
    pub scale_error_ppm: f64,
    /// Measurements in each orientation
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=100))]
    pub repeats: u32,
    #[command(flatten)]
    pub options: Options,
}

fn scale_error(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|ppm: &f64| ppm.abs() <= 1000.0).ok_or("expected a number from -1000 to 1000".into())
}

#[derive(Serialize)]
pub struct BallbarCheck {
    simulated: bool,
    lens_mm: u32,
    repeats: u32,
    scale_error_ppm: f64,
    true_length_mm: f64,
    /// What the scale error alone does to the length.
    true_deviation_mm: f64,
    /// The mean over the orientations.
    deviation_mm: f64,
    orientations: Vec<Orientation>,
    calibration: CalibrationFigures,
}

#[derive(Serialize)]
struct Orientation {
    name: &'static str,
    length_mm: f64,
    std_mm: Option<f64>,
    deviation_mm: f64,
}

impl Ballbar {
    pub async fn measure(self) -> Result<BallbarCheck, Failure> {
        let settings = CellSettings { scale_error_ppm: [self.scale_error_ppm; 3], ..self.options.cell(self.lens) };
        Stage::with(&self.options, settings, &point_sensor(), async |stage| {
            let (fit, calibration) = stage.calibrate().await?;
            let mut orientations = Vec::new();
            for orientation in ORIENTATIONS {
                orientations.push(self.measure_one(stage, &fit.mounting, orientation).await?);
            }
            Ok(BallbarCheck {
                simulated: true,
                lens_mm: self.lens.focal_length_mm,
                repeats: self.repeats,
                scale_error_ppm: self.scale_error_ppm,
                true_length_mm: LENGTH_MM,
                true_deviation_mm: LENGTH_MM * self.scale_error_ppm * 1e-6,
                deviation_mm: orientations.iter().map(|one| one.deviation_mm).sum::<f64>() / orientations.len() as f64,
                orientations,
                calibration,
            })
        })
        .await
    }

    async fn measure_one(
        &self,
        stage: &mut Stage,
        mounting: &Mounting,
        (name, angle_deg, c): (&'static str, f64, f64),
    ) -> Result<Orientation, Failure> {
        let level_mm = (LENGTH_MM * LENGTH_MM - c * c).sqrt();
        let (a, b) = (level_mm * angle_deg.to_radians().cos(), level_mm * angle_deg.to_radians().sin());
        let centres_mm = [FIRST_BALL, FIRST_BALL + MachineOffset::new(a, b, c)].map(MachinePoint::to_array);
        stage.operate(PlaceBallbar { centres_mm, diameter_mm: BALL_DIAMETER_MM })?;
        let start = stage.spindle_for(mounting, FIRST_BALL + MachineOffset::new(0.0, 0.0, BALL_DIAMETER_MM / 2.0));
        // The cycle is told where the second ball is to a tenth of a millimetre only.
        let call = format!(
            "G65 P1122 A{a:.1} B{b:.1} C{c:.1} D{BALL_DIAMETER_MM:.0}. M3000. Q{SAFETY_Z_MM:.0}. R{}. S{LENGTH_MM} W3000. X670.",
            self.repeats
        );
        let summary =
            stage.perform(&format!("ballbar-{}", name.to_lowercase()), start, &call).await?.completed()?.summary;
        let figure =
            |key: &str| summary.get(key).copied().ok_or_else(|| Failure::fault(format!("the run has no {key}")));
        Ok(Orientation {
            name,
            length_mm: figure("length_mm")?,
            std_mm: figure("std_mm").ok(),
            deviation_mm: figure("deviation_mm")?,
        })
    }
}

impl BallbarCheck {
    pub fn print(&self, output: Output) {
        output.print(self, || self.describe());
    }

    pub fn describe(&self) {
        let line = |title: &str, cell: &dyn Fn(&Orientation) -> String| {
            [title.to_owned()]
                .into_iter()
                .chain(self.orientations.iter().map(|one| format!("{:>8}", cell(one))))
                .collect()
        };
        say!("Simulated ballbar of {LENGTH_MM} mm, {} mm lens, {} repeats\n", self.lens_mm, self.repeats);
        table([
            line("Orientation", &|one| one.name.into()),
            line("Distance (mm)", &|one| format!("{:.4}", one.length_mm)),
            line("St. dev. (um)", &|one| one.std_mm.map_or("-".into(), |mm| format!("{:.2}", mm * 1e3))),
            line("Deviation (um)", &|one| format!("{:.1}", one.deviation_mm * 1e3)),
        ]);
        let (found_um, true_um) = (self.deviation_mm * 1e3, self.true_deviation_mm * 1e3);
        say!(
            "\nMean deviation {found_um:.2} um. The axes' scale error of {} ppm accounts for {true_um:.2} um.",
            self.scale_error_ppm
        );
    }
}
