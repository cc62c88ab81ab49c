//! The live service: the two jobs, and the machine as they use it.

mod calibrate;
mod find;
mod search;

use crate::{
    BlankSettings, Part,
    scan::{
        intake::{Rate, Recording, ScannerLink},
        merge::check_motion,
        path::{Pass, legs},
    },
};
use omm_formats::FileError;
use omm_kit::{Conclusion, Instrument, Job, Patience, Spindle, Travelled};
use omm_schemas::*;
use std::{path::Path, sync::Arc};
use tokio::task::block_in_place;

/// A faster pass would need a longer run-up than the macro allows.
const FEEDS_MM_MIN: std::ops::RangeInclusive<f64> = 60.0..=3000.0;
/// Of one scan, while restarts or changes of feed spoil it.
const ATTEMPTS: u32 = 5;

pub struct Service {
    settings: BlankSettings,
    part: Option<Part>,
}

impl Service {
    /// Files are relative to `directory`.
    pub fn load(settings: &BlankSettings, directory: &Path) -> Result<Self, FileError> {
        let part =
            settings.model.as_ref().map(|file| Part::read(&directory.join(file), settings.model_units)).transpose()?;
        let cam_folder = settings.cam_folder.as_ref().map(|folder| directory.join(folder));
        Ok(Self { settings: BlankSettings { cam_folder, ..settings.clone() }, part })
    }

    pub(crate) async fn work(self: Arc<Self>, job: Job) -> Result<Conclusion, Fault> {
        let cycle = job.call.cycle;
        let mut machine = Machine::new(job, self).await?;
        if cycle == BLANK_CYCLE { find::find(&mut machine).await } else { calibrate::calibrate(&mut machine).await }
    }
}

enum Scan {
    Whole(Box<Recording>, Travelled),
    /// With the cause. The machine has run all the passes nonetheless.
    Spoiled(String),
}

struct Machine {
    spindle: Spindle,
    service: Arc<Service>,
    scanner: ScannerInfo,
    feed_mm_min: f64,
    /// The probe's tool number, and its length from the spindle nose.
    probe: Option<(u32, f64)>,
    scans: u32,
}

impl Machine {
    async fn new(job: Job, service: Arc<Service>) -> Result<Self, Fault> {
        let scanner = job.ask_sensor(&DescribeScanner {}).await?;
        // At the start nothing stands above the range, so this far down is safe even for stock that returns no light.
        let blind_mm = (scanner.reference_mm - scanner.half_range_mm - service.settings.clearance_mm).clamp(0.0, 500.0);
        let spindle = Spindle::new(job, service.settings.travel_mm, Some(blind_mm))?;
        let arguments = &spindle.job.arguments;
        let feed_mm_min = arguments.number('M', FEEDS_MM_MIN)?;
        let probe = match arguments.given('T') {
            Some(_) => Some((arguments.count('T')?, arguments.value('S')?)),
            None => None,
        };
        let is_sound = (2..=100_000).contains(&scanner.points)
            && (5.0..=1000.0).contains(&scanner.width_mm)
            && (1.0..=1000.0).contains(&scanner.half_range_mm);
        if !is_sound {
            return Err(Fault::refusal(
                Alarm::SENSOR_FAULT,
                "the scanner needs a line of 5 mm and a range of 2 mm at least",
            ));
        }
        Ok(Self { spindle, service, scanner, feed_mm_min, probe, scans: 0 })
    }

    fn rate(&self, spacing_mm: f64) -> Result<Rate, Fault> {
        let too_fast = || {
            Fault::refusal(
                Alarm::argument('M'),
                format!(
                    "at this feed the scanner cannot take a line each {spacing_mm} mm. Lower M, or raise max_rate_hz"
                ),
            )
        };
        Rate::for_lines(&self.scanner, self.feed_mm_min / 60.0 / spacing_mm).ok_or_else(too_fast)
    }

    /// The finest that the scanner gives, up to a wanted spacing.
    fn finest_rate(&self, spacing_mm: f64) -> Rate {
        let fastest = self.scanner.rates_hz.last().copied().unwrap_or(self.scanner.max_rate_hz);
        self.rate(spacing_mm).unwrap_or(Rate { hz: fastest, keep_every: 1 })
    }

    /// Lets the macro begin, if the first passes are within the travel.
    async fn open(&self, passes: &[Pass], rate: Rate) -> Result<RunHeader, Fault> {
        self.spindle.check_travel(&legs(self.spindle.place, passes))?;
        let ScannerInfo { id, simulated, reference_mm, half_range_mm, .. } = self.scanner.clone();
        let info = SensorInfo {
            id,
            stand_off_mm: reference_mm,
            depth_of_field_mm: 2.0 * half_range_mm,
            linearity_mm: 0.0,
            simulated,
        };
        self.spindle.job.open(Instrument::new(info).at_rate(rate.hz), self.spindle.max_descent_mm).await
    }

    async fn scan(&mut self, passes: &[Pass], rate: Rate) -> Result<(Recording, Travelled), Fault> {
        let mut cause = String::new();
        for _ in 0..ATTEMPTS {
            match self.try_scan(passes, rate).await? {
                Scan::Whole(recording, travelled) => return Ok((*recording, travelled)),
                Scan::Spoiled(by) => cause = by,
            }
            tracing::warn!("a scan is spoiled: {cause}");
        }
        Err(Fault::refusal(Alarm::SCAN_GAP, format!("a scan was spoiled {ATTEMPTS} times. The last time, {cause}")))
    }

    async fn try_scan(&mut self, passes: &[Pass], rate: Rate) -> Result<Scan, Fault> {
        let mut legs = legs(self.spindle.place, passes);
        // An encoder counts from a place of rest.
        legs.extend(
            passes
                .last()
                .filter(|_| self.scanner.encoder_mm_per_count.is_some())
                .map(|pass| Leg { step: Step::Settle, to: pass.to }),
        );
        let link = ScannerLink {
            node: self.spindle.job.node.clone(),
            scanner: self.spindle.job.peers.sensor.clone(),
            patience: Patience::of(&self.spindle.job.call).for_sensor(),
        };
        self.scans += 1;
        let job = &self.spindle.job;
        let start = link.start(format!("{}/{}", job.call.run_id, self.scans), rate, job.waited_until_s.clone());
        // There is none for a scan that began before this service restarted.
        let mut intake = None;
        job.once("a scan's start", async { start.await.map(|started| intake = Some(started)) }).await?;
        let travelled = tokio::select! {
            biased;
            Some(fault) = async { intake.as_mut()?.failure().await } => return Err(fault),
            travelled = self.spindle.travel(legs) => travelled?,
        };
        let motion = block_in_place(|| check_motion(passes, &travelled.track));
        let finish = async {
            let Some(intake) = intake else { return Ok(None) };
            Ok(intake.finish().await?.filter(|_| motion.is_ok()))
        };
        let Some(recording) = self.spindle.job.once("a scan's lines", finish).await? else {
            return Ok(Scan::Spoiled(motion.err().map_or("a node restarted".into(), |fault| fault.message)));
        };
        if recording.info.id != self.scanner.id {
            let message = format!("the run began with {}, and now {} answers", self.scanner.id, recording.info.id);
            return Err(Fault::refusal(Alarm::WRONG_CALIBRATION, message));
        }
        Ok(Scan::Whole(Box::new(recording), travelled))
    }
}
