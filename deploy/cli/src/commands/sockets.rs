use super::{contour::read_sockets, nc::Control, numbers};
use crate::{
    failure::{Exit, Failure},
    output::Output,
};
use omm_contour::{Advice, check_reach};
use omm_formats::Unit;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example: omm sockets pocket.nc --reach 210,480")]
pub struct PlaceSockets {
    program: PathBuf,
    /// A bar's least and greatest length in mm
    #[arg(long, value_name = "MIN,MAX", value_parser = reach)]
    reach: [f64; 2],
    /// Check these instead: three rows of x,y,z in the program's frame, in mm
    #[arg(long, value_name = "FILE")]
    sockets: Option<PathBuf>,
    #[command(flatten)]
    control: Control,
}

fn reach(text: &str) -> Result<[f64; 2], String> {
    numbers(text)
        .filter(|[least, most]| 0.0 < *least && least < most)
        .ok_or("expected two rising lengths, such as 210,480".into())
}

impl PlaceSockets {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let (path, negative) = (self.control.trace(&self.program)?, |cause| Failure::new(Exit::Negative, cause));
        if let Some(file) = &self.sockets {
            check_reach(&path, &read_sockets(file, Unit::Millimetre)?, self.reach).map_err(negative)?;
            output.print(&serde_json::json!({ "in_reach": true }), || say!("The bars can follow the whole path."));
        } else {
            let advice = Advice::new(&path, self.reach).map_err(negative)?;
            output.print(&advice, || say!("{advice}."));
        }
        Ok(())
    }
}
