//! P1152 and P1153: the bars' lengths while a program runs in air, and the verdict on them.

mod plan;

use super::{REGISTRATION, Service, instrument, lengths_at_rest, misfit, sockets_in_use};
use crate::{Registration, Sockets, Trace, Validation, report, sequential::Sample};
use omm_kit::{Conclusion, Job};
use omm_nc::path::Point;
use omm_report::trace_of;
use omm_schemas::*;
use plan::{Plan, Trigger};
use serde::Serialize;
use std::{fmt::Write, sync::PoisonError};
use tokio::task::block_in_place;

/// Files of the run that gave a verdict.
pub const RESULTS: &str = "contour.json";
pub const TRACE: &str = "trace.csv";
/// A machine at rest is nearer than this to where it should be. A bar that is not has lost count, or its socket.
const AT_REST_MM: f64 = 0.1;
/// A longer gap could hide an error.
const MAX_GAP_S: f64 = 0.1;

pub(super) struct Pass {
    /// What the three runs of a single bar must share.
    terms: String,
    samples: Vec<Sample>,
}

#[derive(Serialize)]
struct Results<'a> {
    trigger: Trigger,
    #[serde(flatten)]
    validation: &'a Validation,
}

fn no_match(cause: String) -> Fault {
    Fault::refusal(Alarm::TRACE_DOES_NOT_FIT, cause)
}

pub(super) async fn record(job: Job, gauge: GaugeSheet, service: &Service) -> Result<Conclusion, Fault> {
    let in_use = sockets_in_use(&job, &gauge)?;
    let registration: Registration = job
        .calibration(REGISTRATION)
        .await?
        .ok_or_else(|| misfit("the sockets are not registered. Run P1151".into()))?;
    let plan = block_in_place(|| Plan::new(&job, &gauge, &service.settings, registration))?;
    let passes = || service.passes.lock().unwrap_or_else(PoisonError::into_inner);
    let earlier = if let [socket] = in_use[..] { socket } else { 0 };
    if passes().iter().take_while(|pass| pass.terms == plan.terms).count() < earlier {
        return Err(no_match(format!(
            "U{} must follow the runs before it, with the same program, start and arguments",
            earlier + 1
        )));
    }
    passes().truncate(earlier);
    // A turning spindle is never at rest.
    let sockets = plan.program.as_ref().map(|_| &plan.sockets);
    check_at_rest(&job, &gauge, sockets, &in_use, job.call.start).await?;
    job.ask_sensor(&StartRecording { recording_id: job.call.run_id.clone() }).await?;
    // The program runs until P1153 asks for the next leg.
    let header = job.open(instrument(&gauge), 0.0).await?;
    let (samples, lost) = read_recording(&job).await?;
    check_at_rest(&job, &gauge, sockets, &in_use, job.travel(Vec::new()).await?.position).await?;
    job.attach("lengths.csv", block_in_place(|| lengths_table(&gauge, &in_use, &samples)).as_bytes()).await?;

    passes().push(Pass { terms: plan.terms.clone(), samples });
    let mut figures = [("verdict", 0.0), ("max_error_mm", 0.0), ("worst_line", 0.0), ("advised_feed_mm_min", 0.0)];
    if !in_use.contains(&2) {
        return Ok(Conclusion::new(figures));
    }
    let (path, trace, mut validation) = block_in_place(|| {
        let passes = passes();
        plan.judge(&passes.iter().map(|pass| &pass.samples[..]).collect::<Vec<_>>()).map_err(no_match)
    })?;
    validation.notes.extend((lost > 0).then(|| format!("the gauge lost {lost} samples in this run")));
    let page =
        block_in_place(|| report(&validation, &path, &trace, plan.subject.clone(), gauge.simulated, trace_of(&header)));
    job.attach(REPORT_FILE, page.as_bytes()).await?;
    job.attach(TRACE, block_in_place(|| trace_table(&trace)).as_bytes()).await?;
    job.attach("program.nc", plan.text.as_bytes()).await?;
    job.attach_json(RESULTS, &Results { trigger: plan.trigger, validation: &validation }).await?;
    let Validation { verdict, max_error_mm, worst_line, advised_feed_mm_min, .. } = validation;
    let values = [
        verdict.map_or(0, Verdict::code).into(),
        max_error_mm,
        worst_line as f64,
        advised_feed_mm_min.unwrap_or_default(),
    ];
    figures.iter_mut().zip(values).for_each(|(figure, value)| figure.1 = value);
    Ok(Conclusion::new(figures))
}

