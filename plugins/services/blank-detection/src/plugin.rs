use crate::{
    BlankSettings, Service,
    scan::mounting::{SCANNER_CALIBRATION, ScannerCalibration},
};
use omm_kit::{Context, Description, Examination, Peers, Plugin, StartError, serve};
use omm_schemas::{CALIBRATE_SCANNER_CYCLE, DescribeScanner, Name, ScannerInfo};
use std::{convert::Infallible, path::Path, sync::Arc};

impl BlankSettings {
    fn peers(&self) -> Peers {
        Peers { sensor: self.scanner.clone(), storage: self.storage.clone() }
    }
}

impl Plugin for BlankSettings {
    const NAME: &'static str = "blank-detection";
    const CYCLES: &'static [&'static str] =
        &[include_str!("../cycles/blank.toml"), include_str!("../cycles/calibrate_scanner.toml")];

    fn describe(&self, _directory: &Path) -> Description {
        Description { peers: Some(self.peers()), travel_mm: Some(self.travel_mm), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let service = Arc::new(Service::load(self, context.directory).map_err(StartError::input)?);
        serve(&context, self.peers(), async |job| service.clone().work(job).await).await
    }

    async fn examine(&self, _name: &Name, examination: &mut Examination<'_>) {
        let describe = |info: &ScannerInfo| {
            Ok(format!("{}: {} +- {} mm, line {} mm", info.id, info.reference_mm, info.half_range_mm, info.width_mm))
        };
        let Some(info) = examination.check_device("scanner", &self.scanner, &DescribeScanner {}, describe).await else {
            return;
        };
        let describe = |found: ScannerCalibration| {
            (found.sensor == info.id)
                .then(|| format!("from run {}, residuals {:.1} um RMS", found.run_id, found.rms_mm * 1e3))
        };
        let check = "scanner calibration";
        examination
            .check_calibration_file(check, &self.peers(), SCANNER_CALIBRATION, CALIBRATE_SCANNER_CYCLE, describe)
            .await;
    }
}
