//! The cell as its devices and its operator meet it. Each device call takes machine time.

use crate::{
    CellSettings, Fixture, Instrument, RawProfile, SCANNER_REFERENCE_MM,
    camera::Camera,
    control::Control,
    freeform_part,
    laser_bars::{self, LaserBars},
    probe::Probe,
    random::{Random, Stream},
    scanner::Scanner,
    scanner_memory::{RATES_HZ, ScannerMemory, Trigger},
    scene::Scene,
    sensor::Sensor,
    space::Space,
};
use omm_cell_link::{Drilled, Panel, Piece, RunState, SensorSheet, Timed, Trail};
use omm_formats::{FileError, Flaw, read_stl, read_text};
use omm_nc::Interpreter;
use omm_schemas::{MachinePoint, Mounting};
use std::path::Path;

/// Assumed: the time of a call to the sensor, besides its captures.
const SENSOR_CALL_S: f64 = 0.001;
/// Assumed: the time to read out and send one image.
const FRAME_S: f64 = 0.04;
/// The axes may still creep during a burst, so the beam is cast again after this many captures.
const CAPTURES_PER_RAY: usize = 32;

#[derive(Debug, thiserror::Error)]
pub enum CellError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("the part cannot be placed: {0}")]
    Part(String),
}

pub struct Cell {
    control: Control,
    space: Space,
    profiles: ScannerMemory,
    bars: Option<LaserBars>,
    seed: u64,
    link: Random,
    /// The least age of a position that the control reports while it moves.
    lateness_s: f64,
}

impl Cell {
    /// The interpreter holds the cycles. The settings' files are relative to `directory`.
    pub fn new(settings: &CellSettings, directory: &Path, interpreter: Interpreter) -> Result<Self, CellError> {
        let part = match &settings.part {
            Some(file) => read_stl(&directory.join(file), settings.part_units)?,
            None => freeform_part(),
        };
        let mut control = Control::new(settings, interpreter);
        if let Some(file) = &settings.program {
            let path = directory.join(file);
            control.start(&read_text(&path)?).map_err(|error| Flaw::at(error.line, error.message).in_file(&path))?;
        }
        let read_fixture = |Fixture { name, file }: &Fixture| {
            let name = name.clone().unwrap_or_else(|| format!("the fixture {}", file.display()));
            read_stl(&directory.join(file), settings.part_units).map(|mesh| (name, mesh))
        };
        let fixtures = settings.fixtures.iter().map(read_fixture).collect::<Result<Vec<_>, _>>()?;
        let scene = Scene::new(settings, &part, &fixtures).map_err(CellError::Part)?;
        let seed = settings.seed;
        Ok(Self {
            control,
            space: Space {
                scene,
                sensor: Sensor::fitted(settings),
                scanner: Scanner::new(seed),
                probe: Probe::new(settings),
                camera: Camera::new(settings),
                magazine: settings.tools.clone(),
                tool: settings.first_tool,
                sphere: (settings.sphere_centre_mm.into(), settings.sphere_diameter_mm / 2.0),
            },
            profiles: ScannerMemory::new(seed, settings.scanner_loses_every),
            bars: settings.laser_bars.as_ref().map(|bars| LaserBars::new(seed, bars)),
            seed,
            link: Random::new(seed, Stream::Link),
            lateness_s: Random::new(seed, Stream::Lateness).between(0.002, 0.010),
        })
    }

    /// The truth, for judging a calibration.
    pub fn true_mounting(&self) -> Mounting {
        Mounting {
            offset: self.space.sensor.offset.to_array().into(),
            direction: self.space.sensor.direction.to_array().into(),
        }
    }

    /// The truth, for judging a point: its distance from the part, positive above it.
    pub fn true_deviation_mm(&self, point: MachinePoint) -> f64 {
        self.space.scene.deviation_mm(point.to_array().into())
    }

    /// The machine's clock.
    pub fn now_s(&self) -> f64 {
        self.control.now_s
    }

