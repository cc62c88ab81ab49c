use crate::{CalibrationSettings, ballbar::BallbarCycle, sphere_cycle::SphereCycle};
use omm_kit::{Context, Description, Examination, Job, Peers, Plugin, StartError, serve};
use omm_schemas::{CALIBRATE_CYCLE, Name};
use std::{convert::Infallible, path::Path};

impl CalibrationSettings {
    fn peers(&self) -> Peers {
        Peers { sensor: self.sensor.clone(), storage: self.storage.clone() }
    }
}

impl Plugin for CalibrationSettings {
    const NAME: &'static str = "calibration";
    const CYCLES: &'static [&'static str] =
        &[include_str!("../cycles/calibrate.toml"), include_str!("../cycles/ballbar.toml")];

    fn describe(&self, _directory: &Path) -> Description {
        Description { peers: Some(self.peers()), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let work = async |job: Job| match job.call.cycle {
            CALIBRATE_CYCLE => job.visit_stations(|setup| SphereCycle::new(setup, self)).await,
            _ => job.visit_stations(|setup| BallbarCycle::new(setup, self)).await,
        };
        serve(&context, self.peers(), work).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        examination.check_calibrated_point_sensor(&self.peers()).await;
    }
}
