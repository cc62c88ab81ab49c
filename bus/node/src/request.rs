use crate::{DecodeError, Node, RequestError, codec::decode, now_ns};
use omm_schemas::{Command, Fault, Kind, Name, PLANT_NODE, Schema};
use std::time::{Duration, Instant};
use zenoh::{
    bytes::ZBytes,
    qos::{CongestionControl, Priority},
    query::{ConsolidationMode, Reply},
};

/// The pause before a command that nobody took is sent again.
const RETRY_PAUSE: Duration = Duration::from_millis(25);
/// How long the plant's first answer is awaited. It doubles, so that repeats do not clog a slow link.
const FIRST_PLANT_WAIT: Duration = Duration::from_secs(2);

impl Node {
    /// As [`Node::request`], for a command that its sender will never send again.
    pub async fn request_once<C: Command>(
        &self,
        node: &Name,
        command: &C,
        patience: Duration,
    ) -> Result<C::Reply, RequestError> {
        self.request(node, &random_id(), command, patience).await
    }

    /// Sends a command to the plant's store. A busy link drops it rather than hold up anything else, so it is
    /// sent again while `patience` lasts. With the link down it fails at once.
    pub async fn request_plant<C: Command>(&self, command: &C, patience: Duration) -> Result<C::Reply, RequestError> {
        let key = self.scope().key(&Name::literal(PLANT_NODE), Kind::Cmd, C::NAME);
        let payload = ZBytes::from(self.seal(&key, command, now_ns(), Some(&random_id())));
        let (started, mut wait) = (Instant::now(), FIRST_PLANT_WAIT);
        while let Some(remaining) = patience.checked_sub(started.elapsed()) {
            let get = self.0.session.get(&key).payload(payload.clone()).consolidation(ConsolidationMode::None);
            let get = get.congestion_control(CongestionControl::Drop).priority(Priority::Background);
            let reply = async { get.timeout(wait.min(remaining)).await.ok()?.recv_async().await.ok() }.await;
            match reply.map(|reply| outcome(&key, &reply)) {
                Some(Some(outcome)) => return outcome,
                Some(None) => wait = wait.saturating_mul(2),
                None => break,
            }
        }
        Err(RequestError::NoAnswer { key, seconds: started.elapsed().as_secs_f64() })
    }

    /// Sends a command to one node of this machine, again and again until it answers or
    /// `patience` is over. The node runs a command once for each `command_id`.
    pub async fn request<C: Command>(
        &self,
        node: &Name,
        command_id: &str,
        command: &C,
        patience: Duration,
    ) -> Result<C::Reply, RequestError> {
        let key = self.scope().key(node, Kind::Cmd, C::NAME);
        let payload = ZBytes::from(self.seal(&key, command, now_ns(), Some(command_id)));
        let started = Instant::now();
        while let Some(remaining) = patience.checked_sub(started.elapsed()) {
            match query(&self.0.session, &key, payload.clone(), remaining).await.and_then(|reply| outcome(&key, &reply))
            {
                Some(outcome) => return outcome,
                None => tokio::time::sleep(RETRY_PAUSE).await,
            }
        }
        Err(RequestError::NoAnswer { key, seconds: patience.as_secs_f64() })
    }
}

fn random_id() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// `None` for Zenoh's own timeout, which it reports as an error reply.
fn outcome<T: Schema>(key: &str, reply: &Reply) -> Option<Result<T, RequestError>> {
    let unreadable = |cause| RequestError::BadReply { key: key.to_owned(), cause };
    match reply.result() {
        Ok(sample) => Some(decode(&sample.payload().to_bytes()).map(|reply| reply.body).map_err(unreadable)),
        Err(error) => match decode::<Fault>(&error.payload().to_bytes()) {
            Ok(fault) => Some(Err(RequestError::Fault(fault.body))),
            Err(cause @ DecodeError::OtherVersion { .. }) => Some(Err(unreadable(cause))),
            Err(_) => None,
        },
    }
}

/// One Zenoh query. `None` if nobody answers it.
pub(crate) async fn query(session: &zenoh::Session, key: &str, payload: ZBytes, timeout: Duration) -> Option<Reply> {
    let get = session.get(key).payload(payload).timeout(timeout).consolidation(ConsolidationMode::None).express(true);
    get.await.ok()?.recv_async().await.ok()
}