    pub fn advance(&mut self, seconds: f64) {
        let mut left_s = seconds;
        while self.space.holds(Instrument::Scanner) && self.profiles.next_s - self.now_s() < left_s {
            let wait_s = (self.profiles.next_s - self.now_s()).max(0.0);
            self.control.advance(wait_s, &mut self.space);
            self.profiles.trigger(self.now_s(), self.control.axes.actual());
            left_s -= wait_s;
        }
        while let Some(bars) = self.bars.as_mut().filter(|bars| bars.next_s - self.control.now_s < left_s) {
            let wait_s = (bars.next_s - self.control.now_s).max(0.0);
            self.control.advance(wait_s, &mut self.space);
            bars.sample(self.control.now_s, &self.control.axes, self.control.is_running());
            left_s -= wait_s;
        }
        self.control.advance(left_s, &mut self.space);
    }

    pub fn panel(&self) -> Panel {
        self.control.panel()
    }

    pub fn is_running(&self) -> bool {
        self.control.is_running()
    }

    pub fn start_program(&mut self, text: &str) -> Result<(), String> {
        // However long the idle control was polled, a program meets the same delays.
        self.link = Random::new(self.seed, Stream::Link);
        self.bars.iter_mut().for_each(|bars| bars.begin_program(self.control.now_s, &mut self.control.axes));
        self.control.start(text).map_err(|error| error.to_string())
    }

    pub fn reset(&mut self) {
        self.control.reset();
    }

    /// The operator holds the feed, moves the axes by hand, and starts again.
    pub fn jog(&mut self, by_mm: [f64; 3]) {
        self.control.jog(by_mm);
    }

    /// Of the last program. It is empty unless the settings ask for a rehearsal.
    pub fn trail(&self) -> Trail {
        self.control.trail()
    }

    pub fn place_ballbar(&mut self, centres_mm: [[f64; 3]; 2], diameter_mm: f64) -> Result<(), String> {
        if !(10.0..=100.0).contains(&diameter_mm) || !centres_mm.as_flattened().iter().all(|mm| mm.abs() < 2000.0) {
            return Err("a ballbar needs balls of 10 to 100 mm, within the machine".into());
        }
        self.space.scene.place_ballbar(centres_mm.map(Into::into), diameter_mm);
        Ok(())
    }

    pub fn place_stock(&mut self, pieces: &[Piece]) -> Result<(), String> {
        self.space.scene.place_stock(pieces)
    }

    pub fn table_z_mm(&self) -> f64 {
        self.space.scene.table_z_mm
    }

    /// A call to the control takes 3 to 8 ms, and one in 50 up to 35 ms.
    fn call_s(&mut self) -> f64 {
        let slowest_s = if self.link.happens(1.0 / 50.0) { 0.035 } else { 0.008 };
        self.link.between(0.003, slowest_s)
    }

    /// The control answers at any instant of the call, from a display that it refreshes every 4 ms.
    pub fn read_timed_position(&mut self) -> Timed {
        let (asked_s, took_s) = (self.now_s(), self.call_s());
        let (before_s, age_s) = (self.link.between(0.0, took_s), self.lateness_s + self.link.between(0.0, 0.004));
        self.advance(before_s);
        let position_mm = self.control.axes.earlier_readout_mm(age_s);
        self.advance(took_s - before_s);
        (asked_s + took_s / 2.0, took_s, position_mm)
    }

    fn over_the_link(&mut self) -> &mut Control {
        let seconds = self.call_s();
        self.advance(seconds);
        &mut self.control
    }

    pub fn read_state(&mut self) -> RunState {
        self.over_the_link().panel().state
    }

    pub fn read_position_mm(&mut self) -> [f64; 3] {
        self.over_the_link().axes.readout_mm()
    }

    /// A as the control shows it. It comes with the position, so it costs no call of its own.
    pub fn rotary_deg(&self) -> f64 {
        self.control.interpreter.signals.rotary_deg
    }

