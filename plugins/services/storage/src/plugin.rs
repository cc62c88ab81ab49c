use crate::{PlantRole, StorageSettings, Store, run, run_read_only};
use omm_kit::{Context, Description, Duty, Plugin, StartError};
use omm_node::Node;
use std::{convert::Infallible, path::Path, time::Duration};

impl Plugin for StorageSettings {
    const NAME: &'static str = "storage";

    fn describe(&self, _directory: &Path) -> Description {
        Description { store_file: Some(self.file.clone()), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let file = context.data_directory.join(&self.file);
        let unusable = |error: crate::StoreError| StartError::BadInput(error.of_file(&file));
        if context.duty != Duty::Work {
            let store = Store::open_unchanged(&file).map_err(unusable)?;
            return Ok(run_read_only(context.join().await?, store).await?);
        }
        let store = Store::open(&file).map_err(unusable)?;
        let node = context.join().await?;
        let role = match context.plant {
            None => PlantRole::Alone,
            Some(plant) if plant.listen.is_some() => PlantRole::Receives,
            Some(_) => PlantRole::Sends(Node::visit(&context.bus, context.scope.clone()).await?),
        };
        Ok(run(node, store, self, context.data_directory, role).await?)
    }

    fn close_store(file: &Path, patience: Duration) -> Result<(), String> {
        Store::checkpoint(file, patience).map_err(|error| format!("{}: {error}", file.display()))
    }
}
