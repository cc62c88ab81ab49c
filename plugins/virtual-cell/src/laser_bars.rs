//! Three laser ball bars with their sockets, and the counter that samples them and the machine's encoders.

use crate::{
    axes::Axes,
    random::{Random, Stream},
};
use omm_cell_link::{LENGTH_VALUES, Seat};
use parry3d_f64::math::Vector;
use serde::Deserialize;
use std::{collections::VecDeque, f64::consts::TAU};

/// The least and the greatest length. Beyond them a ball leaves its socket.
pub const BAR_REACH_MM: [f64; 2] = [210.0, 480.0];
pub const BAR_FIXTURE_MM: f64 = 300.0;
/// Below the spindle nose.
pub const BALL_DEPTH_MM: f64 = 150.0;
pub(crate) const RATE_HZ: f64 = 1000.0;
/// Degrees Celsius, hPa and percent of humidity: 11 ppm from standard air.
pub(crate) const AIR: [f64; 3] = [24.0, 987.0, 40.0];
const NOISE_MM: f64 = 0.0001;
const VIBRATION_MM: f64 = 0.0005;
const VIBRATION_HZ: f64 = 120.0;
const ENCODER_MM: f64 = 0.0001;
/// 1024 lines, each divided by 1024.
const ENCODER_DEG: f64 = 360.0 / 1_048_576.0;
const CAPACITY: usize = 1 << 21;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BarSettings {
    /// In machine coordinates. They really lie up to 1 mm from there.
    pub sockets_mm: [[f64; 3]; 3],
    /// Of the ball from the spindle's axis.
    #[serde(default)]
    pub eccentricity_mm: f64,
    /// The amplitude of a radial error motion with three lobes.
    #[serde(default)]
    pub spindle_error_um: f64,
}

pub(crate) struct LaserBars {
    settings: BarSettings,
    seed: u64,
    sockets: [Vector; 3],
    seats: [Seat; 3],
    /// What each count differs from the optical path by. A beam break changes it.
    zeros_mm: [f64; 3],
    lost: u32,
    noise: Random,
    programs: i64,
    /// The vibration's direction, and a time at which it is at rest.
    vibration: (Vector, f64),
    number: u64,
    pub next_s: f64,
    unread: VecDeque<[f64; LENGTH_VALUES]>,
    pub true_path: Vec<[f64; 3]>,
}

/// NIST's shop-floor formula for 633 nm, good to 1.5e-7. It shares nothing with the adapter's Edlen equation.
fn refractive_index([celsius, hpa, humidity]: [f64; 3]) -> f64 {
    1.0 + 7.86e-5 * hpa / (273.0 + celsius) - 1.5e-11 * humidity * (celsius * celsius + 160.0)
}

impl LaserBars {
    pub fn new(seed: u64, settings: &BarSettings) -> Self {
        let mut random = Random::new(seed, Stream::Bars);
        Self {
            seed,
            sockets: settings.sockets_mm.map(|place| Vector::from(place) + random.within(1.0)),
            settings: settings.clone(),
            seats: [Seat::Fixture; 3],
            zeros_mm: [(); 3].map(|()| random.between(200.0, 400.0)),
            lost: 0,
            vibration: ((Vector::ONE + random.within(0.5)).normalize(), 0.0),
            noise: random,
            programs: 0,
            number: 0,
            next_s: 0.0,
            unread: VecDeque::new(),
            true_path: Vec::new(),
        }
    }

    /// Each program meets its own noise, phases and start-up, however long the machine stood idle.
    pub fn begin_program(&mut self, now_s: f64, axes: &mut Axes) {
        self.programs += 1;
        self.noise = Random::at(self.seed, [Stream::Bars as i64, self.programs, i64::MAX]);
        self.next_s = now_s + self.noise.between(0.0, 1.0) / RATE_HZ;
        self.vibration.1 = now_s + self.noise.between(0.0, 1.0);
        axes.vary_start_up(self.noise.between(-1.0, 1.0));
        self.true_path.clear();
    }

    pub fn seat(&mut self, bar: usize, seat: Seat) -> Result<(), String> {
        let highest = match seat {
            Seat::Fixture => bar,
            Seat::Between(one, other) => bar.max(one).max(other),
            Seat::Spindle(socket) => bar.max(socket),
        };
        (highest < 3).then(|| self.seats[bar] = seat).ok_or("there are three bars and three sockets".into())
    }

    pub fn break_beam(&mut self, bar: usize) {
        self.lost |= 1 << (bar % 3);
        self.zeros_mm[bar % 3] += self.noise.between(0.1, 1.0);
    }

    pub fn sample(&mut self, now_s: f64, axes: &Axes, is_running: bool) {
        let angle = axes.spindle_deg.to_radians();
        let radius_mm = self.settings.eccentricity_mm + 1e-3 * self.settings.spindle_error_um * (3.0 * angle).cos();
        // M03 turns clockwise, seen from above.
        let steady = axes.actual() + Vector::new(angle.cos(), -angle.sin(), 0.0) * radius_mm;
        let shake = self.vibration.0 * VIBRATION_MM * (TAU * VIBRATION_HZ * (now_s - self.vibration.1)).sin();
        let ball = steady + shake - Vector::Z * BALL_DEPTH_MM;
        let mut values = [0.0; LENGTH_VALUES];
        for bar in 0..3 {
            let length_mm = match self.seats[bar] {
                Seat::Fixture => BAR_FIXTURE_MM,
                Seat::Between(one, other) => self.sockets[one].distance(self.sockets[other]),
                Seat::Spindle(socket) => self.sockets[socket].distance(ball),
            };
            if !(BAR_REACH_MM[0]..=BAR_REACH_MM[1]).contains(&length_mm) {
                self.break_beam(bar);
            }
            values[2 + bar] = length_mm * refractive_index(AIR) - self.zeros_mm[bar] + self.noise.normal(NOISE_MM);
            values[5 + bar] = (axes.motors()[bar] / ENCODER_MM).round() * ENCODER_MM;
        }
        values[8] = (axes.spindle_deg / ENCODER_DEG).round() * ENCODER_DEG;
        (values[0], values[1]) = (self.number as f64, std::mem::take(&mut self.lost).into());
        (self.number, self.next_s) = (self.number + 1, now_s + 1.0 / RATE_HZ);
        if self.unread.len() == CAPACITY {
            self.unread.pop_front();
        }
        self.unread.push_back(values);
        if is_running && self.true_path.len() < CAPACITY / 4 {
            self.true_path.push(steady.into());
        }
    }

    pub fn has_unread(&self) -> bool {
        !self.unread.is_empty()
    }

    pub fn take(&mut self) -> Vec<f64> {
        self.unread.drain(..self.unread.len().min(20_000)).flatten().collect()
    }
}
