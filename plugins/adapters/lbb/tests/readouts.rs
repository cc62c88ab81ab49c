//! The drivers against stand-ins that follow the readouts' documents.
#![allow(clippy::unwrap_used)]
#![cfg(unix)]

use omm_lbb::{Bars, LbbSettings};
use omm_node::Settings;
use omm_schemas::*;
use serde_json::{Value, json};
use serialport::{SerialPort, TTYPort};
use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

/// NIST's, for 633 nm at 20 degrees, 1013.25 hPa and 50 %.
const INDEX: f64 = 1.000_271_373;

fn open(settings: &str) -> Bars {
    let settings: LbbSettings =
        toml::from_str(&format!("fixture_mm = 300\nreach_mm = [200, 500]\n{settings}")).unwrap();
    settings.validate().unwrap();
    Bars::open(&settings, "".as_ref()).unwrap()
}

fn rest_mm(bars: &mut Bars) -> Result<f64, String> {
    bars.read_at_rest(&ReadAtRest { bar: Some(1) }).map(|read| read.lengths_mm[0]).map_err(|fault| fault.message)
}

/// What a stand-in readout does next.
#[derive(Default)]
struct Script {
    /// Counts still to travel.
    travel: i64,
    dropped: u16,
    garbled: bool,
    dark: bool,
}

fn wait_until_played(bars: &mut Bars, script: &Mutex<Script>) {
    while matches!(
        *script.lock().unwrap(),
        Script { travel: 1.., .. }
            | Script { dropped: 1.., .. }
            | Script { garbled: true, .. }
            | Script { dark: true, .. }
    ) {
        let _ = bars.drain(Duration::from_millis(10));
    }
    // Whatever was still on its way.
    let _ = rest_mm(bars);
}

/// It starts near the ends of both its counters.
fn umd(axes: usize, settings: &str) -> (Bars, Arc<Mutex<Script>>, TTYPort) {
    let ((mut readout, ours), script) = (TTYPort::pair().unwrap(), Arc::new(Mutex::new(Script::default())));
    readout.set_timeout(Duration::from_secs(60)).unwrap();
    let shared = script.clone();
    thread::spawn(move || {
        let (mut count, mut sequence) = (i32::MAX - 1000, u16::MAX - 100);
        for (code, value) in [(3, 2000), (5, 101_325), (6, 500), (8, 100_000), (0, 0)].into_iter().cycle() {
            let mut script = shared.lock().unwrap();
            let change = script.travel.min(9000) as i32;
            script.travel -= i64::from(change);
            (count, sequence) =
                (count.wrapping_add(change), sequence.wrapping_add(1 + std::mem::take(&mut script.dropped)));
            let cycles = if std::mem::take(&mut script.dark) { 0 } else { 2000 };
            let shown = if std::mem::take(&mut script.garbled) { count / 10 } else { count };
            let others = " 2000 7 0 0".repeat(axes - 1);
            drop(script);
            if write!(readout, "2000 {cycles} {shown} {change} 0 {sequence} {code} {value}{others}\r\n").is_err() {
                return;
            }
            // The readout's own pace.
            thread::park_timeout(Duration::from_millis(1));
        }
    });
    let settings = format!(
        "driver = 'umd'\nserial_port = {:?}\ncounts_per_wavelength = 4\nwavelength_nm = 633\n{settings}",
        ours.name().unwrap()
    );
    (open(&settings), script, ours)
}

#[test]
fn a_umds_counts_become_a_length_in_air_until_its_beam_is_broken() {
    let (mut bars, script, _port) = umd(1, "bars = 1");
    assert!(rest_mm(&mut bars).unwrap_err().contains("no length datum"));
    bars.set_datum(&SetLengthDatum { bar: 1 }).unwrap();
    let recording_id = String::from("a");
    bars.start_recording(&StartRecording { recording_id: recording_id.clone() }).unwrap();
    for next in [
        Script { travel: 1_000_000, ..Script::default() },
        Script { dropped: 5, ..Script::default() },
        Script { garbled: true, ..Script::default() },
    ] {
        *script.lock().unwrap() = next;
        wait_until_played(&mut bars, &script);
    }
    let expected_mm = 300.0 + 633.0 / 4.0 / INDEX;
    assert!((rest_mm(&mut bars).unwrap() - expected_mm).abs() < 1e-6);
    let page = bars.read_recording(&ReadRecording { recording_id: recording_id.clone(), from: 0 }).unwrap();
    let samples = page.samples.0.as_chunks::<4>().0;
    assert_eq!(page.lost_samples, 6);
    assert!(samples.windows(2).all(|pair| pair[1][1] >= pair[0][1]));
    assert_eq!((samples[samples.len() - 1][0] * 1000.0).round() as usize, samples.len() - 1 + 6);

    bars.start_recording(&StartRecording { recording_id: recording_id.clone() }).unwrap();
    script.lock().unwrap().dark = true;
    wait_until_played(&mut bars, &script);
    assert_eq!(bars.read_recording(&ReadRecording { recording_id, from: 0 }).unwrap_err().alarm, Some(Alarm::NO_DATUM));
    assert!(rest_mm(&mut bars).unwrap_err().contains("beam was broken"));
}

