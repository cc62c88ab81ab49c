//! The samples of one run, held until the service asks for them.

use omm_schemas::*;
use omm_sdk::LengthSample;

const MAX_RECORDED: usize = 2_000_000;
const PAGE: usize = 100_000;

pub(crate) struct Recording {
    pub id: String,
    /// The index of the air when it began.
    index: f64,
    first_sequence: Option<u64>,
    samples: Vec<[f64; 4]>,
    lost: u64,
    pub has_ended: bool,
    fault: Option<Fault>,
}

impl Recording {
    pub fn new(id: String, index: f64) -> Self {
        Self { id, index, first_sequence: None, samples: Vec::new(), lost: 0, has_ended: false, fault: None }
    }

    /// `before` is the number of the sample before it.
    pub fn add(
        &mut self,
        sample: &LengthSample,
        before: Option<u64>,
        rate_hz: f64,
        datums_mm: &[Result<f64, String>],
        channels: usize,
    ) {
        let first = *self.first_sequence.get_or_insert(sample.sequence);
        let mut values = [(sample.sequence - first) as f64 / rate_hz, 0.0, 0.0, 0.0];
        self.lost += before.filter(|&before| before >= first).map_or(0, |before| sample.sequence - before - 1);
        for (channel, &change) in sample.change_mm.iter().enumerate().take(channels) {
            values[1 + channel] = match datums_mm.get(channel) {
                Some(Ok(datum_mm)) => (datum_mm + change) / self.index,
                None if change.is_finite() => change,
                _ => {
                    let message =
                        format!("the beam of channel {} was broken {:.2} s into the run", channel + 1, values[0]);
                    return self.end(Fault::refusal(Alarm::NO_DATUM, message));
                }
            };
        }
        if self.samples.len() == MAX_RECORDED {
            let message = format!("a recording holds {MAX_RECORDED} samples. Run a shorter part of the program");
            return self.end(Fault::refusal(Alarm::TOO_MANY_POINTS, message));
        }
        self.samples.push(values);
    }

    pub fn page(&self, from: u32) -> Result<RecordingPage, Fault> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let rest = self.samples.get(from as usize..).unwrap_or_default();
        Ok(RecordingPage {
            samples: F64Array(rest[..rest.len().min(PAGE)].concat()),
            lost_samples: u32::try_from(self.lost).unwrap_or(u32::MAX),
            next: (rest.len() > PAGE).then(|| from + PAGE as u32),
        })
    }

    pub fn end(&mut self, fault: Fault) {
        (self.has_ended, self.fault, self.samples) = (true, Some(fault), Vec::new());
    }
}
