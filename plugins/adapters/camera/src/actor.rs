use crate::OpenCamera;
use omm_node::{BusError, MAX_MESSAGE_BYTES, Node};
use omm_schemas::*;
use omm_sdk::{Camera, DeviceError, DeviceResult};
use std::{convert::Infallible, time::Duration};

/// How long the adapter stays idle before it checks on the camera.
const HEALTH_PERIOD: Duration = Duration::from_secs(1);
const CALL_LIMIT: Duration = Duration::from_secs(60);

pub async fn run(node: Node, camera: OpenCamera) -> Result<Infallible, BusError> {
    let mut describes = node.serve::<DescribeCamera>().await?;
    let mut grabs = node.serve::<GrabFrame>().await?;
    let mut idle = Duration::ZERO;
    loop {
        tokio::select! {
            request = grabs.next() => request.reply(camera.call(OpenCamera::grab)).await,
            request = describes.next() => request.reply(camera.call(OpenCamera::describe)).await,
            () = tokio::time::sleep(idle) => {
                let sheet = camera.call(OpenCamera::describe);
                idle = if sheet.is_ok() { HEALTH_PERIOD } else { HEALTH_PERIOD / 5 };
                sheet.map_or_else(|fault| node.set_fault(fault.message), |sheet| node.set_healthy(sheet.id));
            }
        }
    }
}

impl OpenCamera {
    /// Once more if its link had dropped.
    fn call<T: Send + 'static>(
        &self,
        work: fn(&mut dyn Camera, &crate::CameraSettings) -> DeviceResult<T>,
    ) -> Result<T, Fault> {
        let settings = self.settings.clone();
        let twice = move |camera: &mut Box<dyn Camera>| match work(&mut **camera, &settings) {
            Err(DeviceError::Link(_)) => work(&mut **camera, &settings),
            outcome => outcome,
        };
        let outcome = tokio::task::block_in_place(|| self.thread.call(CALL_LIMIT, twice));
        outcome
            .unwrap_or_else(|stuck| stuck.restart("the camera's driver"))
            .map_err(|error| Fault::new(FaultKind::Device, error).or_alarm(Alarm::SENSOR_FAULT))
    }

    fn describe(camera: &mut dyn Camera, settings: &crate::CameraSettings) -> DeviceResult<CameraSheet> {
        let info = camera.info()?;
        info.check().map_err(DeviceError::Refused)?;
        if info.width as usize * info.height as usize * info.bits.div_ceil(8) as usize > MAX_MESSAGE_BYTES - 4096 {
            return Err(DeviceError::Refused("an image has more than 16 MiB. Set a smaller region, or 8 bits".into()));
        }
        let omm_sdk::Identity { model, serial, lens, simulated } = info.identity;
        let id = SensorId { model, serial, lens: settings.lens.clone().unwrap_or(lens) };
        Ok(CameraSheet { id, simulated, width: info.width, height: info.height, bits: info.bits })
    }

    fn grab(camera: &mut dyn Camera, settings: &crate::CameraSettings) -> DeviceResult<Frame> {
        let sheet = Self::describe(camera, settings)?;
        let mut pixels = vec![0; sheet.width as usize * sheet.height as usize];
        camera.configure(settings.exposure_us, settings.gain_db)?;
        camera.grab(&mut pixels)?;
        if pixels.iter().any(|&pixel| u32::from(pixel) >> sheet.bits != 0) {
            return Err(DeviceError::Refused(format!("the camera's pixels have more than its {} bits", sheet.bits)));
        }
        let bytes = if sheet.bits == 8 {
            pixels.iter().map(|&pixel| pixel as u8).collect()
        } else {
            pixels.iter().flat_map(|pixel| pixel.to_le_bytes()).collect()
        };
        Ok(Frame { camera: sheet, pixels: Bytes(bytes) })
    }
}
