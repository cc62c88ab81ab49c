use super::Examination;
use crate::{failure::Exit, site::Plugin};
use omm_blank_detection::scan::mounting::{SCANNER_CALIBRATION, ScannerCalibration};
use omm_schemas::{DescribeScanner, FindFile};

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
            let Some(info) = info.ok().filter(|_| self.can_ask("scanner calibration", &settings.storage)) else {
                continue;
            };
            let find = FindFile { sensor_node: settings.scanner.to_string(), name: SCANNER_CALIBRATION.into() };
            let outcome = self.ask(&settings.storage, &find).await.and_then(|found| {
                match found.content.and_then(|json| serde_json::from_slice::<ScannerCalibration>(&json.0).ok()) {
                    Some(found) if found.sensor == info.id => {
                        Ok(format!("from run {}, residuals {:.1} um RMS", found.run_id, found.rms_mm * 1e3))
                    }
                    _ => Err("there is none of this scanner. Run P1131".into()),
                }
            });
            self.note("scanner calibration", Exit::Negative, outcome);
        }
    }
}
