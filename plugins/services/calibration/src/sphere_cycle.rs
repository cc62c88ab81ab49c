//! O1121: calibration on a sphere whose centre and diameter are known.

use crate::{
    CalibrationSettings, fit_mounting,
    sphere_scan::{CLEARANCE_MM, MAX_START_ERROR_MM, Plan, SphereScan},
};
use omm_geometry::beam::{spot_uncertainty_mm, widen_along_beam};
use omm_kit::{Conclusion, Cycle, Observation, Setup};
use omm_schemas::*;

/// The share of the depth of field that the distance swings to each side of the stand-off.
const SWING: f64 = 0.35;
/// The macros allow a correction to lean 1 in 10, which is 5.7 degrees.
const MAX_LEAN_DEG: f64 = 5.0;

pub(crate) struct SphereCycle {
    scan: SphereScan,
    plan: Plan,
    centre: MachinePoint,
    nominal: Mounting,
    max_rms_mm: f64,
}

impl SphereCycle {
    pub fn new(setup: &Setup, settings: &CalibrationSettings) -> Result<Self, Fault> {
        let centre = MachinePoint::from(setup.arguments.vector_mm()?);
        let nominal = Mounting { offset: settings.nominal_offset_mm.into(), direction: MachineDirection::DOWN };
        let plan = Plan { swing_mm: SWING * setup.sensor.depth_of_field_mm, ..Plan::new(setup, nominal.direction)? };
        let top = centre + MachineOffset::new(0.0, 0.0, plan.radius_mm);
        let error = top - nominal.spot(setup.start, setup.sensor.stand_off_mm);
        if error.x_mm.hypot(error.y_mm) > MAX_START_ERROR_MM || error.z_mm.abs() > setup.sensor.stand_off_mm / 2.0 {
            let message = format!(
                "the cycle starts at {}, and by the nominal mounting should start at {}",
                setup.start,
                setup.start + error
            );
            return Err(Fault::refusal(Alarm::NOT_ABOVE_SPHERE, message));
        }
        // Whatever K allows, the sensor's front stays clear of where the sphere is said to be.
        let mut corridor = setup.limits.corridor(setup.start);
        corridor.raise_floor((error.z_mm - setup.sensor.stand_off_mm + CLEARANCE_MM + MAX_START_ERROR_MM).min(0.0));
        let scan = SphereScan::new(plan.clone(), setup.start, corridor);
        Ok(Self { scan, plan, centre, nominal, max_rms_mm: settings.max_rms_mm })
    }
}

impl Cycle for SphereCycle {
    fn guidance(&self) -> Guidance {
        self.scan.guidance(self.scan.is_done())
    }

    fn station(&self) -> Option<(u32, MachinePoint)> {
        (!self.scan.is_done()).then_some((0, self.scan.station))
    }

    fn observe(&mut self, observation: &Observation) -> Result<Option<SurfacePoint>, Fault> {
        self.scan.observe(observation).map(|()| None)
    }

    fn progress(&self) -> (u32, u32) {
        (self.scan.tried(), self.plan.points)
    }

    fn conclude(&self) -> Result<Conclusion, Fault> {
        let mut fit = fit_mounting(&self.scan.sightings, self.centre, self.plan.radius_mm, self.max_rms_mm)
            .map_err(|error| Fault::refusal(Alarm::POOR_FIT, error))?;
        // A curved error across the depth of field shifts the fit by its mean over the swing, which
        // the residuals cannot show. Its size is taken as rectangular within the data sheet's limit.
        widen_along_beam(&mut fit, self.plan.sensor.linearity_mm * (2.0 * SWING).powi(2) / 3.0 / 3f64.sqrt());
        let stand_off_mm = self.plan.sensor.stand_off_mm;
        let spot = |mounting: &Mounting| mounting.spot(MachinePoint::default(), stand_off_mm);
        let shift_mm = (spot(&fit.mounting) - spot(&self.nominal)).length_mm();
        // A wrong centre fits perfectly and moves every later point, so only this check can see it.
        if shift_mm > MAX_START_ERROR_MM {
            let message = format!(
                "the spot lies {shift_mm:.1} mm from its nominal place: the centre A B C or nominal_offset_mm is wrong"
            );
            return Err(Fault::refusal(Alarm::NOT_ABOVE_SPHERE, message));
        }
        let lean_deg = (-fit.mounting.direction.z).clamp(-1.0, 1.0).acos().to_degrees();
        if lean_deg > MAX_LEAN_DEG {
            return Err(Fault::refusal(
                Alarm::POOR_FIT,
                format!("the beam leans {lean_deg:.1} degrees, and the cycles allow {MAX_LEAN_DEG}"),
            ));
        }
        let figures = [
            ("rms_mm", fit.rms_mm),
            ("spot_uncertainty_mm", spot_uncertainty_mm(&fit, stand_off_mm)),
            ("points", fit.points_used.into()),
        ];
        Ok(Conclusion { new_fit: Some((self.plan.sensor.id.clone(), fit)), ..Conclusion::new(figures) })
    }
}
