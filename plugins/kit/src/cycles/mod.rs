//! The cycles as a site has them: its `[cycles]`, and the NC text that is fitted to it.

mod blocks;
mod fitting;
mod settings;

pub use blocks::SiteBlocks;
pub use settings::CycleSettings;

use omm_dialects::{Dialect, Inexpressible};

impl CycleSettings {
    /// File names with their text. The error names the node whose declaration the dialect cannot express.
    pub fn export(&self, dialect: Dialect) -> Result<Vec<(String, String)>, String> {
        let declarations: Vec<_> = self.catalogue.declarations().collect();
        let programs = dialect.programs(&declarations, self.set());
        let programs = programs.and_then(|programs| self.check_numbers(dialect).map(|()| programs));
        let named = |error: Inexpressible| match self.catalogue.get(error.cycle) {
            Some(cycle) => format!("the plugin {}: {error}", cycle.node),
            None => error.to_string(),
        };
        Ok(programs.map_err(named)?.iter().map(|program| self.fit(dialect, program)).collect())
    }

    fn check_numbers(&self, dialect: Dialect) -> Result<(), Inexpressible> {
        let mut numbers = self.catalogue.declarations().map(|cycle| cycle.number);
        match numbers.find(|&number| dialect == Dialect::Fanuc && self.program(number) > settings::LAST_PROGRAM) {
            None => Ok(()),
            Some(cycle) => {
                let cause = format!("its program would be O{}. Lower program_base", self.program(cycle));
                Err(Inexpressible { dialect, cycle, cause })
            }
        }
    }
}
