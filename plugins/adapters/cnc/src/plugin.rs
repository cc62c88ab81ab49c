use crate::{CncSettings, doctor, open, run, run_read_only};
use omm_kit::{Context, Description, Duty, Examination, Plugin, Standing, StartError};
use omm_schemas::Name;
use std::{convert::Infallible, path::Path};

impl Plugin for CncSettings {
    const NAME: &'static str = "cnc";
    const STANDING: Standing = Standing::DrivesControl;

    fn describe(&self, _directory: &Path) -> Description {
        Description { dialect: Some(self.dialect()), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let cycles = context.cycles;
        let base = cycles.variable_base;
        let control = open(self, base, context.directory, context.data_directory).map_err(StartError::input)?;
        let inspection =
            context.nodes.iter().find(|(_, plugin)| *plugin == "inspection").map(|&(node, _)| node.clone());
        let settings = Self {
            inspection: self.inspection.clone().or(inspection),
            catalogue: cycles.catalogue.clone(),
            cycle_set: Some(cycles.set()),
            angle_base: Some(cycles.angle_base()),
            ..self.clone()
        };
        Ok(match context.duty {
            Duty::Work => run(context.join().await?, settings, control, base).await?,
            Duty::BeExamined { .. } => run_read_only(context.join().await?, &settings, control, base).await?,
        })
    }

    async fn examine(&self, name: &Name, examination: &mut Examination<'_>) {
        doctor::check_control(name, examination).await;
    }
}
