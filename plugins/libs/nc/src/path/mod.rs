//! The path that a part program sends the tool along.
//!
//! Coordinates are the machine's. An offset, length or radius that nobody states is zero, so by
//! default they are those of the tool's tip in the program's own frame.

mod as_saved;
mod codes;
mod comments;
mod compensation;
mod conventions;
mod corners;
mod following;
mod language;
mod moves;
mod reading;
mod setup;
mod tool_path;
mod tracer;

pub use crate::arcs::{Arc, Point};
pub use as_saved::tidy;
pub use conventions::{Conventions, Dialect, ProgramUnit, RecordingCalls};
pub use moves::{Move, Source};
pub use reading::{ProgramFile, ProgramFileError};
pub use setup::{AirRun, Setup};
pub use tool_path::{MAX_BLOCKS, MAX_MOVES, ToolPath};

use crate::{Library, NcError};
use reading::Reading;
use std::path::Path;

impl ToolPath {
    /// Follows the first program in `main`. The others, and those in `subprograms`, can be called.
    pub fn trace(main: &str, subprograms: Library, setup: &Setup) -> Result<Self, NcError> {
        let main = ProgramFile { path: Path::new(""), text: main };
        let reading =
            Reading { main, subprograms: &[], library: subprograms, setup, conventions: &Conventions::default() };
        reading.trace().map_err(|error| error.cause)
    }

    /// As [`Self::trace`], for files and for a control whose conventions the user may have stated.
    pub fn trace_files(
        main: ProgramFile,
        subprograms: &[ProgramFile],
        setup: &Setup,
        conventions: &Conventions,
    ) -> Result<Self, ProgramFileError> {
        Reading { main, subprograms, library: Library::default(), setup, conventions }.trace()
    }
}

/// Loads programs as shops save them, and returns the first one's number.
pub fn load(library: &mut Library, text: &str, setup: &Setup) -> Result<u32, NcError> {
    let dialect = Dialect::default();
    let is_stated = false;
    let text = comments::drop_comments(text, dialect, is_stated).text;
    library.load_as(&as_saved::tidy_as(&text, setup.block_delete, dialect.syntax())?, dialect.syntax())
}
