//! The uMD1 and uMD2 readouts: one line of 8 or 16 integers for each sample, over USB serial.

use crate::LbbSettings;
use omm_sdk::{DeviceError, DeviceResult, Identity, LengthGauge, LengthGaugeInfo, LengthSample, no_reply};
use serialport::SerialPort;
use std::{
    io::{BufRead, BufReader, ErrorKind, Read},
    time::{Duration, Instant},
};

/// Where each axis's MEAS cycles stand. Its count, change and phase follow.
const AXES: [usize; 3] = [1, 8, 12];
const SEQUENCE: usize = 5;
/// The slow codes take turns, so this many lines hold each of them.
const LINES_OF_CODES: usize = 64;
/// After a longer gap the readout may have restarted, and its counts with it.
const MAX_GAP: u16 = 1000;
/// A beam could be broken and back within a longer gap.
const UNSEEN_S: f64 = 0.02;
const FASTEST_MM_S: f64 = 3000.0;

pub(super) struct Umd {
    settings: LbbSettings,
    port: Option<BufReader<Box<dyn SerialPort>>>,
    line: Vec<u8>,
    last: Option<Vec<i64>>,
    sequence: u64,
    /// A homodyne readout never shows REF cycles, and cannot tell a dark beam.
    has_reference: bool,
    /// The bits of the beams that were dark since the last sample.
    dark: u32,
    counts: [i64; 3],
    rate_hz: Option<f64>,
    air: [Option<f64>; 3],
}

impl Umd {
    pub fn new(settings: &LbbSettings) -> Self {
        Self {
            settings: settings.clone(),
            port: None,
            line: Vec::new(),
            last: None,
            sequence: 0,
            has_reference: false,
            dark: 0,
            counts: [0; 3],
            rate_hz: None,
            air: [None; 3],
        }
    }

    /// The next line of 8 or 16 integers. Any other is left out, and shows as a lost sample.
    fn fields(&mut self, timeout: Duration) -> DeviceResult<Option<Vec<i64>>> {
        let (port, until) =
            (self.port.as_mut().ok_or_else(|| no_reply(ErrorKind::NotConnected.into()))?, Instant::now() + timeout);
        loop {
            port.get_mut()
                .set_timeout(until.saturating_duration_since(Instant::now()))
                .map_err(|error| no_reply(error.into()))?;
            match port.take(256).read_until(b'\n', &mut self.line) {
                Ok(0) => return Err(no_reply(ErrorKind::UnexpectedEof.into())),
                Err(error) if error.kind() == ErrorKind::TimedOut => return Ok(None),
                read => read.map_err(no_reply)?,
            };
            let line = std::mem::take(&mut self.line);
            let number = |word: &str| word.parse::<i64>().ok().filter(|value| value.unsigned_abs() <= u32::MAX.into());
            let fields: Option<Vec<i64>> = String::from_utf8_lossy(&line).split_whitespace().map(number).collect();
            let fields = fields.filter(|fields| line.ends_with(b"\n") && matches!(fields.len(), 8 | 16));
            if fields.is_some() || Instant::now() > until {
                return Ok(fields);
            }
        }
    }

    fn note_slow_code(&mut self, code: i64, value: f64) -> DeviceResult<()> {
        match code {
            3 => self.air[0] = Some(value / 100.0),
            5 => self.air[1] = Some(value / 100.0),
            6 => self.air[2] = Some(value / 10.0),
            8 if self.rate_hz.replace(value / 100.0).is_some_and(|hz| hz != value / 100.0) => {
                return Err(DeviceError::Link("the readout has changed its sample rate".into()));
            }
            _ => {}
        }
        Ok(())
    }

    /// mm or degrees for one count.
    fn step(&self, channel: usize) -> f64 {
        let settings = &self.settings;
        let encoder = channel.checked_sub(settings.bars).and_then(|index| settings.encoder_steps.as_ref()?.get(index));
        encoder.copied().unwrap_or(1e-6 * settings.wavelength_nm() / settings.counts_per_wavelength.unwrap_or(1.0))
    }

