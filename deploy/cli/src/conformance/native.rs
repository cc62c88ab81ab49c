//! One check on a native plugin, in the process that loads it.

use super::{AIM_IT, Check, ensure, failed};
use crate::{child::CAUSE_MARK, failure::Failure};
use omm_host::{Kind, NativePlugin};
use omm_sdk::{Camera, Capability, Control, Identity, LengthGauge, LineScanner, PointSensor, Sample};
use std::{
    path::Path,
    time::{Duration, Instant},
};

/// A plugin can end the process with code 0, so success is also said in words.
pub const PASSED: &str = "nothing";
const RESTARTS: usize = 20;
/// How long a read is told to wait, and how much longer it may take on a busy PC.
const READ_TIMEOUT: Duration = Duration::from_millis(200);
const LATENESS: Duration = Duration::from_secs(2);

pub fn probe(check: Check, file: &Path, config: &str) -> Result<(), Failure> {
    let plugin = NativePlugin::load(Path::new(""), file).map_err(Failure::input)?;
    match plugin.kind {
        Kind::PointSensor(methods) => run(check, || plugin.sensor(methods, config), point_info, point_data),
        Kind::LineScanner(methods) => run(check, || plugin.sensor(methods, config), scanner_info, scanner_data),
        Kind::Camera(methods) => run(check, || plugin.sensor(methods, config), camera_info, camera_data),
        Kind::LengthGauge(methods) => run(check, || plugin.sensor(methods, config), gauge_info, gauge_data),
        Kind::Control(methods) => run(check, || plugin.sensor(methods, config), control_info, control_data),
    }?;
    say!("\n{CAUSE_MARK}{PASSED}");
    Ok(())
}

/// `data` takes some, and judges it as far as the check demands.
fn run<S>(
    check: Check,
    open: impl Fn() -> Result<S, String>,
    identity: fn(&mut S) -> Result<Identity, Failure>,
    data: fn(&mut S, Check) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let open = || open().map_err(Failure::input);
    match check {
        Check::Version => Ok(()),
        Check::Lifecycle => {
            let (first, second) = (identity(&mut open()?)?, identity(&mut open()?)?);
            ensure(!first.model.is_empty(), || "it states no model".into())?;
            ensure(first == second, || {
                format!("it is {first:?} at first and then {second:?}, so no calibration would hold")
            })
        }
        Check::Units | Check::Timeouts => data(&mut open()?, check),
        Check::Restart => {
            let open_files = || std::fs::read_dir("/proc/self/fd").map_or(0, Iterator::count);
            data(&mut open()?, check)?;
            let before = open_files();
            (0..RESTARTS).try_for_each(|_| data(&mut open()?, check))?;
            let leaked = open_files().saturating_sub(before);
            ensure(leaked < RESTARTS / 2, || {
                format!("{leaked} files or sockets stayed open after {RESTARTS} restarts. Release them in close")
            })
        }
    }
}

/// Lends the plugin `count` values, and checks that it leaves those behind them alone.
fn lend<T: Copy, R>(
    count: usize,
    mark: T,
    is_mark: fn(&T) -> bool,
    fill: impl FnOnce(&mut [T]) -> Result<R, Failure>,
) -> Result<(Vec<T>, R), Failure> {
    let mut buffer = vec![mark; count + 64];
    let outcome = fill(&mut buffer[..count])?;
    ensure(buffer.split_off(count).iter().all(is_mark), || "it writes past the end of its buffer".into())?;
    Ok((buffer, outcome))
}

/// Reads until data comes. Each read must keep to its timeout.
fn read_one<T>(check: Check, mut read: impl FnMut(Duration) -> omm_sdk::DeviceResult<Option<T>>) -> Result<T, Failure> {
    for _ in 0..15 {
        let started = Instant::now();
        let data = read(READ_TIMEOUT).map_err(failed)?;
        let late = check == Check::Timeouts && started.elapsed() > READ_TIMEOUT + LATENESS;
        ensure(!late, || format!("a read with a timeout of {READ_TIMEOUT:?} took {:.1?}", started.elapsed()))?;
        if let Some(data) = data {
            return Ok(data);
        }
    }
    Err(failed("it gave no data after start"))
}

fn point_info(sensor: &mut impl PointSensor) -> Result<Identity, Failure> {
    sensor.info().map(|info| info.identity).map_err(failed)
}

