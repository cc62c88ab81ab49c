//! What a run traces back to, in words.

use omm_schemas::{BLANK_CYCLE, RunHeader};

/// From nanoseconds since 1970.
pub fn utc(time_ns: u64) -> String {
    jiff::Timestamp::from_nanosecond(time_ns.into()).unwrap_or_default().strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
}

/// Labels with their values.
pub fn trace_of(header: &RunHeader) -> Vec<(&'static str, String)> {
    let (call, settings) = (&header.call, header.sensor_settings);
    let word =
        |(letter, value): (&String, &f64)| format!(" {letter}{value}{}", if value.fract() == 0.0 { "." } else { "" });
    let power = if settings.auto_exposure { "auto exposure from power" } else { "power" };
    // Only the point sensor's cycles set an exposure.
    let exposure = if call.cycle < BLANK_CYCLE {
        format!(", {} Hz, {power} {}", settings.frequency_hz, settings.power)
    } else {
        String::new()
    };
    let mut trace = vec![
        ("Run", call.run_id.clone()),
        ("Machine", format!("{}/{}", header.site, header.machine)),
        ("Started", utc(header.started_at_ns)),
        ("Part number", call.part_number.clone().unwrap_or("-".into())),
        ("Cycle", format!("G65 P{}{}", call.cycle, call.arguments.iter().map(word).collect::<String>())),
        ("Start", format!("{}, at most {} mm lower", call.start, header.max_descent_mm)),
        ("Sensor", format!("{}{exposure}", header.sensor.id)),
        ("Measured with", format!("omm {}", header.software_version)),
    ];
    trace.extend(header.calibration.as_ref().map(|calibration| {
        let mounting = calibration.fit.mounting;
        (
            "Calibration",
            format!("run {}: t = {:.4}, a = {:.6}", calibration.run_id, mounting.offset, mounting.direction),
        )
    }));
    trace
}
