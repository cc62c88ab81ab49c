//! `omm bench`: the figures of docs/performance.md.

mod blank;
mod digitizing;
mod rehearsal;
mod repair;

use crate::{
    demo::{
        Options, ballbar::Ballbar, live_view::LiveView, other_jobs::factory::Factory, site_file::point_sensor,
        stage::Stage,
    },
    failure::Failure,
    output::{Output, table},
};
use omm_geometry::statistics::root_mean_square;
use omm_node::Endpoint;
use omm_virtual_cell::{CellSettings, Lens};
use serde_json::{Value, json};

#[derive(clap::Args)]
#[command(after_help = "All of them take some minutes. Use a release build.\n\nExample: omm bench bus,strategies")]
pub struct Bench {
    /// Which to run [default: all]
    #[arg(value_enum, value_delimiter = ',')]
    which: Vec<Which>,
    /// Draws the simulated errors
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u32,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Which {
    /// A typed request beside a bare Zenoh query
    Bus,
    /// The calibration's error for 20 seeds with each lens
    Calibration,
    /// The paper's ballbar check
    Ballbar,
    /// The paper's surface with R0, R1, R2 and R3
    Strategies,
    /// Time and memory for ten times the points
    Scaling,
    /// 16,000 profiles a second from the scanner's adapter to the service's intake, beside the bare driver
    Profiles,
    /// Finding a blank in a million points, beside the paper's pipeline
    Detection,
    /// 20 machines in real time, and the plant's server beside itself with none
    Factory,
    /// A rehearsal of 1000 points beside a clamp, beside the demo's scan of as many
    Rehearsal,
    /// Repairing a dirty mesh of two bodies, beside one of ten times the triangles
    Repair,
}

impl Bench {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let directory = tempfile::tempdir().map_err(Failure::fault)?;
        let mut results = json!({ "simulated": true });
        for which in if self.which.is_empty() { clap::ValueEnum::value_variants() } else { &self.which[..] } {
            let name = format!("{which:?}").to_lowercase();
            note!("Running {name}");
            let options = Options {
                seed: self.seed.into(),
                out: directory.path().join(&name),
                bus: None,
                look_ahead: 100,
                real_time: false,
                view: LiveView::none(),
            };
            let (result, rows) = match which {
                Which::Bus => bus().await?,
                Which::Calibration => calibration(options).await?,
                Which::Strategies => digitizing::strategies(options).await?,
                Which::Scaling => digitizing::scaling(options).await?,
                Which::Profiles => blank::profiles(&options.out).await?,
                Which::Detection => blank::detection(options.seed)?,
                Which::Factory => factory(options).await?,
                Which::Rehearsal => rehearsal::rehearsal(options).await?,
                Which::Repair => repair::repair()?,
                Which::Ballbar => {
                    let check =
                        Ballbar { lens: Lens::FOCAL_50, scale_error_ppm: -10.0, repeats: 5, options }.measure().await?;
                    if !output.json {
                        check.describe();
                    }
                    (json!(check), Vec::new())
                }
            };
            if !output.json {
                table(rows);
                say!("");
            }
            results[name] = result;
        }
        output.print(&results, || {});
        Ok(())
    }
}

/// The result as JSON, and as rows for people.
type Figures = (Value, Vec<Vec<String>>);

async fn bus() -> Result<Figures, Failure> {
    let trips = omm_node::bench::round_trips(&Endpoint::free().map_err(Failure::fault)?, 10_000).await?;
    let [bare_ms, typed_ms] = [trips.bare, trips.typed].map(|time| time.as_secs_f64() * 1e3);
    let ratio = typed_ms / bare_ms;
    let rows = vec![
        row!["Bare Zenoh query", format!("{bare_ms:.3} ms")],
        row!["Typed request", format!("{typed_ms:.3} ms, {ratio:.2} times as long")],
    ];
    Ok((json!({ "bare_ms": bare_ms, "typed_ms": typed_ms, "ratio": ratio }), rows))
}

async fn factory(options: Options) -> Result<Figures, Failure> {
    const MACHINES: u8 = 20;
    let shift =
        Factory { machines: MACHINES, options: Options { real_time: true, view: LiveView::default(), ..options } }
            .measure()
            .await?;
    let mut rows = vec![row!["Points lost", shift.points_lost], row!["Time", format!("{:.0} s", shift.wall_time_s)]];
    if let Some((alone, busy)) = shift.plant_alone.zip(shift.plant) {
        let line = |name: &str, cores: f64, mb: f64| {
            row![name, format!("{:.2} % of a core", 100.0 * cores), format!("{mb:.1} MB")]
        };
        let [cores, mb] =
            [busy.cores - alone.cores, busy.memory_mb - alone.memory_mb].map(|more| more / f64::from(MACHINES));
        rows.extend([
            line("The plant alone", alone.cores, alone.memory_mb),
            line("With the machines", busy.cores, busy.memory_mb),
            line("For each machine", cores, mb),
        ]);
    }
    Ok((json!(shift), rows))
}

async fn calibration(options: Options) -> Result<Figures, Failure> {
    let (mut results, mut rows) =
        (Vec::new(), vec![row!["Simulated spot error, 20 seeds", "RMS (um)", "Largest (um)"]]);
    for lens in [Lens::FOCAL_25, Lens::FOCAL_50] {
        let mut errors_mm = Vec::new();
        for seed in options.seed..options.seed + 20 {
            let settings = CellSettings { seed, lens, ..CellSettings::default() };
            errors_mm.push(
                Stage::with(&options, settings, &point_sensor(), async |stage| stage.calibrate().await)
                    .await?
                    .1
                    .spot_error_mm,
            );
        }
        let (rms_mm, largest_mm) = (
            root_mean_square(errors_mm.iter().copied()).unwrap_or(f64::NAN),
            errors_mm.iter().copied().fold(0.0, f64::max),
        );
        rows.push(row![
            format!("{} mm lens", lens.focal_length_mm),
            format!("{:.2}", rms_mm * 1e3),
            format!("{:.2}", largest_mm * 1e3)
        ]);
        results.push(json!({ "lens_mm": lens.focal_length_mm, "rms_mm": rms_mm, "largest_mm": largest_mm, "spot_errors_mm": errors_mm }));
    }
    Ok((json!(results), rows))
}

/// The median wall time of each piece of work in seconds, over runs that take turns.
fn alternating_s<const N: usize>(runs: usize, mut work: [&mut dyn FnMut(); N]) -> [f64; N] {
    let timed = |work: &mut &mut dyn FnMut()| {
        let started = std::time::Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    let times: Vec<[f64; N]> = (0..runs).map(|_| work.each_mut().map(timed)).collect();
    std::array::from_fn(|index| {
        omm_geometry::statistics::median(times.iter().map(|run| run[index])).unwrap_or_default()
    })
}
