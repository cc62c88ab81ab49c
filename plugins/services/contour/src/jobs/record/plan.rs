//! What a call of P1152 asks for, checked before the program moves, and how its runs become a trace.

use crate::{
    ContourSettings, Registration, Sockets, Trace, Validation, check_reach,
    jobs::misfit,
    sequential::{ONSET_MM, Runs, Sample, Triggered},
    settings::by_number,
    spindle,
    trilateration::check_beams,
};
use omm_formats::{decode_text, read_with};
use omm_kit::Job;
use omm_nc::path::{AirRun, Conventions, Move, Point, ProgramFile, RecordingCalls, Setup, ToolPath};
use omm_schemas::*;
use serde::Serialize;

/// The paper's.
const SPINDLE_POINTS: f64 = 256.0;
/// The standard uncertainty of a run's start. The paper found up to 15 um at 1000 mm/min, which is 0.9 ms.
const START_UP_S: f64 = 0.0005;
/// A bar or an encoder that sees less of a move than this cannot trigger on it.
const MIN_SHARE: f64 = 0.2;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Trigger {
    Simultaneous,
    Encoder,
    Time,
}

pub(super) struct Plan {
    pub subject: String,
    pub text: String,
    /// `None` for the spindle's circle.
    pub program: Option<ToolPath>,
    pub sockets: Sockets,
    pub trigger: Trigger,
    pub terms: String,
    registration: Registration,
    gauge: GaugeSheet,
    settings: ContourSettings,
    start: Point,
    diameter_mm: f64,
    step: Option<f64>,
    tolerance_mm: Option<f64>,
}

fn refused(letter: char) -> impl Fn(String) -> Fault {
    move |cause| Fault::refusal(Alarm::argument(letter), cause)
}

fn recording_calls(cycle: &CycleDeclaration) -> Option<RecordingCalls> {
    cycle.recording_calls().map(|[begin, end]| RecordingCalls { begin, end })
}

/// The program's text and its path in machine coordinates.
fn load(job: &Job, settings: &ContourSettings, number: u32) -> Result<(String, ToolPath), Fault> {
    let (arguments, file) = (&job.arguments, settings.programs.join(format!("{number}.nc")));
    let origin = |letter| arguments.number(letter, -1e5..=1e5);
    let work =
        arguments.whole('w', 1..=6).map_err(|_| refused('B')("select one of G54 to G59 before the call".into()))?;
    let setup = Setup {
        work_offsets_mm: [(work, [origin('x')?, origin('y')?, origin('z')?])].into(),
        lengths_mm: by_number(&settings.tool_lengths_mm).unwrap_or_default(),
        radii_mm: by_number(&settings.tool_radii_mm).unwrap_or_default(),
        block_delete: false,
        whole_units: settings.whole_units,
        air_run: Some(AirRun { start_mm: job.call.start.to_array(), work }),
    };
    let text = read_with(&file, |bytes| {
        Ok(decode_text(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes)).into_owned())
    });
    let text = text.map_err(|error| refused('B')(error.to_string()))?;
    let trace = |block_delete| {
        let (program, setup) = (ProgramFile { path: &file, text: &text }, Setup { block_delete, ..setup.clone() });
        let conventions = Conventions { recording: recording_calls(&job.declaration), ..settings.conventions() };
        ToolPath::trace_files(program, &[], &setup, &conventions)
    };
    let may_differ = |path: &ToolPath| text.contains('/') && !trace(true).is_ok_and(|other| other.moves == path.moves);
    match trace(false) {
        Ok(path) if may_differ(&path) => {
            Err(refused('B')(format!("the path of {} depends on the block delete switch", file.display())))
        }
        Ok(path) if path.feed_length_mm() > 0.0 => Ok((text, path)),
        Ok(_) => Err(refused('B')(format!("{} makes no move at feed", file.display()))),
        Err(error) => Err(refused('B')(error.to_string())),
    }
}

impl Plan {
    pub fn new(
        job: &Job,
        gauge: &GaugeSheet,
        settings: &ContourSettings,
        registration: Registration,
    ) -> Result<Self, Fault> {
        let (arguments, sockets) = (&job.arguments, registration.sockets().map_err(misfit)?);
        let trigger = match (gauge.has_datum.len(), arguments.given('V')) {
            (3, None) => Trigger::Simultaneous,
            (1, None | Some(0.0)) => Trigger::Encoder,
            (1, Some(1.0)) => Trigger::Time,
            _ => return Err(refused('V')("V is 0 or 1, and only for a single bar".into())),
        };
        let (subject, text, program, diameter_mm) = match arguments.given('B') {
            Some(_) if arguments.0.contains_key("D") => return Err(refused('D')("give either B or D".into())),
            Some(_) => {
                let number = arguments.count('B')?;
                let (text, path) = load(job, settings, number)?;
                check_reach(&path, &sockets, gauge.reach_mm)
                    .map_err(|cause| Fault::refusal(Alarm::OUT_OF_REACH, cause))?;
                (format!("{number}.nc"), text, Some(path), 0.0)
            }
            None => ("the spindle".into(), String::new(), None, arguments.value('D')?),
        };
        let shared: Vec<_> = arguments.0.iter().filter(|(letter, _)| *letter != "U").collect();
        let plan = Self {
            terms: format!("{:.2} {shared:.3?} {:?} {text}", job.call.start, registration.sockets_mm),
            step: arguments.optional('H', if program.is_some() { 0.002..=10.0 } else { 32.0..=4096.0 })?,
            tolerance_mm: arguments.given('T'),
            start: job.call.start.to_array().into(),
            gauge: gauge.clone(),
            settings: settings.clone(),
            subject,
            text,
            program,
            sockets,
            trigger,
            registration,
            diameter_mm,
        };
        plan.check_trigger().map_err(refused('V')).map(|()| plan)
    }

