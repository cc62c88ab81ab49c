//! The site file's `[cycles]`.

use super::SiteBlocks;
use crate::{Catalogue, Travel};
use omm_node::{InvalidSetting, Settings, require};
use serde::Deserialize;
use std::ops::RangeInclusive;

/// The numbers that omm's own programs have, unless `program_base` moves them.
const PROGRAMS: RangeInclusive<u32> = 1120..=1153;
pub(super) const LAST_PROGRAM: u32 = 9999;
const VARIABLES: u32 = 50;
/// A mark, and an angle with its X and Y for each of G54 to G59.
const ANGLE_VARIABLES: u32 = 19;
/// The last ones that every control with macros has.
const DEFAULT_ANGLE_BASE: u32 = 550 - ANGLE_VARIABLES;
const DEFAULT_SAFETY_Z_RANGE_MM: [f64; 2] = [-495.0, 5.0];
/// The last T word, which every FANUC control has.
const LAST_T_WORD: u32 = 4120;

/// The kernels' text has the defaults.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct CycleSettings {
    /// The first of the 50 common variables that the cycles use.
    pub variable_base: u32,
    /// The number of the first program. The others keep their distance from it.
    pub program_base: u32,
    /// The first of the retained variables that keep each work offset's angle.
    angle_base: Option<u32>,
    pub settle_ms: u32,
    pub timeout_s: u32,
    /// A block that stops the control's look-ahead.
    pub barrier: String,
    /// The lowest and highest Q.
    safety_z_range_mm: Option<[f64; 2]>,
    pub travel_mm: Option<Travel>,
    pub tools: SiteTools,
    pub spindle_tool_variable: u32,
    pub probe_feed_mm_min: u32,
    /// How far the stylus can yield, in the direction in which it yields least.
    pub probe_overtravel_mm: f64,
    /// From a contact until the axes begin to brake.
    pub stop_delay_ms: f64,
    pub braking_mm_s2: f64,
    /// An input that is 1 while the probe is on and in touch with its receiver.
    pub probe_ready_input: Option<u32>,
    /// The place of A among the control's axes.
    pub rotary_axis: u32,
    pub blocks: SiteBlocks,
    /// From the plugins of the build and the nodes of the site.
    #[serde(skip)]
    pub catalogue: Catalogue,
}

/// The instruments' tool numbers. One that is left out is not checked.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SiteTools {
    pub point_sensor: Option<u32>,
    pub scanner: Option<u32>,
    pub probe: Option<u32>,
    pub camera: Option<u32>,
}

impl SiteTools {
    pub fn all(self) -> [Option<u32>; 4] {
        [self.point_sensor, self.scanner, self.probe, self.camera]
    }
}

impl Default for CycleSettings {
    fn default() -> Self {
        Self {
            variable_base: 100,
            program_base: *PROGRAMS.start(),
            angle_base: None,
            settle_ms: 300,
            timeout_s: 30,
            barrier: "G53".into(),
            safety_z_range_mm: None,
            travel_mm: None,
            tools: SiteTools::default(),
            spindle_tool_variable: LAST_T_WORD,
            probe_feed_mm_min: 200,
            probe_overtravel_mm: 5.0,
            stop_delay_ms: 50.0,
            braking_mm_s2: 500.0,
            probe_ready_input: None,
            rotary_axis: 4,
            blocks: SiteBlocks::default(),
            catalogue: Catalogue::default(),
        }
    }
}

impl Settings for CycleSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        require(
            matches!(self.variable_base, 100..=150 | 500..=950),
            "variable_base",
            "from 100 to 150, or from 500 to 950",
        )?;
        require((1..=9966).contains(&self.program_base), "program_base", "from 1 to 9966")?;
        require(
            (500..=981).contains(&self.angle_base()) && !self.overlaps_variables(self.angle_base()),
            "angle_base",
            "from 500 to 981, with its 19 variables apart from those of variable_base",
        )?;
        require(self.settle_ms <= 60_000, "settle_ms", "at most 60000")?;
        require((1..=3600).contains(&self.timeout_s), "timeout_s", "from 1 to 3600")?;
        let barrier = matches!(self.barrier.as_str(), "G53" | "G31") || self.barrier_m_code().is_some();
        require(
            barrier,
            "barrier",
            "\"G53\", \"G31\", or an M code that parameters 3411 to 3432 list, such as \"M100\"",
        )?;
        let is_range = |&[lowest, highest]: &[f64; 2]| -99_999.0 <= lowest && lowest <= highest && highest <= 99_999.0;
        let is_travel = |range: &[f64; 2]| is_range(range) && range[0] < range[1];
        require(
            self.travel_mm.iter().flatten().all(is_travel),
            "travel_mm",
            "the lowest and the highest machine X, Y and Z",
        )?;
        require(is_range(&self.safety_z_range_mm()), "safety_z_range_mm", "the lowest and the highest machine Z")?;
        let mut tools: Vec<u32> = self.tools.all().into_iter().flatten().collect();
        tools.sort_unstable();
        let are_sound = tools.iter().all(|tool| (1..=9_999_999).contains(tool)) && tools.is_sorted_by(|a, b| a < b);
        require(are_sound, "tools", "different numbers from 1. A camera beside the probe has none")?;
        require(
            (500..=99_999).contains(&self.spindle_tool_variable),
            "spindle_tool_variable",
            "the number of a retained or system variable",
        )?;
        require((4..=8).contains(&self.rotary_axis), "rotary_axis", "from 4 to 8")?;
        self.validate_probe()?;
        self.blocks.validate(self)
    }
}

