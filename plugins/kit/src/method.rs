use crate::{Arguments, Limits};
use omm_schemas::{
    Alarm, Calibration, Fault, Guidance, MachinePoint, MountingFit, Purpose, RasterSize, Reading, SensorId, SensorInfo,
    SurfacePoint,
};
use std::collections::BTreeMap;

/// What is known when a cycle begins.
pub struct Setup {
    pub cycle: u32,
    pub arguments: Arguments,
    pub start: MachinePoint,
    pub limits: Limits,
    pub sensor: SensorInfo,
    /// The newest calibration of the sensor's node, whichever sensor and lens it was made with.
    pub calibration: Option<Calibration>,
}

impl Setup {
    /// The calibration, if it belongs to the sensor and lens that are mounted.
    pub fn calibrated(&self) -> Result<&MountingFit, Fault> {
        match &self.calibration {
            Some(calibration) if calibration.sensor == self.sensor.id => Ok(&calibration.fit),
            Some(other) => Err(Fault::refusal(
                Alarm::WRONG_CALIBRATION,
                format!("{} is mounted, but the last calibration was of {}", self.sensor.id, other.sensor),
            )),
            None => Err(Fault::refusal(
                Alarm::NOT_CALIBRATED,
                format!("{} has no calibration on this machine", self.sensor.id),
            )),
        }
    }
}

pub struct Observation {
    pub spindle: MachinePoint,
    pub reading: Reading,
}

/// How many of the cycle's captures a reading needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Burst {
    /// A few, to find the surface.
    Short,
    All,
    /// Until the standard error of the mean is this many mm.
    Until(f64),
}

pub struct Conclusion {
    /// Figures by name. Those that the cycle declares as its results also go to the control.
    pub summary: BTreeMap<String, f64>,
    /// From a point sensor's calibration.
    pub new_fit: Option<(SensorId, MountingFit)>,
}

impl Conclusion {
    pub fn new(figures: impl IntoIterator<Item = (&'static str, f64)>) -> Self {
        Self { summary: figures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(), new_fit: None }
    }

    /// Keeps where a calibration found its sensor, from the spindle nose, so that drift can be seen.
    pub fn with_sensor_at(mut self, offset_mm: [f64; 3]) -> Self {
        self.summary.extend(omm_schemas::SENSOR_PLACE_KEYS.map(String::from).into_iter().zip(offset_mm));
        self
    }
}

/// One run of a point sensor's method, as a state machine: see [`crate::Job::visit_stations`].
pub trait Cycle: Send {
    /// The proposal for the next reading.
    fn guidance(&self) -> Guidance;

    /// The station of the next reading and where it is, or `None` after the last.
    fn station(&self) -> Option<(u32, MachinePoint)>;

    /// Takes the reading that [`Cycle::guidance`] asked for, and returns any point that it settles.
    fn observe(&mut self, observation: &Observation) -> Result<Option<SurfacePoint>, Fault>;

    /// Points done, and in all.
    fn progress(&self) -> (u32, u32);

    /// For a live map of the points.
    fn raster(&self) -> Option<RasterSize> {
        None
    }

    fn conclude(&self) -> Result<Conclusion, Fault>;

    fn burst(&self) -> Burst {
        match self.guidance().purpose {
            Purpose::Adapt => Burst::Short,
            Purpose::Measure => Burst::All,
        }
    }
}
