//! The tests of Schmitz and Ziegert, and a machine with planted faults.

mod bench;
mod truth;

use super::Options;
use crate::{
    failure::Failure,
    output::{Output, table},
};
use bench::{Bench, bars};
use omm_virtual_cell::{BarSettings, CellSettings, Lens};
use serde::Serialize;
use serde_json::{Value, json};
use truth::Following;

/// In X and Z, as on the paper's lathe.
const CONTOURS: [(&str, &str); 2] =
    [("right-angle", "G01 X10. FEED\nZ10."), ("semicircle", "G18 G02 X20. I10. FEED\nG17")];
const FEEDS_MM_MIN: [u32; 2] = [250, 1000];
const SPINDLE_DIAMETER_MM: f64 = 20.8;
const SPINDLE_ERROR_UM: f64 = 1.0;
const BACKLASH_UM: [f64; 3] = [12.0, 8.0, 1.0];
const SQUARENESS_UM_PER_M: f64 = 200.0;
/// Of X, from 30/s.
const GAIN_PERCENT: f64 = -3.0;
const FIRST_FEED_MM_MIN: f64 = 3000.0;
const TOLERANCE_MM: f64 = 0.025;

#[derive(clap::Args)]
#[command(after_help = "Example: omm demo contour --seed 2")]
pub struct ContourDemo {
    #[command(flatten)]
    pub(super) options: Options,
}

#[derive(Serialize)]
struct Contour {
    contour: &'static str,
    feed_mm_min: u32,
    trigger: Value,
    from_true_path: Following,
    contour_error_mm: Value,
    corner_rounding_mm: Value,
    uncertainty_mm: Value,
    is_flagged: bool,
}

#[derive(Serialize)]
struct SpindleCircle {
    rpm: u32,
    points: usize,
    error_motion_mm: Option<f64>,
    true_error_motion_mm: f64,
    circular_deviation_mm: Value,
    spectrum: Value,
}

impl ContourDemo {
    pub async fn run(self, output: Output) -> Result<(), Failure> {
        let cell = CellSettings { laser_bars: Some(bars()), ..self.options.cell(Lens::FOCAL_25) };
        let mut contours =
            Bench::with(&self.options, cell.clone(), &[], async |bench| follow(bench, "simultaneous", "").await)
                .await?;
        let sequential = async |bench: &mut Bench| {
            Ok([follow(bench, "encoder", " V0").await?, follow(bench, "time", " V1.").await?])
        };
        contours.extend(Bench::with(&self.options, cell.clone(), &["x", "z"], sequential).await?.into_iter().flatten());

        let off_centre =
            BarSettings { eccentricity_mm: SPINDLE_DIAMETER_MM / 2.0, spindle_error_um: SPINDLE_ERROR_UM, ..bars() };
        let turning = CellSettings { laser_bars: Some(off_centre), ..cell.clone() };
        let spindle = Bench::with(&self.options, turning, &["spindle"], async |bench| {
            Ok([turn(bench, 10).await?, turn(bench, 60).await?])
        })
        .await?;

        let faulty = CellSettings {
            backlash_um: BACKLASH_UM,
            squareness_urad: [SQUARENESS_UM_PER_M, 0.0, 0.0],
            gain_mismatch_percent: [GAIN_PERCENT, 0.0, 0.0],
            ..cell
        };
        let machine = Bench::with(&self.options, faulty, &[], diagnose).await?;
        let result = json!({ "simulated": true, "contours": contours, "spindle": spindle, "machine": machine });
        output.print(&result, || {
            show(&contours, &spindle, &machine);
            say!("\nThe reports are in {}, such as circles.html.", self.options.out.display());
        });
        Ok(())
    }
}

async fn follow(bench: &mut Bench<'_>, way: &str, trigger: &str) -> Result<Vec<Contour>, Failure> {
    let mut contours = Vec::new();
    for (contour, blocks) in CONTOURS {
        for feed_mm_min in FEEDS_MM_MIN {
            let (name, blocks) =
                (format!("{contour}-{feed_mm_min}-{way}"), blocks.replace("FEED", &format!("F{feed_mm_min}.")));
            let measured = bench.measure(&name, "", &format!("B100.{trigger}"), &blocks).await?;
            let results = &measured.results;
            contours.push(Contour {
                contour,
                feed_mm_min,
                trigger: results["trigger"].clone(),
                from_true_path: measured.following(),
                contour_error_mm: results["max_error_mm"].clone(),
                corner_rounding_mm: results["corners"][0]["rounding_mm"].clone(),
                uncertainty_mm: results["uncertainty_mm"].clone(),
                is_flagged: results["notes"].to_string().contains("triggered by time"),
            });
        }
    }
    Ok(contours)
}

