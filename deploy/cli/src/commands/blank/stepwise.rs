//! `omm blank run`: the search or the scanner's calibration as plain programs, and then the work offset.

use super::{datum::OffsetChoice, describe};
use crate::{
    commands::{
        PATIENCE,
        plain::{PlainPrograms, PlainRun},
    },
    failure::Failure,
    output::Output,
    site::Site,
};
use omm_blank_detection::{RESULTS, Results};
use omm_schemas::*;
use serde_json::json;

#[derive(clap::Args)]
#[command(after_help = "Stand where the cycle would start. Then start each program when it is named.\n\n\
                        Example: omm blank run \"C-670. D140. E140. M1000. Q-220.\" --send --offset 2 --write")]
pub struct Stepwise {
    /// The arguments of P1130, or with --calibrate of P1131, each with a decimal point
    #[arg(allow_hyphen_values = true)]
    arguments: String,
    /// Calibrate the scanner on the sphere
    #[arg(long, conflicts_with = "offset")]
    calibrate: bool,
    #[command(flatten)]
    programs: PlainPrograms,
    #[command(flatten)]
    offset: OffsetChoice,
}

impl Stepwise {
    pub async fn run(&self, output: Output) -> Result<(), Failure> {
        let site = Site::load(&self.offset.site)?;
        let cycle = if self.calibrate { CALIBRATE_SCANNER_CYCLE } else { BLANK_CYCLE };
        let PlainRun { node, peers, run_id, results } = self.programs.run(&site, cycle, &self.arguments).await?;
        if let (&[rms_mm, uncertainty_mm, delay_s, ..], true) = (&results[..], self.calibrate) {
            let result =
                json!({ "run_id": run_id, "rms_mm": rms_mm, "uncertainty_mm": uncertainty_mm, "delay_s": delay_s });
            output.print(&result, || {
                say!(
                    "Calibrated: residuals {rms_mm:.4} mm RMS, uncertainty {uncertainty_mm:.4} mm, delay {:.1} ms.",
                    delay_s * 1e3
                )
            });
            return Ok(());
        }
        let find = FindFile { sensor_node: peers.sensor.to_string(), name: RESULTS.into() };
        let stored = node.request_once(&peers.storage, &find, PATIENCE).await?.content.unwrap_or_default();
        let Results { blanks, simulated, .. } = serde_json::from_slice(&stored.0).map_err(Failure::fault)?;
        let offsets = self.offset.set(&blanks).await?;
        output
            .print(&json!({ "run_id": run_id, "simulated": simulated, "blanks": blanks, "offsets": offsets }), || {
                describe(&blanks, &[])
            });
        Ok(())
    }
}
