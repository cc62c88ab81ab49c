//! The other nodes that a cycle needs.

use omm_node::{Node, SOFTWARE_VERSION, now_ns};
use omm_schemas::{Alarm, BeginCycle, Command, Fault, Name, RunHeader, SensorInfo, SensorSettings};
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Peers {
    pub sensor: Name,
    pub storage: Name,
}

impl Peers {
    pub fn default_sensor() -> Name {
        Name::literal("ch-sensor")
    }

    pub fn default_storage() -> Name {
        Name::literal("storage")
    }

    /// Of a run that starts now, with no calibration.
    pub(crate) fn header(
        &self,
        node: &Node,
        call: &BeginCycle,
        max_descent_mm: f64,
        sensor: SensorInfo,
        sensor_settings: SensorSettings,
    ) -> RunHeader {
        RunHeader {
            site: node.scope().site.to_string(),
            machine: node.scope().machine.to_string(),
            started_at_ns: now_ns(),
            software_version: SOFTWARE_VERSION.to_owned(),
            call: call.clone(),
            max_descent_mm,
            sensor_node: self.sensor.to_string(),
            sensor,
            sensor_settings,
            calibration: None,
        }
    }

    pub(crate) async fn ask_sensor<C: Command>(
        &self,
        node: &Node,
        id: &str,
        command: &C,
        patience: Duration,
    ) -> Result<C::Reply, Fault> {
        node.request(&self.sensor, id, command, patience).await.map_err(|error| error.into_fault(Alarm::SENSOR_FAULT))
    }

    pub(crate) async fn ask_storage<C: Command>(
        &self,
        node: &Node,
        id: &str,
        command: &C,
        patience: Duration,
    ) -> Result<C::Reply, Fault> {
        node.request(&self.storage, id, command, patience).await.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))
    }
}
