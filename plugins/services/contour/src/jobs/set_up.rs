//! P1150 and P1151: the length datum, the sockets' triangle, and its place in the machine.

use super::{instrument, lengths_at_rest, misfit, sockets_in_use};
use crate::{ContourSettings, Registration, reach::MARGIN_MM};
use omm_geometry::planar::Flat;
use omm_kit::{Conclusion, Job, Spindle, approach, nose_at, plan_of};
use omm_nc::path::Point;
use omm_schemas::*;

/// The file of the run that registered the sockets.
pub const REGISTRATION: &str = "sockets.json";
const SIDES: [u32; 3] = [12, 23, 31];
const MIN_DEPTH_MM: f64 = 10.0;

/// The spindle nose and a socket's length at each stop.
type Stops = Vec<([f64; 3], f64)>;

pub(super) async fn bar_length(job: Job, gauge: GaugeSheet) -> Result<Conclusion, Fault> {
    let side = job.arguments.count('A')?;
    let bar = job.arguments.given('U').map_or(1, |bar| bar as u32);
    let read = match side {
        0 => job.ask_sensor(&SetLengthDatum { bar }).await?,
        _ => job.ask_sensor(&ReadAtRest { bar: Some(bar) }).await?,
    };
    let length_mm =
        *read.lengths_mm.first().ok_or_else(|| Fault::refusal(Alarm::SENSOR_FAULT, "the gauge gave no length"))?;
    job.open(instrument(&gauge), 0.0).await?;
    if side != 0 {
        job.attach_json(&format!("side-{side}.json"), &length_mm).await?;
    }
    Ok(Conclusion::new([("length_mm", length_mm)]))
}

/// Three by three by three places, there and back, so that each axis's backlash falls on both sides.
fn box_of(start: MachinePoint, half_mm: f64, depth_mm: f64) -> Vec<MachinePoint> {
    let weave = |step: u32, turn: u32| f64::from(if turn.is_multiple_of(2) { step % 3 } else { 2 - step % 3 }) - 1.0;
    let place = |index: u32| {
        let offset = Flat::new(weave(index, index / 3), weave(index / 3, index / 9));
        nose_at(plan_of(start) + offset * half_mm, start.z_mm - depth_mm * f64::from(index / 9) / 2.0)
    };
    (0..27).chain((0..26).rev()).map(place).collect()
}

pub(super) async fn register(job: Job, gauge: GaugeSheet, settings: &ContourSettings) -> Result<Conclusion, Fault> {
    let (sockets, half_mm) = (sockets_in_use(&job, &gauge)?, job.arguments.value('R')?);
    let mut sides_mm = [0.0; 3];
    for (mm, side) in sides_mm.iter_mut().zip(SIDES) {
        let missing = || misfit(format!("the side {side} has not been measured. Run P1150 A{side}."));
        *mm = job.calibration(&format!("side-{side}.json")).await?.ok_or_else(missing)?;
    }
    let mut spindle = Spindle::new(job, settings.travel_mm, None)?;
    let (start, depth_mm) = (spindle.place, spindle.max_descent_mm);
    if depth_mm < MIN_DEPTH_MM {
        return Err(Fault::refusal(
            Alarm::argument('K'),
            format!("the box must be {MIN_DEPTH_MM} mm deep, within the travel"),
        ));
    }
    // The sockets are not known yet, but no bar changes by more than the tool moves.
    let furthest_mm = (half_mm * 2f64.sqrt()).hypot(depth_mm.max(spindle.safety_z_mm - start.z_mm));
    let [least_mm, most_mm] = gauge.reach_mm;
    let room_mm = lengths_at_rest(&spindle.job, &gauge)
        .await?
        .iter()
        .map(|mm| (mm - least_mm).min(most_mm - mm))
        .fold(f64::MAX, f64::min);
    if furthest_mm > room_mm - MARGIN_MM {
        let message = format!(
            "the box and Q take the tool {furthest_mm:.0} mm from the start, and a bar has {room_mm:.0} mm of travel left. Lower R, K or Q"
        );
        return Err(Fault::refusal(Alarm::OUT_OF_REACH, message));
    }
    let places = box_of(start, half_mm, depth_mm);
    spindle.check_travel(&places.iter().map(|&to| Leg { step: Step::Settle, to }).collect::<Vec<_>>())?;
    spindle.job.open(instrument(&gauge), depth_mm).await?;

    let mut stops: [Stops; 3] = Default::default();
    for to in places {
        let nose = spindle.travel(approach(spindle.place, to, Step::Settle)).await?.position;
        for (&socket, mm) in sockets.iter().zip(lengths_at_rest(&spindle.job, &gauge).await?) {
            stops[socket].push((nose.to_array(), mm));
        }
    }
    spindle.travel(approach(spindle.place, start, Step::Settle)).await?;
    let (job, file) = (&spindle.job, |socket: usize| format!("at-rest-{}.json", socket + 1));
    for &socket in &sockets {
        job.attach_json(&file(socket), &stops[socket]).await?;
    }
    if !sockets.contains(&2) {
        return Ok(Conclusion::new([("rms_mm", 0.0)]));
    }
    for socket in (0..3).filter(|socket| !sockets.contains(socket)) {
        stops[socket] = job.calibration(&file(socket)).await?.unwrap_or_default();
    }
    let registration = Registration::new(sides_mm, &together(&stops)?).map_err(misfit)?;
    job.attach_json(REGISTRATION, &registration).await?;
    Ok(Conclusion::new([("rms_mm", registration.rms_mm)]))
}

fn together([first, second, third]: &[Stops; 3]) -> Result<Vec<(Point, [f64; 3])>, Fault> {
    let stop = |(index, &(nose, mm)): (usize, &([f64; 3], f64))| {
        let there = |other: &Stops| {
            other
                .get(index)
                .filter(|(own, _)| (Point::from(*own) - Point::from(nose)).norm() < 0.005)
                .map(|stop| stop.1)
        };
        Some((nose.into(), [there(first)?, there(second)?, mm]))
    };
    let stops = third.iter().enumerate().map(stop).collect::<Option<_>>();
    stops.ok_or_else(|| {
        misfit("the runs for sockets 1, 2 and 3 must come in this order, with one start, K and R".into())
    })
}
