//! What a job can ask of its sensor and the store. Every answer goes into its log.

use super::{
    conversation::Conversation,
    log::{Log, digest},
};
use crate::{Arguments, Conclusion, Patience, Peers};
use omm_node::{Node, SOFTWARE_VERSION, now_ns};
use omm_schemas::*;
use serde::{Serialize, de::DeserializeOwned};
use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering},
};
use tokio::sync::{Mutex, watch};

/// One run of a cycle. Clones share it.
#[derive(Clone)]
pub struct Job {
    pub node: Node,
    pub peers: Peers,
    pub declaration: Arc<CycleDeclaration>,
    pub call: BeginCycle,
    /// They have passed the declaration's checks, and have its defaults.
    pub arguments: Arguments,
    /// The PC's time up to which the machine has not started on the present route.
    pub waited_until_s: watch::Receiver<f64>,
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub log: Mutex<Log>,
    pub conversation: Mutex<Conversation>,
    pub waited_until_s: watch::Sender<f64>,
    /// How many storage has.
    pub records: AtomicU32,
}

/// What a run's header says of the instrument.
pub struct Instrument {
    pub info: SensorInfo,
    pub settings: SensorSettings,
    /// A ball bar's shortest and longest length.
    pub reach_mm: Option<[f64; 2]>,
    /// The one that turns a point sensor's readings into points.
    pub calibration: Option<Calibration>,
}

impl Instrument {
    pub fn new(info: SensorInfo) -> Self {
        let settings = SensorSettings { frequency_hz: 0.0, power: 0, auto_exposure: false };
        Self { info, settings, reach_mm: None, calibration: None }
    }

    /// One that has no stand-off and no depth of field.
    pub fn named(id: SensorId, simulated: bool) -> Self {
        Self::new(SensorInfo { id, stand_off_mm: 0.0, depth_of_field_mm: 0.0, linearity_mm: 0.0, simulated })
    }

    /// `tool` is 0 if it is not known.
    pub fn probe(tool: u32, simulated: bool) -> Self {
        let serial = if tool > 0 { format!("T{tool}") } else { String::new() };
        Self::named(SensorId { model: "touch probe".into(), serial, lens: String::new() }, simulated)
    }

    pub fn at_rate(mut self, frequency_hz: f64) -> Self {
        self.settings.frequency_hz = frequency_hz;
        self
    }
}

impl Job {
    /// The macro has checked the arguments, but a service trusts nothing from the bus.
    pub(super) fn new(
        node: Node,
        peers: Peers,
        declaration: CycleDeclaration,
        call: BeginCycle,
        log: Log,
        conversation: Conversation,
    ) -> Result<Self, Fault> {
        let arguments = omm_dialects::check_call(&declaration, &call.arguments, call.start)?;
        let (waited, waited_until_s) = watch::channel(f64::NEG_INFINITY);
        let shared = Shared {
            log: Mutex::new(log),
            conversation: Mutex::new(conversation),
            waited_until_s: waited,
            records: AtomicU32::new(0),
        };
        Ok(Self {
            node,
            peers,
            declaration: Arc::new(declaration),
            call: BeginCycle { arguments: arguments.clone(), ..call },
            arguments: Arguments(arguments),
            waited_until_s,
            shared: Arc::new(shared),
        })
    }

    /// Stores the run, lets the macro begin, and waits until it asks for a leg. A refusal before this moves nothing.
    pub async fn open(&self, instrument: Instrument, max_descent_mm: f64) -> Result<RunHeader, Fault> {
        let guidance = Guidance { station_done: false, offset: MachineOffset::default(), purpose: Purpose::Measure };
        let header = self.open_with(instrument, CycleBegun { max_descent_mm, guidance }).await?;
        self.travel(Vec::new()).await.map(|_| header)
    }

