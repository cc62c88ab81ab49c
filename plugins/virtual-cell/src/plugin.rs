use crate::{Cell, CellSettings, run};
use omm_dialects::Dialect;
use omm_kit::{Context, CycleSettings, Description, Duty, Plugin, Standing, StartError};
use omm_nc::{CommonVariables, Interpreter, Library};
use std::{convert::Infallible, path::Path};

impl Plugin for CellSettings {
    const NAME: &'static str = "virtual-cell";
    const STANDING: Standing = Standing::Simulates;

    fn describe(&self, _directory: &Path) -> Description {
        Description { travel_mm: Some(self.travel_mm), ..Description::default() }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let build = |settings: &Self| {
            let control = control_with(context.cycles).map_err(StartError::input)?;
            Cell::new(settings, context.directory, control).map_err(StartError::input)
        };
        let mut cell = build(self)?;
        // The first cell has shown that the program can be read, and its clock never runs.
        if context.duty != Duty::Work && self.program.is_some() {
            cell = build(&Self { program: None, ..self.clone() })?;
        }
        run(context.join().await?, self, cell).await.map_err(StartError::input)
    }
}

/// A control with a site's cycles in its memory. The site's own blocks are taken, and do nothing.
pub fn control_with(cycles: &CycleSettings) -> Result<Interpreter, String> {
    // The cell's control reads no o-words, and is not used when LinuxCNC runs the programs.
    let programs = if cycles.blocks.suit(Dialect::Fanuc) { cycles.export(Dialect::Fanuc)? } else { Vec::new() };
    let stand_ins = cycles.blocks.macros().map(|number| format!("O{number}\nM99"));
    let mut library = Library::default();
    for text in programs.into_iter().map(|(_, text)| text).chain(stand_ins) {
        library.load(&text).map_err(|error| error.to_string())?;
    }
    // The smallest control that has the site's variables.
    let is_extended = cycles.variable_base != 100 && cycles.variable_base != 500 || cycles.angle_base() > 531;
    let mut interpreter = Interpreter::new(library, CommonVariables::new(is_extended));
    interpreter.set_barrier_m_codes(cycles.barrier_m_code().into_iter().collect());
    interpreter.fittings().m_codes = cycles.blocks.m_codes().collect();
    interpreter.fittings().spindle_tool_variable = cycles.builders_tool_variable();
    Ok(interpreter)
}
