use crate::{
    BusError, Endpoint,
    codec::{Stamp, encode},
    heartbeat::{self, Condition},
    session::{Absent, connect},
};
use omm_schemas::{Health, Name, Schema, Scope, TopicInfo};
use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};
use tokio::sync::watch;

/// A named member of one machine's bus. Clones share the connection.
#[derive(Clone)]
pub struct Node(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub session: zenoh::Session,
    pub scope: Scope,
    pub name: Name,
    pub boot_id: u64,
    pub condition: watch::Sender<Condition>,
    pub bad_messages: Arc<AtomicU64>,
    sequences: Mutex<HashMap<String, u64>>,
}

impl Node {
    /// Joins the bus, waiting for the router if it is not up yet, and starts the heartbeat.
    pub async fn join(endpoint: &Endpoint, scope: Scope, name: Name, plugin: &str) -> Result<Self, BusError> {
        let node = Self::on(connect(endpoint, Absent::Wait).await?, scope, name);
        heartbeat::start(&node, plugin.to_owned());
        Ok(node)
    }

    /// Joins without a heartbeat, for a command-line tool that only asks. Fails if no router is up.
    pub async fn visit(endpoint: &Endpoint, scope: Scope) -> Result<Self, BusError> {
        Ok(Self::on(connect(endpoint, Absent::Fail).await?, scope, Name::literal("visitor")))
    }

    fn on(session: zenoh::Session, scope: Scope, name: Name) -> Self {
        Self(Arc::new(Shared {
            session,
            scope,
            name,
            // 53 bits survive every JSON reader.
            boot_id: rand::random::<u64>() >> 11,
            condition: watch::Sender::new(Condition::default()),
            bad_messages: Arc::default(),
            sequences: Mutex::default(),
        }))
    }

    pub fn scope(&self) -> &Scope {
        &self.0.scope
    }

    pub fn name(&self) -> &Name {
        &self.0.name
    }

    pub fn set_healthy(&self, detail: impl ToString) {
        self.set_health(Health::Ok, detail.to_string());
    }

    pub fn set_fault(&self, cause: impl ToString) {
        self.set_health(Health::Fault, cause.to_string());
    }

    fn set_health(&self, health: Health, detail: String) {
        self.0.condition.send_if_modified(|condition| {
            let changed = condition.health != health || condition.detail != detail;
            (condition.health, condition.detail) = (health, detail);
            changed
        });
    }

    /// Lists a key in the heartbeat.
    pub(crate) fn announce<T: Schema>(&self, key: &str) {
        let topic = TopicInfo { key: key.to_owned(), schema: T::SCHEMA.to_owned(), version: T::VERSION };
        self.0.condition.send_if_modified(|condition| {
            condition.topics.insert(topic);
            false
        });
    }

    /// For the heartbeat's count.
    pub fn count_bad_message(&self, key: &str, cause: &dyn std::fmt::Display) {
        let count = self.0.bad_messages.fetch_add(1, Ordering::Relaxed) + 1;
        // A flood of bad messages must not become a flood of log lines.
        if count.is_power_of_two() {
            tracing::warn!("dropped a message on {key} ({count} so far): {cause}");
        }
    }

    /// Wraps a body in an envelope with the key's next sequence number.
    pub(crate) fn seal<T: Schema>(&self, key: &str, body: &T, valid_at_ns: u64, command_id: Option<&str>) -> Vec<u8> {
        let sequence = {
            let mut sequences = self.0.sequences.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(last) = sequences.get_mut(key) {
                *last += 1;
                *last
            } else {
                *sequences.entry(key.to_owned()).or_default()
            }
        };
        encode(body, Stamp { boot_id: self.0.boot_id, sequence, valid_at_ns, command_id })
    }
}
