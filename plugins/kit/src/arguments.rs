//! A call's arguments.

use crate::Corridor;
use omm_schemas::{Alarm, BeginCycle, Fault, MachinePoint, SensorInfo, SensorSettings};
use std::{collections::BTreeMap, ops::RangeInclusive, time::Duration};

/// The frequency that W0 stands for.
const DEFAULT_FREQUENCY_HZ: f64 = 3000.0;

/// By letter. A job's have passed the checks of its declaration, so it states a range only where its own is narrower.
#[derive(Clone)]
pub struct Arguments(pub BTreeMap<String, f64>);

impl Arguments {
    pub fn given(&self, letter: char) -> Option<f64> {
        self.0.get(&letter.to_string()).copied()
    }

    /// One that is needed, or has a default.
    pub fn value(&self, letter: char) -> Result<f64, Fault> {
        self.given(letter).ok_or_else(|| Fault::refusal(Alarm::argument(letter), format!("{letter} is missing")))
    }

    /// One that is declared as whole, and from 0.
    pub fn count(&self, letter: char) -> Result<u32, Fault> {
        self.value(letter).map(|value| value as u32)
    }

    pub fn optional(&self, letter: char, range: RangeInclusive<f64>) -> Result<Option<f64>, Fault> {
        match self.0.get(&letter.to_string()) {
            Some(value) if !range.contains(value) => {
                let message = format!("{letter} is {value}, outside {} to {}", range.start(), range.end());
                Err(Fault::refusal(Alarm::argument(letter), message))
            }
            value => Ok(value.copied()),
        }
    }

    pub fn number(&self, letter: char, range: RangeInclusive<f64>) -> Result<f64, Fault> {
        self.optional(letter, range).and_then(|_| self.value(letter))
    }

    pub fn whole(&self, letter: char, range: RangeInclusive<u32>) -> Result<u32, Fault> {
        match self.number(letter, f64::from(*range.start())..=f64::from(*range.end()))? {
            value if value.fract() == 0.0 => Ok(value as u32),
            value => Err(Fault::refusal(Alarm::argument(letter), format!("{letter} is {value}, not a whole number"))),
        }
    }

    /// Q, which the start must not be above.
    pub fn safety_z_mm(&self, start: MachinePoint) -> Result<f64, Fault> {
        let safety_z_mm = self.number('Q', -1e5..=1e5)?;
        if !start.is_finite() || start.z_mm > safety_z_mm {
            return Err(Fault::refusal(
                Alarm::START_ABOVE_Q,
                format!("the cycle starts at {start}, above Q{safety_z_mm}"),
            ));
        }
        Ok(safety_z_mm)
    }

    /// A place or a way in the machine, from A, B and C.
    pub fn vector_mm(&self) -> Result<[f64; 3], Fault> {
        Ok([self.number('A', -1e5..=1e5)?, self.number('B', -1e5..=1e5)?, self.number('C', -1e5..=1e5)?])
    }

    /// The point sensor's frequency, power and auto exposure, from W, X and Y.
    pub fn sensor_settings(&self) -> Result<SensorSettings, Fault> {
        let frequency_hz = match self.count('W')? {
            0 => DEFAULT_FREQUENCY_HZ,
            hz => hz.into(),
        };
        Ok(SensorSettings { frequency_hz, power: self.count('X')? as u16, auto_exposure: self.count('Y')? == 1 })
    }

    /// How many captures a point takes, from Z.
    pub fn captures(&self) -> Result<u32, Fault> {
        self.count('Z')
    }
}

/// The limits that the macro will hold every proposal to.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// K: how far below a station the sensor may go.
    pub max_descent_mm: f64,
    /// Q, in machine coordinates.
    pub safety_z_mm: f64,
}

impl Limits {
    pub fn new(arguments: &Arguments, start: MachinePoint, sensor: &SensorInfo) -> Result<Self, Fault> {
        let safety_z_mm = arguments.safety_z_mm(start)?;
        let max_descent_mm = arguments.given('K').unwrap_or(sensor.stand_off_mm / 2.0);
        Ok(Self { max_descent_mm, safety_z_mm })
    }

    pub fn corridor(&self, station: MachinePoint) -> Corridor {
        Corridor {
            floor_mm: -self.max_descent_mm,
            ceiling_mm: self.safety_z_mm - station.z_mm,
            rise_mm: self.max_descent_mm,
        }
    }
}

/// How the macro's timeout is shared out, so that each link of the chain gives up before the one
/// that waits for it, and the alarm names the true cause.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    timeout: Duration,
    captures: Duration,
}

impl Patience {
    pub fn of(call: &BeginCycle) -> Self {
        let argument = |letter| call.arguments.get(letter).copied().filter(|&value| value > 0.0);
        let seconds = |value: f64| Duration::try_from_secs_f64(value.min(1e6)).unwrap_or_default();
        // As in the macro: one repeat of the burst, and the captures of auto exposure.
        let captures_s = (2.0 * argument("Z").unwrap_or(0.0) + 200.0) / argument("W").unwrap_or(DEFAULT_FREQUENCY_HZ);
        Self { timeout: seconds(call.timeout_s), captures: seconds(captures_s) }
    }

    /// For the `cnc` adapter, waiting for a service.
    pub fn for_service(&self) -> Duration {
        self.timeout.mul_f64(0.8) + self.captures
    }

    pub fn for_sensor(&self) -> Duration {
        self.for_storage() + self.captures
    }

    pub fn for_storage(&self) -> Duration {
        self.timeout / 3
    }
}
