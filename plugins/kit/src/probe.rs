//! Calibrates a touch probe, within any job that has one.

use crate::{PROBE_CALIBRATION, ProbeCalibration, Spindle};
use omm_geometry::sphere::KnownSphere;
use omm_probing::SphereProbing;
use omm_schemas::Fault;

/// A probe reports to the control and has no node. Its own runs are stored as those of a sensor of this name.
pub const PROBE_NODE: &str = "probe";

/// Refuses a safety height from which the probe could not cross the sphere.
pub fn check_probe_calibration(spindle: &Spindle, sphere: KnownSphere, length_mm: f64) -> Result<(), Fault> {
    spindle.check_crossing(SphereProbing { sphere, length_mm }.crossing_z_mm())
}

/// Changes to `tool`, unless that is 0, calibrates it, and keeps the calibration with the run.
pub async fn calibrate_probe(
    spindle: &mut Spindle,
    sphere: KnownSphere,
    tool: u32,
    length_mm: f64,
) -> Result<ProbeCalibration, Fault> {
    spindle.change_tool(tool > 0, sphere.centre_mm.xy()).await?;
    spindle.calibrate_mounted_probe(sphere, tool, length_mm).await
}

impl Spindle {
    /// From the safety height above the sphere. `tool` is only stored.
    pub async fn calibrate_mounted_probe(
        &mut self,
        sphere: KnownSphere,
        tool: u32,
        length_mm: f64,
    ) -> Result<ProbeCalibration, Fault> {
        let probing = SphereProbing { sphere, length_mm };
        let rough = probing.rough_fit(&self.travel(probing.rough_legs(self.place)).await?.touches)?;
        let latched = self.travel(probing.fine_legs(self.place, rough)).await?.touches;
        let calibration = probing.fine_fit(rough, &latched, &self.job.call.run_id, tool)?;
        self.job.attach_json(PROBE_CALIBRATION, &calibration).await.map(|()| calibration)
    }
}
