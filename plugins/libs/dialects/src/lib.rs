//! Declarations in, NC text out.
//!
//! A cycle's *wrapper* takes its arguments, checks them and hands its limits to the *kernel*, which waits for the
//! PC, checks each move and makes it. Wrappers are generated here. Each dialect's kernel is written by hand, in
//! `deploy/cycles`.

mod alarms;
mod checks;
mod dialect;
mod expression;
mod fanuc;
mod limits;
mod linuxcnc;
pub mod manual;
mod plain;
mod reading;

pub use checks::{check_call, check_results};
pub use dialect::{Dialect, Inexpressible, Program};
pub use limits::{LegLimits, Travel, beyond_travel};
pub use plain::PlainEnd;
pub use reading::{DeclarationError, read_declaration};

use omm_schemas::{CycleDeclaration, CycleSet};

impl Dialect {
    /// Everything that goes onto the control for these cycles, with the site's settings at their defaults.
    /// It is empty for a control that runs no cycles.
    pub fn programs(self, cycles: &[&CycleDeclaration], set: CycleSet) -> Result<Vec<Program>, Inexpressible> {
        let mut programs = match self {
            Self::Fanuc => fanuc::programs(cycles, set)?,
            Self::Linuxcnc => linuxcnc::programs(cycles, set)?,
            Self::Klartext => Vec::new(),
        };
        programs.sort_by(|one, other| one.file_name.cmp(&other.file_name));
        Ok(programs)
    }
}
