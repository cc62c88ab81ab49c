//! The line scanner's stream, and the search in a large cloud.

use super::{Figures, alternating_s};
use crate::{
    demo::{
        other_jobs::blank::stock::{BASE_Z_MM, Stock},
        usage::{cpu_s, peak_memory_mb},
    },
    failure::Failure,
    output::{create_directory, write_file},
    site::Site,
    supervisor::Supervisor,
};

use omm_blank_detection::{
    Blank, DEFAULT_FORM_MM, Search, detect, paper,
    scan::intake::{Rate, ScannerLink},
};
use omm_laser_scanner::keyence::Keyence;
use omm_node::{Endpoint, Node, Observer};
use omm_schemas::{Heartbeat, Name};
use omm_sdk::{Identity, LineScanner};
use omm_virtual_cell::*;
use serde_json::json;
use std::{
    net::TcpListener,
    path::Path,
    time::{Duration, Instant},
};

const RATE_HZ: f64 = 16_000.0;
const RATE_INDEX: u8 = 11;
const DURATION: Duration = Duration::from_secs(30);
/// The stand-in keeps a quarter of a second, and loses what is older.
const MEMORY: u32 = 4000;

/// A controller that repeats one profile in real time, since no cell casts 13 million rays a second.
struct Repeater {
    cleared: Instant,
    sent: u32,
    profile: Vec<u8>,
}

impl ScannerHead for Repeater {
    fn rate_index(&mut self, _: Option<u8>) -> u8 {
        RATE_INDEX
    }

    fn clear(&mut self) {
        (self.cleared, self.sent) = (Instant::now(), 0);
    }

    fn take(&mut self, most: u8) -> Vec<Vec<u8>> {
        let due = (self.cleared.elapsed().as_secs_f64() * RATE_HZ) as u32;
        let first = self.sent.max(due.saturating_sub(MEMORY));
        self.sent = due.min(first + u32::from(most));
        (first..self.sent)
            .map(|count| [&self.profile[..4], &count.to_le_bytes(), &self.profile[8..]].concat())
            .collect()
    }
}

fn start_repeater() -> std::io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?.to_string();
    let profile = RawProfile {
        trigger_count: 0,
        encoder_count: 0,
        z_mm: (0..800).map(|index| f64::from(index) / 100.0).collect(),
    }
    .to_bytes();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let head = Repeater { cleared: Instant::now(), sent: 0, profile: profile.clone() };
            let _ = stream.set_nodelay(true).and_then(|()| serve_scanner(head, &stream));
        }
    });
    Ok(address)
}

/// The share of a core that the driver alone needs.
fn bare_driver(address: String) -> Result<f64, Failure> {
    let (mut scanner, mut z_mm) =
        (Keyence::new(Box::new(move || Ok((address.clone(), Identity::default())))), [0.0; 800]);
    scanner.start(RATE_HZ).map_err(Failure::fault)?;
    let (started, before_s) = (Instant::now(), cpu_s("thread-self").unwrap_or(f64::NAN));
    while started.elapsed() < DURATION / 6 {
        scanner.read(&mut z_mm, DURATION).map_err(Failure::fault)?;
    }
    Ok((cpu_s("thread-self").unwrap_or(f64::NAN) - before_s) / started.elapsed().as_secs_f64())
}

/// The adapter is a process of its own. The router, the stand-in and the service's intake share this one.
pub async fn profiles(directory: &Path) -> Result<Figures, Failure> {
    let (address, bus) = (start_repeater().map_err(Failure::fault)?, Endpoint::free().map_err(Failure::fault)?);
    let bare = bare_driver(address.clone())?;
    let text = format!(
        "site = 'bench'\nmachine = 'bench'\n[bus]\nlisten = '{bus}'\n[nodes.laser-scanner]\ndriver = 'keyence'\naddress = '{address}'\nserial = 'stand-in'\nmax_rate_hz = {RATE_HZ}\n"
    );
    create_directory(directory)?;
    write_file(&directory.join(crate::site::DEFAULT_FILE), |out| out.write_all(text.as_bytes()))?;
    let site = Site::load(directory)?;
    let supervisor = Supervisor::start(&site).await?;
    let measured = stream(&site, bare).await;
    supervisor.stop().await;
    measured
}

