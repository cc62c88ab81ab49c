//! At each touch of a sphere, the spindle nose lies on another sphere: the real one, grown by the probe's ball and
//! shifted by its offset. Five touches find that sphere roughly, and nine more measure it.

use crate::{Touch, touch_legs};
use omm_geometry::{
    Vector,
    least_squares::{Model, unweighted},
    planar::heading,
    sphere::{FreeSphere, KnownSphere},
    statistics::root_mean_square,
};
use omm_schemas::{Alarm, Fault, Leg, MachinePoint};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The name under which a run stores it.
pub const PROBE_CALIBRATION: &str = "probe-calibration.json";
/// The largest ball that the first touches allow for, and how far it may be from its drawing.
const MAX_BALL_RADIUS_MM: f64 = 5.0;
const SEARCH_MM: f64 = 3.0;
/// With this ball in mind, the first touches are never below the equator, where the shank would meet the sphere.
const SMALL_BALL_RADIUS_MM: f64 = 1.0;
const MAX_RMS_MM: f64 = 0.01;
/// A sphere may have a hole at its pole.
const BESIDE_POLE_RAD: f64 = 0.25;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProbeCalibration {
    pub run_id: String,
    /// The probe's tool number, or 0 if the call named none.
    pub tool: u32,
    /// From the spindle nose, as the call stated it.
    pub length_mm: f64,
    /// From the spindle nose to the ball's centre.
    pub offset_mm: [f64; 3],
    /// Effective: the ball's, less the travel before the probe triggers.
    pub radius_mm: f64,
    pub rms_mm: f64,
}

/// The plan of a calibration, and the sums that follow each round of touches.
#[derive(Clone, Copy)]
pub struct SphereProbing {
    pub sphere: KnownSphere,
    pub length_mm: f64,
}

impl SphereProbing {
    /// The height of the spindle nose at which the probe clears the sphere.
    pub fn crossing_z_mm(&self) -> f64 {
        self.sphere.centre_mm.z + self.sphere.radius_mm + self.length_mm + 2.0 * SEARCH_MM
    }

    fn guess(&self) -> KnownSphere {
        KnownSphere {
            centre_mm: self.sphere.centre_mm + Vector::z() * (self.length_mm - SMALL_BALL_RADIUS_MM),
            radius_mm: self.sphere.radius_mm + SMALL_BALL_RADIUS_MM,
        }
    }

    pub fn rough_legs(&self, from: MachinePoint) -> Vec<Leg> {
        self.legs(from, self.guess(), 4, [MAX_BALL_RADIUS_MM + SEARCH_MM, SEARCH_MM])
    }

    /// The nose's sphere, from where the rough touches latched.
    pub fn rough_fit(&self, latched: &[MachinePoint]) -> Result<KnownSphere, Fault> {
        let (rough, _) = fit(self.guess(), latched)?;
        let ball_radius_mm = rough.radius_mm - self.sphere.radius_mm;
        let is_a_ball = (0.1..=MAX_BALL_RADIUS_MM + 0.1).contains(&ball_radius_mm);
        let is_near = (rough.centre_mm - self.guess().centre_mm).norm() <= MAX_BALL_RADIUS_MM + SEARCH_MM;
        if is_a_ball && is_near {
            Ok(rough)
        } else {
            Err(poor(format!("give a ball of radius {ball_radius_mm:.2} mm")))
        }
    }

    pub fn fine_legs(&self, from: MachinePoint, rough: KnownSphere) -> Vec<Leg> {
        self.legs(from, rough, 8, [2.0, 1.5])
    }

    pub fn fine_fit(
        &self,
        rough: KnownSphere,
        latched: &[MachinePoint],
        run_id: &str,
        tool: u32,
    ) -> Result<ProbeCalibration, Fault> {
        let (fine, rms_mm) = fit(rough, latched)?;
        if rms_mm > MAX_RMS_MM {
            return Err(poor(format!("lie {rms_mm:.4} mm RMS from a sphere")));
        }
        Ok(ProbeCalibration {
            run_id: run_id.to_owned(),
            tool,
            length_mm: self.length_mm,
            offset_mm: (self.sphere.centre_mm - fine.centre_mm).into(),
            radius_mm: fine.radius_mm - self.sphere.radius_mm,
            rms_mm,
        })
    }

    /// Near the top, then `count` times round the equator, each from outside the guess to inside it.
    fn legs(&self, from: MachinePoint, guess: KnownSphere, count: u32, [outside_mm, inside_mm]: [f64; 2]) -> Vec<Leg> {
        let near_top = Vector::new(BESIDE_POLE_RAD.sin(), 0.0, BESIDE_POLE_RAD.cos());
        let round_equator = (0..count).map(|step| heading(TAU * f64::from(step) / f64::from(count)).push(0.0));
        let touch = |normal: Vector| {
            let start = guess.centre_mm + normal * (guess.radius_mm + outside_mm);
            Touch {
                start: start.xy().push(start.z.min(self.crossing_z_mm())),
                end: guess.centre_mm + normal * (guess.radius_mm - inside_mm),
                side: None,
            }
        };
        let touches: Vec<Touch> = [near_top].into_iter().chain(round_equator).map(touch).collect();
        touch_legs(from, &touches, self.crossing_z_mm(), Vector::zeros())
    }
}

fn poor(cause: String) -> Fault {
    Fault::refusal(Alarm::POOR_FIT, format!("the probe's touches {cause}. Check S and D, and tighten the stylus"))
}

/// With the RMS of the residuals.
fn fit(guess: KnownSphere, latched: &[MachinePoint]) -> Result<(KnownSphere, f64), Fault> {
    let noses: Vec<Vector> = latched.iter().map(|nose| nose.to_array().into()).collect();
    let fitted = unweighted(&FreeSphere(guess), &noses)
        .ok_or_else(|| Fault::refusal(Alarm::POOR_FIT, "the probe's touches lie on no sphere"))?;
    Ok((fitted.0, root_mean_square(noses.iter().map(|nose| fitted.residual(nose).0)).unwrap_or_default()))
}
