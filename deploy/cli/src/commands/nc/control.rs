//! The options of every command that follows an NC program.

use crate::{
    commands::{numbers, positive},
    failure::Failure,
};
use omm_formats::{Flaw, decode_text, read_with};
use omm_nc::path::{Conventions, Dialect, ProgramFile, ProgramUnit, Setup, ToolPath};
use std::path::{Path, PathBuf};

/// What the control knows and the program does not say.
#[derive(clap::Args)]
pub struct Control {
    /// The control that the program is for: fanuc, haas, linuxcnc, siemens or heidenhain [default: by the file's name and codes]
    #[arg(long, value_name = "CONTROL")]
    dialect: Option<Dialect>,
    /// The unit until the program states one [default: mm, with a note]
    #[arg(long, value_name = "mm|inch")]
    program_units: Option<ProgramUnit>,
    /// The builder's M codes that move no axis, such as 20,21
    #[arg(long, value_name = "CODES", value_delimiter = ',', value_parser = m_code)]
    harmless_m: Vec<u32>,
    /// What a macro variable holds at the start [default: unset, with a note]
    #[arg(long, value_name = "N=VALUE", value_parser = variable)]
    variable: Vec<(u32, f64)>,
    /// How far above the last peck the next one begins, in mm [default: 0.254]
    #[arg(long, value_name = "MM", value_parser = positive)]
    peck_clearance: Option<f64>,
    /// Files with the programs that it calls. One with no O line has the number in its name
    #[arg(long, value_name = "FILES", value_delimiter = ',')]
    subprograms: Vec<PathBuf>,
    /// A work offset in mm: 1 to 6 are G54 to G59, and 6 + n is G54.1 Pn [default: 0]
    #[arg(long, value_name = "N=X,Y,Z", value_parser = numbered::<3>)]
    offset: Vec<(u32, [f64; 3])>,
    /// A tool's length in mm [default: 0]
    #[arg(long, value_name = "H=MM", value_parser = numbered::<1>)]
    length: Vec<(u32, [f64; 1])>,
    /// A tool's radius for G41 and G42, in mm [default: 0]
    #[arg(long, value_name = "D=MM", value_parser = numbered::<1>)]
    radius: Vec<(u32, [f64; 1])>,
    /// Skip the blocks that begin with /
    #[arg(long)]
    block_delete: bool,
    /// What a length with no decimal point counts [default: units, with a note]
    #[arg(long, value_name = "WHAT", value_parser = ["units", "increments"])]
    no_point: Option<String>,
}

fn numbered<const N: usize>(text: &str) -> Result<(u32, [f64; N]), String> {
    let pair = text.split_once('=').and_then(|(number, values)| {
        number.parse().ok().filter(|number| (1..=200).contains(number)).zip(numbers(values))
    });
    pair.ok_or(format!(
        "expected a number from 1 to 200, an equals sign and {N} of mm, such as 1={}",
        ["5"; N].join(",")
    ))
}

fn m_code(text: &str) -> Result<u32, String> {
    match text.trim().trim_start_matches(['M', 'm']).parse() {
        Ok(code @ (97..=99 | 198)) => Err(format!("M{code} calls or ends a subprogram, so it changes the path")),
        Ok(code) => Ok(code),
        Err(_) => Err("expected the numbers of M codes, such as 20,21".into()),
    }
}

fn variable(text: &str) -> Result<(u32, f64), String> {
    let pair = text.trim_start_matches('#').split_once('=').and_then(|(number, value)| {
        let [value] = numbers::<1>(value)?;
        Some((number.parse::<u32>().ok().filter(|&number| number > 0)?, value))
    });
    pair.ok_or("expected a variable's number, an equals sign and its value, such as 510=2.5".into())
}

impl Control {
    pub fn trace(&self, program: &Path) -> Result<ToolPath, Failure> {
        let single = |pairs: &[(u32, [f64; 1])]| pairs.iter().map(|&(number, [mm])| (number, mm)).collect();
        let setup = Setup {
            work_offsets_mm: self.offset.iter().copied().collect(),
            lengths_mm: single(&self.length),
            radii_mm: single(&self.radius),
            block_delete: self.block_delete,
            air_run: None,
            whole_units: self.no_point.as_ref().map(|what| what == "units"),
        };
        let recording =
            crate::site::default_cycles()?.catalogue.declarations().find_map(|cycle| cycle.recording_calls());
        let conventions = Conventions {
            dialect: self.dialect,
            unit: self.program_units,
            harmless_m_codes: self.harmless_m.clone(),
            variables: self.variable.iter().copied().collect(),
            peck_clearance_mm: self.peck_clearance,
            recording: recording.map(|[begin, end]| omm_nc::path::RecordingCalls { begin, end }),
        };
        let texts = self.subprograms.iter().map(|path| read_program(path)).collect::<Result<Vec<_>, _>>()?;
        let subprograms: Vec<_> =
            self.subprograms.iter().zip(&texts).map(|(path, text)| ProgramFile { path, text }).collect();
        let text = read_program(program)?;
        let traced =
            ToolPath::trace_files(ProgramFile { path: program, text: &text }, &subprograms, &setup, &conventions);
        Ok(traced.map_err(|error| Flaw::new(error.cause.to_string()).in_file(&error.path))?)
    }
}

/// The code is ASCII, so comments in any encoding can be passed over. Tape files begin with NULs.
fn read_program(file: &Path) -> Result<String, Failure> {
    Ok(read_with(file, |bytes| Ok(decode_text(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes)).into_owned()))?)
}
