use crate::{BarSettings, Housing, Lens, Magazine, NOMINAL_OFFSET_MM, PROBE_LENGTH_MM, ProbeFault, TRAVEL_MM};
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
    /// Where the control answers lines of text.
    pub control_listen: Option<SocketAddr>,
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
    /// Y and Z of the rotary axis, if the part turns with it.
    pub part_axis_mm: Option<[f64; 2]>,
    pub turns_left_hand: bool,
    /// In the part's frame and unit.
    pub fixtures: Vec<Fixture>,
    pub ballbars: Vec<Ballbar>,
    /// Stock and clamps.
    pub stock: Vec<Piece>,
    /// A part with holes, in the rotary axis.
    pub drilled: Option<Drilled>,
    pub probe_radius_mm: f64,
    /// From the spindle nose to the ball's lowest point, as drawn.
    pub probe_length_mm: f64,
    /// The stylus breaks if the axes stop further than this beyond a contact.
    pub probe_overtravel_mm: f64,
    /// The M codes that switch the probe on and off. Without them it is always on.
    pub probe_m_codes: Option<[u32; 2]>,
    pub probe_fault: Option<ProbeFault>,
    /// The camera stands beside the probe, and is no tool of its own.
    pub camera_beside: bool,
    /// 2560 x 1920, and not 768 x 576.
    pub large_camera: bool,
    pub depth_of_field_um: f64,
    /// A fault: the scanner loses one profile in so many. 0 for none.
    pub scanner_loses_every: u32,
    pub has_sphere: bool,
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

    /// From the spindle nose to the point sensor's front, as drawn.
    pub sensor_offset_mm: [f64; 3],
    pub housing: Housing,
    /// Stand-off and depth of field, in place of the lens's own.
    pub range_mm: Option<[f64; 2]>,
    pub tools: Option<Magazine>,
    /// In the spindle at the start.
    pub first_tool: u32,
    /// Of H1, H2 and so on.
    pub tool_lengths_mm: Vec<f64>,
    /// Of G54 to G59.
    pub work_offsets_mm: [[f64; 3]; 6],
    /// Of G54.1 P1 onwards.
    pub extended_offsets_mm: Vec<[f64; 3]>,
    /// G43 and G49 move an instrument by the change of length, even in a block with no Z.
    pub tool_length_moves: bool,
    /// The lowest and highest machine X, Y and Z.
    pub travel_mm: [[f64; 2]; 3],
    /// Where the axes start, and where G28 goes.
    pub reference_mm: [f64; 3],
    pub tool_change_mm: ToolChange,
    /// M06 ends under G43, as some builders' macros do.
    pub tool_change_takes_up_length: bool,
    pub g53_stops_look_ahead: bool,
    /// The rotary axis turns only between M11 and M10.
    pub rotary_clamp: bool,
    /// Further M codes that the control takes, and that do nothing.
    pub m_codes: Vec<u32>,
    /// It records each program's path and least clearance, and a main program runs once even if it ends in M99.
    /// There is no table but the fixtures.
    pub rehearses: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fixture {
    /// An STL file.
    pub file: PathBuf,
    /// What a collision calls it.
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ballbar {
    pub centres_mm: [[f64; 3]; 2],
    pub diameter_mm: f64,
}

/// Where M06 takes the spindle, Z first. An axis that is left out stays where it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ToolChange {
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub z: Option<f64>,
}

impl ToolChange {
    pub fn axes(self) -> [Option<f64>; 3] {
        [self.x, self.y, self.z]
    }
}

impl CellSettings {
    /// The lens, with any range that takes the place of its own.
    pub fn optics(&self) -> Lens {
        let mut lens = self.lens;
        if let Some([stand_off_mm, depth_of_field_mm]) = self.range_mm {
            lens.stand_off_mm = stand_off_mm;
            lens.depth_of_field_mm = depth_of_field_mm;
        }
        lens
    }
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
            control_listen: None,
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
            part_axis_mm: None,
            turns_left_hand: false,
            fixtures: Vec::new(),
            ballbars: Vec::new(),
            stock: Vec::new(),
            drilled: None,
            probe_radius_mm: 3.0,
            probe_length_mm: PROBE_LENGTH_MM,
            probe_overtravel_mm: 6.0,
            probe_m_codes: None,
            probe_fault: None,
            camera_beside: false,
            large_camera: false,
            depth_of_field_um: 100.0,
            scanner_loses_every: 0,
            has_sphere: true,
            sphere_centre_mm: [-550.0, -250.0, -570.0],
            sphere_diameter_mm: 25.0,
            scale_error_ppm: [0.0; 3],
            squareness_urad: [0.0; 3],
            gain_mismatch_percent: [0.0; 3],
            backlash_um: [1.0; 3],
            laser_bars: None,
            sensor_offset_mm: NOMINAL_OFFSET_MM,
            housing: Housing::default(),
            range_mm: None,
            tools: None,
            first_tool: 0,
            tool_lengths_mm: Vec::new(),
            work_offsets_mm: [[0.0; 3]; 6],
            extended_offsets_mm: Vec::new(),
            tool_length_moves: false,
            travel_mm: TRAVEL_MM.map(|travel| [*travel.start(), *travel.end()]),
            reference_mm: [0.0; 3],
            tool_change_mm: ToolChange::default(),
            tool_change_takes_up_length: false,
            g53_stops_look_ahead: true,
            rotary_clamp: false,
            m_codes: Vec::new(),
            rehearses: false,
        }
    }
}

