use crate::{LaserScannerSettings, open, run};
use omm_kit::{Context, Plugin, StartError};
use std::convert::Infallible;

impl Plugin for LaserScannerSettings {
    const NAME: &'static str = "laser-scanner";

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let scanner = open(self, context.directory).map_err(StartError::input)?;
        Ok(run(context.join().await?, scanner).await?)
    }
}
