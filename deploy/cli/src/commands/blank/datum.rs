//! Blanks' datums into the control's work offsets, outside a cycle.

use crate::{
    commands::{PATIENCE, cnc::offset_number, control_of},
    failure::Failure,
    site::{DEFAULT_FILE, Site},
};
use omm_blank_detection::Figures;
use omm_node::Node;
use omm_schemas::{ReadWorkOffset, WriteDatum, WriteWorkOffset};
use serde_json::{Value, json};
use std::path::PathBuf;

const ROTATION_PROGRAM: u32 = 1133;

#[derive(clap::Args)]
pub struct OffsetChoice {
    /// The work offset for the datum: G54 to G59, or a preset's row. Further blanks take the next ones.
    /// It is only shown, unless --write follows
    #[arg(long, value_name = "G55", value_parser = offset_number)]
    offset: Option<u32>,
    /// Write it, and read it back
    #[arg(long, requires = "offset")]
    write: bool,
    /// No offset is written from edges that are less certain
    #[arg(long, value_name = "MM", default_value_t = 0.1, requires = "offset", value_parser = crate::commands::positive)]
    max_uncertainty: f64,
    /// The file or folder of a site that is up
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
    pub site: PathBuf,
}

impl OffsetChoice {
    /// What each offset was, and is now. Every blank is checked before any is written.
    pub async fn set(&self, figures: &[Figures]) -> Result<Vec<Value>, Failure> {
        let Some(first) = self.offset else { return Ok(Vec::new()) };
        let frame = |blank: &Figures| match blank.frame() {
            None => Err(Failure::input(format!("no offset was written. {}", blank.notes.join(" ")))),
            Some(_) if self.write && blank.uncertainty_mm > self.max_uncertainty => Err(Failure::input(format!(
                "no offset was written: an edge is uncertain by {:.3} mm. Scan with closer lines, or raise --max-uncertainty{}",
                blank.uncertainty_mm,
                if blank.notes.is_empty() { String::new() } else { format!(". {}", blank.notes.join(" ")) }
            ))),
            Some(frame) => Ok(frame),
        };
        let (frames, site) = (figures.iter().map(frame).collect::<Result<Vec<_>, _>>()?, Site::load(&self.site)?);
        let (cnc, node, mut offsets) =
            (control_of(&site)?, Node::visit(&site.bus, site.scope.clone()).await?, Vec::new());
        for (number, frame) in (first..=u32::MAX).zip(frames) {
            let shown = node.request_once(cnc, &ReadWorkOffset { number }, PATIENCE).await?.origin;
            let hint = if self.write { "" } else { " Add --write to do it." };
            note!(
                "Offset {number} is {shown:.4} mm, and would become {:.4} mm, turned by {:.4} degrees.{hint}",
                frame.origin,
                frame.angle_deg
            );
            let (mut origin, mut rotation_deg) = (shown, None);
            if self.write {
                let order = WriteDatum {
                    offset: WriteWorkOffset { number, shown, origin: frame.origin },
                    angle_deg: frame.angle_deg,
                };
                let datum = node.request_once(cnc, &order, 4 * PATIENCE).await?;
                (origin, rotation_deg) = (datum.offset.origin, datum.angle_deg);
                match rotation_deg {
                    Some(degrees) => {
                        note!("Offset {number} reads back as {origin:.4} mm, turned by {degrees:.4} degrees.")
                    }
                    None => note!(
                        "Offset {number} reads back as {origin:.4} mm. It holds no rotation, so the program must turn itself by {:.3} degrees: G65 P{} does that for G54 to G59.",
                        frame.angle_deg,
                        site.cycles.program(ROTATION_PROGRAM)
                    ),
                }
            }
            offsets.push(json!({ "number": number, "before_mm": shown.to_array(), "origin_mm": origin.to_array(), "rotation_deg": rotation_deg, "written": self.write }));
        }
        Ok(offsets)
    }
}