impl Settings for CellSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let within = |values: [f64; 3], limit: f64| values.iter().all(|value| value.abs() <= limit);
        require(self.listen.ip().is_loopback() && self.listen.port() != 0, "listen", "a port on 127.0.0.1")?;
        let is_on_loopback = self.control_listen.is_none_or(|address| address.ip().is_loopback());
        require(is_on_loopback, "control_listen", "on 127.0.0.1")?;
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
        require(within(self.sphere_centre_mm, 1e5), "sphere_centre_mm", "a place in the machine")?;
        require((1.0..=100.0).contains(&self.sphere_diameter_mm), "sphere_diameter_mm", "from 1 to 100")?;
        require(within(self.scale_error_ppm, 1000.0), "scale_error_ppm", "from -1000 to 1000")?;
        require(within(self.squareness_urad, 1000.0), "squareness_urad", "from -1000 to 1000")?;
        require(self.backlash_um.iter().all(|um| (1.0..=100.0).contains(um)), "backlash_um", "from 1 to 100")?;
        let is_sound = |bars: &BarSettings| {
            bars.sockets_mm.iter().all(|&place| within(place, 2000.0))
                && within([bars.eccentricity_mm, bars.spindle_error_um, 0.0], 100.0)
        };
        require(self.laser_bars.as_ref().is_none_or(is_sound), "laser_bars", "within the machine")?;
        require((20.0..=600.0).contains(&self.probe_length_mm), "probe_length_mm", "from 20 to 600")?;
        require(self.probe_overtravel_mm > 0.0, "probe_overtravel_mm", "above 0")?;
        require(within(self.sensor_offset_mm, 2000.0), "sensor_offset_mm", "within 2000 mm of the spindle nose")?;
        require(self.housing.size_mm.iter().all(|mm| (1.0..=2000.0).contains(mm)), "housing", "from 1 to 2000 mm")?;
        let is_range = |[stand_off_mm, depth_mm]: [f64; 2]| {
            0.0 < depth_mm && depth_mm < 2.0 * stand_off_mm && stand_off_mm < 2000.0
        };
        require(self.range_mm.is_none_or(is_range), "range_mm", "the stand-off and the depth of field")?;
        let is_travel = |&[lowest, highest]: &[f64; 2]| -1e5 < lowest && lowest < highest && highest < 1e5;
        require(self.travel_mm.iter().all(is_travel), "travel_mm", "the lowest and the highest machine X, Y and Z")?;
        let is_ballbar = |bar: &Ballbar| {
            (10.0..=100.0).contains(&bar.diameter_mm) && bar.centres_mm.iter().all(|&centre| within(centre, 1e5))
        };
        require(self.ballbars.iter().all(is_ballbar), "ballbars", "balls of 10 to 100 mm, within the machine")?;
        let tool_change_mm = self.tool_change_mm.axes().map(Option::unwrap_or_default);
        for (key, numbers) in [
            ("part_axis_mm", &self.part_axis_mm.unwrap_or_default()[..]),
            ("tool_lengths_mm", &self.tool_lengths_mm),
            ("work_offsets_mm", self.work_offsets_mm.as_flattened()),
            ("extended_offsets_mm", self.extended_offsets_mm.as_flattened()),
            ("reference_mm", &self.reference_mm),
            ("tool_change_mm", &tool_change_mm),
        ] {
            require(numbers.iter().all(|mm| mm.abs() < 1e5), key, "within the machine")?;
        }
        require(within(self.gain_mismatch_percent, 50.0), "gain_mismatch_percent", "from -50 to 50")
    }
}