    /// `None` for a line that does not agree with the one before it.
    fn sample(&mut self, fields: Vec<i64>) -> DeviceResult<Option<LengthSample>> {
        let Some(last) = self.last.clone().filter(|last| last.len() == fields.len()) else {
            return Ok(None);
        };
        // Whatever their width, the sequence numbers wrap at 16 bits too.
        let samples = (fields[SEQUENCE] - last[SEQUENCE]) as u16;
        if !(1..=MAX_GAP).contains(&samples) {
            return Err(DeviceError::Link("the readout's sequence number jumps, as after a restart".into()));
        }
        let axes = &AXES[..self.settings.channels().min(fields.len() / 5)];
        self.has_reference |= last[0] != 0;
        for (channel, &first) in axes.iter().enumerate() {
            self.dark |= u32::from(self.has_reference && (fields[0] == 0 || fields[first] == 0)) << channel;
        }
        let change = |first: usize| i64::from((fields[first + 1] - last[first + 1]) as i32);
        if samples == 1 && axes.iter().any(|&first| change(first) != fields[first + 2]) {
            return Ok(None);
        }
        self.note_slow_code(fields[6], fields[7] as f64)?;
        self.sequence += u64::from(samples);
        let seconds = f64::from(samples) / self.rate_hz.or(self.settings.rate_hz).unwrap_or(1000.0);
        let mut sample = LengthSample { sequence: self.sequence, ..LengthSample::default() };
        for (channel, &first) in axes.iter().enumerate() {
            self.counts[channel] += change(first);
            let fraction = self.settings.phase_per_count.map_or(0.0, |per_count| fields[first + 3] as f64 / per_count);
            sample.change_mm[channel] = (self.counts[channel] as f64 + fraction) * self.step(channel);
            let is_dark = self.dark >> channel & 1 == 1 || samples > 1 && seconds > UNSEEN_S;
            let jumps =
                fraction.abs() > 1.5 || (change(first) as f64 * self.step(channel)).abs() > FASTEST_MM_S * seconds;
            sample.beam_lost |= u32::from(channel < self.settings.bars && (is_dark || jumps)) << channel;
        }
        (self.last, self.dark) = (Some(fields), 0);
        Ok(Some(sample))
    }
}

impl LengthGauge for Umd {
    fn info(&mut self) -> DeviceResult<LengthGaugeInfo> {
        let path = self.settings.serial_port.clone().unwrap_or_default();
        *self = Self::new(&self.settings);
        let port = serialport::new(&path, self.settings.baud.unwrap_or(2_000_000)).open().map_err(|error| {
            DeviceError::Link(format!("cannot open {path}: {error}. Check the cable and this user's groups"))
        })?;
        self.port = Some(BufReader::new(port));
        for _ in 0..LINES_OF_CODES {
            let silent = || DeviceError::Link(format!("{path} sends no lines of a uMD. Check the cable and `baud`"));
            let fields = self.fields(Duration::from_secs(3))?.ok_or_else(silent)?;
            self.note_slow_code(fields[6], fields[7] as f64)?;
            self.last = Some(fields);
        }
        let unknown = || DeviceError::Refused("the readout does not say its sample rate. Set rate_hz".into());
        Ok(LengthGaugeInfo {
            identity: Identity { model: "uMD".into(), serial: path, ..Identity::default() },
            channels: self.last.as_ref().map_or(0, |fields| fields.len() as u32 / 5),
            air_corrected: false,
            rate_hz: self.rate_hz.or(self.settings.rate_hz).ok_or_else(unknown)?,
            range_mm: self.settings.reach_mm[1],
        })
    }

    fn start(&mut self) -> DeviceResult<()> {
        self.counts = [0; 3];
        Ok(())
    }

    fn read(&mut self, timeout: Duration) -> DeviceResult<Option<LengthSample>> {
        for _ in 0..MAX_GAP {
            let Some(fields) = self.fields(timeout)? else { break };
            if let Some(sample) = self.sample(fields)? {
                return Ok(Some(sample));
            }
        }
        Ok(None)
    }

    fn stop(&mut self) -> DeviceResult<()> {
        self.port = None;
        Ok(())
    }

    fn air(&self) -> [Option<f64>; 3] {
        self.air
    }
}
