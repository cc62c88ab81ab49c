use omm_cell_link::{CellClient, ReadCameraSheet, TakeImage};
use omm_sdk::{Camera, CameraInfo, DeviceError, DeviceResult, Identity};
use std::net::SocketAddr;

pub(crate) struct VirtualCamera {
    cell: CellClient,
    exposure_us: f64,
}

impl VirtualCamera {
    pub fn new(address: SocketAddr) -> Self {
        Self { cell: CellClient::new(address), exposure_us: 0.0 }
    }
}

impl Camera for VirtualCamera {
    fn info(&mut self) -> DeviceResult<CameraInfo> {
        let (serial, width, height) = self.cell.call(ReadCameraSheet {})?;
        Ok(CameraInfo {
            identity: Identity { model: "virtual camera".into(), serial, lens: String::new(), simulated: true },
            width,
            height,
            bits: 8,
        })
    }

    fn grab(&mut self, pixels: &mut [u16]) -> DeviceResult<()> {
        let image = self.cell.call(TakeImage { exposure_us: self.exposure_us })?.0;
        if image.len() != pixels.len() {
            return Err(DeviceError::Link("the frame is incomplete".into()));
        }
        pixels.iter_mut().zip(image).for_each(|(pixel, value)| *pixel = value.into());
        Ok(())
    }

    fn configure(&mut self, exposure_us: f64, gain_db: f64) -> DeviceResult<()> {
        self.exposure_us = exposure_us * 10f64.powf(gain_db / 20.0);
        Ok(())
    }
}
