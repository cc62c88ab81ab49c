use crate::{Node, now_ns};
use omm_schemas::Topic;
use std::marker::PhantomData;
use zenoh::qos::{CongestionControl, Priority};

/// Publishes for live views: under congestion a message is dropped, and the sender goes on.
pub struct Publisher<T> {
    node: Node,
    key: String,
    topic: PhantomData<T>,
}

impl Node {
    pub fn publisher<T: Topic>(&self) -> Publisher<T> {
        let key = self.scope().key(self.name(), T::KIND, T::NAME);
        self.announce::<T>(&key);
        Publisher { node: self.clone(), key, topic: PhantomData }
    }
}

impl<T: Topic> Publisher<T> {
    pub async fn publish(&self, body: &T) {
        self.publish_valid_at(body, now_ns()).await;
    }

    /// For data that was valid earlier than it is sent.
    pub async fn publish_valid_at(&self, body: &T, valid_at_ns: u64) {
        let payload = self.node.seal(&self.key, body, valid_at_ns, None);
        let put = self.node.0.session.put(&self.key, payload).congestion_control(CongestionControl::Drop);
        // Its own queue. Each command takes a whole buffer of theirs, which two of them would leave full.
        if let Err(error) = put.priority(Priority::DataLow).await {
            tracing::debug!(key = self.key, %error, "not published");
        }
    }
}
