//! The limits that a cycle's wrapper hands to the kernel, worked out on the PC. A plain program has no kernel, and a
//! third party's plan is refused here as a whole, before the kernel would stop it halfway.

use crate::checks::operands_of;
use omm_schemas::{
    BeginCycle, Leg, MachinePoint, Step,
    declaration::{Formula, LegMotion},
};

/// The lowest and highest machine X, Y and Z of the spindle nose.
pub type Travel = [[f64; 2]; 3];

/// A leg that rises or crosses by less is still level or upright.
const ROUNDING_MM: f64 = 0.002;
/// What the kernel allows beyond the floor and Q.
const Z_SLACK_MM: f64 = 0.0005;

/// The first leg that leaves the travel.
pub fn beyond_travel(legs: &[Leg], travel_mm: &Travel) -> Option<MachinePoint> {
    let is_within =
        |to: MachinePoint| to.to_array().iter().zip(travel_mm).all(|(mm, [low, high])| (low..=high).contains(&mm));
    legs.iter().filter(|leg| !matches!(leg.step, Step::SetOffset { .. })).map(|leg| leg.to).find(|&to| !is_within(to))
}

/// For a call that changes no tool.
pub struct LegLimits {
    /// The call's area with its margin, from its floor to Q.
    pub space_mm: Travel,
    travel_mm: Travel,
}

impl LegLimits {
    /// `default_k_mm` holds for a call without K.
    pub fn of(motion: &LegMotion, call: &BeginCycle, default_k_mm: f64, travel_mm: Travel) -> Self {
        let known = operands_of(&call.arguments, call.start);
        let value = |formula: &Formula| formula.0.evaluate(&known);
        let argument = |letter: &str| call.arguments.get(letter).copied();
        let start = call.start.to_array();
        let margin_mm = value(&motion.margin_mm);
        let side = |axis: usize| {
            let size_mm = motion.size_mm.as_ref().map_or(0.0, |size_mm| value(&size_mm[axis]));
            [start[axis] + size_mm.min(0.0) - margin_mm, start[axis] + size_mm.max(0.0) + margin_mm]
        };
        let floor_mm = motion.floor_mm.as_ref().map_or(start[2] - argument("K").unwrap_or(default_k_mm), value);
        let safety_z_mm = argument("Q").unwrap_or(start[2]);
        Self { space_mm: [side(0), side(1), [floor_mm - Z_SLACK_MM, safety_z_mm + Z_SLACK_MM]], travel_mm }
    }

    /// The error names the first place that is out of bounds.
    pub fn check_places(&self, legs: &[Leg]) -> Result<(), String> {
        if let Some(to) = beyond_travel(legs, &self.space_mm) {
            let [[x0, x1], [y0, y1], [z0, z1]] = self.space_mm;
            return Err(format!(
                "{to}, which is beyond the area, K or Q: the call allows X{x0:.3} to {x1:.3}, Y{y0:.3} to {y1:.3} and \
                 Z{:.3} to {:.3}",
                z0 + Z_SLACK_MM,
                z1 - Z_SLACK_MM
            ));
        }
        beyond_travel(legs, &self.travel_mm)
            .map_or(Ok(()), |to| Err(format!("{to}, which is beyond the site's travel_mm")))
    }

    /// The error says what is wrong with the first leg that a plain program must not run.
    pub fn check(&self, mut from: MachinePoint, legs: &[Leg]) -> Result<(), String> {
        self.check_places(legs)?;
        for &Leg { step, to } in legs {
            let way = to - from;
            let is_level = way.z_mm.abs() <= ROUNDING_MM;
            let is_upright = way.x_mm.abs() + way.y_mm.abs() <= ROUNDING_MM;
            match step {
                Step::Rapid | Step::Settle if is_level || is_upright => from = to,
                Step::Scan if is_level => from = to,
                Step::Rapid | Step::Settle | Step::Scan => return Err(format!("a slanting move to {to}")),
                other => return Err(format!("{other:?}, which only a cycle can run")),
            }
        }
        Ok(())
    }
}
