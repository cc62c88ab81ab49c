//! The attocube IDS3010, asked over JSON-RPC for each sample. Its fast stream needs the vendor's library.

use crate::LbbSettings;
use omm_sdk::{DeviceError, DeviceResult, Identity, LengthGauge, LengthGaugeInfo, LengthSample, LineLink};
use serde_json::{Value, json};
use std::time::{Duration, Instant};

const RUNNING: &str = "measurement running";
const DEFAULT_RATE_HZ: f64 = 100.0;
/// Assumed: less contrast, in parts per thousand, is no beam.
const MIN_CONTRAST: f64 = 50.0;

pub(super) struct Attocube {
    settings: LbbSettings,
    link: Option<LineLink>,
    id: u64,
    started: Instant,
    /// A sample's number is that of its turn on the PC's clock, so a turn that is missed shows as a lost sample.
    next_turn: u64,
}

impl Attocube {
    pub fn new(settings: &LbbSettings) -> Self {
        Self { settings: settings.clone(), link: None, id: 0, started: Instant::now(), next_turn: 0 }
    }

    fn rate_hz(&self) -> f64 {
        self.settings.rate_hz.unwrap_or(DEFAULT_RATE_HZ)
    }

    /// The error or warning number, and the values after it.
    fn call(&mut self, method: &str, parameters: Value) -> DeviceResult<(i64, Vec<Value>)> {
        let address = self.settings.address.as_deref().unwrap_or_default();
        let mut link = self.link.take().map_or_else(|| LineLink::connect(address), Ok)?;
        let method = format!("{}{method}", self.settings.method_prefix.as_deref().unwrap_or("com.attocube.ids."));
        self.id += 1;
        let request = json!({ "jsonrpc": "2.0", "method": method, "params": parameters, "id": self.id, "api": 2 });
        let line = link.ask(&request.to_string())?;
        let garbled = || DeviceError::Link(format!("the reply to {method} is garbled: {line:.80}"));
        let reply =
            serde_json::from_str::<Value>(&line).ok().filter(|reply| reply["id"] == self.id).ok_or_else(garbled)?;
        if let Some(message) = reply["error"]["message"].as_str() {
            return Err(DeviceError::Refused(format!("{method} is refused: {message:.80}. Check method_prefix")));
        }
        let (number, values) = reply["result"].as_array().and_then(|all| all.split_first()).ok_or_else(garbled)?;
        self.link = Some(link);
        Ok((number.as_i64().ok_or_else(garbled)?, values.to_vec()))
    }

    fn mode(&mut self) -> DeviceResult<String> {
        let (_, values) = self.call("system.getCurrentMode", json!([]))?;
        Ok(values.first().and_then(Value::as_str).unwrap_or("unknown").to_owned())
    }
}

impl LengthGauge for Attocube {
    fn info(&mut self) -> DeviceResult<LengthGaugeInfo> {
        let serial = self.settings.address.clone().unwrap_or_default();
        self.mode().map(|_| LengthGaugeInfo {
            identity: Identity { model: "IDS3010".into(), serial, ..Identity::default() },
            channels: 3,
            air_corrected: self.settings.corrects_air == Some(true),
            rate_hz: self.rate_hz(),
            range_mm: self.settings.reach_mm[1],
        })
    }

    fn start(&mut self) -> DeviceResult<()> {
        if self.mode()? == "system idle" {
            self.call("system.startMeasurement", json!([]))?;
        }
        (self.started, self.next_turn) = (Instant::now(), 0);
        match self.mode()? {
            mode if mode == RUNNING => Ok(()),
            mode => Err(DeviceError::Refused(format!("the interferometer says {mode:.40?}. Wait until it measures"))),
        }
    }

    fn read(&mut self, timeout: Duration) -> DeviceResult<Option<LengthSample>> {
        // Half a turn late is still that turn.
        let turn = self.next_turn.max((self.started.elapsed().as_secs_f64() * self.rate_hz()).round() as u64);
        let wait = Duration::from_secs_f64(turn as f64 / self.rate_hz()).saturating_sub(self.started.elapsed());
        std::thread::sleep(wait.min(timeout));
        if wait > timeout {
            return Ok(None);
        }
        let (number, values) = self.call("displacement.getAxesDisplacement", json!([]))?;
        let mut sample = LengthSample { sequence: turn, ..LengthSample::default() };
        for bar in 0..self.settings.bars {
            let picometres = values.get(bar).and_then(Value::as_f64).filter(|_| number == 0);
            sample.change_mm[bar] = picometres.unwrap_or_default() * 1e-9;
            sample.beam_lost |= u32::from(picometres.is_none()) << bar;
        }
        // One bar in each turn, to keep the turns short.
        let bar = turn % self.settings.bars as u64;
        let (number, quality) = self.call("displacement.getAxisSignalQuality", json!([bar]))?;
        let is_lit =
            number == 0 && quality.first().and_then(Value::as_f64).is_some_and(|contrast| contrast >= MIN_CONTRAST);
        sample.beam_lost |= u32::from(!is_lit) << bar;
        self.next_turn = turn + 1;
        Ok(Some(sample))
    }

    fn stop(&mut self) -> DeviceResult<()> {
        self.link = None;
        Ok(())
    }
}
