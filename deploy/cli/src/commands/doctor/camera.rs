use super::Examination;
use crate::{failure::Exit, site::Plugin};
use omm_autofocus::{CAMERA_CALIBRATION, CameraCalibration};
use omm_schemas::{CALIBRATE_CAMERA_CYCLE, DescribeCamera};

impl Examination<'_> {
    pub(super) async fn check_cameras(&mut self) {
        for node in &self.site.nodes {
            let Plugin::Autofocus(settings) = &node.plugin else { continue };
            if !self.can_ask("camera", &settings.camera) {
                continue;
            }
            let sheet = self.ask(&settings.camera, &DescribeCamera {}).await;
            self.note(
                "camera",
                Exit::Fault,
                sheet.clone().map(|sheet| {
                    format!("{}: {} x {} pixels of {} bits", sheet.id, sheet.width, sheet.height, sheet.bits)
                }),
            );
            let Ok(sheet) = sheet else { continue };
            let describe = |found: CameraCalibration| {
                (found.sensor == sheet.id)
                    .then(|| format!("from run {}, {:.4} um a pixel", found.run_id, found.pixel_mm() * 1e3))
            };
            self.check_calibration_file(
                "camera calibration",
                [&settings.camera, &settings.storage],
                CAMERA_CALIBRATION,
                CALIBRATE_CAMERA_CYCLE,
                describe,
            )
            .await;
        }
    }
}