async fn turn(bench: &mut Bench<'_>, rpm: u32) -> Result<SpindleCircle, Failure> {
    let (name, dwell) = (format!("spindle-{rpm}"), format!("G04 P{}", 120_000 / rpm));
    let measured = bench.measure(&name, &format!("M03 S{rpm}"), &format!("D{SPINDLE_DIAMETER_MM}"), &dwell).await?;
    Ok(SpindleCircle {
        rpm,
        points: measured.points_mm.len(),
        error_motion_mm: measured.lobes_mm(),
        true_error_motion_mm: SPINDLE_ERROR_UM / 1e3,
        circular_deviation_mm: measured.results["circles"][0]["circular_deviation_mm"].clone(),
        spectrum: measured.results["spectrum"].clone(),
    })
}

/// A circle each way round, and again at the feed that omm advises.
async fn diagnose(bench: &mut Bench<'_>) -> Result<Value, Failure> {
    let mut circles = async |name, feed: f64| {
        let blocks = format!("G03 I-30. J-40. F{feed:.0}.\nG04 P500\nG02 I-30. J-40.");
        bench
            .measure(name, "G00 X30. Y40.", &format!("B100. T{TOLERANCE_MM}"), &blocks)
            .await
            .map(|measured| measured.results)
    };
    let first = circles("circles", FIRST_FEED_MM_MIN).await?;
    let advised = first["advised_feed_mm_min"].as_f64().ok_or_else(|| Failure::fault("no feed was advised"))?;
    let second = circles("circles-at-advised-feed", advised).await?;
    let run = |feed: f64, results: &Value| json!({ "feed_mm_min": feed, "max_error_mm": results["max_error_mm"], "verdict": results["verdict"] });
    Ok(json!({
        "found": first["diagnoses"][0],
        "true": {
            "backlash_mm": [BACKLASH_UM[0] / 1e3, BACKLASH_UM[1] / 1e3],
            "squareness_um_per_m": SQUARENESS_UM_PER_M,
            "servo_mismatch_ms": 1e3 / 30.0 * (1.0 / (1.0 + GAIN_PERCENT / 100.0) - 1.0),
        },
        "tolerance_mm": TOLERANCE_MM,
        "runs": [run(FIRST_FEED_MM_MIN, &first), run(advised, &second)],
    }))
}

fn show(contours: &[Contour], spindle: &[SpindleCircle], machine: &Value) {
    let figure = |value: &Value, scale: f64| value.as_f64().map_or("-".into(), |value| format!("{:.2}", scale * value));
    let (um, word) = (|mm: &Value| figure(mm, 1e3), |value: &Value| value.as_str().unwrap_or_default().to_owned());
    say!("Simulated, in um. The distance from the true path is averaged over three periods of the 120 Hz vibration.\n");
    let rows = contours.iter().map(|run| {
        let trigger = word(&run.trigger) + if run.is_flagged { " (flagged)" } else { "" };
        let [max, rms] = [run.from_true_path.max_mm, run.from_true_path.rms_mm].map(|mm| um(&mm.into()));
        row![run.contour, run.feed_mm_min, trigger, max, rms, um(&run.contour_error_mm), um(&run.corner_rounding_mm)]
    });
    table([row!["CONTOUR", "FEED", "TRIGGER", "FROM TRUTH", "RMS", "FROM PROGRAM", "CORNER"]].into_iter().chain(rows));
    say!("");
    let rows = spindle.iter().map(|run| {
        let peaks = run.spectrum["peaks"].as_array().into_iter().flatten().map(|peak| figure(&peak[0], 1.0));
        let [found, planted] = [run.error_motion_mm.into(), run.true_error_motion_mm.into()].map(|mm| um(&mm));
        row![
            run.rpm,
            run.points,
            found,
            planted,
            figure(&run.spectrum["rate_hz"], 1.0),
            peaks.collect::<Vec<_>>().join(", ")
        ]
    });
    table(
        [row!["SPINDLE RPM", "POINTS", "ERROR MOTION", "TRUE", "SAMPLED AT HZ", "PEAKS AT HZ"]].into_iter().chain(rows),
    );
    say!("");
    let fault = |name: &str, pointer, scale| {
        let [found, planted] =
            ["found", "true"].map(|side| figure(machine[side].pointer(pointer).unwrap_or(&Value::Null), scale));
        row![name, found, planted]
    };
    table([
        row!["FAULT", "FOUND", "TRUE"],
        fault("Backlash in X (um)", "/backlash_mm/0", 1e3),
        fault("Backlash in Y (um)", "/backlash_mm/1", 1e3),
        fault("Squareness (um/m)", "/squareness_um_per_m", 1.0),
        fault("Servo mismatch (ms)", "/servo_mismatch_ms", 1.0),
    ]);
    for run in machine["runs"].as_array().into_iter().flatten() {
        let (feed, error, verdict) =
            (run["feed_mm_min"].as_f64().unwrap_or_default(), um(&run["max_error_mm"]), word(&run["verdict"]));
        say!("At {feed} mm/min the error is {error} um: {verdict} against {} um.", 1e3 * TOLERANCE_MM);
    }
}
