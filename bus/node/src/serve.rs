use crate::{BusError, Node, check_plant_size, codec::decode, now_ns};
use omm_schemas::{Command, Fault, FaultKind, KEY_PREFIX, Key, Kind, PLANT_NODE, Scope};
use std::{collections::VecDeque, marker::PhantomData};
use tokio::sync::mpsc;
use zenoh::{
    bytes::ZBytes,
    query::{Query, Queryable},
};

/// Commands beyond this many are dropped, and their senders try again.
const QUEUE: usize = 64;
/// How many replies are kept for commands that are sent again. Of large ones, such as images, fewer.
const REMEMBERED: usize = 64;
const MAX_ID_BYTES: usize = 256;

/// Answers one command, one request at a time.
pub struct Server<C> {
    node: Node,
    key: String,
    queries: mpsc::Receiver<Query>,
    answered: VecDeque<(String, ZBytes)>,
    _queryable: Queryable<()>,
    command: PhantomData<C>,
}

/// A command that awaits its reply.
pub struct Request<'a, C> {
    pub body: C,
    /// The machine under whose key it came.
    pub scope: Scope,
    id: String,
    query: Query,
    server: &'a mut Server<C>,
}

impl Node {
    pub async fn serve<C: Command>(&self) -> Result<Server<C>, BusError> {
        self.serve_on(self.scope().key(self.name(), Kind::Cmd, C::NAME)).await
    }

    /// Answers as the node `plant` of every machine of the site.
    pub async fn serve_machines<C: Command>(&self) -> Result<Server<C>, BusError> {
        self.serve_on(format!("{KEY_PREFIX}/{}/*/{PLANT_NODE}/cmd/{}", self.scope().site, C::NAME)).await
    }

    async fn serve_on<C: Command>(&self, key: String) -> Result<Server<C>, BusError> {
        let (queryable, queries) = declare(&self.0.session, &key).await?;
        self.announce::<C>(&key);
        Ok(Server {
            node: self.clone(),
            key,
            queries,
            answered: VecDeque::new(),
            _queryable: queryable,
            command: PhantomData,
        })
    }
}

pub(crate) async fn declare(
    session: &zenoh::Session,
    key: &str,
) -> Result<(Queryable<()>, mpsc::Receiver<Query>), BusError> {
    let (sender, queries) = mpsc::channel(QUEUE);
    let queryable =
        session.declare_queryable(key.to_owned()).callback(move |query| drop(sender.try_send(query))).await?;
    Ok((queryable, queries))
}

impl<C: Command> Server<C> {
    /// The next new command. Repeats get their first reply, and unreadable ones a fault.
    /// Safe to use in `select!`.
    pub async fn next(&mut self) -> Request<'_, C> {
        loop {
            let Some(query) = self.queries.recv().await else { return std::future::pending().await };
            match self.read(&query) {
                Err(cause) => {
                    self.node.count_bad_message(&self.key, &cause);
                    self.send_fault(&query, &Fault::new(FaultKind::BadMessage, cause)).await;
                }
                Ok((scope, id, body)) => match self.answered.iter().find(|(answered, _)| *answered == id) {
                    Some((_, reply)) => self.send(&query, reply.clone()).await,
                    None => return Request { body, scope, id, query, server: self },
                },
            }
        }
    }

    fn read(&self, query: &Query) -> Result<(Scope, String, C), String> {
        let key = query.key_expr().as_str();
        let machine =
            Key::parse(key).map(|key| key.scope.machine).filter(|name| self.key.replace('*', name.as_str()) == key);
        let machine = machine.ok_or_else(|| format!("a command takes no wildcard: send it to {}", self.key))?;
        let payload = query.payload().ok_or("the command has no payload")?;
        if machine != self.node.scope().machine {
            check_plant_size(payload.len())?;
        }
        let envelope = decode::<C>(&payload.to_bytes()).map_err(|error| error.to_string())?;
        let id = envelope
            .command_id
            .filter(|id| id.len() <= MAX_ID_BYTES)
            .ok_or("the command has no command_id, or a too long one")?;
        let (id, site) = (format!("{machine}/{id}"), self.node.scope().site.clone());
        Ok((Scope { site, machine }, id, envelope.body))
    }

    async fn send(&self, query: &Query, reply: ZBytes) {
        if let Err(error) = query.reply(query.key_expr().clone(), reply).express(true).await {
            tracing::debug!(key = self.key, %error, "reply not sent");
        }
    }

    async fn send_fault(&self, query: &Query, fault: &Fault) {
        if let Err(error) = query.reply_err(self.node.seal(&self.key, fault, now_ns(), None)).await {
            tracing::debug!(key = self.key, %error, "fault not sent");
        }
    }
}

impl<C: Command> Request<'_, C> {
    /// Replies with what `work` makes of the command.
    pub async fn answer(self, work: impl FnOnce(&C) -> Result<C::Reply, Fault>) {
        let result = work(&self.body);
        self.reply(result).await;
    }

    /// A success is remembered for repeats of this command. A fault is not, so a repeat runs.
    pub async fn reply(self, result: Result<C::Reply, Fault>) {
        let Self { id, query, server, .. } = self;
        match result {
            Ok(body) => {
                let reply = ZBytes::from(server.node.seal(&server.key, &body, now_ns(), None));
                server.send(&query, reply.clone()).await;
                server.answered.truncate(REMEMBERED - 1);
                server.answered.push_front((id, reply));
                let mut bytes = 0;
                server.answered.retain(|(_, reply)| {
                    bytes += reply.len();
                    bytes <= 2 * crate::MAX_MESSAGE_BYTES
                });
            }
            Err(fault) => server.send_fault(&query, &fault).await,
        }
    }
}
