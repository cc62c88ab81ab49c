//! What a run traces back to, in words.

use omm_schemas::RunHeader;

/// From nanoseconds since 1970.
pub fn utc(time_ns: u64) -> String {
    jiff::Timestamp::from_nanosecond(time_ns.into()).unwrap_or_default().strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
}

/// Labels with their values.
pub fn trace_of(header: &RunHeader) -> Vec<(&'static str, String)> {
    let call = &header.call;
    let settings = header.sensor_settings;
    // A macro also hands over values of its own, which a run without labels cannot tell from arguments.
    let is_argument = |letter: &str| header.labels.as_ref().is_none_or(|labels| labels.letters.contains(letter));
    let arguments = call.arguments.iter().filter(|(letter, _)| is_argument(letter));
    let rotary = call.rotary.map(|angles| format!(" {angles}")).unwrap_or_default();
    let word =
        |(letter, value): (&String, &f64)| format!(" {letter}{value}{}", if value.fract() == 0.0 { "." } else { "" });
    let power = if settings.auto_exposure { "auto exposure from power" } else { "power" };
    // W is the frequency, in a cycle that sets an exposure.
    let exposure = if is_argument("W") {
        format!(", {} Hz, {power} {}", settings.frequency_hz, settings.power)
    } else {
        String::new()
    };
    let mut trace = vec![
        ("Run", call.run_id.clone()),
        ("Machine", format!("{}/{}", header.site, header.machine)),
        ("Started", utc(header.started_at_ns)),
        ("Part number", call.part_number.clone().unwrap_or("-".into())),
        ("Cycle", format!("G65 P{}{}", call.cycle, arguments.map(word).collect::<String>())),
        ("Start", format!("{}{rotary}, at most {} mm lower", call.start, header.max_descent_mm)),
        ("Sensor", format!("{}{exposure}", header.sensor.id)),
        ("Measured with", format!("omm {}", header.software_version)),
    ];
    trace.extend(header.reach_mm.map(|[least, most]| ("Reach", format!("{least} to {most} mm"))));
    trace.extend(header.calibration.as_ref().map(|calibration| {
        let mounting = calibration.fit.mounting;
        (
            "Calibration",
            format!("run {}: t = {:.4}, a = {:.6}", calibration.run_id, mounting.offset, mounting.direction),
        )
    }));
    trace
}