#[test]
fn a_umd_needs_its_channels_and_loses_every_datum_when_it_restarts() {
    assert!(umd(1, "bars = 3").0.describe().unwrap_err().message.contains("1 channels"));
    let (mut bars, script, _port) = umd(3, "bars = 3");
    (1..=3).for_each(|bar| drop(bars.set_datum(&SetLengthDatum { bar }).unwrap()));
    assert!(
        bars.read_at_rest(&ReadAtRest { bar: None }).unwrap().lengths_mm.iter().all(|mm| (mm - 300.0).abs() < 1e-9)
    );
    script.lock().unwrap().dropped = 900;
    wait_until_played(&mut bars, &script);
    assert_eq!(bars.describe().unwrap().has_datum, [false; 3]);
    bars.set_datum(&SetLengthDatum { bar: 1 }).unwrap();
    script.lock().unwrap().dropped = 30_000;
    wait_until_played(&mut bars, &script);
    assert!(rest_mm(&mut bars).unwrap_err().contains("restart"));
}

#[test]
fn an_attocube_is_started_read_in_picometres_and_not_corrected_twice() {
    let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new((false, 0i64, 800))));
    let (address, shared) = (listener.local_addr().unwrap(), state.clone());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            for line in BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok) {
                let (request, mut state) = (serde_json::from_str::<Value>(&line).unwrap(), shared.lock().unwrap());
                assert!(request["jsonrpc"] == "2.0" && request["api"] == 2 && request["params"].is_array());
                state.0 |= request["method"] == "com.attocube.ids.system.startMeasurement";
                let mut reply = match request["method"].as_str().unwrap().strip_prefix("com.attocube.ids.") {
                    Some("system.getCurrentMode") => {
                        json!({ "result": [0, if state.0 { "measurement running" } else { "system idle" }] })
                    }
                    Some("system.startMeasurement") => json!({ "result": [0] }),
                    Some("displacement.getAxesDisplacement") => json!({ "result": [0, state.1, 0, 0] }),
                    Some("displacement.getAxisSignalQuality") => json!({ "result": [0, state.2, 0] }),
                    _ => json!({ "error": { "code": -32601, "message": "Method not found" } }),
                };
                reply["id"] = request["id"].clone();
                let _ = stream.write_all(format!("{reply}\r\n").as_bytes());
            }
        }
    });
    let attocube = |more: &str| open(&format!("driver = 'attocube'\naddress = '{address}'\nbars = 3\n{more}"));
    let cause = |more| attocube(more).describe().unwrap_err().message;
    assert!(cause("corrects_air = true\nmethod_prefix = 'com.attocube.sen.'").contains("method_prefix"));
    assert!(cause("corrects_air = false").contains("Set temperature_c"));

    let air =
        "corrects_air = false\nwavelength_nm = 633\ntemperature_c = 20\npressure_hpa = 1013.25\nhumidity_percent = 50";
    for (more, index) in [("corrects_air = true", 1.0), (air, INDEX)] {
        let mut bars = attocube(more);
        *state.lock().unwrap() = (false, -5, 800);
        bars.set_datum(&SetLengthDatum { bar: 1 }).unwrap();
        state.lock().unwrap().1 += 123_456_789_012;
        assert!((rest_mm(&mut bars).unwrap() - 300.0 - 123.456_789_012 / index).abs() < 1e-6);
        state.lock().unwrap().2 = 3;
        while rest_mm(&mut bars).is_ok() {}
        assert_eq!(bars.describe().unwrap().has_datum, [false; 3]);
    }
}
