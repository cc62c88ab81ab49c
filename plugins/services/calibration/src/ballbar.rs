//! O1122: the distance between two balls, against its certificate.

use crate::{
    CalibrationSettings, FitError,
    fit::{NEVER_OUTLIER_MM, check_scatter},
    sphere_scan::{Plan, SphereScan},
};
use omm_geometry::{
    Vector, beam::CalibratedSensor, least_squares::fit_without_outliers, sphere::KnownSphere, statistics::Mean,
};
use omm_kit::{Conclusion, Cycle, Limits, Observation, Setup};
use omm_schemas::*;

pub(crate) struct BallbarCycle {
    /// Above the first ball and the second. The macro goes to and fro between them.
    stations: [MachinePoint; 2],
    repeats: u32,
    certified_mm: f64,
    limits: Limits,
    max_rms_mm: f64,
    sensor: CalibratedSensor,
    plan: Plan,
    scan: SphereScan,
    just_arrived: bool,
    centres_mm: Vec<Vector>,
}

impl BallbarCycle {
    pub fn new(setup: &Setup, settings: &CalibrationSettings) -> Result<Self, Fault> {
        let sensor = CalibratedSensor { info: setup.sensor.clone(), fit: setup.calibrated()?.clone() };
        let plan = Plan::new(setup, sensor.fit.mounting.direction)?;
        Ok(Self {
            stations: [setup.start, setup.start + setup.arguments.vector_mm()?.into()],
            repeats: setup.arguments.count('R')?,
            certified_mm: setup.arguments.value('S')?,
            limits: setup.limits,
            max_rms_mm: settings.max_rms_mm,
            sensor,
            scan: SphereScan::new(plan.clone(), setup.start, setup.limits.corridor(setup.start)),
            plan,
            just_arrived: false,
            centres_mm: Vec::new(),
        })
    }

    fn balls_done(&self) -> u32 {
        self.centres_mm.len() as u32
    }

    fn fit_centre(&self) -> Result<Vector, FitError> {
        let spots =
            self.scan.sightings.iter().map(|seen| self.sensor.fit.mounting.spot(seen.spindle, seen.distance_mm));
        let points: Vec<Vector> = spots.map(|spot| spot.to_array().into()).collect();
        // The spiral starts at the top.
        let top = points.first().ok_or(FitError::TooFew(0))?;
        let start = KnownSphere { centre_mm: top - Vector::z() * self.plan.radius_mm, radius_mm: self.plan.radius_mm };
        let fit = fit_without_outliers(&start, &points, NEVER_OUTLIER_MM).ok_or(FitError::Undetermined)?;
        check_scatter(&fit, points.len(), self.max_rms_mm).map(|()| fit.model.centre_mm)
    }
}

impl Cycle for BallbarCycle {
    fn guidance(&self) -> Guidance {
        self.scan.guidance(self.just_arrived)
    }

    fn station(&self) -> Option<(u32, MachinePoint)> {
        (self.balls_done() < 2 * self.repeats).then_some((self.balls_done(), self.scan.station))
    }

    fn observe(&mut self, observation: &Observation) -> Result<Option<SurfacePoint>, Fault> {
        let measures = self.guidance().purpose == Purpose::Measure;
        let point = measures.then(|| {
            self.sensor.point(self.scan.tried(), self.balls_done(), observation.spindle, &observation.reading)
        });
        self.scan.observe(observation)?;
        self.just_arrived = self.scan.is_done();
        if self.just_arrived {
            let centre_mm = self.fit_centre().map_err(|error| Fault::refusal(Alarm::POOR_FIT, error))?;
            self.centres_mm.push(centre_mm);
            let station = self.stations[self.centres_mm.len() % 2];
            let plan = Plan { twist_rad: (self.balls_done() / 2).into(), ..self.plan.clone() };
            self.scan = SphereScan::new(plan, station, self.limits.corridor(station));
        }
        Ok(point)
    }

    fn progress(&self) -> (u32, u32) {
        (self.balls_done() * self.plan.points + self.scan.tried(), 2 * self.repeats * self.plan.points)
    }

    fn conclude(&self) -> Result<Conclusion, Fault> {
        let lengths_mm: Vec<f64> =
            self.centres_mm.as_chunks().0.iter().map(|[first, second]| (second - first).norm()).collect();
        let length =
            Mean::of(&lengths_mm).ok_or_else(|| Fault::refusal(Alarm::SPHERE_NOT_FOUND, "no ball was measured"))?;
        let scatter = (length.count > 1).then_some(("std_mm", length.deviation));
        Ok(Conclusion::new(
            [("length_mm", length.mean), ("deviation_mm", length.mean - self.certified_mm)].into_iter().chain(scatter),
        ))
    }
}
