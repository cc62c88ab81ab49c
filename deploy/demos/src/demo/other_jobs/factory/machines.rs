//! The factory's computers: their site files, their certificates and their work.

use crate::{
    demo::{Options, site_file, stage::approach},
    failure::Failure,
    output::write_file,
    site::{DEFAULT_FILE, Site},
};
use omm_formats::write_stl;
use omm_node::Role;
use omm_schemas::{MachinePoint, Name};
use omm_site::certificates;
use omm_virtual_cell::{CAMERA_TOOL, Cell, CellSettings, Lens, PROBE_TOOL, SCANNER_TOOL, freeform_part};
use std::{net::SocketAddr, path::Path};

const SITE: &str = "demo";
const SPHERE: &str = "A-550. B-250. C-570. D25. Q-220.";
/// Of the digitizing cycle.
const POINTS: u32 = 11 * 11;

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Work {
    Inspecting,
    Blanks,
    Holes,
    Digitizing,
}

pub struct Machine {
    pub site: Site,
    pub cell: SocketAddr,
    pub work: Work,
    pub program: String,
}

impl Work {
    /// Each makes two runs: a calibration and a measurement.
    pub fn points(self) -> u32 {
        if matches!(self, Self::Inspecting | Self::Digitizing) { POINTS } else { 0 }
    }

    fn nodes(self) -> String {
        let sensor = |name| format!("\n[nodes.{name}]\ndriver = \"virtual\"\naddress = \"CELL\"\n");
        let hole = |index| format!("{{ a_deg = {}, x_mm = 100, y_mm = 0, diameter_mm = 0.5 }}", 60 * index);
        match self {
            Self::Digitizing => site_file::point_sensor(),
            Self::Inspecting => {
                site_file::point_sensor()
                    + "\n[nodes.inspection.model]\nfile = \"model.stl\"\ntolerance_mm = 0.04\nalign = \"none\"\norigin_mm = [0, 0, -600]\n"
            }
            Self::Blanks => format!(
                "{}\n[nodes.blank-detection]\n{}\n[[nodes.virtual-cell.stock]]\nsize_mm = [50, 30, 40]\ntop_centre_mm = [0, 0, -620]\nangle_deg = 12\n",
                sensor("laser-scanner"),
                site_file::travel()
            ),
            Self::Holes => format!(
                "{}\n[nodes.autofocus]\n{}axis_mm = [100, -600]\npart_turns = \"right-hand\"\ndepth_of_field_um = 100\n\n\
                 [nodes.virtual-cell.drilled]\norigin_mm = [-80, 100, -600]\nlength_mm = 110\nsemi_axes_mm = [10, 10]\nholes = [{}]\n",
                sensor("camera"),
                site_file::travel(),
                (0..6).map(hole).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    fn program(self, cell: &Cell, part_number: usize) -> String {
        let to = |tool, [x, y, z]: [f64; 3]| approach(tool, MachinePoint::new(x, y, z));
        // Where an operator would jog to, to see the sphere's hole.
        let [x, y, z] = cell.true_focus_offset_mm().map(|mm| (mm * 10.0).round() / 10.0);
        let blocks = match self {
            Self::Inspecting | Self::Digitizing => [
                to(None, [-550.0, -250.0, -359.5]),
                format!("G65 P1121 {SPHERE} M3000. U60. Y1."),
                to(None, [-20.0, -20.0, -358.0]),
                format!("G65 P1120 A{part_number}. D40. E40. F4. H4. M3000. Q-220. R3. Y1."),
            ],
            Self::Blanks => [
                to(Some(SCANNER_TOOL), [-550.0, -250.0, -297.5]),
                format!("G65 P1131 {SPHERE} M1500."),
                to(None, [-40.0, -30.0, -360.0]),
                "G65 P1130 C-660. D80. E60. K40. M2000. Q-220.".into(),
            ],
            Self::Holes => [
                to(Some(CAMERA_TOOL), [-550.0 - x, -250.0 - y, -557.4 - z]),
                format!("G65 P1141 {SPHERE} M3000. S200. T{PROBE_TOOL}."),
                to(None, [20.0, 100.0, -385.0]),
                format!("G65 P1140 D0.5 U6. E{CAMERA_TOOL}. K10. M3000. Q-220."),
            ],
        };
        blocks.join("\n") + "\nM30\n"
    }
}

/// A new folder for one computer, in place of an earlier demo's.
async fn folder_of(out: &Path, name: &str, authority: &Path, role: &Role) -> Result<std::path::PathBuf, Failure> {
    let folder = out.join(name);
    site_file::prepare(&folder).await?;
    if folder.join(DEFAULT_FILE).exists() {
        for made in ["certificates", "data"] {
            let _ = std::fs::remove_dir_all(folder.join(made));
        }
    }
    let hosts = if *role == Role::Plant { vec!["127.0.0.1".to_owned()] } else { Vec::new() };
    certificates::issue(authority, role, &hosts, 30 * 12, &folder.join("certificates")).map(|_| folder)
}

/// The plant's site and the machines'. The authority's key is thrown away.
pub async fn lay_out(options: &Options, count: usize) -> Result<(Site, Vec<Machine>), Failure> {
    let (authority, mut ports) = (tempfile::tempdir().map_err(Failure::fault)?, site_file::Ports::beside(options.bus));
    certificates::make_authority(&Name::literal(SITE), authority.path())?;
    let (link, mut machines) = (format!("tls/{}", ports.free()?.address()), Vec::new());
    for (index, work) in
        [Work::Inspecting, Work::Blanks, Work::Holes, Work::Digitizing].into_iter().cycle().take(count).enumerate()
    {
        let name: Name = format!("vmc-{:02}", index + 1).parse().map_err(Failure::fault)?;
        let folder = folder_of(&options.out, name.as_str(), authority.path(), &Role::Machine(name.clone())).await?;
        if work == Work::Inspecting {
            write_file(&folder.join("model.stl"), |out| write_stl(&freeform_part(), out))?;
        }
        let cell = CellSettings {
            listen: ports.free()?.address(),
            seed: options.seed + index as u64,
            ..options.cell(Lens::FOCAL_25)
        };
        let nodes = format!("{}\n[plant]\nconnect = \"{link}\"\ncertificates = \"certificates\"\n", work.nodes());
        let site = site_file::write(&folder, name.as_str(), ports.free()?, &cell, &nodes)?;
        let program = work.program(
            &Cell::new(&cell, &folder, omm_virtual_cell::control_with(&site.cycles).map_err(Failure::input)?)
                .map_err(Failure::input)?,
            4700 + index,
        );
        write_file(&folder.join("job.nc"), |out| out.write_all(program.as_bytes()))?;
        machines.push(Machine { site, cell: cell.listen, work, program });
    }
    let file = folder_of(&options.out, "plant", authority.path(), &Role::Plant).await?.join(DEFAULT_FILE);
    let names: Vec<&str> = machines.iter().map(|machine| machine.site.scope.machine.as_str()).collect();
    let (mark, bus) = (site_file::MARK, options.bus.map_or_else(|| ports.free(), Ok)?);
    let text = format!(
        "{mark}\nsite = \"{SITE}\"\nmachine = \"server\"\n\n[bus]\nlisten = \"{bus}\"\n\n[plant]\nlisten = \"{link}\"\n\
         certificates = \"certificates\"\nmachines = {names:?}\n\n[nodes.storage]\n"
    ) + &options.view.node(|| ports.free())?;
    write_file(&file, |out| out.write_all(text.as_bytes()))?;
    Ok((Site::load(&file)?, machines))
}
