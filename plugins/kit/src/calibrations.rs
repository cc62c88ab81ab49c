//! Where a job finds any calibration. Each belongs to the run that made it and to that run's sensor node, and the
//! newest of a complete run is in force.

use crate::{Job, PROBE_CALIBRATION, PROBE_NODE, ProbeCalibration};
use omm_schemas::*;
use serde::de::DeserializeOwned;

impl Job {
    /// One that a run of this job's sensor has kept with [`Job::attach_json`].
    pub async fn calibration<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Fault> {
        self.calibration_of(self.peers.sensor.as_str(), name).await
    }

    /// The point sensor's, whichever sensor and lens it was made with. A run keeps it by its [`crate::Conclusion`].
    pub async fn mounting(&self) -> Result<Option<Calibration>, Fault> {
        Ok(self.read_store(&FindCalibration { sensor_node: self.peers.sensor.to_string() }).await?.calibration)
    }

    /// The newest that `suits`, whether the probe was calibrated by itself or together with this job's sensor.
    pub async fn probe_calibration(
        &self,
        suits: impl Fn(&ProbeCalibration) -> bool,
    ) -> Result<Option<ProbeCalibration>, Fault> {
        let with_sensor = self.calibration(PROBE_CALIBRATION).await?;
        let by_itself = self.calibration_of(PROBE_NODE, PROBE_CALIBRATION).await?;
        // A run's id is the time at which it began.
        Ok(with_sensor.into_iter().chain(by_itself).filter(suits).max_by(|one, other| one.run_id.cmp(&other.run_id)))
    }

    async fn calibration_of<T: DeserializeOwned>(&self, sensor_node: &str, name: &str) -> Result<Option<T>, Fault> {
        let found = self.read_store(&FindFile { sensor_node: sensor_node.to_owned(), name: name.to_owned() }).await?;
        let damaged =
            |error| Fault::refusal(Alarm::NOT_CALIBRATED, format!("the stored {name} cannot be read: {error}"));
        found.content.map(|content| serde_json::from_slice(&content.0).map_err(damaged)).transpose()
    }
}
