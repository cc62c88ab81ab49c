use super::Examination;
use crate::{failure::Exit, site::Plugin};
use omm_contour::{REGISTRATION, Registration};
use omm_schemas::{DescribeGauge, REGISTER_CYCLE};

impl Examination<'_> {
    pub(super) async fn check_gauges(&mut self) {
        for node in &self.site.nodes {
            let Plugin::Contour(settings) = &node.plugin else { continue };
            if !self.can_ask("ball bar", &settings.gauge) {
                continue;
            }
            let sheet = self.ask(&settings.gauge, &DescribeGauge {}).await;
            self.note(
                "ball bar",
                Exit::Fault,
                sheet.clone().map(|sheet| format!("{} at {} Hz", sheet.id, sheet.rate_hz)),
            );
            let Ok(sheet) = sheet else { continue };
            let datum = sheet.has_datum.iter().position(|has| !has).map_or(Ok("every bar has one".into()), |bar| {
                Err(format!("bar {} has none. Put it in its fixture, and run P1150", bar + 1))
            });
            self.note("length datum", Exit::Negative, datum);
            let describe = |found: Registration| Some(format!("residuals {:.1} um RMS", found.rms_mm * 1e3));
            self.check_calibration_file(
                "sockets",
                [&settings.gauge, &settings.storage],
                REGISTRATION,
                REGISTER_CYCLE,
                describe,
            )
            .await;
        }
    }
}
