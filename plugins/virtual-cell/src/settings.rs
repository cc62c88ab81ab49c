use crate::{BarSettings, Lens};
use omm_cell_link::{Drilled, Piece};
use omm_formats::Unit;
use omm_node::{InvalidSetting, Settings, require};
use serde::Deserialize;
use std::{
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
};

/// The errors that are not here are fixed, or drawn from the seed.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct CellSettings {
    /// Where the adapters' `virtual` drivers reach the cell.
    pub listen: SocketAddr,
    /// Where the sensor also answers "M" with a distance, as an ordinary displacement sensor would.
    pub text_listen: Option<SocketAddr>,
    /// Where the line scanner speaks its own protocol. The `virtual` driver asks for the port.
    pub scanner_listen: SocketAddr,
    /// A LinuxCNC's `linuxcncrsh`, with the default password. The axes then follow that control.
    pub follow_linuxcnc: Option<SocketAddr>,
    pub seed: u64,
    pub lens: Lens,
    pub pace: Pace,
    /// In NC blocks.
    pub look_ahead: usize,
    /// An NC program to start with the cell.
    pub program: Option<PathBuf>,
    /// An STL file. Without one, the built-in freeform part.
    pub part: Option<PathBuf>,
    #[serde(deserialize_with = "omm_node::parsed")]
    pub part_units: Unit,
    /// Where the part file's origin lies, in machine coordinates.
    pub part_origin_mm: [f64; 3],
    /// Stock and clamps, in place of the part.
    pub stock: Vec<Piece>,
    /// A part in the rotary axis, in place of any other.
    pub drilled: Option<Drilled>,
    pub probe_radius_mm: f64,
    /// The camera stands beside the probe, and is no tool of its own.
    pub camera_beside: bool,
    /// 2560 x 1920, and not 768 x 576.
    pub large_camera: bool,
    pub depth_of_field_um: f64,
    /// A fault: the scanner loses one profile in so many. 0 for none.
    pub scanner_loses_every: u32,
    pub sphere_centre_mm: [f64; 3],
    pub sphere_diameter_mm: f64,
    /// Each axis reports this much more than it travels.
    pub scale_error_ppm: [f64; 3],
    /// X against Y, X against Z and Y against Z.
    pub squareness_urad: [f64; 3],
    /// Each axis's position gain, above or below 30/s.
    pub gain_mismatch_percent: [f64; 3],
    pub backlash_um: [f64; 3],
    pub laser_bars: Option<BarSettings>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Pace {
    /// As fast as the PC answers.
    Virtual,
    Real,
}

impl Default for CellSettings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 7460).into(),
            text_listen: None,
            scanner_listen: (Ipv4Addr::LOCALHOST, 0).into(),
            follow_linuxcnc: None,
            seed: 1,
            lens: Lens::FOCAL_25,
            pace: Pace::Virtual,
            look_ahead: 100,
            program: None,
            part: None,
            part_units: Unit::Millimetre,
            part_origin_mm: [0.0, 0.0, -600.0],
            stock: Vec::new(),
            drilled: None,
            probe_radius_mm: 3.0,
            camera_beside: false,
            large_camera: false,
            depth_of_field_um: 100.0,
            scanner_loses_every: 0,
            sphere_centre_mm: [-550.0, -250.0, -570.0],
            sphere_diameter_mm: 25.0,
            scale_error_ppm: [0.0; 3],
            squareness_urad: [0.0; 3],
            gain_mismatch_percent: [0.0; 3],
            backlash_um: [1.0; 3],
            laser_bars: None,
        }
    }
}

impl Settings for CellSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let within = |values: [f64; 3], limit: f64| values.iter().all(|value| value.abs() <= limit);
        require(self.listen.ip().is_loopback() && self.listen.port() != 0, "listen", "a port on 127.0.0.1")?;
        require(
            self.text_listen.is_none_or(|address| address.ip().is_loopback()),
            "text_listen",
            "a port on 127.0.0.1",
        )?;
        require(
            self.follow_linuxcnc.is_none() || self.program.is_none(),
            "program",
            "left out when LinuxCNC runs the programs",
        )?;
        require(self.scanner_listen.ip().is_loopback(), "scanner_listen", "a port on 127.0.0.1")?;
        require((0.1..=5.0).contains(&self.probe_radius_mm), "probe_radius_mm", "from 0.1 to 5")?;
        require((10.0..=5000.0).contains(&self.depth_of_field_um), "depth_of_field_um", "from 10 to 5000")?;
        require((1..=100).contains(&self.look_ahead), "look_ahead", "from 1 to 100")?;
        require(within(self.part_origin_mm, 1e12), "part_origin_mm", "three finite numbers")?;
        require(within(self.sphere_centre_mm, 2000.0), "sphere_centre_mm", "within 2000 mm of the machine's zero")?;
        require((1.0..=100.0).contains(&self.sphere_diameter_mm), "sphere_diameter_mm", "from 1 to 100")?;
        require(within(self.scale_error_ppm, 1000.0), "scale_error_ppm", "from -1000 to 1000")?;
        require(within(self.squareness_urad, 1000.0), "squareness_urad", "from -1000 to 1000")?;
        require(self.backlash_um.iter().all(|um| (1.0..=100.0).contains(um)), "backlash_um", "from 1 to 100")?;
        let is_sound = |bars: &BarSettings| {
            bars.sockets_mm.iter().all(|&place| within(place, 2000.0))
                && within([bars.eccentricity_mm, bars.spindle_error_um, 0.0], 100.0)
        };
        require(self.laser_bars.as_ref().is_none_or(is_sound), "laser_bars", "within the machine")?;
        require(within(self.gain_mismatch_percent, 50.0), "gain_mismatch_percent", "from -50 to 50")
    }
}