async fn stream(site: &Site, bare: f64) -> Result<Figures, Failure> {
    let (scanner, heartbeats) =
        (Name::literal("laser-scanner"), Observer::connect(&site.bus).await?.subscribe::<Heartbeat>().await?);
    let pid = loop {
        let (_, message) = tokio::time::timeout(DURATION, heartbeats.next()).await.map_err(Failure::fault)?;
        if message.body.node == scanner.as_str() {
            break message.body.pid;
        }
    };
    let link = ScannerLink { node: Node::visit(&site.bus, site.scope.clone()).await?, scanner, patience: DURATION };
    // One line for each mm at 1000 mm/min.
    let (rate, waited) = (Rate { hz: RATE_HZ, keep_every: 960 }, tokio::sync::watch::channel(f64::NEG_INFINITY));
    let (intake, before_s) =
        (link.start("bench".into(), rate, waited.1).await.map_err(Failure::fault)?, cpu_s(pid).unwrap_or(f64::NAN));
    let mut memory_mb = Vec::new();
    for _ in 0..3 {
        tokio::time::sleep(DURATION / 3).await;
        memory_mb.push([pid, std::process::id()].map(|pid| peak_memory_mb(pid).unwrap_or(f64::NAN)));
    }
    // The adapter turns any gap in the trigger counts into a fault.
    let recording = intake.finish().await.map_err(Failure::fault)?;
    let recording = recording.ok_or_else(|| Failure::fault("the scanner's node has restarted"))?;
    let (adapter, [first, last]) =
        ((cpu_s(pid).unwrap_or(f64::NAN) - before_s) / DURATION.as_secs_f64(), recording.times);
    let rate_hz = (last.profile - first.profile) as f64 / (last.time_s - first.time_s);
    let memory = |index: usize| {
        format!(
            "{:.0}, {:.0} and {:.0} MB after 10, 20 and 30 s",
            memory_mb[0][index], memory_mb[1][index], memory_mb[2][index]
        )
    };
    let rows = vec![
        row!["Profiles", format!("{} at {rate_hz:.0} a second, none lost", recording.profiles)],
        row![
            "Adapter",
            format!("{:.0} % of a core, the bare driver {:.0} %; peak {}", 100.0 * adapter, 100.0 * bare, memory(0))
        ],
        row!["Intake and router", format!("peak {}", memory(1))],
    ];
    Ok((
        json!({ "profiles": recording.profiles, "rate_hz": rate_hz, "adapter_cores": adapter, "bare_driver_cores": bare, "peak_memory_mb": memory_mb }),
        rows,
    ))
}

/// A turned blank in its vice on the table, as the cell's scanner sees it from two heights.
fn million_points(seed: u64, stock: &Stock) -> Result<Vec<[f64; 3]>, Failure> {
    let mut cell = Cell::new(
        &CellSettings { seed, ..CellSettings::default() },
        Path::new(""),
        omm_virtual_cell::control_with(&crate::site::default_cycles()?).map_err(Failure::input)?,
    )
    .map_err(Failure::fault)?;
    cell.place_stock(&stock.pieces(cell.table_z_mm())).map_err(Failure::fault)?;
    cell.follow_tool(SCANNER_TOOL);
    let mut points = Vec::new();
    for (z_mm, stripe, line) in [-380.0, -425.0]
        .into_iter()
        .flat_map(|z| (-5..5).flat_map(move |stripe| (-120..120).map(move |line| (z, stripe, line))))
    {
        let nose = [23.5 * (f64::from(stripe) + 0.5), line.into(), z_mm];
        cell.follow(nose).map_err(Failure::fault)?;
        cell.clear_profiles();
        cell.advance(0.11);
        cell.follow(nose).map_err(Failure::fault)?;
        let heights = cell.take_profiles(1).into_iter().flat_map(|profile| (0..).zip(profile.z_mm).skip(165).take(470));
        let offsets = heights
            .filter(|(_, z)| !z.is_nan())
            .map(|(index, z)| cell.true_scanner_point_mm(0.05 * f64::from(index) - 20.0, z));
        points.extend(offsets.map(|offset| [0, 1, 2].map(|axis| nose[axis] + offset[axis])));
    }
    Ok(points)
}

pub fn detection(seed: u64) -> Result<Figures, Failure> {
    let stock = Stock::turned();
    let points = million_points(seed, &stock)?;
    let (search, mut ours, mut theirs) =
        (Search { base_z_mm: BASE_Z_MM, clamp_height_mm: None, area: None, form_mm: DEFAULT_FORM_MM }, None, None);
    let times_s = alternating_s(
        9,
        [&mut || ours = detect(&points, &search).blanks.pop(), &mut || theirs = paper::detect(&points, BASE_Z_MM)],
    );
    let errors_mm = [ours, theirs].map(|blank: Option<Blank>| {
        Some(stock.judge(&omm_blank_detection::Figures::new(&blank?, stock.datum(), None), 0.0)?.size_error_mm)
    });
    let line = |name: &str, index: usize| {
        row![
            name,
            format!("{:.3} s", times_s[index]),
            errors_mm[index].map_or("wrong shape".into(), |mm| format!("size within {mm:.3} mm"))
        ]
    };
    let rows =
        vec![row![format!("{} simulated points", points.len())], line("omm", 0), line("The paper's pipeline", 1)];
    Ok((
        json!({ "points": points.len(), "time_s": times_s[0], "paper_time_s": times_s[1], "size_error_mm": errors_mm[0], "paper_size_error_mm": errors_mm[1] }),
        rows,
    ))
}
