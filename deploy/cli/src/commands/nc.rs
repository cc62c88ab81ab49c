use super::numbers;
use crate::{
    failure::{Exit, Failure},
    output::{Output, table, write_file},
};
use omm_formats::{Cells, Flaw, decode_text, read_with};
use omm_nc::{
    Library,
    path::{Move, Point, Setup, ToolPath, load},
};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Nc {
    /// Follow a program, and give the size and length of its path
    #[command(after_help = "Example: omm nc check pocket.nc --radius 1=5 --moves moves.csv")]
    Check {
        program: PathBuf,
        #[command(flatten)]
        control: Control,
        /// Write each move to this table
        #[arg(long, value_name = "FILE")]
        moves: Option<PathBuf>,
    },
}

/// What the control knows and the program does not say.
#[derive(clap::Args)]
pub struct Control {
    /// Files with the programs that it calls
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
        let mut library = Library::default();
        for file in &self.subprograms {
            read_with(file, |bytes| {
                load(&mut library, &text_of(bytes), &setup).map_err(|error| Flaw::new(error.to_string()))
            })?;
        }
        Ok(read_with(program, |bytes| {
            ToolPath::trace(&text_of(bytes), library, &setup).map_err(|error| Flaw::new(error.to_string()))
        })?)
    }
}

/// The code is ASCII, so comments in any encoding can be passed over. Tape files begin with NULs.
fn text_of(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    decode_text(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes))
}

fn move_row(step: &Move) -> String {
    let mut middle = Point::repeat(f64::NAN);
    step.arc.iter().flat_map(|arc| arc.axes().into_iter().zip(arc.centre_mm)).for_each(|(axis, mm)| middle[axis] = mm);
    let values = [
        step.to_mm.as_slice(),
        &[step.feed_mm_min.unwrap_or(f64::NAN)],
        middle.as_slice(),
        &[step.arc.map_or(f64::NAN, |arc| arc.sweep_rad.to_degrees())],
    ];
    format!("{},{},{}", Cells(&values.concat()), step.source.program, step.source.line)
}

impl Nc {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let Self::Check { program, control, moves } = self;
        let path = control.trace(&program)?;
        let Some([low, high]) = path.bounds_mm else {
            return Err(Failure::new(Exit::Negative, format!("{}: the program makes no move", program.display())));
        };
        if let Some(file) = moves {
            write_file(&file, |out| {
                writeln!(out, "x_mm,y_mm,z_mm,feed_mm_min,centre_x_mm,centre_y_mm,centre_z_mm,sweep_deg,program,line")?;
                path.moves.iter().try_for_each(|step| writeln!(out, "{}", move_row(step)))
            })?;
        }
        let feed_time_s = path
            .moves
            .iter()
            .filter_map(|step| Some(60.0 * step.length_mm() / step.feed_mm_min?))
            .fold(0.0, |sum, s| sum + s);
        let result = json!({
            "moves": path.moves.len(),
            "feed_length_mm": path.feed_length_mm(),
            "feed_time_s": feed_time_s,
            "min_mm": low.as_slice(),
            "max_mm": high.as_slice(),
            "notes": path.notes,
        });
        output.print(&result, || {
            let ranges = ["X", "Y", "Z"]
                .into_iter()
                .enumerate()
                .map(|(axis, name)| row![name, format!("{:.4} to {:.4} mm", low[axis], high[axis])]);
            let feed = format!("{:.3} mm in {feed_time_s:.1} s", path.feed_length_mm());
            table([row!["Moves", path.moves.len()], row!["At feed", feed]].into_iter().chain(ranges));
            path.notes.iter().for_each(|note| say!("Note: {note}."));
        });
        Ok(())
    }
}
