use crate::{InspectionSettings, Service};
use omm_kit::{Context, Plugin, StartError};
use std::convert::Infallible;

impl Plugin for InspectionSettings {
    const NAME: &'static str = "inspection";

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let service = Service::load(self, context.directory, context.data_directory).map_err(StartError::input)?;
        Ok(service.run(context.join().await?).await?)
    }
}
