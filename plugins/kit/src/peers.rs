//! The other nodes that a cycle needs.

use omm_node::Node;
use omm_schemas::{Alarm, Command, Fault, Name};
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

    /// For a job whose only instrument is a touch probe.
    pub fn of_probe(storage: &Name) -> Self {
        Self { sensor: Name::literal(crate::PROBE_NODE), storage: storage.clone() }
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
