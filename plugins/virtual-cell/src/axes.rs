//! Three linear axes: where they are commanded to be, and where they really are.

use crate::{
    CellSettings,
    random::{Random, Stream},
};
use parry3d_f64::math::Vector;
use std::{collections::VecDeque, ops::RangeInclusive};

/// Of the spindle nose, in machine coordinates.
pub const TRAVEL_MM: [RangeInclusive<f64>; 3] = [-600.0..=600.0, -350.0..=350.0, -495.0..=5.0];
const RAPID_MM_MIN: f64 = 30_000.0;
const ACCELERATION_MM_S2: f64 = 1000.0;
const POSITION_GAIN_PER_S: f64 = 30.0;
const BACKLASH_MM: f64 = 0.001;
const SCATTER_MM: f64 = 0.0005;
const READOUT_PER_MM: f64 = 1000.0;

/// A stretch of constant acceleration.
struct Phase {
    seconds: f64,
    acceleration: Vector,
}

pub(crate) struct Axes {
    commanded: Vector,
    velocity: Vector,
    target: Vector,
    phases: VecDeque<Phase>,
    /// The following error of a proportional position loop.
    lag: Vector,
    /// Trails the motors by up to half the backlash.
    slide: Vector,
    scatter: Vector,
    gain: Vector,
    scale: Vector,
    squareness: Vector,
    random: Random,
}

impl Axes {
    pub fn new(settings: &CellSettings) -> Self {
        Self {
            commanded: Vector::ZERO,
            velocity: Vector::ZERO,
            target: Vector::ZERO,
            phases: VecDeque::new(),
            lag: Vector::ZERO,
            slide: Vector::ZERO,
            scatter: Vector::ZERO,
            gain: (Vector::from(settings.gain_mismatch_percent) / 100.0 + 1.0) * POSITION_GAIN_PER_S,
            scale: Vector::from(settings.scale_error_ppm) * 1e-6 + 1.0,
            squareness: Vector::from(settings.squareness_urad) * 1e-6,
            random: Random::new(settings.seed, Stream::Axes),
        }
    }

    /// What the control shows. It is the commanded position, so it does not show the lag.
    pub fn readout_mm(&self) -> [f64; 3] {
        self.earlier_readout_mm(0.0)
    }

    /// What it showed a moment ago.
    pub fn earlier_readout_mm(&self, age_s: f64) -> [f64; 3] {
        Self::rounded_mm(self.commanded - self.velocity * age_s)
    }

    pub fn rounded_mm(position: Vector) -> [f64; 3] {
        ((position * READOUT_PER_MM).round() / READOUT_PER_MM).into()
    }

    /// What the scales read when the slide passes a place, with its backlash and scatter.
    pub fn latch_mm(&mut self, slide: Vector, direction: Vector) -> [f64; 3] {
        let play =
            direction.to_array().map(|along| if along == 0.0 { 0.0 } else { along.signum() * BACKLASH_MM / 2.0 });
        Self::rounded_mm(slide + Vector::from(play.map(|mm| mm + self.random.normal(SCATTER_MM))))
    }

    /// Within one second of arc, as the paper's indexer.
    pub fn rotary_error_deg(&mut self) -> f64 {
        self.random.between(-1.0, 1.0) / 3600.0
    }

    /// How far the axes go on after a signal to stop.
    pub fn overrun_mm(feed_mm_min: f64) -> f64 {
        let speed = feed_mm_min / 60.0;
        speed / POSITION_GAIN_PER_S + speed * speed / (2.0 * ACCELERATION_MM_S2)
    }

    pub fn is_commanded_to(&self, position: Vector) -> bool {
        self.commanded == position
    }

    /// The spindle nose in space.
    pub fn actual(&self) -> Vector {
        self.in_space(self.slide + self.scatter)
    }

    /// Where a position on the scales lies in space.
    pub fn in_space(&self, position: Vector) -> Vector {
        let (travel, lean) = (position / self.scale, self.squareness);
        travel + Vector::new(lean.x * travel.y + lean.y * travel.z, lean.z * travel.z, 0.0)
    }

