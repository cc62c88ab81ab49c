//! The spindle as a job moves it.

use crate::{Job, Travel, Travelled, approach, beyond_travel, nose_at};
use omm_geometry::planar::Flat;
use omm_node::{InvalidSetting, require};
use omm_schemas::*;

pub fn check_travel_setting(travel_mm: &Travel) -> Result<(), InvalidSetting> {
    let is_range = |&[low, high]: &[f64; 2]| -1e5 < low && low < high && high < 1e5;
    require(travel_mm.iter().all(is_range), "travel_mm", "the lowest and the highest machine X, Y and Z")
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
    /// `default_k_mm` holds for a call without K.
    pub fn new(job: Job, travel_mm: Travel, default_k_mm: Option<f64>) -> Result<Self, Fault> {
        let place = job.call.start;
        let arguments = &job.arguments;
        let k_mm = arguments.given('K').or(default_k_mm).map_or_else(|| arguments.value('K'), Ok)?;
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
