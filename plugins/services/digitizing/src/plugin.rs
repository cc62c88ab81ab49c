use crate::{DigitizingSettings, Scan};
use omm_kit::{Context, Description, Examination, Job, Peers, Plugin, StartError, serve};
use omm_schemas::Name;
use std::{convert::Infallible, path::Path};

impl DigitizingSettings {
    fn peers(&self) -> Peers {
        Peers { sensor: self.sensor.clone(), storage: self.storage.clone() }
    }
}

impl Plugin for DigitizingSettings {
    const NAME: &'static str = "digitizing";
    const CYCLES: &'static [&'static str] = &[include_str!("../cycles/digitize.toml")];

    fn describe(&self, _directory: &Path) -> Description {
        Description { peers: Some(self.peers()), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        serve(&context, self.peers(), async |job: Job| job.visit_stations(|setup| Scan::new(setup, self)).await).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        examination.check_calibrated_point_sensor(&self.peers()).await;
    }
}