    pub(super) async fn open_with(&self, instrument: Instrument, begun: CycleBegun) -> Result<RunHeader, Fault> {
        let header = RunHeader {
            site: self.node.scope().site.to_string(),
            machine: self.node.scope().machine.to_string(),
            started_at_ns: self.once("the time", async { Ok(now_ns()) }).await?,
            software_version: SOFTWARE_VERSION.to_owned(),
            call: self.call.clone(),
            max_descent_mm: begun.max_descent_mm,
            sensor_node: self.peers.sensor.to_string(),
            sensor: instrument.info,
            sensor_settings: instrument.settings,
            calibration: instrument.calibration,
            reach_mm: instrument.reach_mm,
            labels: Some(self.declaration.labels()),
        };
        self.change_store(&OpenRun { header: header.clone() }).await?;
        self.shared.conversation.lock().await.begun = Some(begun);
        Ok(header)
    }

    /// For work that cannot be done twice. After a restart, what it gave the first time comes back instead.
    /// The work must ask nothing of the job.
    pub async fn once<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        self.logged(&name, work).await
    }

    pub(super) async fn logged<T: Serialize + DeserializeOwned>(
        &self,
        question: &impl Serialize,
        ask: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let question = digest(question)?;
        if let Some(answer) = self.shared.log.lock().await.recall(question)? {
            return Ok(answer);
        }
        let answer = ask.await?;
        self.shared.log.lock().await.note(question, &answer).map(|()| answer)
    }

    /// Whatever is done outside the service must follow from what the log holds, so this comes first.
    pub(super) async fn sync_log(&self) -> Result<(), Fault> {
        self.shared.log.lock().await.sync().await
    }

    pub async fn ask_sensor<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        self.ask_sensor_for(command, Ok).await
    }

    /// Logs only what `reduce` makes of the reply, such as an image's sharpness.
    pub async fn ask_sensor_for<C: Command, T: Serialize + DeserializeOwned>(
        &self,
        command: &C,
        reduce: impl FnOnce(C::Reply) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let asked = self.node.request_once(&self.peers.sensor, command, Patience::of(&self.call).for_sensor());
        let ask = async { reduce(asked.await.map_err(|error| error.into_fault(Alarm::SENSOR_FAULT))?) };
        self.logged(&(C::SCHEMA, command), ask).await
    }

    pub(super) async fn ask_storage<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        let asked = self.node.request_once(&self.peers.storage, command, Patience::of(&self.call).for_storage());
        asked.await.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))
    }

    pub(crate) async fn read_store<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        self.logged(command, self.ask_storage(command)).await
    }

    async fn change_store<C: Command<Reply = Done>>(&self, command: &C) -> Result<(), Fault> {
        let change = async {
            self.sync_log().await?;
            self.ask_storage(command).await.map(drop)
        };
        self.logged(command, change).await
    }

    /// Keeps a file with the run.
    pub async fn attach(&self, name: &str, content: &[u8]) -> Result<(), Fault> {
        for part in AttachFile::parts(&self.call.run_id, name, content) {
            self.change_store(&part).await?;
        }
        Ok(())
    }

    pub async fn attach_json(&self, name: &str, value: &impl Serialize) -> Result<(), Fault> {
        let json = serde_json::to_vec_pretty(value).map_err(|error| Fault::refusal(Alarm::UNKNOWN, error))?;
        self.attach(name, &json).await
    }

    /// Keeps a reading with the run, under the next number.
    pub async fn keep(&self, record: Record) -> Result<(), Fault> {
        let record = Record { number: self.shared.records.fetch_add(1, Ordering::Relaxed), ..record };
        self.change_store(&AppendRecord { run_id: self.call.run_id.clone(), record }).await
    }

    /// Waits for the macro's retract, and closes the run.
    pub(super) async fn finish(&self, conclusion: Conclusion) -> Result<CycleResults, Fault> {
        self.await_finish().await?;
        let Conclusion { summary, new_fit } = conclusion;
        let values = self.declaration.results.iter().map_while(|result| summary.get(&result.name).copied()).collect();
        let run_id = self.call.run_id.clone();
        let calibration = new_fit.map(|(sensor, fit)| Box::new(Calibration { run_id: run_id.clone(), sensor, fit }));
        let ending = Ending::Complete { records: self.shared.records.load(Ordering::Relaxed), summary, calibration };
        self.ask_storage(&CloseRun { run_id, ending }).await.map(|_| CycleResults { values })
    }
}
