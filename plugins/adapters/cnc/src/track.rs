//! The axes' positions over time, for a sensor that measures on the move.

use omm_schemas::F64Array;
use omm_sdk::TimedPosition;

/// What fits into one message. A leg that takes longer is refused by its service for the gap.
const MAX_VALUES: usize = 4 * 400_000;
/// A call that takes this much longer than the recent ones says little about its time.
const SLOW: f64 = 3.0;

#[derive(Default)]
pub(crate) struct Recorder {
    samples: Vec<f64>,
    usual_s: Option<f64>,
}

impl Recorder {
    pub fn add(&mut self, sample: TimedPosition) {
        let usual_s = self.usual_s.get_or_insert(sample.took_s);
        let is_prompt = sample.took_s <= SLOW * *usual_s + 0.001;
        *usual_s += (sample.took_s - *usual_s).min(*usual_s) / 16.0;
        if is_prompt && self.samples.len() < MAX_VALUES {
            self.samples.push(sample.time_s);
            self.samples.extend(sample.position_mm);
        }
    }

    pub fn take(&mut self) -> F64Array {
        F64Array(std::mem::take(&mut self.samples))
    }
}
