use super::Examination;
use crate::{failure::Exit, site::Plugin};
use omm_blank_detection::scan::mounting::{SCANNER_CALIBRATION, ScannerCalibration};
use omm_schemas::{CALIBRATE_SCANNER_CYCLE, DescribeScanner};

impl Examination<'_> {
    pub(super) async fn check_scanners(&mut self) {
        for node in &self.site.nodes {
            let Plugin::BlankDetection(settings) = &node.plugin else { continue };
            if !self.can_ask("scanner", &settings.scanner) {
                continue;
            }
            let info = self.ask(&settings.scanner, &DescribeScanner {}).await;
            let described = info.clone().map(|info| {
                format!("{}: {} +- {} mm, line {} mm", info.id, info.reference_mm, info.half_range_mm, info.width_mm)
            });
            self.note("scanner", Exit::Fault, described);
            let Ok(info) = info else { continue };
            let describe = |found: ScannerCalibration| {
                (found.sensor == info.id)
                    .then(|| format!("from run {}, residuals {:.1} um RMS", found.run_id, found.rms_mm * 1e3))
            };
            self.check_calibration_file(
                "scanner calibration",
                [&settings.scanner, &settings.storage],
                SCANNER_CALIBRATION,
                CALIBRATE_SCANNER_CYCLE,
                describe,
            )
            .await;
        }
    }
}
