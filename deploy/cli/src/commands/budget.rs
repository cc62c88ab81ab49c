use super::{numbers, positive};
use crate::{
    failure::{Exit, Failure},
    output::{Output, table},
};
use omm_autofocus::{
    budget::{Budget, MachineErrors, Site},
    read_pattern,
};
use omm_formats::Unit;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("surface").required(true),
    after_help = "The machine's errors are by default those of the paper's machine tool.\n\n\
                  Example: omm budget --probe-radius 3 --hole 0.5 --ellipse 28,22.4 --depth-of-field-um 100"
)]
pub struct FocusBudget {
    #[arg(long, value_name = "MM", value_parser = positive)]
    probe_radius: f64,
    #[arg(long, value_name = "UM", value_parser = positive)]
    depth_of_field_um: f64,
    /// The holes' diameter
    #[arg(long, value_name = "MM", value_parser = positive, required_unless_present = "pattern", conflicts_with = "pattern")]
    hole: Option<f64>,
    /// The whole axes of an elliptic section, with holes towards its centre
    #[arg(long, group = "surface", value_name = "LONG,SHORT", value_parser = |text: &str| numbers::<2>(text).filter(|axes| axes.iter().all(|&mm| mm > 0.0)).ok_or("expected two lengths"))]
    ellipse: Option<[f64; 2]>,
    /// The steepest slope at a hole
    #[arg(long, group = "surface", value_name = "DEGREES")]
    slope: Option<f64>,
    /// With --slope: the surface's smallest radius [default: flat]
    #[arg(long, value_name = "MM", value_parser = positive, requires = "slope")]
    rho: Option<f64>,
    /// A file of holes
    #[arg(long, group = "surface", value_name = "FILE")]
    pattern: Option<PathBuf>,
    /// The unit of a pattern that states none
    #[arg(long, value_name = "mm|inch|m", default_value = "mm")]
    units: Unit,
    /// How far a hole may be out of place [default: its radius]
    #[arg(long, value_name = "MM", value_parser = positive)]
    misplaced: Option<f64>,
    /// Between the probe and the camera
    #[arg(long, value_name = "MM", default_value_t = 150.0)]
    offset: f64,
    /// Z's repeatability and backlash in um, X's straightness in um/m and its pitch in arcsec, and the probe's error in um
    #[arg(long, value_name = "R,B,S,P,E", value_parser = machine)]
    machine: Option<MachineErrors>,
}

fn machine(text: &str) -> Result<MachineErrors, String> {
    let errors = |[repeatability_um, backlash_um, straightness_um_per_m, pitch_arcsec, probe_um]: [f64; 5]| {
        MachineErrors { repeatability_um, backlash_um, straightness_um_per_m, pitch_arcsec, probe_um }
    };
    numbers(text)
        .map(errors)
        .filter(MachineErrors::is_sound)
        .ok_or("expected five numbers from 0 to 1000, such as 3,5,100,15,3.2".into())
}

impl FocusBudget {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let (hole_radius_mm, slope_deg) = (self.hole.unwrap_or_default() / 2.0, self.slope.unwrap_or_default());
        if !(0.0..=80.0).contains(&slope_deg) || !(0.0..=5000.0).contains(&self.offset) {
            return Err(Failure::input("--slope must be from 0 to 80 degrees, and --offset from 0 to 5000 mm"));
        }
        let sites: Vec<Site> = match (&self.pattern, self.ellipse) {
            (Some(file), _) => read_pattern(file, self.units)?.iter().map(|hole| hole.patch.site()).collect(),
            (_, Some(axes_mm)) => {
                (0..=90).map(|alpha| Site::on_ellipse(axes_mm, alpha.into(), hole_radius_mm)).collect()
            }
            _ => vec![Site {
                hole_radius_mm,
                slope: slope_deg.to_radians().tan(),
                curvature_per_mm: self.rho.map_or(0.0, f64::recip),
            }],
        };
        let machine_um = self.machine.unwrap_or_default().combined_um(self.offset);
        let budget = Budget::new(&sites, self.probe_radius, machine_um, self.depth_of_field_um, self.misplaced)
            .map_err(Failure::input)?;
        output.print(&budget, || table(budget.rows().into_iter().map(|(label, value)| row![label, value])));
        budget.suffices_compensated.then_some(()).ok_or_else(|| {
            Failure::new(Exit::Negative, "the machine's own errors exceed half the depth of field").after_result()
        })
    }
}
