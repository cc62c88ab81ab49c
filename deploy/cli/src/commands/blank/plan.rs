use super::{area, length};
use crate::{
    commands::{numbers, positive},
    failure::Failure,
    output::Output,
};
use omm_blank_detection::{
    Area,
    scan::path::{Zigzag, beyond_travel, legs},
};
use omm_dialects::Dialect;
use serde_json::json;

#[derive(clap::Args)]
#[command(after_help = "A program holds one plane, since only its scan can show that the next one is safe.\n\n\
                        Example: omm blank plan --area -80,-80,80,80 --z -300 --safety-z -220 --control heidenhain")]
pub struct Plan {
    /// Where the spindle is when the line's middle is on the area's corners, in machine coordinates
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = area)]
    area: Area,
    /// The plane's machine Z
    #[arg(long, allow_hyphen_values = true, value_parser = length)]
    z: f64,
    /// The machine Z to come and go at
    #[arg(long, value_name = "Z", allow_hyphen_values = true, value_parser = length)]
    safety_z: f64,
    /// Whose dialect
    #[arg(long, value_enum)]
    control: Control,
    /// In mm/min
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(60..=3000))]
    feed: u32,
    /// The line's length at the near end of the range
    #[arg(long, value_name = "MM", default_value_t = 25.0, value_parser = positive)]
    width: f64,
    /// The axes' limits, which the passes with their run-ups must keep within
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = |text: &str| numbers::<4>(text).ok_or("expected four numbers"))]
    travel: Option<[f64; 4]>,
    /// The program's number
    #[arg(long, value_name = "N", default_value_t = 7000, value_parser = clap::value_parser!(u32).range(1..=7999))]
    program: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Control {
    Fanuc,
    Linuxcnc,
    Heidenhain,
}

impl Plan {
    pub fn run(&self, output: Output) -> Result<(), Failure> {
        if self.z > self.safety_z || self.width < 5.0 {
            return Err(Failure::input("--z must not be above --safety-z, and --width must be 5 mm or more"));
        }
        let zigzag = Zigzag {
            corner: self.area.low,
            size_mm: self.area.high - self.area.low,
            line_mm: self.width,
            feed_mm_min: self.feed.into(),
        };
        let passes = zigzag.passes(self.z, self.area.low);
        let (from, legs) =
            (passes[0].from, legs(omm_schemas::MachinePoint { z_mm: self.safety_z, ..passes[0].from }, &passes));
        let travel_mm = self.travel.map(|[x0, y0, x1, y1]| [[x0, x1], [y0, y1], [self.z - 1.0, self.safety_z + 1.0]]);
        if let Some(to) = travel_mm.and_then(|travel_mm| beyond_travel(&legs, &travel_mm)) {
            return Err(Failure::input(format!(
                "the spindle would have to go to {to}, beyond --travel. Scan a smaller area"
            )));
        }
        let dialect = match self.control {
            Control::Fanuc => Dialect::Fanuc,
            Control::Linuxcnc => Dialect::Linuxcnc,
            Control::Heidenhain => Dialect::Klartext,
        };
        let first_scan = legs.iter().position(|leg| leg.step == omm_schemas::Step::Scan).unwrap_or(0);
        let text = dialect
            .program(self.program, from, &legs[first_scan..], self.feed.into(), self.safety_z)
            .map_err(Failure::input)?;
        output.print(
            &json!({ "text": text, "file_name": dialect.file_name(self.program), "passes": passes.len() }),
            || say!("{}", text.trim_end()),
        );
        Ok(())
    }
}
