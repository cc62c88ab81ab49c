use crate::{AutofocusSettings, CAMERA_CALIBRATION, CameraCalibration, Service};
use omm_kit::{Context, Description, Examination, Peers, Plugin, StartError, serve};
use omm_schemas::{CALIBRATE_CAMERA_CYCLE, CameraSheet, DescribeCamera, Name};
use std::{convert::Infallible, path::Path, sync::Arc};

impl AutofocusSettings {
    fn peers(&self) -> Peers {
        Peers { sensor: self.camera.clone(), storage: self.storage.clone() }
    }
}

impl Plugin for AutofocusSettings {
    const NAME: &'static str = "autofocus";
    const CYCLES: &'static [&'static str] =
        &[include_str!("../cycles/holes.toml"), include_str!("../cycles/calibrate_camera.toml")];

    fn describe(&self, _directory: &Path) -> Description {
        Description { peers: Some(self.peers()), travel_mm: Some(self.travel_mm), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let service = Arc::new(Service::load(self, context.directory).map_err(StartError::input)?);
        serve(&context, self.peers(), async |job| service.clone().work(job).await).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        let describe = |sheet: &CameraSheet| {
            Ok(format!("{}: {} x {} pixels of {} bits", sheet.id, sheet.width, sheet.height, sheet.bits))
        };
        let Some(sheet) = examination.check_device("camera", &self.camera, &DescribeCamera {}, describe).await else {
            return;
        };
        let describe = |found: CameraCalibration| {
            (found.sensor == sheet.id)
                .then(|| format!("from run {}, {:.4} um a pixel", found.run_id, found.pixel_mm() * 1e3))
        };
        let check = "camera calibration";
        examination
            .check_calibration_file(check, &self.peers(), CAMERA_CALIBRATION, CALIBRATE_CAMERA_CYCLE, describe)
            .await;
    }
}
