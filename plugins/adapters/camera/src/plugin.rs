use crate::{CameraSettings, open, run};
use omm_kit::{Context, Plugin, StartError};
use std::convert::Infallible;

impl Plugin for CameraSettings {
    const NAME: &'static str = "camera";

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let camera = open(self, context.directory).map_err(StartError::input)?;
        Ok(run(context.join().await?, camera).await?)
    }
}
