use super::{nc::Control, positive};
use crate::{
    failure::{Exit, Failure},
    output::{Output, table, write_file},
};
use omm_contour::{Sockets, Trace, Validation, report};
use omm_formats::{Flaw, Unit, parse_table, parse_times, parse_times_named, read_table, read_with};
use omm_nc::path::{Point, ToolPath};
use omm_schemas::Verdict;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "Example: omm contour trace.csv --program pocket.nc --tolerance 0.02 --report contour.html")]
pub struct Contour {
    /// Samples in their order: columns x,y,z, or l1,l2,l3 with --sockets. A column of times adds a spectrum
    trace: PathBuf,
    #[arg(long, value_name = "FILE")]
    program: PathBuf,
    /// Three rows of x,y,z in the program's frame
    #[arg(long, value_name = "FILE")]
    sockets: Option<PathBuf>,
    /// With --sockets: the standard uncertainty of a length
    #[arg(long, value_name = "MM", default_value_t = 0.0001, value_parser = positive)]
    length_uncertainty: f64,
    /// How far the tool may be from the path, in mm
    #[arg(long, value_name = "T", value_parser = positive)]
    tolerance: Option<f64>,
    /// The unit of tables that state none
    #[arg(long, value_name = "mm|inch|m", default_value = "mm")]
    units: Unit,
    /// The names of the trace's three columns, if they are others
    #[arg(long, value_name = "X,Y,Z", value_parser = three_names)]
    columns: Option<[String; 3]>,
    /// The name of its times: seconds, or ISO 8601 [default: t, time or timestamp]
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// Write an HTML report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    control: Control,
}

/// Without any unit in brackets, which is then read from the header.
fn bare_name(text: &str) -> String {
    text.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

fn three_names(text: &str) -> Result<[String; 3], &'static str> {
    let names = <[String; 3]>::try_from(text.split(',').map(bare_name).collect::<Vec<_>>()).ok();
    let are_sound =
        |names: &[String; 3]| (0..3).all(|axis| !names[axis].is_empty() && names[axis] != names[(axis + 1) % 3]);
    names.filter(are_sound).ok_or("expected the names of three different columns, such as pos_x,pos_y,pos_z")
}

pub(super) fn read_sockets(file: &Path, units: Unit) -> Result<Sockets, Failure> {
    let rows = <[[f64; 3]; 3]>::try_from(read_table(file, ["x", "y", "z"], units)?);
    let sockets = rows
        .map_err(|rows| format!("has {} rows. Give one for each of the three sockets", rows.len()))
        .and_then(|rows| Sockets::new(rows.map(Point::from)));
    Ok(sockets.map_err(|cause| Flaw::new(cause).in_file(file))?)
}

impl Contour {
    fn read_trace(&self, path: &ToolPath) -> Result<Trace, Failure> {
        let sockets = self.sockets.as_ref().map(|file| read_sockets(file, self.units)).transpose()?;
        let usual = if sockets.is_some() { ["l1", "l2", "l3"] } else { ["x", "y", "z"] };
        let names = self.columns.as_ref().map_or(usual, |names| names.each_ref().map(String::as_str));
        let parse = |bytes: &[u8]| {
            let trace = match (sockets, parse_table(bytes, names, self.units)) {
                (Some(sockets), rows) => sockets.trace(&rows?, self.length_uncertainty, path).map_err(Flaw::new)?,
                (None, Err(_)) if bytes.windows(2).take(1000).any(|pair| pair.eq_ignore_ascii_case(b"l1")) => {
                    return Err(Flaw::new("holds lengths. Give their sockets with --sockets"));
                }
                (None, Err(flaw)) if flaw.message.contains("Put the header") => {
                    return Err(Flaw { message: format!("{}, or name them with --columns", flaw.message), ..flaw });
                }
                (None, rows) => Trace { points_mm: rows?.into_iter().map(Point::from).collect(), ..Trace::default() },
            };
            let times_s = match &self.time_column {
                Some(name) => parse_times_named(bytes, &bare_name(name))?,
                None => parse_times(bytes)?,
            };
            Ok(Trace { times_s, ..trace })
        };
        Ok(read_with(&self.trace, parse)?)
    }

    pub fn run(self, output: Output) -> Result<(), Failure> {
        let path = self.control.trace(&self.program)?;
        let trace = self.read_trace(&path)?;
        let validation =
            Validation::new(&path, &trace, self.tolerance).map_err(|cause| Flaw::new(cause).in_file(&self.trace))?;
        if let Some(file) = &self.report {
            let [program, samples] = [&self.program, &self.trace].map(|file| file.display().to_string());
            let sources = vec![
                ("Program", program.clone()),
                ("Trace", samples),
                ("Software", format!("omm {}", env!("CARGO_PKG_VERSION"))),
            ];
            write_file(file, |out| {
                out.write_all(report(&validation, &path, &trace, program, false, sources).as_bytes())
            })?;
        }
        output.print(&validation, || {
            table(validation.rows().into_iter().map(|(label, value)| row![label, value]));
            validation.notes.iter().for_each(|note| say!("Note: {note}."));
        });
        match validation.verdict {
            Some(Verdict::Bad) => Err(Failure::new(Exit::Negative, "the path is out of tolerance").after_result()),
            Some(Verdict::Undecided) => {
                Err(Failure::new(Exit::Negative, "the trace cannot show that the whole path is within tolerance")
                    .after_result())
            }
            _ => Ok(()),
        }
    }
}
