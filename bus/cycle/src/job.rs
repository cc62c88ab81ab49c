//! What a job can ask of the machine, its sensor and the store.

use crate::{Arguments, Patience, Peers, Travelled, journal::Journal};
use omm_node::Node;
use omm_schemas::*;
use serde::{Serialize, de::DeserializeOwned};
use std::sync::{Arc, OnceLock};
use tokio::sync::{mpsc, oneshot, watch};

/// A route for the actor to hand out, with the way back for what came of it.
pub(crate) type Proposal = (Vec<Leg>, oneshot::Sender<Travelled>);

pub struct Job {
    pub node: Node,
    pub peers: Peers,
    pub call: BeginCycle,
    pub arguments: Arguments,
    /// The PC's time up to which the machine has not started on the present route.
    pub waited_until_s: watch::Receiver<f64>,
    /// K, for a macro that left it to the PC.
    pub(crate) max_descent_mm: Arc<OnceLock<f64>>,
    pub(crate) proposals: mpsc::Sender<Proposal>,
    pub(crate) journal: Journal,
}

/// What a run's header says of the sensor.
pub struct Instrument {
    pub info: SensorInfo,
    pub frequency_hz: f64,
}

impl Job {
    /// Stores the run and lets the macro begin. A refusal before this moves nothing.
    pub async fn open(&self, instrument: Instrument, max_descent_mm: f64) -> Result<RunHeader, Fault> {
        let settings = SensorSettings { frequency_hz: instrument.frequency_hz, power: 0, auto_exposure: false };
        let mut header = self.peers.header(&self.node, &self.call, max_descent_mm, instrument.info, settings);
        header.started_at_ns = self.journal.recall(&"the time", async { Ok(header.started_at_ns) }).await?;
        self.ask_storage(&OpenRun { header: header.clone() }).await?;
        self.max_descent_mm.get_or_init(|| max_descent_mm);
        self.travel(Vec::new()).await.map(|_| header)
    }

    /// Returns once the control has run the legs, and waits for more.
    pub async fn travel(&self, legs: Vec<Leg>) -> Result<Travelled, Fault> {
        // The machine has run the legs from before the restart, so they must come out the same.
        self.journal.recall(&legs, async { Ok(()) }).await?;
        let (answer, travelled) = oneshot::channel();
        let _ = self.proposals.send((legs, answer)).await;
        travelled.await.map_err(|_| Fault::refusal(Alarm::RUN_LOST, "the run has ended"))
    }

    /// For work that cannot be done twice. After a restart, what it gave the first time comes back instead.
    pub async fn once<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        self.journal.recall(&name, work).await
    }

    pub async fn ask_sensor<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        let asked = self.node.request_once(&self.peers.sensor, command, Patience::of(&self.call).for_sensor());
        self.journal.recall(command, async { asked.await.map_err(|error| error.into_fault(Alarm::SENSOR_FAULT)) }).await
    }

    async fn ask_storage<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        let asked = self.node.request_once(&self.peers.storage, command, Patience::of(&self.call).for_storage());
        self.journal
            .recall(command, async { asked.await.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT)) })
            .await
    }

    /// Keeps a file with the run.
    pub async fn attach(&self, name: &str, content: &[u8]) -> Result<(), Fault> {
        for part in AttachFile::parts(&self.call.run_id, name, content) {
            self.ask_storage(&part).await?;
        }
        Ok(())
    }

    pub async fn attach_json(&self, name: &str, value: &(impl Serialize + Sync)) -> Result<(), Fault> {
        let json = serde_json::to_vec_pretty(value).map_err(|error| Fault::refusal(Alarm::UNKNOWN, error))?;
        self.attach(name, &json).await
    }

    /// The newest calibration of this name that a complete run of the sensor's node has stored.
    pub async fn calibration<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Fault> {
        let found =
            self.ask_storage(&FindFile { sensor_node: self.peers.sensor.to_string(), name: name.to_owned() }).await?;
        let damaged =
            |error| Fault::refusal(Alarm::NOT_CALIBRATED, format!("the stored {name} cannot be read: {error}"));
        found.content.map(|content| serde_json::from_slice(&content.0).map_err(damaged)).transpose()
    }
}
