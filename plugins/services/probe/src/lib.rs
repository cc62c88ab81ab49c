//! The `probe` service: calibrates a touch probe by itself, so that a machine needs no other sensor.

use omm_geometry::sphere::KnownSphere;
use omm_kit::*;
use omm_node::Settings;
use omm_schemas::{Alarm, Fault, Name};
use serde::Deserialize;
use std::convert::Infallible;

/// The kernel allows the spindle this far beyond the sphere, as the declaration says.
const MARGIN_MM: f64 = 25.0;
/// The touches go up to this far beyond the sphere.
const REACH_MM: f64 = 15.0;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProbeSettings {
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

impl Settings for ProbeSettings {}

impl Plugin for ProbeSettings {
    const NAME: &'static str = "probe";
    const CYCLES: &'static [&'static str] = &[include_str!("../cycles/calibrate_probe.toml")];

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        serve(&context, Peers::of_probe(&self.storage), async |job| calibrate(job, &context).await).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        examination.check_probe(&self.storage).await;
    }
}

async fn calibrate(job: Job, context: &Context<'_>) -> Result<Conclusion, Fault> {
    let arguments = &job.arguments;
    let sphere = KnownSphere { centre_mm: arguments.vector_mm()?.into(), radius_mm: arguments.value('D')? / 2.0 };
    let length_mm = arguments.value('S')?;
    let tool = arguments.given('T').map(|tool| tool as u32).or(context.cycles.tools.probe).unwrap_or(0);
    if let Some(stated) = context.cycles.tools.probe.filter(|&stated| stated != tool) {
        return Err(Fault::refusal(
            Alarm::argument('T'),
            format!("T is {tool}, and the site's probe is tool {stated}"),
        ));
    }
    let mut spindle = Spindle::new(job, context.cycles.travel_or_any_mm(), Some(0.0))?;
    let beside_mm = (plan_of(spindle.place) - sphere.centre_mm.xy()).amax();
    if beside_mm > MARGIN_MM - REACH_MM {
        let message = format!("the cycle starts {beside_mm:.1} mm beside the centre that A and B give");
        return Err(Fault::refusal(Alarm::NOT_ABOVE_SPHERE, message));
    }
    check_probe_calibration(&spindle, sphere, length_mm)?;
    spindle.job.open(Instrument::probe(tool, context.is_simulated), 0.0).await?;
    spindle.change_tool(false, sphere.centre_mm.xy()).await?;
    let probe = spindle.calibrate_mounted_probe(sphere, tool, length_mm).await?;
    Ok(Conclusion::new([("probe_radius_mm", probe.radius_mm), ("rms_mm", probe.rms_mm)])
        .with_sensor_at(probe.offset_mm))
}