fn point_data(sensor: &mut impl PointSensor, check: Check) -> Result<(), Failure> {
    let (info, count) = (sensor.info().map_err(failed)?, if check == Check::Restart { 2 } else { 256 });
    sensor.configure(3000.0, 2000).map_err(failed)?;
    let (samples, ()) = lend(
        count,
        Sample::at(f64::NAN),
        |sample| sample.distance_mm.is_nan(),
        |buffer| sensor.capture(buffer).map_err(failed),
    )?;
    if check != Check::Units {
        return Ok(());
    }
    info.check().and_then(|()| samples.iter().try_for_each(Sample::check)).map_err(failed)?;
    ensure(samples.iter().any(|sample| sample.quality > 0.0), || format!("it sees nothing. {AIM_IT}"))?;
    let outside: Vec<_> = samples
        .iter()
        .filter(|sample| {
            sample.quality > 0.0 && (sample.distance_mm - info.stand_off_mm).abs() > info.depth_of_field_mm
        })
        .collect();
    ensure(2 * outside.len() < count, || {
        format!(
            "it gives {} with a stand-off of {} mm. Distances are mm from its front",
            outside[0].distance_mm, info.stand_off_mm
        )
    })
}

fn scanner_info(scanner: &mut impl LineScanner) -> Result<Identity, Failure> {
    scanner.info().map(|info| info.identity).map_err(failed)
}

fn scanner_data(scanner: &mut impl LineScanner, check: Check) -> Result<(), Failure> {
    let info = scanner.info().map_err(failed)?;
    info.check().map_err(failed)?;
    scanner.start(100.0).map_err(failed)?;
    let mut next = || {
        lend(
            info.points as usize,
            f64::INFINITY,
            |z| z.is_infinite(),
            |buffer| read_one(check, |timeout| scanner.read(buffer, timeout)),
        )
    };
    let ((z_mm, first), (_, second)) = (next()?, next()?);
    scanner.stop().map_err(failed)?;
    let in_range = z_mm.iter().all(|z| z.is_nan() || z.abs() <= 2.0 * info.half_range_mm);
    ensure(check != Check::Units || in_range, || {
        "a profile has heights outside its range, or is not filled. Use NaN for no reading".into()
    })?;
    ensure(check != Check::Units || second.trigger_count > first.trigger_count, || {
        "the trigger count does not rise".into()
    })
}

fn camera_info(camera: &mut impl Camera) -> Result<Identity, Failure> {
    camera.info().map(|info| info.identity).map_err(failed)
}

fn camera_data(camera: &mut impl Camera, check: Check) -> Result<(), Failure> {
    let info = camera.info().map_err(failed)?;
    info.check().map_err(failed)?;
    camera.configure(10_000.0, 0.0).map_err(failed)?;
    let count = info.width as usize * info.height as usize;
    let (pixels, ()) = lend(count, u16::MAX, |pixel| *pixel == u16::MAX, |buffer| camera.grab(buffer).map_err(failed))?;
    ensure(check != Check::Units || pixels.iter().all(|pixel| u32::from(*pixel) >> info.bits == 0), || {
        format!("an image is not filled with {}-bit pixels", info.bits)
    })
}

fn gauge_info(gauge: &mut impl LengthGauge) -> Result<Identity, Failure> {
    gauge.info().map(|info| info.identity).map_err(failed)
}

fn gauge_data(gauge: &mut impl LengthGauge, check: Check) -> Result<(), Failure> {
    let info = gauge.info().map_err(failed)?;
    let sized =
        (1..=3).contains(&info.channels) && (1.0..1e8).contains(&info.rate_hz) && (0.01..1e5).contains(&info.range_mm);
    ensure(sized, || format!("{info:?} is not 1 to 3 channels in mm and Hz"))?;
    gauge.start().map_err(failed)?;
    let (first, second) =
        (read_one(check, |timeout| gauge.read(timeout))?, read_one(check, |timeout| gauge.read(timeout))?);
    gauge.stop().map_err(failed)?;
    let sound = |channel: u32| {
        second.beam_lost >> channel & 1 == 1 || second.change_mm[channel as usize].abs() <= info.range_mm
    };
    ensure(check != Check::Units || (0..info.channels).all(sound), || {
        format!("{second:?} is not within its range in mm")
    })?;
    ensure(check != Check::Units || second.sequence > first.sequence, || "the sequence number does not rise".into())
}

fn control_info(control: &mut impl Control) -> Result<Identity, Failure> {
    control.identify().map(|identity| Identity { model: identity.model, ..Identity::default() }).map_err(failed)
}

/// It only reads, since this may be a real machine. The host refuses what cannot be a state, a place or a variable.
fn control_data(control: &mut impl Control, check: Check) -> Result<(), Failure> {
    let started = Instant::now();
    control.program_state().and_then(|_| control.machine_position_mm()).map_err(failed)?;
    control.spindle_turns().and_then(|_| control.alarm()).and_then(|_| control.rotary_angles_deg()).map_err(failed)?;
    if control.capabilities().contains(&Capability::Cycles) {
        control.read_variables(100, &mut [None; 50]).and_then(|()| control.peek_flag(100)).map_err(failed)?;
    }
    if control.capabilities().contains(&Capability::WorkOffsets) {
        control.read_work_offset_mm(1).map_err(failed)?;
    }
    ensure(check != Check::Timeouts || started.elapsed() < 2 * LATENESS, || {
        format!("one look at the control took {:.1?}, and a cycle takes several for each reading", started.elapsed())
    })
}