    /// Starts a straight move from rest to rest, and returns its duration in seconds.
    pub fn begin_move(&mut self, target: Vector, feed_mm_min: Option<f64>) -> f64 {
        let Some(direction) = (target - self.commanded).try_normalize() else { return 0.0 };
        let length = self.commanded.distance(target);
        let speed =
            (feed_mm_min.unwrap_or(RAPID_MM_MIN).min(RAPID_MM_MIN) / 60.0).min((length * ACCELERATION_MM_S2).sqrt());
        let ramp_s = speed / ACCELERATION_MM_S2;
        let profile = [(ramp_s, 1.0), ((length / speed - ramp_s).max(0.0), 0.0), (ramp_s, -1.0)];
        self.phases = profile
            .map(|(seconds, sign)| Phase { seconds, acceleration: direction * (sign * ACCELERATION_MM_S2) })
            .into();
        self.target = target;
        self.scatter = Vector::from([(); 3].map(|()| self.random.normal(SCATTER_MM)));
        length / speed + ramp_s
    }

    /// Ends a move exactly at its target, free of rounding.
    pub fn finish_move(&mut self) {
        self.commanded = self.target;
        self.stop();
    }

    pub fn stop(&mut self) {
        self.phases.clear();
        (self.velocity, self.target) = (Vector::ZERO, self.commanded);
    }

    pub fn advance(&mut self, mut seconds: f64) {
        while let Some(phase) = self.phases.front_mut() {
            let (span, acceleration) = (seconds.min(phase.seconds), phase.acceleration);
            phase.seconds -= span;
            let phase_over = phase.seconds <= 0.0;
            self.integrate(span, acceleration);
            seconds -= span;
            if !phase_over {
                return;
            }
            self.phases.pop_front();
        }
        self.velocity = Vector::ZERO;
        self.integrate(seconds, Vector::ZERO);
    }

    /// The exact solution of `lag' = velocity - gain * lag` under constant acceleration.
    fn integrate(&mut self, seconds: f64, acceleration: Vector) {
        let steady = (self.velocity - acceleration / self.gain) / self.gain;
        self.lag = steady + acceleration * seconds / self.gain + (self.lag - steady) * (-self.gain * seconds).exp();
        self.commanded += (self.velocity + acceleration * (seconds / 2.0)) * seconds;
        self.velocity += acceleration * seconds;
        let motors = self.commanded - self.lag;
        self.slide = self.slide.clamp(motors - BACKLASH_MM / 2.0, motors + BACKLASH_MM / 2.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_takes_its_length_over_feed_plus_one_ramp_and_lags_by_feed_over_gain() {
        let mut axes = Axes::new(&CellSettings::default());
        assert!((axes.begin_move(Vector::X * 100.0, Some(3000.0)) - 2.05).abs() < 1e-12);
        axes.advance(1.025);
        assert_eq!(axes.readout_mm(), [50.0, 0.0, 0.0]);
        assert!((axes.actual().x - (50.0 - 50.0 / 30.0)).abs() < 0.003);
    }

    #[test]
    fn arrivals_scatter_by_half_a_micron_and_differ_by_the_backlash() {
        let mut axes = Axes::new(&CellSettings::default());
        let mut arrive = |x: f64| {
            let seconds = axes.begin_move(Vector::X * x, None);
            axes.advance(seconds + 1.0);
            axes.actual().x - x
        };
        let (up, down): (Vec<f64>, Vec<f64>) = (0..2000).map(|_| (arrive(1.0), arrive(0.0))).unzip();
        let mean = |errors: &[f64]| errors.iter().sum::<f64>() / 2000.0;
        let sigma = mean(&up.iter().map(|error| (error - mean(&up)).powi(2)).collect::<Vec<_>>()).sqrt();
        assert!((mean(&down) - mean(&up) - 0.001).abs() < 5e-5 && (sigma - 0.0005).abs() < 3e-5);
    }
}