    fn check_trigger(&self) -> Result<(), String> {
        let encoders = &self.gauge.encoders;
        match (self.trigger, &self.program) {
            (Trigger::Simultaneous, _) => Ok(()),
            (Trigger::Encoder, None) if encoders.contains(&Encoder::Spindle) => Ok(()),
            (_, None) => Err("the spindle's circle needs three bars, or the spindle's encoder and V0".into()),
            (Trigger::Time, Some(path)) => self.onsets_mm(path).map(drop),
            (Trigger::Encoder, Some(_)) if encoders.contains(&Encoder::Spindle) => {
                Err("a program's table needs encoders on its axes, and none on the spindle".into())
            }
            (Trigger::Encoder, Some(path)) => {
                let seen = |way: Point| encoders.iter().map(|&axis| way[axis as usize].powi(2)).sum::<f64>().sqrt();
                let is_blind =
                    |step: &&Move| (0..=16).any(|part| seen(step.direction(f64::from(part) / 16.0)) < MIN_SHARE);
                let mut feeds = path.moves.iter().filter(|step| step.feed_mm_min.is_some() && step.length_mm() > 0.0);
                feeds.find(is_blind).map_or(Ok(()), |step| {
                    Err(format!(
                        "{} moves along an axis that has no encoder. Wire that one, or use three bars",
                        step.source
                    ))
                })
            }
        }
    }

    /// What each bar changes by as the program gets under way.
    fn onsets_mm(&self, path: &ToolPath) -> Result<[f64; 3], String> {
        let first = path.moves.iter().find(|step| step.length_mm() > ONSET_MM).ok_or("the program hardly moves")?;
        let shares =
            self.sockets.places_mm.map(|socket| (first.from_mm - socket).normalize().dot(&first.direction(0.0)));
        match shares.iter().position(|share| share.abs() < MIN_SHARE) {
            None => Ok(shares.map(|share| share * ONSET_MM)),
            Some(socket) => Err(format!(
                "the bar from socket {} cannot see {} begin, which is square to it",
                socket + 1,
                first.source
            )),
        }
    }

    fn trigger(&self, runs: &[&[Sample]]) -> Result<Triggered, String> {
        let Ok(runs) = <[&[Sample]; 3]>::try_from(runs) else {
            let lengths = |samples: &[Sample]| samples.iter().map(|&[_, a, b, c]| [a, b, c]).collect::<Vec<_>>();
            let samples = runs.concat();
            let mut even = samples.chunk_by(|a, b| (b[0] - a[0]) * self.gauge.rate_hz < 1.5);
            even.try_for_each(|stretch| check_beams(&lengths(stretch)))?;
            return Ok(Triggered {
                lengths_mm: lengths(&samples),
                times_s: samples.iter().map(|sample| sample[0]).collect(),
            });
        };
        let runs = Runs::new(runs, self.gauge.rate_hz)?;
        match &self.program {
            Some(path) if self.trigger == Trigger::Time => runs.by_time(self.onsets_mm(path)?),
            Some(_) => runs.by_encoders(self.step),
            None => {
                let channel = if self.gauge.encoders.first() == Some(&Encoder::Spindle) { 2 } else { 3 };
                runs.by_spindle(channel, self.step.unwrap_or(SPINDLE_POINTS) as u32)
            }
        }
    }

    fn trace(&self, runs: &[&[Sample]]) -> Result<Trace, String> {
        let Triggered { lengths_mm, times_s } = self.trigger(runs)?;
        let side = self.sockets.height_mm(&self.registration.centre_mm.into()).signum();
        let Trace { points_mm, uncertainties_mm: gains, .. } = self.sockets.locate_all(&lengths_mm, 1.0, side)?;
        let uncertainty = |(index, gain): (usize, f64)| {
            let before = index.saturating_sub(1);
            let speed = (points_mm[index] - points_mm[before]).norm() / (times_s[index] - times_s[before]).max(1e-9);
            let between_runs_mm = match self.trigger {
                Trigger::Simultaneous => 0.0,
                Trigger::Encoder => self.settings.repeatability_mm,
                Trigger::Time => self.settings.repeatability_mm.hypot(START_UP_S * speed),
            };
            (gain * self.settings.length_uncertainty_mm.hypot(between_runs_mm))
                .hypot(self.registration.uncertainty_mm(&points_mm[index]))
        };
        Ok(Trace { uncertainties_mm: gains.into_iter().enumerate().map(uncertainty).collect(), points_mm, times_s })
    }

    /// From one run of three bars, or three of one.
    pub fn judge(&self, runs: &[&[Sample]]) -> Result<(ToolPath, Trace, Validation), String> {
        let trace = self.trace(runs)?;
        let path = self.program.clone().map_or_else(|| spindle::path_of(&trace, self.diameter_mm, &self.start), Ok)?;
        let mut validation = Validation::new(&path, &trace, self.tolerance_mm)?;
        if self.program.is_none() {
            // No axis has moved.
            (validation.diagnoses, validation.advised_feed_mm_min) = (Vec::new(), None);
        }
        if self.trigger == Trigger::Time {
            let warning = "triggered by time: the runs never start alike, so the trace has errors that the tool had not. Use encoders or three bars";
            validation.notes.insert(0, warning.into());
        }
        Ok((path, trace, validation))
    }
}
