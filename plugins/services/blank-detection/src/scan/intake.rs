//! Takes every profile of a scan from the adapter, and keeps those that are wanted.

use omm_node::Node;
use omm_schemas::*;
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, time::Duration};
use tokio::{sync::watch, task::JoinSet};

/// 200 MB of heights.
pub const MAX_VALUES: usize = 50_000_000;

/// The rate to run at, and how many profiles make one line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rate {
    pub hz: f64,
    pub keep_every: u64,
}

impl Rate {
    /// The nearest to the wanted lines a second that gives no fewer. `None` if the scanner is too slow.
    pub fn for_lines(info: &ScannerInfo, lines_hz: f64) -> Option<Self> {
        let any = [lines_hz.max(10.0)];
        let rates = if info.rates_hz.is_empty() { &any[..] } else { &info.rates_hz };
        let fast_enough = rates.iter().filter(|&&hz| hz >= lines_hz * 0.9999 && hz <= info.max_rate_hz).take(2);
        let rates = fast_enough.map(|&hz| Self { hz, keep_every: (hz / lines_hz * 1.0001) as u64 });
        rates.min_by(|a, b| a.lines_hz().total_cmp(&b.lines_hz()))
    }

    pub fn lines_hz(&self) -> f64 {
        self.hz / self.keep_every as f64
    }
}

#[derive(Serialize, Deserialize)]
pub struct Line {
    pub profile: u64,
    pub encoder_count: f64,
    pub z_mm: F32Array,
}

#[derive(Serialize, Deserialize)]
pub struct Recording {
    pub info: ScannerInfo,
    pub rate: Rate,
    pub lines: VecDeque<Line>,
    /// How many came, kept or not.
    pub profiles: u64,
    pub last_encoder_count: f64,
    /// At the beginning and at the end.
    pub times: [ProfileTime; 2],
}

impl Recording {
    /// The scanner's clock drifts against the PC's, so the time is interpolated.
    pub fn time_s(&self, profile: u64) -> f64 {
        let [first, last] = self.times;
        let period_s = if last.profile > first.profile {
            (last.time_s - first.time_s) / (last.profile - first.profile) as f64
        } else {
            self.rate.hz.recip()
        };
        first.time_s + (profile as f64 - first.profile as f64) * period_s
    }

    /// `waited_until_s`: earlier profiles were taken before the machine set off.
    fn take(&mut self, profiles: &Profiles, waited_until_s: f64) -> Result<(), Fault> {
        let (points, counts) = (self.info.points as usize, &profiles.encoder_counts.0);
        if points == 0 || profiles.z_mm.0.len() != points * counts.len() {
            return Err(Fault::refusal(
                Alarm::SENSOR_FAULT,
                format!("the scanner's profiles do not have {points} points"),
            ));
        }
        for (z_mm, &encoder_count) in profiles.z_mm.0.chunks(points).zip(counts) {
            if self.profiles.is_multiple_of(self.rate.keep_every) {
                // Most of a search sees nothing.
                let z_mm = F32Array(if z_mm.iter().all(|mm| mm.is_nan()) { Vec::new() } else { z_mm.to_vec() });
                self.lines.push_back(Line { profile: self.profiles, encoder_count, z_mm });
            }
            (self.profiles, self.last_encoder_count) = (self.profiles + 1, encoder_count);
        }
        while self.lines.front().is_some_and(|line| self.time_s(line.profile) < waited_until_s - 1.0) {
            self.lines.pop_front();
        }
        if self.lines.len() * points > MAX_VALUES {
            return Err(Fault::refusal(
                Alarm::TOO_MANY_POINTS,
                "the scan has gone on far longer than planned. If the feed was held, run the cycle again",
            ));
        }
        Ok(())
    }
}

/// A scan that runs. Dropping it stops the reading, and the adapter then gives the scan up.
pub struct Intake {
    ending: watch::Sender<bool>,
    task: JoinSet<Result<Recording, Fault>>,
}

/// The way to the scanner's node.
#[derive(Clone)]
pub struct ScannerLink {
    pub node: Node,
    pub scanner: Name,
    pub patience: Duration,
}

impl ScannerLink {
    async fn ask<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        self.node
            .request_once(&self.scanner, command, self.patience)
            .await
            .map_err(|error| error.into_fault(Alarm::SENSOR_FAULT))
    }

    pub async fn start(
        self,
        scan_id: String,
        rate: Rate,
        waited_until_s: watch::Receiver<f64>,
    ) -> Result<Intake, Fault> {
        let begun = self.ask(&StartScan { scan_id: scan_id.clone(), rate_hz: rate.hz }).await?;
        let info = self.ask(&DescribeScanner {}).await?;
        let mut recording = Recording {
            info,
            rate,
            lines: VecDeque::new(),
            profiles: 0,
            last_encoder_count: f64::NAN,
            times: [begun; 2],
        };
        let ((ending, is_ending), mut task) = (watch::channel(false), JoinSet::new());
        task.spawn(async move {
            let mut stopped = false;
            loop {
                let may_stop = *is_ending.borrow() && !stopped;
                let profiles = self.ask(&ReadProfiles { scan_id: scan_id.clone(), from: recording.profiles }).await?;
                recording.take(&profiles, *waited_until_s.borrow())?;
                if profiles.last {
                    return Ok(recording);
                } else if may_stop && profiles.caught_up {
                    (recording.times[1], stopped) = (self.ask(&StopScan { scan_id: scan_id.clone() }).await?, true);
                }
            }
        });
        Ok(Intake { ending, task })
    }
}

/// The adapter refuses a scan that it does not know, as after its restart. A lost profile is a fault of the device.
fn is_forgotten(fault: &Fault) -> bool {
    (fault.kind, fault.alarm) == (FaultKind::Refused, Some(Alarm::SCAN_GAP))
}

impl Intake {
    async fn outcome(&mut self) -> Result<Option<Recording>, Fault> {
        match self.task.join_next().await {
            Some(Ok(Ok(recording))) => Ok(Some(recording)),
            Some(Ok(Err(fault))) if !is_forgotten(&fault) => Err(fault),
            Some(Err(_)) => Err(Fault::refusal(Alarm::UNKNOWN, "the reading of the profiles failed")),
            Some(Ok(Err(_))) | None => Ok(None),
        }
    }

    /// Waits for a fault that ends the job. `None` if the adapter has forgotten the scan instead.
    pub async fn failure(&mut self) -> Option<Fault> {
        self.outcome().await.err()
    }

    /// `None` if the adapter has forgotten the scan.
    pub async fn finish(mut self) -> Result<Option<Recording>, Fault> {
        self.ending.send_replace(true);
        self.outcome().await
    }
}
