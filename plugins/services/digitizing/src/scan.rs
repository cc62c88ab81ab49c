//! The digitizing method, as a state machine from readings to points and proposals.
//!
//! The sensor leaves a station only along its beam, so every strategy measures the same spots.
//! Its place on that line is its *height* above the start.

use crate::{
    DigitizingSettings, Raster,
    obstacles::Obstacles,
    prediction::{Predictor, Strategy},
};
use omm_geometry::beam::CalibratedSensor;
use omm_kit::{Burst, Conclusion, Corridor, Cycle, Limits, Observation, Setup};
use omm_schemas::*;

/// V stays this share of the depth of field inside its ends, where half the captures would be lost.
const EDGE_MARGIN: f64 = 0.02;

pub struct Scan {
    raster: Raster,
    strategy: Strategy,
    max_adaptations: u32,
    target_mm: f64,
    start: MachinePoint,
    limits: Limits,
    sensor: CalibratedSensor,
    settings: DigitizingSettings,
    predictor: Predictor,
    obstacles: Obstacles,
    station: u32,
    missed: u32,
    visit: Visit,
}

/// The work at one station.
struct Visit {
    corridor: Corridor,
    height_mm: f64,
    purpose: Purpose,
    readings: u32,
    adaptations: u32,
    /// The heights left to try, once the surface has been lost.
    search: Option<std::vec::IntoIter<f64>>,
    /// The most telling reason so far, in case this becomes a miss.
    failure: ReadingStatus,
}

impl Visit {
    fn new(strategy: Strategy, corridor: Corridor, height_mm: f64) -> Self {
        let purpose = if matches!(strategy, Strategy::Adaptive | Strategy::Predictive) {
            Purpose::Adapt
        } else {
            Purpose::Measure
        };
        let height_mm = if strategy == Strategy::NonAdaptive { 0.0 } else { corridor.clamp(height_mm) };
        Self {
            corridor,
            height_mm,
            purpose,
            readings: 0,
            adaptations: 0,
            search: None,
            failure: ReadingStatus::OutOfRange,
        }
    }
}

impl Scan {
    pub fn new(setup: &Setup, settings: &DigitizingSettings) -> Result<Self, Fault> {
        let raster = Raster::new(&setup.arguments)?;
        let strategies = [Strategy::NonAdaptive, Strategy::Adaptive, Strategy::Predictive, Strategy::Fast];
        let strategy = strategies[setup.arguments.count('R')? as usize];
        let position = (setup.arguments.value('V')? / 100.0).clamp(EDGE_MARGIN, 1.0 - EDGE_MARGIN);
        Ok(Self {
            raster,
            strategy,
            max_adaptations: setup.arguments.count('U')?,
            target_mm: setup.sensor.distance_at_mm(position),
            start: setup.start,
            limits: setup.limits,
            sensor: CalibratedSensor { info: setup.sensor.clone(), fit: setup.calibrated()?.clone() },
            settings: settings.clone(),
            predictor: Predictor::new(strategy, raster),
            obstacles: Obstacles::default(),
            station: 0,
            missed: 0,
            visit: Visit::new(strategy, setup.limits.corridor(setup.start), 0.0),
        })
    }

    fn mounting(&self) -> &Mounting {
        &self.sensor.fit.mounting
    }

    /// K and Q, with the floor raised over what has been measured within the body's reach.
    fn corridor(&self) -> Corridor {
        let mut corridor = self.limits.corridor(self.start);
        let front = self.start + self.raster.offset(self.station) + self.mounting().offset;
        let reach_mm = self.settings.body_radius_mm + self.raster.pitch_mm[0].max(self.raster.pitch_mm[1]);
        if let Some(highest_mm) = self.obstacles.highest_mm(front, reach_mm) {
            corridor.raise_floor(highest_mm + self.settings.clearance_mm - front.z_mm);
        }
        corridor
    }

