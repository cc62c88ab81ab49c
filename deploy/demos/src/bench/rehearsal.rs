//! A whole rehearsal from its files to its report, beside the demo's scan of the same points.

use super::Figures;
use crate::{
    demo::{Options, digitize::Digitize},
    failure::Failure,
    output::{create_directory, write_file},
    rehearse::Rehearse,
};
use omm_formats::{Prism, Profile, write_stl};
use omm_schemas::MachinePoint;
use omm_virtual_cell::{Lens, freeform_part};
use serde_json::json;
use std::time::Instant;

/// 40 x 25 points.
const CYCLE: &str = "D78. E72. F2. H3. M3000. Q-220. R2. Y1.";

pub async fn rehearsal(options: Options) -> Result<Figures, Failure> {
    let [program, part, clamp] = ["scan.nc", "part.stl", "clamp.stl"].map(|name| options.out.join(name));
    let post = Prism { profile: Profile::Circle { centre_mm: [60.0, 0.0], radius_mm: 10.0 }, z_mm: [0.0, 45.0] };
    create_directory(&options.out)?;
    write_file(&part, |out| write_stl(&freeform_part(), out))?;
    write_file(&clamp, |out| write_stl(&post.mesh(), out))?;
    write_file(&program, |out| write!(out, "G90 G53 Z-220.\nG53 X-39. Y-36.\nG53 Z-358.\nG65 P1120 {CYCLE}\nM30\n"))?;
    let command = Rehearse {
        program,
        part,
        part_origin: MachinePoint::new(0.0, 0.0, -600.0),
        fixture: vec![clamp],
        site: None,
        units: Default::default(),
        lens: None,
        block_skip: false,
        out: options.out.join("rehearsal"),
    };
    let started = Instant::now();
    let rehearsed = command.rehearse().await?;
    let wall_time_s = started.elapsed().as_secs_f64();
    let points: u32 = rehearsed.runs.iter().map(|run| run.points).sum();
    if !rehearsed.completed {
        return Err(Failure::fault(format!("the rehearsal did not complete: {}", rehearsed.ending().1)));
    }

    let started = Instant::now();
    let demo =
        Digitize { part: None, units: Default::default(), lens: Lens::FOCAL_25, cycle: Some(CYCLE.into()), options };
    let demo_points = demo.measure().await?.completed()?.points;
    let demo_time_s = started.elapsed().as_secs_f64();
    let rows = vec![
        row!["Rehearsal", format!("{points} points in {wall_time_s:.1} s")],
        row!["The demo", format!("{demo_points} points in {demo_time_s:.1} s")],
    ];
    let figures = json!({
        "points": points,
        "wall_time_s": wall_time_s,
        "machine_time_s": rehearsed.machine_time_s,
        "least_clearance_mm": rehearsed.least_clearance_mm,
        "demo_wall_time_s": demo_time_s,
    });
    Ok((figures, rows))
}
