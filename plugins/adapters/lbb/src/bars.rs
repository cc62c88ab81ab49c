//! From changes of optical path to lengths. Every sample passes through here, also between cycles, so that no
//! beam break goes unseen.

use crate::{
    LbbSettings,
    air::{PLAUSIBLE, refractive_index},
    drivers,
    recording::Recording,
};
use omm_schemas::*;
use omm_sdk::{DeviceError, DeviceResult, LengthGauge, LengthGaugeInfo, LengthSample};
use std::{
    path::Path,
    time::{Duration, Instant},
};

/// A whole number of periods of any mains hum.
const REST_S: f64 = 0.1;
const MIN_REST_SAMPLES: usize = 10;
/// A bar whose length varies by more is not at rest.
const REST_MM: f64 = 0.005;
const SILENCE: Duration = Duration::from_secs(3);
/// A gauge that always has another sample must not keep the adapter from its other work.
const LONGEST_DRAIN: Duration = Duration::from_millis(500);

pub struct Bars {
    settings: LbbSettings,
    device: Box<dyn LengthGauge>,
    /// `None` until the gauge counts, and after a fault.
    info: Option<LengthGaugeInfo>,
    /// For each bar the optical path at which its count is zero, or why that is unknown.
    datums_mm: Vec<Result<f64, String>>,
    last_sequence: Option<u64>,
    recording: Option<Recording>,
}

fn sensor_fault(error: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::Device, error).or_alarm(Alarm::SENSOR_FAULT)
}

impl Bars {
    /// Loads the driver, which connects on the first call and again after a failed one.
    pub fn open(settings: &LbbSettings, directory: &Path) -> Result<Self, String> {
        Ok(Self {
            device: drivers::load(settings, directory)?,
            datums_mm: vec![Err("none has been set since the adapter started".into()); settings.bars],
            settings: settings.clone(),
            info: None,
            last_sequence: None,
            recording: None,
        })
    }

    fn connect(&mut self) -> DeviceResult<&LengthGaugeInfo> {
        let info = match self.info.take() {
            Some(info) => info,
            None => {
                let (info, needed) = (self.device.info()?, self.settings.channels());
                if (info.channels as usize) < needed || !(1.0..=1e6).contains(&info.rate_hz) {
                    let (channels, rate_hz) = (info.channels, info.rate_hz);
                    return Err(DeviceError::Refused(format!(
                        "the gauge has {channels} channels at {rate_hz} Hz, and `bars` and `encoders` need {needed}"
                    )));
                }
                self.device.start().map(|()| info)?
            }
        };
        Ok(self.info.insert(info))
    }

    /// The counts may start anew, so every datum goes with the link.
    fn fail(&mut self, error: DeviceError) -> Fault {
        let _ = self.device.stop();
        (self.info, self.last_sequence) = (None, None);
        for datum in self.datums_mm.iter_mut().filter(|datum| datum.is_ok()) {
            *datum = Err(format!("it was lost when {error}"));
        }
        if let Some(recording) = self.recording.as_mut().filter(|recording| !recording.has_ended) {
            recording.end(sensor_fault(&error));
        }
        sensor_fault(error)
    }

    fn next(&mut self, timeout: Duration) -> Result<Option<LengthSample>, Fault> {
        let read = self.connect().map(|info| info.rate_hz).and_then(|hz| Ok((hz, self.device.read(timeout)?)));
        let (rate_hz, Some(mut sample)) = read.map_err(|error| self.fail(error))? else { return Ok(None) };
        let before = self.last_sequence.replace(sample.sequence);
        if before.is_some_and(|before| sample.sequence <= before) {
            return Err(self.fail(DeviceError::Link("the gauge's samples began anew".into())));
        }
        for channel in 0..self.settings.channels() {
            sample.beam_lost |= u32::from(!sample.change_mm[channel].is_finite()) << channel;
        }
        for bar in (0..self.settings.bars).filter(|bar| sample.beam_lost >> bar & 1 == 1) {
            self.datums_mm[bar] = Err("its beam was broken".into());
        }
        if let Some(recording) = self.recording.as_mut().filter(|recording| !recording.has_ended) {
            recording.add(&sample, before, rate_hz, &self.datums_mm, self.settings.channels());
        }
        Ok(Some(sample))
    }

    /// Takes in what the gauge has. `wait` is for the first sample.
    pub fn drain(&mut self, wait: Duration) -> Result<(), Fault> {
        let (started, mut wait) = (Instant::now(), wait);
        while self.next(std::mem::take(&mut wait))?.is_some() && started.elapsed() < LONGEST_DRAIN {}
        Ok(())
    }

    /// `None` if the gauge corrects for the air itself.
    fn index(&self) -> Result<Option<f64>, Fault> {
        if self.info.as_ref().is_some_and(|info| info.air_corrected) {
            return Ok(None);
        }
        let (measured, stated, mut air) = (self.device.air(), self.settings.air(), [0.0; 3]);
        for (part, key) in ["temperature_c", "pressure_hpa", "humidity_percent"].into_iter().enumerate() {
            let unknown = || sensor_fault(format!("the gauge gives no plausible reading of the air. Set {key}"));
            air[part] =
                measured[part].filter(|value| PLAUSIBLE[part].contains(value)).or(stated[part]).ok_or_else(unknown)?;
        }
        Ok(Some(refractive_index(self.settings.wavelength_nm(), air)))
    }

