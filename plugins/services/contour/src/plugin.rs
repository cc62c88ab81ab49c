use crate::{ContourSettings, REGISTRATION, Registration, jobs::Service};
use omm_kit::{Context, Description, Examination, Peers, Plugin, Severity, StartError, serve};
use omm_schemas::{BAR_LENGTH_CYCLE, DescribeGauge, GaugeSheet, Name, REGISTER_CYCLE};
use std::{convert::Infallible, path::Path};

impl ContourSettings {
    fn peers(&self) -> Peers {
        Peers { sensor: self.gauge.clone(), storage: self.storage.clone() }
    }
}

impl Plugin for ContourSettings {
    const NAME: &'static str = "contour";
    const CYCLES: &'static [&'static str] = &[
        include_str!("../cycles/bar_length.toml"),
        include_str!("../cycles/register.toml"),
        include_str!("../cycles/record.toml"),
    ];

    fn describe(&self, _directory: &Path) -> Description {
        Description { peers: Some(self.peers()), travel_mm: Some(self.travel_mm), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let service = Service::new(self, context.directory);
        serve(&context, self.peers(), async |job| service.work(job).await).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        let describe = |sheet: &GaugeSheet| Ok(format!("{} at {} Hz", sheet.id, sheet.rate_hz));
        let Some(sheet) = examination.check_device("ball bar", &self.gauge, &DescribeGauge {}, describe).await else {
            return;
        };
        let program = examination.cycles.program(BAR_LENGTH_CYCLE);
        let datum = sheet.has_datum.iter().position(|has| !has).map_or(Ok("every bar has one".into()), |bar| {
            Err(format!("bar {} has none. Put it in its fixture, and run P{program}", bar + 1))
        });
        examination.note("length datum", Severity::NotReady, datum);
        let describe = |found: Registration| Some(format!("residuals {:.1} um RMS", found.rms_mm * 1e3));
        examination.check_calibration_file("sockets", &self.peers(), REGISTRATION, REGISTER_CYCLE, describe).await;
    }
}
