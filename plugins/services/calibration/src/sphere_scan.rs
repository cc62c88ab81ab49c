//! The path over one sphere: find its top, locate it from a small ring, then follow a spiral.
//!
//! The scan needs no mounting offset. It tracks the *hub*, the sphere's centre less that offset:
//! `spindle + distance * direction` always lies one radius from it.

use crate::Sighting;
use omm_geometry::{Vector, least_squares::unweighted, sphere::KnownSphere};
use omm_kit::{Corridor, Observation, Setup};
use omm_schemas::*;
use std::f64::consts::{SQRT_2, TAU};

const RING_POINTS: u32 = 6;
const RING_POLAR_DEG: f64 = 15.0;
/// Half the angle of the cap, and the least that still fixes the centre well.
const CAP_DEG: f64 = 60.0;
const MIN_CAP_DEG: f64 = 40.0;
/// How far the start may lie beside the top. The macro allows the same.
pub(crate) const MAX_START_ERROR_MM: f64 = 3.0;
/// The sensor's front stays this far above the top of the sphere.
pub(crate) const CLEARANCE_MM: f64 = 3.0;
/// The golden angle, which spreads a spiral's points evenly.
const TURN_RAD: f64 = 2.399_963_229_728_653;

#[derive(Clone)]
pub(crate) struct Plan {
    pub radius_mm: f64,
    pub points: u32,
    pub direction: MachineDirection,
    /// The distance varies by this much to each side of the stand-off.
    pub swing_mm: f64,
    /// Turns the spiral, so that a repeat meets other speckle.
    pub twist_rad: f64,
    pub sensor: SensorInfo,
}

impl Plan {
    /// From D and U, at the stand-off.
    pub fn new(setup: &Setup, direction: MachineDirection) -> Result<Self, Fault> {
        let (radius_mm, points) = (setup.arguments.value('D')? / 2.0, setup.arguments.count('U')?);
        Ok(Self { radius_mm, points, direction, swing_mm: 0.0, twist_rad: 0.0, sensor: setup.sensor.clone() })
    }
}

enum Stage {
    Top { search: std::vec::IntoIter<f64> },
    Ring { index: u32, seen: Vec<Vector> },
    Spiral { index: u32, cap_cosine: f64 },
}

pub(crate) struct SphereScan {
    plan: Plan,
    pub station: MachinePoint,
    corridor: Corridor,
    hub_mm: Vector,
    stage: Stage,
    offset: MachineOffset,
    pub sightings: Vec<Sighting>,
}

impl SphereScan {
    pub fn new(plan: Plan, station: MachinePoint, corridor: Corridor) -> Self {
        let stage = Stage::Top { search: corridor.search(0.0, plan.sensor.depth_of_field_mm).into_iter() };
        Self {
            plan,
            station,
            corridor,
            hub_mm: Vector::zeros(),
            stage,
            offset: MachineOffset::default(),
            sightings: Vec::new(),
        }
    }

    pub fn guidance(&self, station_done: bool) -> Guidance {
        let purpose = if matches!(self.stage, Stage::Spiral { .. }) { Purpose::Measure } else { Purpose::Adapt };
        Guidance { station_done, offset: self.offset, purpose }
    }

    /// The points of the spiral that have been tried.
    pub fn tried(&self) -> u32 {
        if let Stage::Spiral { index, .. } = self.stage { index } else { 0 }
    }

    pub fn is_done(&self) -> bool {
        self.tried() == self.plan.points
    }

