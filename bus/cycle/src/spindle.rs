//! The spindle as a job moves it.

use crate::{Job, Travelled};
use omm_geometry::planar::Flat;
use omm_node::{InvalidSetting, require};
use omm_schemas::*;

/// The lowest and highest machine X, Y and Z of the spindle nose.
pub type Travel = [[f64; 2]; 3];

pub fn check_travel_setting(travel_mm: &Travel) -> Result<(), InvalidSetting> {
    let is_range = |&[low, high]: &[f64; 2]| -1e5 < low && low < high && high < 1e5;
    require(travel_mm.iter().all(is_range), "travel_mm", "the lowest and the highest machine X, Y and Z")
}

/// To the micron, as the control will have it.
pub fn nose_at(place: Flat, z_mm: f64) -> MachinePoint {
    [place.x, place.y, z_mm].map(|mm| (mm * 1e3).round() / 1e3).into()
}

pub fn plan_of(point: MachinePoint) -> Flat {
    Flat::new(point.x_mm, point.y_mm)
}

/// From one place to another by level and upright moves, crossing at the higher of the two.
pub fn approach(from: MachinePoint, to: MachinePoint, step: Step) -> Vec<Leg> {
    let corner = if to.z_mm > from.z_mm {
        MachinePoint { z_mm: to.z_mm, ..from }
    } else {
        MachinePoint { z_mm: from.z_mm, ..to }
    };
    let stops = [from, corner, to];
    stops
        .windows(2)
        .filter(|pair| (pair[1] - pair[0]).length_mm() > 0.0005)
        .map(|pair| Leg { step, to: pair[1] })
        .collect()
}

/// The first leg that leaves the travel.
pub fn beyond_travel(legs: &[Leg], travel_mm: &Travel) -> Option<MachinePoint> {
    let is_within =
        |to: MachinePoint| to.to_array().iter().zip(travel_mm).all(|(mm, [low, high])| (low..=high).contains(&mm));
    legs.iter().filter(|leg| !matches!(leg.step, Step::SetOffset { .. })).map(|leg| leg.to).find(|&to| !is_within(to))
}

pub struct Spindle {
    pub job: Job,
    /// Where the nose has been sent.
    pub place: MachinePoint,
    pub safety_z_mm: f64,
    /// K, as far as the travel allows.
    pub max_descent_mm: f64,
    travel_mm: Travel,
}

impl Spindle {
    pub fn new(job: Job, travel_mm: Travel, default_k_mm: Option<f64>) -> Result<Self, Fault> {
        let (place, arguments) = (job.call.start, &job.arguments);
        let k_mm = arguments
            .optional('K', 0.0..=500.0)?
            .or(default_k_mm)
            .map_or_else(|| arguments.number('K', 0.0..=500.0), Ok)?;
        let max_descent_mm = k_mm.min(place.z_mm - travel_mm[2][0]).max(0.0);
        Ok(Self { safety_z_mm: arguments.safety_z_mm(place)?, job, place, max_descent_mm, travel_mm })
    }

    pub fn check_travel(&self, legs: &[Leg]) -> Result<(), Fault> {
        let beyond = beyond_travel(legs, &self.travel_mm);
        beyond.map_or(Ok(()), |to| {
            Err(Fault::refusal(
                Alarm::BEYOND_TRAVEL,
                format!("the spindle would have to go to {to}, beyond the site's travel_mm"),
            ))
        })
    }

    pub async fn travel(&mut self, legs: Vec<Leg>) -> Result<Travelled, Fault> {
        self.check_travel(&legs)?;
        let moves =
            legs.iter().filter(|leg| matches!(leg.step, Step::Rapid | Step::Settle | Step::Scan | Step::Guarded));
        self.place = moves.map(|leg| leg.to).next_back().unwrap_or(self.place);
        self.job.travel(legs).await
    }

    pub fn retract(&self) -> Vec<Leg> {
        approach(self.place, MachinePoint { z_mm: self.safety_z_mm, ..self.place }, Step::Rapid)
    }

    /// Changes to the call's other tool, if it names one, and ends at the safety height above a place.
    pub async fn change_tool(&mut self, swaps: bool, above: Flat) -> Result<(), Fault> {
        let (safe, mut legs) = (MachinePoint { z_mm: self.safety_z_mm, ..self.place }, self.retract());
        legs.extend(swaps.then_some(Leg { step: Step::ChangeTool, to: safe }));
        legs.extend(approach(safe, nose_at(above, self.safety_z_mm), Step::Settle));
        self.travel(legs).await.map(drop)
    }

    /// The probe must cross below the safety height, at which it starts.
    pub fn check_crossing(&self, nose_z_mm: f64) -> Result<(), Fault> {
        let message = format!(
            "with the probe in, the spindle must rise to Z{nose_z_mm:.1} to clear what stands on the table. Raise Q"
        );
        (nose_z_mm <= self.safety_z_mm).then_some(()).ok_or_else(|| Fault::refusal(Alarm::argument('Q'), message))
    }
}
