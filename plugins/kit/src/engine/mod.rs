//! The engine: the bus actor around a service's jobs.
//!
//! It passes each of the control's requests to the job, and lets the job work until it has the answer. A fault ends
//! the run here. The `cnc` adapter, which sees every way that a cycle can stop, tells storage the cause.

mod conversation;
mod job;
mod legs;
mod log;
mod route;
mod stations;

pub use job::{Instrument, Job};
pub use route::Travelled;

use crate::{Conclusion, Context, Patience, Peers, StartError};
use conversation::{Answer, Conversation, Request};
use log::Log;
use omm_node::{Node, Publisher};
use omm_schemas::*;
use std::{
    convert::Infallible,
    future::poll_fn,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    task::Poll,
    time::Duration,
};
use tokio::sync::mpsc;

/// For a run's log, before which the macro's own timeout is not known.
const RESUME_PATIENCE: Duration = Duration::from_secs(10);

/// Answers the cycles of a plugin for ever. `work` does one job, from its first check to its results.
///
/// After a restart the job is done again from its log, so `work` must depend only on what it asks of the [`Job`].
pub async fn serve(
    context: &Context<'_>,
    peers: Peers,
    work: impl AsyncFn(Job) -> Result<Conclusion, Fault>,
) -> Result<Infallible, StartError> {
    let node = context.join().await?;
    let mut begins = node.serve::<BeginCycle>().await?;
    let mut steps = node.serve::<StepCycle>().await?;
    let mut legs = node.serve::<NextLegs>().await?;
    let mut finishes = node.serve::<FinishCycle>().await?;
    let mut aborts = node.serve::<AbortCycle>().await?;
    let watchers = Watchers { progress: node.publisher(), points: node.publisher() };
    let mut engine = Engine { node: node.clone(), peers, declarations: &context.declarations, work: &work, run: None };
    loop {
        node.set_healthy(engine.run.as_ref().map_or("idle".into(), |run| format!("in run {}", run.id)));
        tokio::select! {
            request = begins.next() => {
                let begun = engine.begin(&request.body).await;
                request.reply(begun.and_then(Answer::begun)).await;
            }
            request = steps.next() => {
                let answer = engine.pass_on(&request.body.run_id, Request::Step(request.body.clone())).await;
                request.reply(answer.clone().and_then(Answer::guidance)).await;
                watchers.tell(answer).await;
            }
            request = legs.next() => {
                let answer = engine.pass_on(&request.body.run_id, Request::Legs(request.body.clone())).await;
                request.reply(answer.clone().and_then(Answer::legs)).await;
                watchers.tell(answer).await;
            }
            request = finishes.next() => {
                let results = engine.pass_on(&request.body.run_id, Request::Finish).await;
                request.reply(results.and_then(Answer::results)).await;
            }
            request = aborts.next() => {
                engine.run.take_if(|run| run.id == request.body.run_id);
                request.reply(Ok(Done {})).await;
            }
        }
    }
}

struct Watchers {
    progress: Publisher<Progress>,
    points: Publisher<LivePoint>,
}

impl Watchers {
    async fn tell(&self, answer: Result<Answer, Fault>) {
        let (progress, point) = match answer {
            Ok(Answer::Guidance { progress, point, .. }) => (progress, point),
            Ok(Answer::Legs { progress, .. }) => (Some(progress), None),
            _ => return,
        };
        // The progress goes first, since it tells a watcher the size of the map.
        if let Some(progress) = progress {
            self.progress.publish(&progress).await;
        }
        if let Some((point, taken_at_ns)) = point {
            self.points.publish_valid_at(&point, taken_at_ns).await;
        }
    }
}

struct Engine<'a, W> {
    node: Node,
    peers: Peers,
    declarations: &'a [CycleDeclaration],
    work: &'a W,
    run: Option<Run<'a>>,
}

/// Dropping it ends the job.
struct Run<'a> {
    id: String,
    requests: mpsc::UnboundedSender<Request>,
    answers: mpsc::UnboundedReceiver<Answer>,
    job: Pin<Box<dyn Future<Output = Result<CycleResults, Fault>> + 'a>>,
}

impl<'a, W: AsyncFn(Job) -> Result<Conclusion, Fault>> Engine<'a, W> {
    async fn begin(&mut self, call: &BeginCycle) -> Result<Answer, Fault> {
        self.run = None;
        // This service may have begun the run just before a restart.
        let log = match Log::reopen(&self.node, &self.peers, &call.run_id, Patience::of(call).for_storage()).await? {
            Some((log, logged)) if logged == *call => log,
            _ => Log::begin(&self.node, &self.peers, call)?,
        };
        let run = self.start(call.clone(), log)?;
        self.ask(run, Request::Begin).await
    }

    async fn pass_on(&mut self, run_id: &str, request: Request) -> Result<Answer, Fault> {
        let lost = || Fault::refusal(Alarm::RUN_LOST, format!("this service has no run {run_id} under way"));
        let run = match self.run.take_if(|run| run.id == run_id) {
            Some(run) => run,
            // A stray command for another run must not end the one under way.
            None if self.run.is_some() => return Err(lost()),
            None => {
                let (log, call) =
                    Log::reopen(&self.node, &self.peers, run_id, RESUME_PATIENCE).await?.ok_or_else(lost)?;
                tracing::warn!("run {run_id} is taken up from its log");
                self.start(call, log)?
            }
        };
        self.ask(run, request).await
    }

    fn start(&self, call: BeginCycle, log: Log) -> Result<Run<'a>, Fault> {
        let unknown =
            || Fault::refusal(Alarm::UNKNOWN_CYCLE, format!("{} has no cycle {}", self.node.name(), call.cycle));
        let declaration = self.declarations.iter().find(|cycle| cycle.number == call.cycle).ok_or_else(unknown)?;
        let (requests, requested) = mpsc::unbounded_channel();
        let (answerer, answers) = mpsc::unbounded_channel();
        let id = call.run_id.clone();
        let conversation = Conversation::new(requested, answerer, call.start);
        let job = Job::new(self.node.clone(), self.peers.clone(), declaration.clone(), call, log, conversation)?;
        let work = self.work;
        let job = Box::pin(async move { job.finish(work(job.clone()).await?).await });
        Ok(Run { id, requests, answers, job })
    }

    /// The job runs in this task, since handing each reading to another thread would slow every point.
    async fn ask(&mut self, mut run: Run<'a>, request: Request) -> Result<Answer, Fault> {
        let _ = run.requests.send(request);
        let panicked =
            |_| Poll::Ready(Err(Fault::refusal(Alarm::UNKNOWN, "the job failed. The PC's log has the cause")));
        let ended = poll_fn(|context| {
            catch_unwind(AssertUnwindSafe(|| run.job.as_mut().poll(context))).unwrap_or_else(panicked)
        });
        let answer = tokio::select! {
            biased;
            Some(answer) = run.answers.recv() => answer,
            results = ended => return results.map(Answer::Results),
        };
        self.run = Some(run);
        Ok(answer)
    }
}