    pub fn observe(&mut self, Observation { spindle, reading }: &Observation) -> Result<(), Fault> {
        let distance_mm = reading.measured_mm().map(|(distance_mm, _)| distance_mm);
        let surface = distance_mm.map(|mm| Vector::from((*spindle + self.plan.direction.times(mm)).to_array()));
        let not_found = |cause: String| Fault::refusal(Alarm::SPHERE_NOT_FOUND, cause);
        match (&mut self.stage, surface) {
            (Stage::Top { .. }, None) if reading.status.saw_something() => {
                return Err(not_found(format!(
                    "a surface is in range, but cannot be measured ({})",
                    reading.status.as_str()
                )));
            }
            (Stage::Top { search }, None) => {
                let height_mm = search
                    .next()
                    .ok_or_else(|| not_found("nothing was seen along the beam, within K of the start".into()))?;
                self.offset = self.plan.direction.rising(height_mm);
                return Ok(());
            }
            (Stage::Top { .. }, Some(top)) => {
                self.hub_mm = top - Vector::z() * self.plan.radius_mm;
                self.stage = Stage::Ring { index: 0, seen: vec![top] };
            }
            (Stage::Ring { index, seen }, _) => {
                seen.extend(surface);
                *index += 1;
                if *index == RING_POINTS {
                    let start = KnownSphere { centre_mm: self.hub_mm, radius_mm: self.plan.radius_mm };
                    let sphere = unweighted(&start, seen).filter(|_| seen.len() >= 4);
                    self.hub_mm = sphere
                        .ok_or_else(|| not_found("the surface around the start is not the top of a sphere".into()))?
                        .centre_mm;
                    self.stage = Stage::Spiral { index: 0, cap_cosine: self.cap_cosine()? };
                }
            }
            (Stage::Spiral { index, .. }, _) => {
                self.sightings.extend(distance_mm.map(|distance_mm| Sighting { spindle: *spindle, distance_mm }));
                *index += 1;
                let missed = *index - self.sightings.len() as u32;
                if missed > self.plan.points / 4 {
                    return Err(not_found(format!(
                        "{missed} of the first {index} points gave no reading ({})",
                        reading.status.as_str()
                    )));
                }
            }
        }
        self.offset = self.next_offset();
        Ok(())
    }

    /// The widest cap that K and the stand-off leave room for.
    fn cap_cosine(&self) -> Result<f64, Fault> {
        let top = self.aim(1.0, 0.0, 0.0);
        let beside_mm = top.x_mm.hypot(top.y_mm);
        if beside_mm > MAX_START_ERROR_MM {
            return Err(Fault::refusal(
                Alarm::NOT_ABOVE_SPHERE,
                format!("the top of the sphere lies {beside_mm:.1} mm beside the start"),
            ));
        }
        let (by_k_mm, by_stand_off_mm) =
            (top.z_mm - self.corridor.floor_mm, self.plan.sensor.stand_off_mm - CLEARANCE_MM);
        let cosine = 1.0 - (by_k_mm.min(by_stand_off_mm) - self.plan.swing_mm) / self.plan.radius_mm;
        if cosine > MIN_CAP_DEG.to_radians().cos() {
            let (letter, remedy) =
                if by_k_mm < by_stand_off_mm { ('K', "start lower or raise K") } else { ('D', "use a smaller sphere") };
            return Err(Fault::refusal(
                Alarm::argument(letter),
                format!("the sensor cannot go low enough to follow the sphere: {remedy}"),
            ));
        }
        Ok(cosine.max(CAP_DEG.to_radians().cos()))
    }

    fn next_offset(&self) -> MachineOffset {
        let wanted = match self.stage {
            Stage::Top { .. } => self.offset,
            Stage::Ring { index, .. } => {
                self.aim(RING_POLAR_DEG.to_radians().cos(), TAU * f64::from(index) / f64::from(RING_POINTS), 0.0)
            }
            Stage::Spiral { index, cap_cosine } => {
                let index = f64::from(index);
                let cosine = 1.0 - (1.0 - cap_cosine) * (index / f64::from(self.plan.points)).min(1.0);
                // An irrational stride, so that the distance is unrelated to the place on the sphere.
                self.aim(
                    cosine,
                    self.plan.twist_rad + TURN_RAD * index,
                    self.plan.swing_mm * (2.0 * (index * SQRT_2).fract() - 1.0),
                )
            }
        };
        let along_the_beam = self.plan.direction.rising(self.corridor.clamp(wanted.z_mm) - wanted.z_mm);
        self.station + wanted + along_the_beam - self.station
    }

    /// The offset that puts a point of the sphere `beyond_mm` past the stand-off.
    fn aim(&self, polar_cosine: f64, azimuth_rad: f64, beyond_mm: f64) -> MachineOffset {
        let sine = (1.0 - polar_cosine * polar_cosine).sqrt();
        let surface = self.hub_mm
            + Vector::new(sine * azimuth_rad.cos(), sine * azimuth_rad.sin(), polar_cosine) * self.plan.radius_mm;
        MachinePoint::new(surface.x, surface.y, surface.z)
            + self.plan.direction.times(-(self.plan.sensor.stand_off_mm + beyond_mm))
            - self.station
    }
}