/// It finds a bar in the wrong socket, a socket that has moved, and a beam break that the gauge did not flag.
async fn check_at_rest(
    job: &Job,
    gauge: &GaugeSheet,
    sockets: Option<&Sockets>,
    in_use: &[usize],
    nose: MachinePoint,
) -> Result<(), Fault> {
    let Some(expected_mm) = sockets.map(|sockets| sockets.lengths_mm(&Point::from(nose.to_array()))) else {
        return Ok(());
    };
    let mut lengths = in_use.iter().zip(lengths_at_rest(job, gauge).await?);
    lengths.find(|&(&socket, mm)| (mm - expected_mm[socket]).abs() > AT_REST_MM).map_or(Ok(()), |(&socket, mm)| {
        Err(misfit(format!(
            "at {nose} the bar from socket {} reads {mm:.3} mm, and should read {:.3}",
            socket + 1,
            expected_mm[socket]
        )))
    })
}

/// With the count of lost samples.
async fn read_recording(job: &Job) -> Result<(Vec<Sample>, u32), Fault> {
    let mut samples: Vec<Sample> = Vec::new();
    let lost = loop {
        let page = job
            .ask_sensor(&ReadRecording { recording_id: job.call.run_id.clone(), from: samples.len() as u32 })
            .await?;
        samples.extend(page.samples.0.as_chunks().0);
        if page.next.is_none() || page.samples.0.len() < 4 {
            break page.lost_samples;
        }
    };
    let gap = samples.windows(2).find(|pair| !(0.0..=MAX_GAP_S).contains(&(pair[1][0] - pair[0][0])));
    let cause = match gap {
        Some(pair) => format!("the gauge lost the samples from {:.3} to {:.3} s", pair[0][0], pair[1][0]),
        None if samples.len() > 1 && samples.as_flattened().iter().all(|value| value.is_finite()) => {
            return Ok((samples, lost));
        }
        None => "the gauge sent no usable samples".into(),
    };
    Err(Fault::refusal(Alarm::SCAN_GAP, cause))
}

fn lengths_table(gauge: &GaugeSheet, in_use: &[usize], samples: &[Sample]) -> String {
    let encoder = |encoder: &Encoder| format!("encoder_{}", ["x_mm", "y_mm", "z_mm", "spindle_deg"][*encoder as usize]);
    let names: Vec<String> =
        in_use.iter().map(|socket| format!("l{}_mm", socket + 1)).chain(gauge.encoders.iter().map(encoder)).collect();
    table(&format!("t,{}", names.join(",")), samples.iter().map(|sample| &sample[..sample.len().min(1 + names.len())]))
}

fn trace_table(trace: &Trace) -> String {
    let samples = trace.points_mm.iter().zip(&trace.times_s).zip(&trace.uncertainties_mm);
    table("x_mm,y_mm,z_mm,t,uncertainty_mm", samples.map(|((point, &s), &mm)| [point.x, point.y, point.z, s, mm]))
}

fn table(heading: &str, rows: impl Iterator<Item = impl AsRef<[f64]>>) -> String {
    let mut text = format!("{heading}\n");
    rows.for_each(|row| writeln!(text, "{}", omm_formats::Cells(row.as_ref())).unwrap_or_default());
    text
}
