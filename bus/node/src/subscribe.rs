//! Subscriptions. Each has a bounded queue that drops its oldest message, so a slow reader never
//! blocks Zenoh's thread.

use crate::{
    BusError, DecodeError, Endpoint, Node, PlantAddress,
    codec::{decode, parse},
    request::query,
    session::{Absent, connect, connect_to_plant},
};
use omm_schemas::{Envelope, KEY_PREFIX, Topic};
use serde_json::Value;
use std::{marker::PhantomData, path::Path, time::Duration};
use zenoh::{
    handlers::{RingChannel, RingChannelHandler},
    key_expr::KeyExpr,
    pubsub::Subscriber,
    sample::Sample,
};

const QUEUE: usize = 1024;

/// A connection with no name on the bus, to every machine that the router knows.
pub struct Observer(zenoh::Session);

impl Node {
    /// On the node's own connection.
    pub fn observer(&self) -> Observer {
        Observer(self.0.session.clone())
    }
}

impl Observer {
    /// Fails if no router is up.
    pub async fn connect(endpoint: &Endpoint) -> Result<Self, BusError> {
        connect(endpoint, Absent::Fail).await.map(Self)
    }

    /// From another computer, with a folder that `omm certs` has made.
    pub async fn connect_to_plant(address: &PlantAddress, certificates: &Path) -> Result<Self, BusError> {
        connect_to_plant(address, certificates).await.map(Self)
    }

    /// Publishes any bytes. A command is a query, so this can never be one.
    pub async fn put_raw(&self, message: RawMessage) -> Result<(), BusError> {
        Ok(self.0.put(message.key, message.payload).congestion_control(zenoh::qos::CongestionControl::Block).await?)
    }

    /// Returns once all that was published has left.
    pub async fn close(self) {
        let _ = self.0.close().await;
    }

    /// Sends any bytes as a command, once, and returns the payload of the reply or the fault.
    pub async fn query_raw(&self, message: RawMessage, timeout: Duration) -> Option<Vec<u8>> {
        let reply = query(&self.0, &message.key, message.payload.into(), timeout).await?;
        Some(reply.result().map_or_else(|error| error.payload(), |sample| sample.payload()).to_bytes().into_owned())
    }

    /// One topic from every node that publishes it.
    pub async fn subscribe<T: Topic>(&self) -> Result<Subscription<T>, BusError> {
        let raw = self.subscribe_raw(&format!("{KEY_PREFIX}/*/*/*/{}/{}", T::KIND, T::NAME)).await?;
        Ok(Subscription { raw, topic: PhantomData })
    }

    /// Whatever travels under a key, which may hold wildcards.
    pub async fn subscribe_raw(&self, key: &str) -> Result<RawSubscription, BusError> {
        let key = KeyExpr::autocanonize(key.to_owned()).map_err(|_| BusError::BadKey(key.to_owned()))?;
        let subscriber = self.0.declare_subscriber(key).with(RingChannel::new(QUEUE)).await?;
        Ok(RawSubscription { subscriber, _session: self.0.clone() })
    }
}

pub struct RawSubscription {
    subscriber: Subscriber<RingChannelHandler<Sample>>,
    _session: zenoh::Session,
}

impl RawSubscription {
    pub async fn next(&self) -> RawMessage {
        match self.subscriber.recv_async().await {
            Ok(sample) => {
                RawMessage { key: sample.key_expr().to_string(), payload: sample.payload().to_bytes().into_owned() }
            }
            // Only a closed session ends the queue, and this value keeps the session open.
            Err(_) => std::future::pending().await,
        }
    }
}

pub struct Subscription<T> {
    raw: RawSubscription,
    topic: PhantomData<T>,
}

impl<T: Topic> Subscription<T> {
    /// The next readable message with its key. Others are logged and dropped.
    pub async fn next(&self) -> (String, Envelope<T>) {
        loop {
            let message = self.raw.next().await;
            match decode(&message.payload) {
                Ok(envelope) => return (message.key, envelope),
                Err(error) => tracing::warn!("dropped a message on {}: {error}", message.key),
            }
        }
    }
}

#[derive(Clone)]
pub struct RawMessage {
    pub key: String,
    pub payload: Vec<u8>,
}

impl RawMessage {
    /// The payload as JSON, whatever its schema. Binary fields become lists of bytes.
    pub fn to_json(&self) -> Result<Value, DecodeError> {
        let value: rmpv::Value = parse(&self.payload)?;
        serde_json::to_value(value).map_err(|error| DecodeError::Malformed(error.to_string()))
    }
}
