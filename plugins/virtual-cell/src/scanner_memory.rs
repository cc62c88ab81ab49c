//! The line scanner's controller: it triggers by its own clock, and keeps the unread profiles.

use crate::random::{Random, Stream};
use parry3d_f64::math::Vector;
use std::collections::VecDeque;

pub(crate) const RATES_HZ: [f64; 14] =
    [10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 4000.0, 4130.0, 8000.0, 16000.0, 32000.0, 64000.0];
const CAPACITY: usize = 1 << 16;
const MAX_DRIFT: f64 = 50e-6;

/// The rays are cast only when a profile is read.
#[derive(Clone, Copy)]
pub(crate) struct Trigger {
    pub count: u32,
    pub time_s: f64,
    pub spindle: Vector,
}

pub(crate) struct ScannerMemory {
    pub rate_index: u8,
    /// How often it has been cleared.
    pub clearings: i64,
    pub next_s: f64,
    triggers: VecDeque<Trigger>,
    count: u32,
    drift: f64,
    loses_every: u32,
    /// With another control: the time and place of its last report. Later triggers wait for the next.
    reported: Option<(f64, Vector)>,
}

impl ScannerMemory {
    pub fn new(seed: u64, loses_every: u32) -> Self {
        let drift = 1.0 + Random::new(seed, Stream::Drift).between(-MAX_DRIFT, MAX_DRIFT);
        Self {
            rate_index: 0,
            clearings: 0,
            next_s: 0.0,
            triggers: VecDeque::new(),
            count: 0,
            drift,
            loses_every,
            reported: None,
        }
    }

    pub fn clear(&mut self, now_s: f64) {
        self.triggers.clear();
        // The count wraps early in each scan, as it would once in a while.
        (self.clearings, self.count) = (self.clearings + 1, u32::MAX - 100);
        self.next_s = now_s + self.period_s() * (self.clearings as f64 * 0.618).fract();
    }

    fn period_s(&self) -> f64 {
        self.drift / RATES_HZ[usize::from(self.rate_index)]
    }

    pub fn trigger(&mut self, time_s: f64, spindle: Vector) {
        (self.count, self.next_s) = (self.count.wrapping_add(1), time_s + self.period_s());
        if self.loses_every > 0 && self.count % self.loses_every == self.loses_every - 1 && self.count < u32::MAX / 2 {
            return;
        }
        if self.triggers.len() == CAPACITY {
            self.triggers.pop_front();
        }
        self.triggers.push_back(Trigger { count: self.count, time_s, spindle });
    }

    /// Places the triggers since the last report on the straight way to this one.
    pub fn locate(&mut self, now_s: f64, spindle: Vector) {
        let (then_s, from) = self.reported.replace((now_s, spindle)).unwrap_or((0.0, spindle));
        for trigger in self.triggers.iter_mut().rev().take_while(|trigger| trigger.time_s > then_s) {
            trigger.spindle = from.lerp(spindle, (trigger.time_s - then_s) / (now_s - then_s));
        }
    }

    /// The oldest.
    pub fn take(&mut self, most: usize) -> Vec<Trigger> {
        let is_placed = |trigger: &&Trigger| self.reported.is_none_or(|(time_s, _)| trigger.time_s <= time_s);
        let count = self.triggers.iter().take(most).take_while(is_placed).count();
        self.triggers.drain(..count).collect()
    }
}
