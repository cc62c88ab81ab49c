//! Legs as a program of their own, in machine coordinates.

use crate::dialect::Dialect;
use omm_schemas::{Leg, MachinePoint, Step};

const SETTLE_S: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub enum PlainEnd {
    /// To the safety height.
    Retracts,
    /// Where its last leg ends, for a reading at rest.
    Stays,
}

impl Dialect {
    pub fn file_name(self, number: u32) -> String {
        match self {
            Self::Fanuc => format!("O{number:04}.nc"),
            Self::Linuxcnc => format!("omm{number}.ngc"),
            Self::Klartext => format!("OMM{number}.h"),
        }
    }

    /// A move of the given axes. `by` is the same move as an increment.
    fn block(self, to: &[(char, f64)], by: &[(char, f64)], feed_mm_min: Option<f64>) -> String {
        let words = |axes: &[(char, f64)]| {
            let word = |&(axis, mm): &(char, f64)| {
                if self == Self::Klartext { format!(" {axis}{mm:+.3}") } else { format!(" {axis}{mm:.3}") }
            };
            axes.iter().map(word).collect::<String>()
        };
        match (self, feed_mm_min) {
            (Self::Fanuc, None) => format!("G90 G53{}", words(to)),
            // G53 is always a rapid, and the work offset is not known.
            (Self::Fanuc, Some(feed)) => format!("G91 G01{} F{feed:.1}", words(by)),
            (Self::Linuxcnc, None) => format!("G53 G0{}", words(to)),
            (Self::Linuxcnc, Some(feed)) => format!("G53 G1{} F{feed:.1}", words(to)),
            // M91 holds for one block only.
            (Self::Klartext, None) => format!("L{} R0 FMAX M91", words(to)),
            (Self::Klartext, Some(feed)) => format!("L{} R0 F{feed:.0} M91", words(to)),
        }
    }

    /// Stops the spindle and goes up to the safety height, but never down to it.
    fn rise(self, up: &str, safety_z_mm: f64) -> Vec<String> {
        match self {
            Self::Fanuc => {
                vec![
                    "M05".into(),
                    "G90 G53".into(),
                    format!("IF[#5023 GE {safety_z_mm:.3}] GOTO 10"),
                    up.into(),
                    "N10".into(),
                ]
            }
            Self::Linuxcnc => {
                vec!["M5".into(), format!("o1 if [#<_abs_z> LT {safety_z_mm:.3}]"), up.into(), "o1 endif".into()]
            }
            // Klartext has no plain way to ask for the position, so this goes to the top of the travel.
            Self::Klartext => vec!["L M5".into(), "L M140 MB MAX".into()],
        }
    }

    /// A program that ends at the safety height: see [`Self::program_that`].
    pub fn program(
        self,
        number: u32,
        from: MachinePoint,
        legs: &[Leg],
        feed_mm_min: f64,
        safety_z_mm: f64,
    ) -> Result<String, String> {
        self.program_that(PlainEnd::Retracts, number, from, legs, feed_mm_min, safety_z_mm)
    }

    /// It goes to `from` at the safety height or above, and runs the legs.
    /// The error names a leg that only a cycle can run.
    pub fn program_that(
        self,
        end: PlainEnd,
        number: u32,
        from: MachinePoint,
        legs: &[Leg],
        feed_mm_min: f64,
        safety_z_mm: f64,
    ) -> Result<String, String> {
        let rapid = |axes: &[(char, f64)]| self.block(axes, &[], None);
        let up = rapid(&[('Z', safety_z_mm)]);
        let mut last = from;
        let mut blocks = self.rise(&up, safety_z_mm);
        blocks.extend([rapid(&[('X', from.x_mm), ('Y', from.y_mm)]), rapid(&[('Z', from.z_mm)])]);
        for Leg { step, to } in legs {
            let (places, ways) = (to.to_array(), (*to - last).to_array());
            let moved = |values: [f64; 3]| {
                (0..3)
                    .filter(|&axis| ways[axis].abs() > 0.0005)
                    .map(|axis| (['X', 'Y', 'Z'][axis], values[axis]))
                    .collect::<Vec<_>>()
            };
            let feed = match step {
                Step::Rapid | Step::Settle => None,
                Step::Scan => Some(feed_mm_min),
                other => return Err(format!("{other:?} needs a cycle, and cannot stand in a plain program")),
            };
            blocks.extend(
                Some(moved(places)).filter(|axes| !axes.is_empty()).map(|axes| self.block(&axes, &moved(ways), feed)),
            );
            match (step, self) {
                (Step::Settle, Self::Fanuc) => blocks.push(format!("G04 P{:.0}", SETTLE_S * 1e3)),
                (Step::Settle, Self::Linuxcnc) => blocks.push(format!("G4 P{SETTLE_S}")),
                (Step::Settle, Self::Klartext) => {
                    blocks.extend(["CYCL DEF 9.0 DWELL TIME".into(), format!("CYCL DEF 9.1 DWELL {SETTLE_S}")])
                }
                _ => {}
            }
            last = *to;
        }
        blocks.extend((end == PlainEnd::Retracts).then_some(up));
        Ok(match self {
            Self::Fanuc => format!(
                "%\nO{number:04}(OMM SCAN)\nG21 G40 G80 G94\nIF[#4008 NE 49] THEN #3000=134(OMM NEEDS G49)\nG69\n{}\nM30\n%\n",
                blocks.join("\n")
            ),
            Self::Linuxcnc => format!("(omm scan)\nG21 G40 G80 G90 G94 G61.1\n{}\nG64\nM2\n", blocks.join("\n")),
            Self::Klartext => {
                let lines = [format!("BEGIN PGM OMM{number} MM")]
                    .into_iter()
                    .chain(blocks)
                    .chain([format!("END PGM OMM{number} MM")]);
                lines.enumerate().map(|(index, line)| format!("{index} {line}\n")).collect()
            }
        })
    }
}