    /// Proposes another reading if this one leaves the sensor too far from V.
    fn adapt(&mut self, ideal_mm: f64) -> bool {
        let visit = &mut self.visit;
        let height_mm = visit.corridor.clamp(ideal_mm);
        let band_mm = self.settings.band_percent / 100.0 * self.sensor.info.depth_of_field_mm;
        let fast = self.strategy == Strategy::Fast;
        let outside_band =
            fast && (height_mm - visit.height_mm).abs() > band_mm && visit.adaptations < self.max_adaptations;
        if visit.purpose == Purpose::Measure && !outside_band {
            return false;
        }
        visit.adaptations += 1;
        visit.height_mm = height_mm;
        visit.purpose =
            if fast || visit.adaptations >= self.max_adaptations { Purpose::Measure } else { Purpose::Adapt };
        true
    }

    /// Proposes the next height to look from, if any is left.
    fn search(&mut self, status: ReadingStatus) -> bool {
        let visit = &mut self.visit;
        if status.saw_something() {
            visit.failure = status;
            visit.corridor.raise_floor(visit.height_mm - self.sensor.info.depth_of_field_mm / 2.0);
        }
        if self.strategy == Strategy::NonAdaptive {
            return false;
        }
        let heights = visit.search.get_or_insert_with(|| {
            visit.corridor.search(visit.height_mm, self.sensor.info.depth_of_field_mm).into_iter()
        });
        heights
            .find(|height_mm| *height_mm >= visit.corridor.floor_mm - 1e-9)
            .map(|height_mm| (visit.height_mm, visit.purpose) = (height_mm, Purpose::Adapt))
            .is_some()
    }

    fn next_station(&mut self, ideal_mm: Option<f64>) {
        self.missed += u32::from(ideal_mm.is_none());
        self.predictor.record(ideal_mm);
        self.station += 1;
        self.visit = Visit::new(self.strategy, self.corridor(), self.predictor.predict_mm(self.station));
    }
}

impl Cycle for Scan {
    fn guidance(&self) -> Guidance {
        let station_done = self.station > 0 && self.visit.readings == 0;
        Guidance {
            station_done,
            offset: self.mounting().direction.rising(self.visit.height_mm),
            purpose: self.visit.purpose,
        }
    }

    fn station(&self) -> Option<(u32, MachinePoint)> {
        (self.station < self.raster.points()).then(|| (self.station, self.start + self.raster.offset(self.station)))
    }

    fn observe(&mut self, Observation { spindle, reading }: &Observation) -> Result<Option<SurfacePoint>, Fault> {
        self.visit.readings += 1;
        let (column, row) = self.raster.node(self.station);
        let Some((distance_mm, _)) = reading.measured_mm() else {
            if reading.status.saw_something() {
                self.obstacles.record(self.mounting().spot(*spindle, self.sensor.info.distance_at_mm(0.0)));
            }
            if self.search(reading.status) {
                return Ok(None);
            }
            let miss = SurfacePoint::missed(column, row, self.visit.failure);
            self.next_station(None);
            return Ok(Some(miss));
        };
        self.obstacles.record(self.mounting().spot(*spindle, distance_mm));
        let ideal_mm = spindle.z_mm - self.start.z_mm + (distance_mm - self.target_mm) * self.mounting().direction.z;
        if self.adapt(ideal_mm) {
            return Ok(None);
        }
        self.next_station(Some(ideal_mm));
        Ok(Some(self.sensor.point(column, row, *spindle, reading)))
    }

    fn progress(&self) -> (u32, u32) {
        (self.station, self.raster.points())
    }

    fn raster(&self) -> Option<RasterSize> {
        let Raster { columns, rows, pitch_mm } = self.raster;
        Some(RasterSize { columns, rows, pitch_mm })
    }

    fn conclude(&self) -> Result<Conclusion, Fault> {
        Ok(Conclusion::new([("points", f64::from(self.station - self.missed)), ("missed", f64::from(self.missed))]))
    }

    fn burst(&self) -> Burst {
        match self.visit.purpose {
            Purpose::Adapt => Burst::Short,
            Purpose::Measure if self.strategy == Strategy::Fast => Burst::Until(self.settings.good_enough_mm),
            Purpose::Measure => Burst::All,
        }
    }
}
