//! The live service: setting the bars up, and recording a path with them.

mod record;
mod set_up;

pub use record::{RESULTS, TRACE};
pub use set_up::REGISTRATION;

use crate::ContourSettings;
use omm_kit::{Conclusion, Instrument, Job};
use omm_schemas::*;
use std::{path::Path, sync::Mutex};

pub(crate) struct Service {
    settings: ContourSettings,
    /// The runs so far of a single bar, which the third completes.
    passes: Mutex<Vec<record::Pass>>,
}

impl Service {
    /// Files are relative to `directory`.
    pub fn new(settings: &ContourSettings, directory: &Path) -> Self {
        let settings = ContourSettings { programs: directory.join(&settings.programs), ..settings.clone() };
        Self { settings, passes: Mutex::default() }
    }

    pub async fn work(&self, job: Job) -> Result<Conclusion, Fault> {
        let gauge = job.ask_sensor(&DescribeGauge {}).await?;
        match job.call.cycle {
            BAR_LENGTH_CYCLE => set_up::bar_length(job, gauge).await,
            REGISTER_CYCLE => set_up::register(job, gauge, &self.settings).await,
            _ => record::record(job, gauge, self).await,
        }
    }
}

fn instrument(gauge: &GaugeSheet) -> Instrument {
    let named = Instrument::named(gauge.id.clone(), gauge.simulated).at_rate(gauge.rate_hz);
    Instrument { reach_mm: Some(gauge.reach_mm), ..named }
}

/// The socket that each bar is in, from 0. A single bar is in socket U.
fn sockets_in_use(job: &Job, gauge: &GaugeSheet) -> Result<Vec<usize>, Fault> {
    match (gauge.has_datum.len(), job.arguments.given('U')) {
        (3, None) => Ok(vec![0, 1, 2]),
        (1, Some(socket)) => Ok(vec![socket as usize - 1]),
        _ => Err(Fault::refusal(Alarm::argument('U'), "U names the socket of a single bar. Leave it out with three")),
    }
}

/// One for each bar.
async fn lengths_at_rest(job: &Job, gauge: &GaugeSheet) -> Result<Vec<f64>, Fault> {
    let lengths_mm = job.ask_sensor(&ReadAtRest { bar: None }).await?.lengths_mm;
    let is_sound = lengths_mm.len() == gauge.has_datum.len() && lengths_mm.iter().all(|mm| mm.is_finite());
    is_sound
        .then_some(lengths_mm)
        .ok_or_else(|| Fault::refusal(Alarm::SENSOR_FAULT, "the gauge's lengths are not one for each bar"))
}

fn misfit(cause: String) -> Fault {
    Fault::refusal(Alarm::LENGTHS_DO_NOT_FIT, cause)
}
