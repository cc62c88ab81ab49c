//! The paper's surface, scanned in different ways.

use super::Figures;
use crate::{
    demo::{
        Options,
        digitize::{Digitize, Digitized},
    },
    failure::Failure,
};
use omm_geometry::statistics::root_mean_square;
use omm_virtual_cell::Lens;
use serde_json::json;

/// Table 5's arguments, but for the number of rows and the strategy.
async fn scan(options: &Options, lens: Lens, rows: u32, strategy: u32) -> Result<Digitized, Failure> {
    let pitch_mm = (80.0 / f64::from(rows - 1) * 1000.0).floor() / 1000.0;
    let size_mm = pitch_mm * f64::from(rows - 1);
    let cycle =
        format!("D80. E{size_mm:.3} F1. H{pitch_mm:.3} M1000. Q-220. R{strategy}. U1. V50. W2000. X4000. Y1. Z400.");
    Digitize { part: None, units: Default::default(), lens, cycle: Some(cycle), options: options.clone() }
        .measure()
        .await?
        .completed()
}

fn header() -> Vec<String> {
    row!["Simulated", "Points", "Missed", "RMS (um)", "Largest (um)", "Machine (min)", "Wall (s)", "Memory (MB)"]
}

fn line(name: &str, run: &Digitized) -> Vec<String> {
    let figure = |value: Option<f64>, scale: f64, digits: usize| {
        value.map_or("-".into(), |value| format!("{:.digits$}", value * scale))
    };
    let times = [run.machine_time_s / 60.0, run.wall_time_s].map(|time| figure(Some(time), 1.0, 1));
    row![
        name,
        run.points,
        run.missed,
        figure(run.error_rms_mm, 1e3, 2),
        figure(run.error_max_mm, 1e3, 1),
        times[0],
        times[1],
        figure(run.peak_memory_mb, 1.0, 0)
    ]
}

pub async fn strategies(options: Options) -> Result<Figures, Failure> {
    let (mut runs, mut rows) = (Vec::new(), vec![header()]);
    for (strategy, lens) in
        [0, 1, 2, 3].map(|strategy| (strategy, Lens::FOCAL_25)).into_iter().chain([(0, Lens::FOCAL_50)])
    {
        let run = scan(&options, lens, 81, strategy).await?;
        rows.push(line(&format!("R{strategy}, {} mm lens", lens.focal_length_mm), &run));
        runs.push(run);
    }
    let differences =
        runs[1].deviations_mm.iter().zip(&runs[2].deviations_mm).filter_map(|(r1, r2)| Some((*r1)? - (*r2)?));
    let (difference_mm, share) =
        (root_mean_square(differences).unwrap_or(f64::NAN), runs[3].machine_time_s / runs[2].machine_time_s);
    rows.push(row!["R1 less R2", "", "", format!("{:.2}", difference_mm * 1e3)]);
    rows.push(row!["R3 against R2", "", "", "", "", format!("{:.0} %", share * 100.0)]);
    Ok((json!({ "runs": runs, "r1_r2_difference_rms_mm": difference_mm, "r3_share_of_r2_time": share }), rows))
}

pub async fn scaling(options: Options) -> Result<Figures, Failure> {
    let (few, many) = (scan(&options, Lens::FOCAL_25, 81, 2).await?, scan(&options, Lens::FOCAL_25, 810, 2).await?);
    let ratio = many.wall_time_s / few.wall_time_s;
    let rows =
        vec![header(), line("R2", &few), line("R2", &many), row!["Ratio", "10", "", "", "", "", format!("{ratio:.2}")]];
    Ok((json!({ "runs": [few, many], "wall_time_ratio": ratio }), rows))
}
