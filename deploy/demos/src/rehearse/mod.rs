//! `omm rehearse`: a user's own program on the virtual cell, among their part and fixtures.
//!
//! It runs two sites in turn on one store: an empty machine with a sphere, which calibrates, and then the user's.

mod calibration;
mod machine;
mod outcome;
mod report;
mod services;
mod site_file;
mod solids;
mod survey;
mod tools;

use crate::{
    demo::{lens, live_view::LiveView, stage::Stage},
    failure::Failure,
    output::Output,
};
use machine::Machine;
use omm_cell_link::{ReadTrail, WriteVariables};
use omm_formats::Unit;
use omm_schemas::MachinePoint;
use omm_site::values::point;
use omm_virtual_cell::Lens;
pub use outcome::Rehearsed;
use services::Services;
use solids::Solids;
use std::path::PathBuf;
use survey::Survey;
use tools::Tools;

#[derive(clap::Args)]
#[command(after_help = "No machine is contacted. The exit code is 1 unless the program runs to its end.\n\n\
                        Example: omm rehearse scan.nc --part bracket.stl --part-origin 0,0,-600 --fixture vise.stl")]
pub struct Rehearse {
    /// An NC program in FANUC's language, with its subprograms in the same file
    pub program: PathBuf,
    /// The part: STL, PLY or STEP
    #[arg(long, value_name = "FILE")]
    pub part: PathBuf,
    /// Where the part's origin lies, in machine coordinates in mm
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub part_origin: MachinePoint,
    /// A clamp, a vise or a table, in the part's frame. Give it once for each
    #[arg(long, value_name = "FILE")]
    pub fixture: Vec<PathBuf>,
    /// A machine's site file, for its cycles, travel, offsets, tools and sensor [default: the virtual cell's]
    #[arg(long, value_name = "FILE")]
    pub site: Option<PathBuf>,
    /// The unit of the part's and the fixtures' files
    #[arg(long, value_name = "mm|inch|m", default_value = "mm")]
    pub units: Unit,
    /// The point sensor's lens, by its focal length in mm [default: the site's sensor, or 25]
    #[arg(long, value_name = "25|50", value_parser = lens)]
    pub lens: Option<Lens>,
    /// Skip the blocks that begin with /
    #[arg(long)]
    pub block_skip: bool,
    /// The folder for the report and the pictures
    #[arg(long, value_name = "DIR", default_value = "omm-rehearsal")]
    pub out: PathBuf,
}

impl Rehearse {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        self.rehearse().await?.print(output)
    }

    pub async fn rehearse(&self) -> Result<Rehearsed, Failure> {
        let folder = self.out.join("site");
        crate::demo::site_file::prepare(&folder).await?;
        // Whatever becomes of this rehearsal, an earlier one's verdict must not pass for its own.
        report::remove(&self.out);

        let mut notes = Vec::new();
        let machine = Machine::new(self, &mut notes)?;
        let survey = Survey::of(self, &machine, &mut notes)?;
        let tools = Tools::of(&survey, &machine, &mut notes)?;
        let solids = Solids::read(self, machine.travel_mm, &mut notes)?;
        let services = Services::new(self, &machine, &survey, &tools, &mut notes)?;
        let rotary_axis = services.rotary_axis(&machine, &survey, &mut notes)?;
        calibration::calibrate(&folder, &machine, &tools, &services).await?;

        let mut cell = machine.cell(&tools, &survey, &mut notes);
        cell.extend(solids.write(&folder)?);
        cell.extend(rotary_axis);
        let (site, settings) = site_file::write(&folder, machine.cycles_table(), cell, services.at_work())?;
        let mut rehearsed = Stage::on(site, settings, &LiveView::none(), async |stage| {
            let calibrated = stage.newest_run()?.map(|run| run.run_id);
            if survey.needs_angles {
                notes.push("P1133 finds an angle of 0 for each work offset, since no P1130 comes before it.".into());
                stage.operate(WriteVariables { first: machine.cycles.angle_base(), values: machine.level_angles() })?;
            }
            let performance = stage.play("rehearsal", survey.text.clone()).await?;
            let trail = stage.operate(ReadTrail {})?;
            Rehearsed::new(performance, trail, &stage.store()?, calibrated, (&machine, &tools), notes)
        })
        .await?;
        rehearsed.report = report::write(self, &rehearsed, &solids)?;
        Ok(rehearsed)
    }
}
