//! Results on standard output, and files that are written whole or not at all.

use crate::failure::Failure;
use serde::Serialize;
use std::{
    fmt,
    io::{self, Write},
    path::Path,
};

/// `println!` that ends quietly when the reader of a pipe has gone.
#[macro_export]
macro_rules! say {
    ($($arguments:tt)*) => { $crate::output::line(format_args!($($arguments)*)) };
}

/// A line on standard error.
#[macro_export]
macro_rules! note {
    ($($arguments:tt)*) => { $crate::logging::note(format_args!($($arguments)*)) };
}

pub fn line(text: fmt::Arguments) {
    match writeln!(io::stdout(), "{text}") {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => std::process::exit(0),
        Err(error) => {
            note!("omm: cannot write the output: {error}");
            std::process::exit(3)
        }
    }
}

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints the result as JSON, or else lets `for_people` print it.
    pub fn print(self, result: &impl Serialize, for_people: impl FnOnce()) {
        if self.json {
            say!(
                "{}",
                serde_json::to_string(result)
                    .unwrap_or_else(|error| serde_json::json!({ "error": error.to_string() }).to_string())
            );
        } else {
            for_people();
        }
    }
}

/// Prints rows with their columns aligned.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) {
    // Text from devices and the bus must not steer the terminal.
    let printable = |row: Vec<String>| row.into_iter().map(|cell| cell.replace(char::is_control, " ")).collect();
    let rows: Vec<Vec<String>> = rows.into_iter().map(printable).collect();
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    for row in &rows {
        let cells: Vec<String> =
            row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column).min(200))).collect();
        say!("{}", cells.join("  ").trim_end());
    }
}

/// A row of [`table`] from values of any type.
#[macro_export]
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}

/// A failure leaves an earlier file as it was.
pub fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    omm_formats::write_whole(path, write).map_err(|error: io::Error| {
        Failure::input(format!("cannot write {}: {error}. Check the folder and its free space", path.display()))
    })
}

pub fn create_directory(path: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(path)
        .map_err(|error| Failure::input(format!("cannot make the folder {}: {error}. Choose another", path.display())))
}
