//! The site file that a demo runs.

use crate::{
    failure::Failure,
    output::{create_directory, write_file},
    site::{DEFAULT_FILE, Site},
};
use omm_node::Endpoint;
use omm_virtual_cell::{BarSettings, CellSettings, NOMINAL_OFFSET_MM, Pace};
use std::{collections::BTreeSet, net::SocketAddr, path::Path};

pub const MARK: &str = "# Written by `omm demo`, which replaces it each time. Edit a copy.";

/// Makes the folder, unless a site of the user's own is there or a demo still runs in it.
pub async fn prepare(directory: &Path) -> Result<(), Failure> {
    let file = directory.join(DEFAULT_FILE);
    if std::fs::read(&file).is_ok_and(|text| !text.starts_with(MARK.as_bytes())) {
        return Err(Failure::input(format!(
            "{} is not a demo's site file. Choose another folder with --out",
            file.display()
        )));
    }
    if let Ok(earlier) = Site::load(&file) {
        crate::site::claim_name(&earlier, crate::site::SUPERVISOR).await?;
    }
    create_directory(directory)
}

/// Free ports, none of them twice.
pub struct Ports(BTreeSet<SocketAddr>);

impl Ports {
    pub fn beside(bus: Option<Endpoint>) -> Self {
        Self(bus.map(Endpoint::address).into_iter().collect())
    }

    pub fn free(&mut self) -> Result<Endpoint, Failure> {
        loop {
            let free = Endpoint::free().map_err(Failure::fault)?;
            if self.0.insert(free.address()) {
                return Ok(free);
            }
        }
    }
}

/// The nodes of the point sensor's cycles.
pub fn point_sensor() -> String {
    format!(
        r#"
[nodes.ch-sensor]
driver = "virtual"
address = "CELL"

[nodes.calibration]
nominal_offset_mm = {NOMINAL_OFFSET_MM:?}

[nodes.digitizing]
"#
    )
}

/// The cell's, as a line of a service's table.
pub fn travel() -> String {
    format!("travel_mm = {:?}\n", omm_virtual_cell::TRAVEL_MM.map(|travel| [*travel.start(), *travel.end()]))
}

/// `nodes` goes on from the settings of the cnc node, with "CELL" for the cell's address.
pub fn write(
    directory: &Path,
    machine: &str,
    bus: Endpoint,
    cell: &CellSettings,
    nodes: &str,
) -> Result<Site, Failure> {
    let CellSettings {
        listen,
        seed,
        look_ahead,
        part_origin_mm,
        sphere_centre_mm,
        sphere_diameter_mm,
        scale_error_ppm,
        squareness_urad,
        gain_mismatch_percent,
        backlash_um,
        scanner_loses_every,
        probe_radius_mm,
        camera_beside,
        large_camera,
        ..
    } = cell;
    let (lens, units, pace) =
        (cell.lens.focal_length_mm, cell.part_units.as_str(), if cell.pace == Pace::Real { "real" } else { "virtual" });
    let part = cell
        .part
        .as_ref()
        .map(|part| format!("part = {}\n", toml::Value::from(part.to_string_lossy().as_ref())))
        .unwrap_or_default();
    let bars = cell.laser_bars.as_ref().map_or(String::new(), |BarSettings { sockets_mm, eccentricity_mm, spindle_error_um }| {
        format!("laser_bars = {{ sockets_mm = {sockets_mm:?}, eccentricity_mm = {eccentricity_mm:?}, spindle_error_um = {spindle_error_um:?} }}\n")
    });
    let nodes = nodes.replace("\"CELL\"", &format!("\"{listen}\""));
    let text = format!(
        r#"{MARK}
site = "demo"
machine = "{machine}"

[bus]
listen = "{bus}"

[nodes.virtual-cell]
listen = "{listen}"
seed = {seed}
lens = {lens}
pace = "{pace}"
look_ahead = {look_ahead}
{part}part_units = "{units}"
part_origin_mm = {part_origin_mm:?}
sphere_centre_mm = {sphere_centre_mm:?}
sphere_diameter_mm = {sphere_diameter_mm:?}
scale_error_ppm = {scale_error_ppm:?}
squareness_urad = {squareness_urad:?}
gain_mismatch_percent = {gain_mismatch_percent:?}
backlash_um = {backlash_um:?}
scanner_loses_every = {scanner_loses_every}
probe_radius_mm = {probe_radius_mm:?}
camera_beside = {camera_beside}
large_camera = {large_camera}
{bars}
[nodes.cnc]
driver = "virtual"
address = "{listen}"
{nodes}
[nodes.storage]
"#
    );
    let file = directory.join(DEFAULT_FILE);
    write_file(&file, |out| out.write_all(text.as_bytes()))?;
    Site::load(&file)
}
