use crate::{ChSensorSettings, open, run};
use omm_kit::{Context, Examination, Plugin, StartError};
use omm_schemas::Name;
use std::convert::Infallible;

impl Plugin for ChSensorSettings {
    const NAME: &'static str = "ch-sensor";

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let reader = open(self, context.directory).map_err(StartError::input)?;
        Ok(run(context.join().await?, reader).await?)
    }

    async fn examine(&self, name: &Name, examination: &mut Examination<'_>) {
        examination.check_point_sensor(name).await;
    }
}