impl CycleSettings {
    fn validate_probe(&self) -> Result<(), InvalidSetting> {
        require((0.2..=50.0).contains(&self.probe_overtravel_mm), "probe_overtravel_mm", "from 0.2 to 50")?;
        require((1.0..=500.0).contains(&self.stop_delay_ms), "stop_delay_ms", "from 1 to 500")?;
        require((50.0..=20_000.0).contains(&self.braking_mm_s2), "braking_mm_s2", "from 50 to 20000")?;
        require((10..=2000).contains(&self.probe_feed_mm_min), "probe_feed_mm_min", "from 10 to 2000")?;
        require(
            f64::from(self.probe_feed_mm_min) <= self.guarded_feed_mm_min(),
            "probe_feed_mm_min",
            "so low that the axes stop within probe_overtravel_mm",
        )?;
        require(self.probe_ready_input.is_none_or(|input| input <= 15), "probe_ready_input", "from 0 to 15")
    }

    /// Codes that stop, end, call, or turn the spindle cannot serve.
    pub fn barrier_m_code(&self) -> Option<u32> {
        let digits =
            self.barrier.strip_prefix('M').filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        digits.parse().ok().filter(|code| !matches!(code, 0..=9 | 19 | 30 | 98 | 99 | 198 | 100_000_000..))
    }

    pub fn safety_z_range_mm(&self) -> [f64; 2] {
        self.safety_z_range_mm.or(self.travel_mm.map(|travel| travel[2])).unwrap_or(DEFAULT_SAFETY_Z_RANGE_MM)
    }

    /// Takes the travel that another table of the site file states, unless this one states its own.
    pub fn adopt_travel(&mut self, travel_mm: Option<Travel>) {
        // Only this table's own keys decide which Q is taken.
        self.safety_z_range_mm = Some(self.safety_z_range_mm());
        self.travel_mm = self.travel_mm.or(travel_mm);
    }

    pub fn angle_base(&self) -> u32 {
        let beside_variables = self.variable_base + VARIABLES;
        let default = if self.overlaps_variables(DEFAULT_ANGLE_BASE) { beside_variables } else { DEFAULT_ANGLE_BASE };
        self.angle_base.unwrap_or(default)
    }

    fn overlaps_variables(&self, angle_base: u32) -> bool {
        angle_base < self.variable_base + VARIABLES && self.variable_base < angle_base + ANGLE_VARIABLES
    }

    /// The variable of the builder's that holds the tool in the spindle.
    pub fn builders_tool_variable(&self) -> Option<u32> {
        Some(self.spindle_tool_variable).filter(|&number| number != LAST_T_WORD)
    }

    /// The number that a shipped program has on this site's control.
    pub fn program(&self, shipped: u32) -> u32 {
        shipped - PROGRAMS.start() + self.program_base
    }

    /// The numbers that the cycles take on this site's control.
    pub fn programs(&self) -> Vec<u32> {
        let declared =
            self.catalogue.declarations().map(|cycle| cycle.number).filter(|number| !PROGRAMS.contains(number));
        PROGRAMS.chain(declared).map(|number| self.program(number)).collect()
    }

    /// The highest feed at which the axes stop within the overtravel: they go on for the delay, and then brake.
    pub fn guarded_feed_mm_min(&self) -> f64 {
        let lost_mm_s = self.braking_mm_s2 * self.stop_delay_ms / 1000.0;
        let speed_mm_s = (lost_mm_s.powi(2) + 2.0 * self.braking_mm_s2 * self.probe_overtravel_mm).sqrt() - lost_mm_s;
        (speed_mm_s * 60.0).floor()
    }
}
