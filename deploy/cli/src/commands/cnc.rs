use super::{DOWNLOAD_PATIENCE, PATIENCE, control_of, point};
use crate::{
    failure::Failure,
    output::{Output, table},
    site::{DEFAULT_FILE, Site},
};
use omm_node::Node;
use omm_schemas::{DescribeControl, MachinePoint, ReadWorkOffset, SendProgram, WriteWorkOffset};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example: omm cnc show --site site.toml")]
pub struct Cnc {
    /// The file or folder of a site that is up
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE, global = true)]
    site: PathBuf,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the control's model, state and position, and what it can do
    #[command(after_help = "Example: omm cnc show")]
    Show,
    /// Store a program on the control, without starting it or replacing another
    #[command(after_help = "Example: omm cnc send cycles/O1120.nc")]
    Send { file: PathBuf },
    /// Show a work offset or preset, or set it
    #[command(after_help = "Example: omm cnc offset G55 --set -120.5,40,-380 --write")]
    Offset {
        /// G54 to G59, or a number: 1 for G54, or a preset's row
        #[arg(value_parser = offset_number)]
        number: u32,
        /// The new origin in machine coordinates, in mm. It is only shown, unless --write follows
        #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
        set: Option<MachinePoint>,
        /// Write it, and read it back
        #[arg(long, requires = "set")]
        write: bool,
    },
}

pub(super) fn offset_number(text: &str) -> Result<u32, String> {
    match text.strip_prefix(['G', 'g']).map(str::parse::<u32>) {
        Some(Ok(code @ 54..=59)) => Some(code - 53),
        Some(_) => None,
        None => text.parse().ok(),
    }
    .ok_or("expected G54 to G59, or a number".into())
}

impl Cnc {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let site = Site::load(&self.site)?;
        let cnc = control_of(&site)?;
        let node = Node::visit(&site.bus, site.scope.clone()).await?;
        match self.action {
            Action::Show => {
                let info = node.request_once(cnc, &DescribeControl {}, PATIENCE).await?;
                let or_problem = |field: &str, value: Option<String>| {
                    value.or_else(|| info.problems.get(field).cloned()).unwrap_or_default()
                };
                output.print(&info, || {
                    let alarm = info.alarm.as_ref().map(|alarm| row!["Stopped by", alarm]);
                    let advice = info.replace_cycles.as_ref().map(|advice| row!["Cycles", advice]);
                    let rotary = info.rotary.map(|angles| format!(", {angles} degrees")).unwrap_or_default();
                    let rows = [
                        row!["Control", info.model],
                        row!["Can do", info.capabilities.join(", ")],
                        row!["Program", or_problem("state", info.state.clone())],
                        row![
                            "Position",
                            or_problem("position", info.position.map(|position| format!("{position:.4} mm{rotary}")))
                        ],
                    ];
                    table(rows.into_iter().chain(alarm).chain(advice));
                });
            }
            Action::Send { file } => {
                let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
                let program = SendProgram { name, text: omm_formats::read_text(&file)? };
                if program.text.len() > omm_node::MAX_MESSAGE_BYTES / 2 {
                    return Err(Failure::input(format!(
                        "{} is larger than 8 MiB. Send it with the control's own software",
                        file.display()
                    )));
                }
                node.request_once(cnc, &program, DOWNLOAD_PATIENCE).await?;
                output.print(&json!({ "sent": program.name }), || say!("The control has {}.", program.name));
            }
            Action::Offset { number, set, write } => {
                let shown = node.request_once(cnc, &ReadWorkOffset { number }, PATIENCE).await?.origin;
                let mut origin = shown;
                if let Some(new) = set {
                    note!(
                        "Offset {number} is {shown:.4} mm, and would become {new:.4} mm.{}",
                        if write { "" } else { " Add --write to do it." }
                    );
                    if write {
                        origin = node
                            .request_once(cnc, &WriteWorkOffset { number, shown, origin: new }, 4 * PATIENCE)
                            .await?
                            .origin;
                    }
                }
                let result = json!({ "number": number, "origin_mm": origin.to_array(), "before_mm": shown.to_array(), "written": write });
                output.print(&result, || {
                    say!("Offset {number}: {origin:.4} mm{}", if write { ", read back from the control" } else { "" })
                });
            }
        }
        Ok(())
    }
}
