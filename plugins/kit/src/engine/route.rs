//! Legs that are handed out together, and what came of running them.

use omm_schemas::*;

/// Rounding, with room to spare.
const AT_REST_MM: f64 = 0.01;
/// The axes of a control that reports their actual position may still lag by this much.
const LAGGING_MM: f64 = 2.0;
/// Above half of the coarsest increment, 0.0001 inch.
const READ_BACK_MM: f64 = 0.0013;
/// Eight hours of samples.
const MAX_TRACK: usize = 4_000_000;

#[derive(Clone, Debug, Default)]
pub struct Travelled {
    /// The spindle nose at the end, as the control reported it.
    pub position: MachinePoint,
    /// Of that position, in a cycle that may turn them.
    pub rotary: Option<RotaryAngles>,
    /// The latched position of each touch, in order.
    pub touches: Vec<MachinePoint>,
    /// Time in seconds, then X, Y and Z.
    pub track: Vec<[f64; 4]>,
}

pub(crate) struct Route {
    legs: Vec<Leg>,
    /// The job's count of legs when this route began.
    first: u32,
    done: usize,
    /// Where the last leg should have ended.
    pub place: MachinePoint,
    pub travelled: Travelled,
}

impl Route {
    pub fn at(place: MachinePoint) -> Self {
        Self { legs: Vec::new(), first: 0, done: 0, place, travelled: Travelled::default() }
    }

    pub fn followed_by(&self, legs: Vec<Leg>) -> Self {
        Self { legs, first: self.count(), ..Self::at(self.place) }
    }

    /// The job's legs so far.
    pub fn count(&self) -> u32 {
        self.first + self.done as u32
    }

    pub fn remaining(&self) -> &[Leg] {
        &self.legs[self.done..]
    }

    /// Takes the control's word of how far it has come.
    pub fn advance(&mut self, report: &NextLegs) -> Result<(), Fault> {
        let stale = || {
            Fault::refusal(
                Alarm::STALE_ANSWER,
                format!("the control has run {} legs, which does not follow {}", report.done, self.count()),
            )
        };
        let run = report
            .done
            .checked_sub(self.count())
            .and_then(|count| self.remaining().get(..count as usize))
            .ok_or_else(stale)?
            .to_vec();
        for (index, leg) in run.iter().enumerate() {
            self.end_leg(leg, report.reported.filter(|_| index + 1 == run.len()))?;
        }
        self.done += run.len();
        let tolerance_mm = if run.last().is_some_and(|leg| leg.step == Step::Settle) { AT_REST_MM } else { LAGGING_MM };
        let is_there = (report.position - self.place).length_mm() <= tolerance_mm;
        if !run.is_empty() && !is_there {
            let message = format!("the control reports {}, and should be at {}", report.position, self.place);
            return Err(Fault::refusal(Alarm::POSITION_MISMATCH, message));
        }
        self.travelled.position = report.position;
        let samples =
            report.track.0.as_chunks::<4>().0.iter().filter(|sample| sample.iter().all(|value| value.is_finite()));
        self.travelled.track.extend(samples.take(MAX_TRACK - self.travelled.track.len()));
        Ok(())
    }

    fn end_leg(&mut self, leg: &Leg, reported: Option<MachinePoint>) -> Result<(), Fault> {
        match (leg.step, reported) {
            (Step::Touch, Some(latched)) => {
                let (way_mm, detour_mm) = (
                    (leg.to - self.place).length_mm(),
                    (latched - self.place).length_mm() + (leg.to - latched).length_mm(),
                );
                let is_on_the_way = detour_mm <= way_mm + AT_REST_MM;
                if !is_on_the_way {
                    return Err(Fault::refusal(
                        Alarm::POSITION_MISMATCH,
                        format!("the probe latched at {latched}, which is not on its way to {}", leg.to),
                    ));
                } else if (latched - self.place).length_mm() < 5.0 * AT_REST_MM {
                    return Err(Fault::refusal(
                        Alarm::OBSTACLE,
                        format!("the probe was already triggered at {latched}"),
                    ));
                }
                self.travelled.touches.push(latched);
            }
            (Step::Touch, None) => {
                return Err(Fault::refusal(
                    Alarm::NO_CONTACT,
                    format!("the probe met nothing on its way to {}", leg.to),
                ));
            }
            (Step::SetOffset { .. }, Some(read))
                if (read - leg.to).to_array().iter().all(|mm| mm.abs() <= READ_BACK_MM) => {}
            (Step::SetOffset { number, .. }, read) => {
                let read = read.map_or("nothing".into(), |read| format!("{read:.4}"));
                return Err(Fault::refusal(
                    Alarm::OFFSET_NOT_SET,
                    format!("work offset {number} should be {:.4}, and reads {read}", leg.to),
                ));
            }
            (Step::ChangeTool | Step::Turn { .. }, _) => {}
            _ => self.place = leg.to,
        }
        Ok(())
    }

    /// While the operator has not yet started the route: the time up to which nothing has moved.
    pub fn forget_waiting(&mut self) -> Option<f64> {
        let track = &mut self.travelled.track;
        let (first, last) = (*track.first()?, *track.last()?);
        let is_still = track.iter().all(|sample| (1..4).all(|axis| (sample[axis] - first[axis]).abs() <= AT_REST_MM));
        (self.done == 0 && is_still).then(|| {
            *track = vec![last];
            last[0]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_that_does_not_fit_the_leg_is_refused_with_its_own_alarm() {
        let at = |z| MachinePoint::new(0.0, 0.0, z);
        let offset = Step::SetOffset { number: 1, angle_deg: 0.0 };
        for (step, done, position, reported, alarm) in [
            (Step::Touch, 1, 0.0, Some(-3.0), None),
            (Step::Touch, 1, 0.0, None, Some(Alarm::NO_CONTACT)),
            (Step::Touch, 1, 0.0, Some(-0.001), Some(Alarm::OBSTACLE)),
            (Step::Touch, 1, 0.0, Some(-6.0), Some(Alarm::POSITION_MISMATCH)),
            (Step::Touch, 1, 0.0, Some(f64::NAN), Some(Alarm::POSITION_MISMATCH)),
            (Step::Settle, 1, -4.9, None, Some(Alarm::POSITION_MISMATCH)),
            (Step::Rapid, 2, -5.0, None, Some(Alarm::STALE_ANSWER)),
            (offset, 1, 0.0, Some(-5.0), None),
            (offset, 1, 0.0, Some(-5.002), Some(Alarm::OFFSET_NOT_SET)),
        ] {
            let mut route = Route::at(at(0.0)).followed_by(vec![Leg { step, to: at(-5.0) }]);
            let report = NextLegs {
                run_id: String::new(),
                done,
                position: at(position),
                reported: reported.map(at),
                track: F64Array::default(),
                at_most: 1,
                rotary: None,
            };
            assert_eq!(route.advance(&report).err().and_then(|fault| fault.alarm), alarm, "{step:?} {reported:?}");
        }
    }
}
