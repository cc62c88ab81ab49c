use crate::{Monitor, MonitorSettings};
use omm_kit::{Context, Description, Plugin, Standing, StartError};
use std::{convert::Infallible, path::Path};

impl Plugin for MonitorSettings {
    const NAME: &'static str = "monitor";
    const STANDING: Standing = Standing::OnlyWatches;

    fn describe(&self, directory: &Path) -> Description {
        Description { page_url: Some(self.url()), secret_files: self.secret_files(directory), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let monitor = Monitor::open(self, context.directory).await.map_err(StartError::input)?;
        let machines = context.plant.map_or(&[][..], |plant| &plant.machines);
        Ok(monitor.knowing(context.cycles.catalogue.clone()).run(context.join().await?, machines).await?)
    }
}
