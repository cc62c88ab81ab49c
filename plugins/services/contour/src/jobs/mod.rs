//! The live service: setting the bars up, and recording a path with them.

mod record;
mod set_up;

pub use record::{RESULTS, TRACE};
pub use set_up::REGISTRATION;

use crate::ContourSettings;
use omm_cycle::{Instrument, Job, Peers, serve_jobs};
use omm_node::{BusError, Node};
use omm_schemas::*;
use std::{
    convert::Infallible,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

struct Service {
    settings: ContourSettings,
    /// The runs so far of a single bar, which the third completes.
    passes: Mutex<Vec<record::Pass>>,
}

/// Files are relative to `directory`.
pub async fn run(
    node: Node,
    settings: &ContourSettings,
    directory: &Path,
    journal: PathBuf,
) -> Result<Infallible, BusError> {
    let peers = Peers { sensor: settings.gauge.clone(), storage: settings.storage.clone() };
    let settings = ContourSettings { programs: directory.join(&settings.programs), ..settings.clone() };
    let service = Arc::new(Service { settings, passes: Mutex::default() });
    serve_jobs(node, peers, &journal, |job| {
        let service = service.clone();
        async move {
            let gauge = job.ask_sensor(&DescribeGauge {}).await?;
            match job.call.cycle {
                BAR_LENGTH_CYCLE => set_up::bar_length(job, gauge).await,
                REGISTER_CYCLE => set_up::register(job, gauge, &service.settings).await,
                CONTOUR_CYCLE => record::record(job, gauge, &service).await,
                other => Err(Fault::refusal(Alarm::UNKNOWN_CYCLE, format!("contour has no cycle {other}"))),
            }
        }
    })
    .await
}

fn instrument(gauge: &GaugeSheet) -> Instrument {
    let [least_mm, most_mm] = gauge.reach_mm;
    let info = SensorInfo {
        id: gauge.id.clone(),
        stand_off_mm: (least_mm + most_mm) / 2.0,
        depth_of_field_mm: most_mm - least_mm,
        linearity_mm: 0.0,
        simulated: gauge.simulated,
    };
    Instrument { info, frequency_hz: gauge.rate_hz }
}

/// The socket that each bar is in, from 0. A single bar is in socket U.
fn sockets_in_use(job: &Job, gauge: &GaugeSheet) -> Result<Vec<usize>, Fault> {
    match (gauge.has_datum.len(), job.arguments.optional('U', 1.0..=3.0)?) {
        (3, None) => Ok(vec![0, 1, 2]),
        (1, Some(_)) => Ok(vec![job.arguments.whole('U', 1..=3)? as usize - 1]),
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
