//! The live service: the two jobs, and the machine as they use it.

mod calibrate;
mod find;
mod search;

use crate::{
    BlankSettings, Part,
    scan::{
        intake::{Rate, Recording, ScannerLink},
        path::{Pass, approach, beyond_travel, legs},
    },
};
use omm_cycle::{Instrument, Job, Patience, Peers, Travelled, serve_jobs};
use omm_formats::FileError;
use omm_node::{BusError, Node};
use omm_schemas::*;
use std::{convert::Infallible, path::Path, sync::Arc};

/// A faster pass would need a longer run-up than the macro allows.
const FEEDS_MM_MIN: std::ops::RangeInclusive<f64> = 60.0..=3000.0;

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

    pub async fn run(self, node: Node) -> Result<Infallible, BusError> {
        let peers = Peers { sensor: self.settings.scanner.clone(), storage: self.settings.storage.clone() };
        let service = Arc::new(self);
        serve_jobs(node, peers, |job| {
            let service = service.clone();
            async move {
                let mut machine = Machine::new(job, service).await?;
                match machine.job.call.cycle {
                    BLANK_CYCLE => find::find(&mut machine).await,
                    CALIBRATE_SCANNER_CYCLE => calibrate::calibrate(&mut machine).await,
                    other => Err(Fault::refusal(Alarm::UNKNOWN_CYCLE, format!("blank-detection has no cycle {other}"))),
                }
            }
        })
        .await
    }
}

struct Machine {
    job: Job,
    service: Arc<Service>,
    scanner: ScannerInfo,
    feed_mm_min: f64,
    safety_z_mm: f64,
    /// K: how far below its start the scanner may go.
    max_descent_mm: f64,
    /// T and S.
    probe: Option<(u32, f64)>,
    /// Where the spindle nose has been sent.
    place: MachinePoint,
    scans: u32,
}

impl Machine {
    async fn new(job: Job, service: Arc<Service>) -> Result<Self, Fault> {
        let (arguments, place) = (&job.arguments, job.call.start);
        let (feed_mm_min, safety_z_mm) = (arguments.number('M', FEEDS_MM_MIN)?, arguments.safety_z_mm(place)?);
        let max_descent_mm =
            arguments.number('K', 0.0..=500.0)?.min(place.z_mm - service.settings.travel_mm[2][0]).max(0.0);
        let probe = match arguments.optional('T', 1.0..=1e8)? {
            Some(_) => Some((arguments.whole('T', 1..=99_999_999)?, arguments.number('S', 20.0..=600.0)?)),
            None => None,
        };
        let scanner = job.ask_sensor(&DescribeScanner {}).await?;
        let is_sound = (2..=100_000).contains(&scanner.points)
            && (5.0..=1000.0).contains(&scanner.width_mm)
            && (1.0..=1000.0).contains(&scanner.half_range_mm);
        if !is_sound {
            return Err(Fault::refusal(
                Alarm::SENSOR_FAULT,
                "the scanner needs a line of 5 mm and a range of 2 mm at least",
            ));
        }
        Ok(Self { job, service, scanner, feed_mm_min, safety_z_mm, max_descent_mm, probe, place, scans: 0 })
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

    fn check_travel(&self, legs: &[Leg]) -> Result<(), Fault> {
        let beyond = beyond_travel(legs, &self.service.settings.travel_mm);
        beyond.map_or(Ok(()), |to| {
            Err(Fault::refusal(
                Alarm::BEYOND_TRAVEL,
                format!("the spindle would have to go to {to}, beyond the site's travel_mm"),
            ))
        })
    }

    /// Lets the macro begin, if the first passes are within the travel.
    async fn open(&self, passes: &[Pass], rate: Rate) -> Result<RunHeader, Fault> {
        self.check_travel(&legs(self.place, passes))?;
        let ScannerInfo { id, simulated, reference_mm, half_range_mm, .. } = self.scanner.clone();
        let info = SensorInfo {
            id,
            stand_off_mm: reference_mm,
            depth_of_field_mm: 2.0 * half_range_mm,
            linearity_mm: 0.0,
            simulated,
        };
        self.job.open(Instrument { info, frequency_hz: rate.hz }, self.max_descent_mm).await
    }

    async fn travel(&mut self, legs: Vec<Leg>) -> Result<Travelled, Fault> {
        self.check_travel(&legs)?;
        let moves =
            legs.iter().filter(|leg| matches!(leg.step, Step::Rapid | Step::Settle | Step::Scan | Step::Guarded));
        self.place = moves.map(|leg| leg.to).next_back().unwrap_or(self.place);
        self.job.travel(legs).await
    }

    async fn scan(&mut self, passes: &[Pass], rate: Rate) -> Result<(Recording, Travelled), Fault> {
        let mut legs = legs(self.place, passes);
        // An encoder counts from a place of rest.
        legs.extend(
            passes
                .last()
                .filter(|_| self.scanner.encoder_mm_per_count.is_some())
                .map(|pass| Leg { step: Step::Settle, to: pass.to }),
        );
        let link = ScannerLink {
            node: self.job.node.clone(),
            scanner: self.job.peers.sensor.clone(),
            patience: Patience::of(&self.job.call).for_sensor(),
        };
        self.scans += 1;
        let mut intake = link
            .start(format!("{}/{}", self.job.call.run_id, self.scans), rate, self.job.waited_until_s.clone())
            .await?;
        let travelled = tokio::select! {
            travelled = self.travel(legs) => travelled?,
            Err(fault) = intake.ended() => return Err(fault),
        };
        let recording = intake.finish().await?;
        if recording.info.id != self.scanner.id {
            let message = format!("the run began with {}, and now {} answers", self.scanner.id, recording.info.id);
            return Err(Fault::refusal(Alarm::WRONG_CALIBRATION, message));
        }
        Ok((recording, travelled))
    }

    fn retract(&self) -> Vec<Leg> {
        approach(self.place, MachinePoint { z_mm: self.safety_z_mm, ..self.place }, Step::Rapid)
    }

    /// Ends at the safety height above the first of the probe's moves.
    async fn change_to_probe(&mut self, above: omm_geometry::planar::Flat) -> Result<(), Fault> {
        let (safe, mut legs) = (MachinePoint { z_mm: self.safety_z_mm, ..self.place }, self.retract());
        legs.push(Leg { step: Step::ChangeTool, to: safe });
        legs.extend(approach(safe, crate::scan::path::nose_at(above, self.safety_z_mm), Step::Settle));
        self.travel(legs).await.map(drop)
    }

    /// The probe must cross below the safety height, at which it starts.
    fn check_crossing(&self, nose_z_mm: f64) -> Result<(), Fault> {
        let message = format!(
            "with the probe in, the spindle must rise to Z{nose_z_mm:.1} to clear what stands on the table. Raise Q"
        );
        (nose_z_mm <= self.safety_z_mm).then_some(()).ok_or_else(|| Fault::refusal(Alarm::argument('Q'), message))
    }
}
