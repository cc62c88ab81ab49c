use crate::{BusError, Node, codec::decode, now_ns};
use omm_schemas::{Command, Fault, FaultKind, Kind};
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
    id: String,
    query: Query,
    server: &'a mut Server<C>,
}

impl Node {
    pub async fn serve<C: Command>(&self) -> Result<Server<C>, BusError> {
        let key = self.scope().key(self.name(), Kind::Cmd, C::NAME);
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
                Ok((id, body)) => match self.answered.iter().find(|(answered, _)| *answered == id) {
                    Some((_, reply)) => self.send(&query, reply.clone()).await,
                    None => return Request { body, id, query, server: self },
                },
            }
        }
    }

    fn read(&self, query: &Query) -> Result<(String, C), String> {
        if query.key_expr().as_str() != self.key {
            return Err(format!("a command takes no wildcard: send it to {}", self.key));
        }
        let payload = query.payload().ok_or("the command has no payload")?;
        let envelope = decode::<C>(&payload.to_bytes()).map_err(|error| error.to_string())?;
        Ok((envelope.command_id.ok_or("the command has no command_id")?, envelope.body))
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
