//! Calibrates the instruments that the program uses, on a machine that holds nothing but a sphere.

use super::{
    machine::Machine,
    services::Services,
    site_file::{self, keys},
    tools::Tools,
};
use crate::{
    demo::{
        live_view::LiveView,
        stage::{SAFETY_Z_MM, Stage, approach},
    },
    failure::Failure,
};
use omm_kit::Travel;
use omm_schemas::{MachineOffset, MachinePoint};
use omm_virtual_cell::{Instrument, NOMINAL_OFFSET_MM, SCANNER_REFERENCE_MM};
use std::path::Path;

/// Room for an instrument of any length.
const TRAVEL_MM: Travel = [[-5000.0, 5000.0]; 3];
/// From the safety height down to the sphere, beyond the longest instrument.
const HEADROOM_MM: f64 = 100.0;
const DIAMETER_MM: f64 = 25.0;
/// Above any number that a site or a call can give.
const SPARE_TOOLS: u32 = 10_000_000;

pub async fn calibrate(folder: &Path, machine: &Machine, tools: &Tools, services: &Services) -> Result<(), Failure> {
    if services.instruments.is_empty() {
        return Ok(());
    }
    let sensor_reach_mm = machine.sensor.optics().stand_off_mm - machine.sensor.sensor_offset_mm[2];
    let scanner_reach_mm = SCANNER_REFERENCE_MM - NOMINAL_OFFSET_MM[2];
    let longest_mm = sensor_reach_mm.max(scanner_reach_mm).max(tools.probe_length_mm);
    let sphere = MachinePoint::new(0.0, 0.0, (SAFETY_Z_MM - HEADROOM_MM - longest_mm).floor());
    let [scanner, camera] = [1, 2].map(|number| SPARE_TOOLS + number);
    let probe = tools.blank_probe.unwrap_or(SPARE_TOOLS);

    let mut cell = machine.instruments(tools);
    cell.extend(keys! {
        travel_mm = TRAVEL_MM,
        part_origin_mm = [0.0, 3000.0, sphere.z_mm],
        sphere_centre_mm = sphere.to_array(),
        sphere_diameter_mm = DIAMETER_MM,
        tools = keys! { point_sensor = [0], scanner = [scanner], probe = [probe], camera = [camera] },
    });
    let cycles = keys! { travel_mm = TRAVEL_MM };
    let (site, settings) = site_file::write(folder, cycles, cell, services.calibrating(TRAVEL_MM))?;
    let view = LiveView::none();
    let calibrated = Stage::on(site, settings, &view, async |stage| {
        let pole = sphere + MachineOffset::new(0.0, 0.0, DIAMETER_MM / 2.0);
        let on_sphere =
            format!("A0. B0. C{:.1} D{DIAMETER_MM:.1} Q{SAFETY_Z_MM:.1} S{:.3}", sphere.z_mm, tools.probe_length_mm);
        if services.instruments.contains(&Instrument::PointSensor) {
            stage.calibrate().await?;
        }
        // The scanner comes last: a search for a blank asks that the probe's calibration be of its own T.
        if services.instruments.contains(&Instrument::Probe) {
            // An operator would jog by eye until the sphere's hole shows.
            let start = pole + (MachinePoint::default() - MachinePoint::from(stage.truth.true_focus_offset_mm()));
            let (tool, change) =
                if tools.camera_is_beside { (probe, String::new()) } else { (camera, format!(" T{probe}.")) };
            let blocks = format!("{}\nG65 P1141 {on_sphere} M3000.{change}", approach(Some(tool), start));
            stage.run("calibrate-camera", &blocks).await?.completed()?;
        }
        if services.instruments.contains(&Instrument::Scanner) {
            let start = pole + MachineOffset::new(0.0, 0.0, scanner_reach_mm);
            let change = tools.blank_probe.map(|probe| format!(" T{probe}.")).unwrap_or_default();
            let blocks = format!("{}\nG65 P1131 {on_sphere} M1500.{change}", approach(Some(scanner), start));
            stage.run("calibrate-scanner", &blocks).await?.completed()?;
        }
        Ok(())
    });
    calibrated.await.map_err(|failure| failure.during("the rehearsal's own calibration"))
}
