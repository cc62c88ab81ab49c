//! Every point with its deviation, for other programs.

use crate::{Point, Report, scale::diverging};
use omm_formats::{Cells, PlyWriter};
use std::io::{self, Write};

pub(crate) fn write_csv(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "x_mm,y_mm,z_mm,deviation_mm,uncertainty_mm")?;
    report.points.iter().try_for_each(|&Point { place_mm: [x, y, z], deviation_mm, uncertainty_mm, .. }| {
        writeln!(out, "{}", Cells(&[x, y, z, deviation_mm, uncertainty_mm]))
    })
}

pub(crate) fn write_ply(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let limit_mm = report.colour_limit_mm();
    let mut comments = vec![
        format!("omm: {}, in the model's frame in mm", report.subject),
        format!("full red is +{limit_mm} mm, full blue -{limit_mm} mm"),
    ];
    comments.extend(report.simulated.then(|| "simulated".into()));
    let mut ply = PlyWriter::coloured(out, &comments, ["x", "y", "z", "deviation"], report.points.len())?;
    for &Point { place_mm: [x, y, z], deviation_mm, .. } in &report.points {
        ply.coloured_vertex([x, y, z, deviation_mm], diverging(deviation_mm / limit_mm))?;
    }
    ply.finish()
}