    pub fn read_variables(&mut self, first: u32, count: u32) -> Result<Vec<Option<f64>>, String> {
        let commons = &self.over_the_link().interpreter.commons;
        (first..first.saturating_add(count)).map(|number| commons.get(number)).collect()
    }

    pub fn write_variables(&mut self, first: u32, values: &[f64]) -> Result<(), String> {
        if !values.iter().all(|value| value.is_finite()) {
            return Err("a variable can hold only a finite number".into());
        }
        let commons = &mut self.over_the_link().interpreter.commons;
        (first..=u32::MAX).zip(values).try_for_each(|(number, value)| commons.set(number, Some(*value)))
    }

    /// Reads a variable at least once, and until it is raised, the program stops or time is up.
    pub fn poll_flag(&mut self, number: u32, at_most_s: f64) -> Result<bool, String> {
        self.await_flag(number, at_most_s, |_| {})
    }

    /// As [`Self::poll_flag`], with two timed positions before each reading.
    pub fn track_flag(&mut self, number: u32, at_most_s: f64) -> Result<(Vec<Timed>, bool), String> {
        let mut samples = Vec::new();
        let is_raised =
            self.await_flag(number, at_most_s, |cell| samples.extend([(); 2].map(|()| cell.read_timed_position())))?;
        Ok((samples, is_raised))
    }

    fn await_flag(
        &mut self,
        number: u32,
        at_most_s: f64,
        mut meanwhile: impl FnMut(&mut Self),
    ) -> Result<bool, String> {
        let until_s = self.now_s() + at_most_s;
        loop {
            meanwhile(self);
            let raised = self.over_the_link().interpreter.commons.get(number)?.is_some_and(|value| value != 0.0);
            if raised || !self.is_running() || self.now_s() >= until_s {
                return Ok(raised);
            }
        }
    }

    pub fn load_program(&mut self, text: &str) -> Result<(), String> {
        let library = &mut self.over_the_link().interpreter.library;
        let mut with_it = library.clone();
        let number = with_it.load(text).map_err(|error| error.to_string())?;
        if library.contains(number) {
            return Err(format!("O{number:04} already exists"));
        }
        *library = with_it;
        Ok(())
    }

    /// 1 to 6 for G54 to G59.
    pub fn work_offset_mm(&mut self, number: u32) -> Result<&mut [f64; 3], String> {
        let offsets = self.over_the_link().interpreter.work_offsets_mm();
        offsets
            .get_mut((number as usize).wrapping_sub(1))
            .ok_or_else(|| format!("there is no work offset {number}: use 1 to 6"))
    }

    /// Takes the axes to a position that another control reports, with their errors, and lets them settle.
    pub fn follow(&mut self, position_mm: [f64; 3]) -> Result<(), String> {
        self.control.follow(position_mm, &mut self.space)?;
        self.profiles.locate(self.now_s(), self.control.axes.actual());
        Ok(())
    }

    /// Takes the tool that another control reports.
    pub fn follow_tool(&mut self, tool: u32) {
        self.space.tool = tool;
    }

    pub fn follow_rotary(&mut self, a_deg: f64) {
        self.space.scene.turn(a_deg);
    }

    pub fn place_drilled(&mut self, part: &Drilled) -> Result<(), String> {
        self.space.scene.place_drilled(part)
    }

    /// The serial number, the width and the height.
    pub fn camera_sheet(&self) -> (String, u32, u32) {
        (format!("seed-{}", self.seed), self.space.camera.size[0] as u32, self.space.camera.size[1] as u32)
    }

    pub fn take_image(&mut self, exposure_us: f64) -> Result<Vec<u8>, String> {
        if !(1.0..=1e6).contains(&exposure_us) {
            return Err("the camera takes an exposure of 1 us to 1 s".into());
        }
        let image = self.space.image(self.control.axes.actual(), exposure_us);
        self.advance(FRAME_S + exposure_us / 1e6);
        Ok(image)
    }

