use crate::{LbbSettings, open, run};
use omm_kit::{Context, Plugin, StartError};
use std::convert::Infallible;

impl Plugin for LbbSettings {
    const NAME: &'static str = "lbb";

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let gauge = open(self, context.directory).map_err(StartError::input)?;
        Ok(run(context.join().await?, gauge).await?)
    }
}
