//! A point sensor as a job uses it.

use crate::{Burst, Instrument, Job, Limits, Patience, Setup};
use omm_schemas::{declaration::Drift, *};

/// The captures of a reading that only has to find the surface.
const SHORT_BURST: u32 = 32;

pub struct PointSensor {
    pub setup: Setup,
    settings: SensorSettings,
    captures: u32,
}

impl PointSensor {
    /// Configures the sensor as the call's W, X, Y and Z say, and looks up its calibration.
    pub async fn prepare(job: &Job) -> Result<Self, Fault> {
        let settings = job.arguments.sensor_settings()?;
        let captures = job.arguments.captures()?;
        let sensor = job.ask_sensor(&ConfigureSensor { settings }).await?;
        let setup = Setup {
            cycle: job.call.cycle,
            arguments: job.arguments.clone(),
            start: job.call.start,
            calibration: job.mounting().await?,
            limits: Limits::new(&job.arguments, job.call.start, &sensor)?,
            sensor,
        };
        Ok(Self { setup, settings, captures })
    }

    /// What the run's header says of it.
    pub fn instrument(&self, job: &Job) -> Instrument {
        let is_being_calibrated = job.declaration.drift == Some(Drift::Calibration);
        Instrument {
            settings: self.settings,
            calibration: self.setup.calibration.clone().filter(|_| !is_being_calibrated),
            ..Instrument::new(self.setup.sensor.clone())
        }
    }

    /// A reading that is not logged. `id` tells it from every other of the run.
    pub(crate) async fn capture(&self, job: &Job, id: &str, burst: Burst) -> Result<Reading, Fault> {
        let (captures, good_enough_mm) = match burst {
            Burst::Short => (self.captures.min(SHORT_BURST), None),
            Burst::All => (self.captures, None),
            Burst::Until(mm) => (self.captures, Some(mm)),
        };
        let capture = Capture { settings: self.settings, captures, good_enough_mm };
        let patience = Patience::of(&job.call).for_sensor();
        let Captured { sensor, reading } = job.peers.ask_sensor(&job.node, id, &capture, patience).await?;
        if sensor != self.setup.sensor.id {
            let message = format!("the run began with {}, and now {sensor} answers", self.setup.sensor.id);
            return Err(Fault::refusal(Alarm::WRONG_CALIBRATION, message));
        }
        Ok(reading)
    }

    /// A reading where the machine stands, with its time.
    pub async fn read(&self, job: &Job, burst: Burst) -> Result<(Reading, u64), Fault> {
        let capture = async {
            let asked_at_ns = omm_node::now_ns();
            let reading = self.capture(job, &format!("{}/{asked_at_ns}", job.call.run_id), burst).await?;
            Ok((reading, omm_node::now_ns()))
        };
        job.once("a reading", capture).await
    }
}

/// Refuses a sensor on the bus whose figures cannot be millimetres.
pub fn check_figures(info: &SensorInfo) -> Result<(), String> {
    let sheet = omm_sdk::PointSensorInfo::new("", info.stand_off_mm, info.depth_of_field_mm);
    omm_sdk::PointSensorInfo { linearity_mm: info.linearity_mm, ..sheet }.check()
}