    pub fn describe(&mut self) -> Result<GaugeSheet, Fault> {
        self.drain(Duration::ZERO)?;
        let LengthGaugeInfo { identity, rate_hz, .. } = self.info.clone().unwrap_or_default();
        Ok(GaugeSheet {
            id: SensorId { model: identity.model, serial: identity.serial, lens: identity.lens },
            simulated: identity.simulated,
            has_datum: self.datums_mm.iter().map(Result::is_ok).collect(),
            encoders: self.settings.encoders.clone(),
            rate_hz,
            reach_mm: self.settings.reach_mm,
            refractive_index: self.index()?,
        })
    }

    fn bar(&self, number: u32) -> Result<usize, Fault> {
        let unknown = || Fault::refusal(Alarm::argument('U'), format!("there is no bar {number}"));
        (number as usize).checked_sub(1).filter(|&bar| bar < self.settings.bars).ok_or_else(unknown)
    }

    fn datum_mm(&self, bar: usize) -> Result<f64, Fault> {
        let unknown = |cause| Fault::refusal(Alarm::NO_DATUM, format!("bar {} has no length datum: {cause}", bar + 1));
        self.datums_mm[bar].clone().map_err(unknown)
    }

    /// The mean count of each of these bars, from fresh samples.
    fn at_rest_mm(&mut self, bars: &[usize]) -> Result<Vec<f64>, Fault> {
        let count = ((self.describe()?.rate_hz * REST_S) as usize).max(MIN_REST_SAMPLES);
        let (mut samples, mut heard) = (Vec::with_capacity(count), Instant::now());
        while samples.len() < count {
            match self.next(SILENCE / 10)? {
                Some(sample) => {
                    samples.push(sample);
                    heard = Instant::now();
                }
                None if heard.elapsed() < SILENCE => {}
                None => return Err(self.fail(DeviceError::Link("the gauge fell silent".into()))),
            }
        }
        let mean = |&bar: &usize| {
            let values = || samples.iter().map(|sample| sample.change_mm[bar]);
            let spread_mm = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            if samples.iter().any(|sample| sample.beam_lost >> bar & 1 == 1) {
                Err(Fault::refusal(Alarm::NO_DATUM, format!("the beam of bar {} is broken", bar + 1)))
            } else if spread_mm > REST_MM {
                let message =
                    format!("bar {} is not at rest: it varies by {spread_mm:.4} mm. Check settle_ms", bar + 1);
                Err(Fault::refusal(Alarm::SENSOR_FAULT, message))
            } else {
                Ok(values().sum::<f64>() / count as f64)
            }
        };
        bars.iter().map(mean).collect()
    }

    /// The whole length is taken to lie in the air, so a change of weather since the datum does not count as travel.
    pub fn set_datum(&mut self, order: &SetLengthDatum) -> Result<RestLengths, Fault> {
        let bar = self.bar(order.bar)?;
        let count_mm = self.at_rest_mm(&[bar])?[0];
        self.datums_mm[bar] = Ok(self.settings.fixture_mm * self.index()?.unwrap_or(1.0) - count_mm);
        Ok(RestLengths { lengths_mm: vec![self.settings.fixture_mm] })
    }

    pub fn read_at_rest(&mut self, order: &ReadAtRest) -> Result<RestLengths, Fault> {
        let bars =
            order.bar.map_or(Ok((0..self.settings.bars).collect()), |number| self.bar(number).map(|bar| vec![bar]))?;
        let (counts_mm, index) = (self.at_rest_mm(&bars)?, self.index()?.unwrap_or(1.0));
        let lengths = bars.iter().zip(counts_mm).map(|(&bar, count_mm)| Ok((self.datum_mm(bar)? + count_mm) / index));
        Ok(RestLengths { lengths_mm: lengths.collect::<Result<_, Fault>>()? })
    }

    pub fn start_recording(&mut self, order: &StartRecording) -> Result<Done, Fault> {
        self.recording = None;
        let index = self.describe()?.refractive_index.unwrap_or(1.0);
        (0..self.settings.bars).try_for_each(|bar| self.datum_mm(bar).map(drop))?;
        self.recording = Some(Recording::new(order.recording_id.clone(), index));
        Ok(Done {})
    }

    pub fn read_recording(&mut self, order: &ReadRecording) -> Result<RecordingPage, Fault> {
        // A fault of the gauge is kept in the recording.
        let _ = self.drain(Duration::ZERO);
        let recording = self.recording.as_mut().filter(|recording| recording.id == order.recording_id);
        let recording = recording.ok_or_else(|| Fault::refusal(Alarm::NO_DATUM, "the bars' node has restarted"))?;
        recording.has_ended = true;
        recording.page(order.from)
    }
}