    /// The truth, for judging a focus: from the spindle nose to the middle of the focal plane.
    pub fn true_focus_offset_mm(&self) -> [f64; 3] {
        self.space.camera.mounting.translation.into()
    }

    /// Sets the rate if one is given, by its place in the controller's list, and returns it.
    pub fn scanner_rate_index(&mut self, new: Option<u8>) -> u8 {
        self.profiles.rate_index =
            new.filter(|&index| usize::from(index) < RATES_HZ.len()).unwrap_or(self.profiles.rate_index);
        self.profiles.rate_index
    }

    pub fn clear_profiles(&mut self) {
        self.profiles.clear(self.now_s());
    }

    /// The oldest. The scanner has a link of its own, so this takes no machine time.
    pub fn take_profiles(&mut self, most: usize) -> Vec<RawProfile> {
        let triggers = self.profiles.take(most);
        let Space { scene, scanner, .. } = &self.space;
        let profile = |trigger: Trigger| RawProfile {
            trigger_count: trigger.count,
            encoder_count: (trigger.spindle.y * 1000.0).round() as i32,
            z_mm: scanner.profile(scene, trigger.spindle, [self.profiles.clearings, trigger.count.into()]),
        };
        triggers.into_iter().map(profile).collect()
    }

    /// The truth, for judging a calibration: where the scanner's reading lies, from the spindle nose.
    pub fn true_scanner_point_mm(&self, x_mm: f64, z_mm: f64) -> [f64; 3] {
        self.space.scanner.mounting.transform_point([x_mm, 0.0, z_mm - SCANNER_REFERENCE_MM].into()).into()
    }

    pub(crate) fn bars(&mut self) -> Result<&mut LaserBars, String> {
        self.bars.as_mut().ok_or("the cell has no laser ball bar. Give it `laser_bars`".into())
    }

    pub(crate) fn gauge_sheet(&mut self) -> Result<(String, f64, [f64; 3]), String> {
        let serial = format!("seed-{}", self.seed);
        self.bars().map(|_| (serial, laser_bars::RATE_HZ, laser_bars::AIR))
    }

    pub(crate) fn take_lengths(&mut self, wait_s: f64) -> Result<Vec<f64>, String> {
        if !self.bars()?.has_unread() && (0.0..=1.0).contains(&wait_s) {
            self.advance(wait_s);
        }
        Ok(self.bars()?.take())
    }

    pub fn sensor_sheet(&self) -> SensorSheet {
        self.space.sensor.sheet()
    }

    pub fn set_exposure(&mut self, frequency_hz: f64, power: u16) -> Result<(), String> {
        if !(1.0..=9000.0).contains(&frequency_hz) || power > 4095 {
            return Err("the sensor takes 1 to 9000 Hz and a power of 0 to 4095".into());
        }
        self.advance(SENSOR_CALL_S);
        (self.space.sensor.frequency_hz, self.space.sensor.power) = (frequency_hz, power);
        Ok(())
    }

    /// Distance, quality and signal for each capture.
    pub fn take_captures(&mut self, count: u32) -> Result<Vec<f64>, String> {
        if count > 10_000 {
            return Err("the sensor's buffer holds 10000 captures".into());
        }
        if self.space.instrument().is_none() {
            return Err(format!("tool {} is in the spindle, and that is no sensor", self.space.tool));
        }
        self.advance(SENSOR_CALL_S);
        let mut values = Vec::with_capacity(3 * count as usize);
        for taken in (0..count as usize).step_by(CAPTURES_PER_RAY) {
            let burst = CAPTURES_PER_RAY.min(count as usize - taken);
            self.space.sensor.capture(&self.space.scene, self.control.axes.actual(), burst, &mut values);
            self.advance(burst as f64 / self.space.sensor.frequency_hz);
        }
        Ok(values)
    }
}
