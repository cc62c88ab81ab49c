//! A search's files, for the store and for CAM.

use super::Finding;
use crate::{Figures, WriteUp, detect::grid::Point};
use omm_formats::PlyWriter;
use omm_schemas::*;
use std::io;
use tokio::task::block_in_place;

impl Finding<'_> {
    pub(super) async fn write_up(
        &self,
        header: &RunHeader,
        figures: &[Figures],
        failure: Option<&Fault>,
    ) -> Result<(), Fault> {
        let mut trace = omm_report::trace_of(header);
        trace.push(("Calibration", format!("run {}, delay {:.1} ms", self.scanner.run_id, self.scanner.delay_s * 1e3)));
        trace.extend(
            self.probe
                .as_ref()
                .map(|probe| ("Probe", format!("run {}, radius {:.4} mm", probe.run_id, probe.radius_mm))),
        );
        trace.extend(self.machine.service.part.as_ref().map(|part| ("Model", part.name.clone())));
        let (run_id, simulated) = (&header.call.run_id, header.sensor.simulated);
        let (subject, failure) =
            (format!("run {run_id} on {}", header.machine), failure.map(|fault| fault.message.clone()));
        let write_up = WriteUp {
            subject,
            simulated,
            points: &self.points,
            area: Some(self.descent.area),
            detection: &self.detection,
            figures,
            failure,
            trace,
        };
        let files = block_in_place(|| {
            let mut files = write_up.files()?;
            if let Some(folder) = &self.machine.service.settings.cam_folder {
                let folder = folder.join(run_id.replace(|c: char| !c.is_ascii_alphanumeric(), "-"));
                std::fs::create_dir_all(&folder)?;
                files.iter().try_for_each(|(name, content)| {
                    omm_formats::write_whole(&folder.join(name), |out| out.write_all(content))
                })?;
            }
            files.push(("scan.ply".into(), ply(&self.points, simulated)?));
            Ok(files)
        });
        let files = files.map_err(|error: io::Error| {
            Fault::refusal(Alarm::STORAGE_FAULT, format!("the results cannot be written to cam_folder: {error}"))
        })?;
        for (name, content) in files {
            self.machine.spindle.job.attach(&name, &content).await?;
        }
        Ok(())
    }
}

fn ply(points: &[Point], simulated: bool) -> io::Result<Vec<u8>> {
    let (mut bytes, mut comments) = (Vec::new(), vec!["omm scan, machine coordinates in mm".to_owned()]);
    comments.extend(simulated.then(|| "simulated".into()));
    let mut ply = PlyWriter::new(&mut bytes, &comments, ["x", "y", "z"], points.len())?;
    points.iter().try_for_each(|&point| ply.vertex(point)).and_then(|()| ply.finish())?;
    Ok(bytes)
}
