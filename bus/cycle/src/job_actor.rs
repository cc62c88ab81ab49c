use crate::{
    Arguments, Conclusion, Job, Patience, Peers, Travelled,
    actor::{lost, take},
    job::Proposal,
    journal::Journal,
    route::Route,
};
use omm_node::{BusError, Node};
use omm_schemas::*;
use std::{
    convert::Infallible,
    path::Path,
    sync::{Arc, OnceLock},
};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinSet,
};

/// Answers the commands of jobs for ever. `work` does one job from its first check to its results.
///
/// A fault ends the run here, and the `cnc` adapter tells storage the cause.
///
/// After a restart a job is taken up from the `journal` file, so `work` must depend only on what it asks of the job.
pub async fn serve_jobs<F>(
    node: Node,
    peers: Peers,
    journal: &Path,
    work: impl Fn(Job) -> F,
) -> Result<Infallible, BusError>
where
    F: Future<Output = Result<Conclusion, Fault>> + Send + 'static,
{
    let mut begins = node.serve::<BeginCycle>().await?;
    let mut legs = node.serve::<NextLegs>().await?;
    let mut finishes = node.serve::<FinishCycle>().await?;
    let mut aborts = node.serve::<AbortCycle>().await?;
    let progress = node.publisher::<Progress>();
    let mut active: Option<Running> = None;
    let resume = async |run_id: &str| Running::resume(&node, &peers, journal, run_id, &work).await;
    loop {
        node.set_healthy(active.as_ref().map_or("idle".into(), |run| format!("in run {}", run.call.run_id)));
        tokio::select! {
            request = begins.next() => {
                drop(active.take());
                let kept = Journal::begin(journal, &request.body);
                let mut run = Running::start(&node, &peers, &request.body, kept, &work);
                let begun = run.await_route().await.map(|()| {
                    let max_descent_mm = active.insert(run).max_descent_mm.get().copied().unwrap_or_default();
                    let guidance = Guidance { station_done: false, offset: MachineOffset::default(), purpose: Purpose::Measure };
                    CycleBegun { max_descent_mm, guidance }
                });
                request.reply(begun).await;
            }
            request = legs.next() => {
                let next = async {
                    let mut run = take(&mut active, Running::id, &request.body.run_id, resume).await?;
                    run.journal.note(&request.body);
                    let legs = run.next(&request.body).await?;
                    let (run_id, points_done) = (run.call.run_id.clone(), run.route.count());
                    let points_total = points_done + run.route.remaining().len() as u32;
                    progress.publish(&Progress { run_id, cycle: run.call.cycle, points_done, points_total, raster: None }).await;
                    active = Some(run);
                    Ok(legs)
                }.await;
                request.reply(next).await;
            }
            request = finishes.next() => {
                let results = async { take(&mut active, Running::id, &request.body.run_id, resume).await?.finish(&node, &peers).await }.await;
                request.reply(results).await;
            }
            request = aborts.next() => {
                active.take_if(|run| run.call.run_id == request.body.run_id);
                request.reply(Ok(Done {})).await;
            }
        }
    }
}

/// Dropping it ends the job.
struct Running {
    call: BeginCycle,
    journal: Journal,
    task: JoinSet<Result<Conclusion, Fault>>,
    proposals: mpsc::Receiver<Proposal>,
    waited_until_s: watch::Sender<f64>,
    max_descent_mm: Arc<OnceLock<f64>>,
    route: Route,
    /// The control sends it again if the service restarted before its answer.
    last_report: Option<NextLegs>,
    /// The job waits on this for the route's end.
    answer: Option<oneshot::Sender<Travelled>>,
    conclusion: Option<Conclusion>,
}

impl Running {
    fn id(&self) -> &str {
        &self.call.run_id
    }

    fn start<F>(node: &Node, peers: &Peers, call: &BeginCycle, journal: Journal, work: impl Fn(Job) -> F) -> Self
    where
        F: Future<Output = Result<Conclusion, Fault>> + Send + 'static,
    {
        let ((proposer, proposals), waited_until_s) = (mpsc::channel(1), watch::Sender::new(f64::NEG_INFINITY));
        let (mut task, max_descent_mm) = (JoinSet::new(), Arc::default());
        task.spawn(work(Job {
            node: node.clone(),
            peers: peers.clone(),
            call: call.clone(),
            arguments: Arguments(call.arguments.clone()),
            waited_until_s: waited_until_s.subscribe(),
            max_descent_mm: Arc::clone(&max_descent_mm),
            proposals: proposer,
            journal: journal.clone(),
        }));
        Self {
            call: call.clone(),
            journal,
            task,
            proposals,
            waited_until_s,
            max_descent_mm,
            route: Route::at(call.start),
            last_report: None,
            answer: None,
            conclusion: None,
        }
    }

    async fn resume<F>(
        node: &Node,
        peers: &Peers,
        journal: &Path,
        run_id: &str,
        work: impl Fn(Job) -> F,
    ) -> Result<Self, Fault>
    where
        F: Future<Output = Result<Conclusion, Fault>> + Send + 'static,
    {
        let (journal, call, reports) = Journal::reopen(journal, run_id).ok_or_else(|| lost(run_id))?;
        let mut run = Self::start(node, peers, &call, journal, work);
        run.await_route().await?;
        for report in &reports {
            run.next(report).await?;
        }
        tracing::warn!("run {run_id} is taken up after {} legs", run.route.count());
        Ok(run)
    }

    /// Lets the job work until it has a route, or has ended.
    async fn await_route(&mut self) -> Result<(), Fault> {
        tokio::select! {
            Some((legs, answer)) = self.proposals.recv() => (self.route, self.answer) = (self.route.followed_by(legs), Some(answer)),
            ended = self.task.join_next() => {
                let failed = || Fault::refusal(Alarm::UNKNOWN, "the job failed. The PC's log has the cause");
                self.conclusion = Some(ended.and_then(Result::ok).ok_or_else(failed)??);
            }
        }
        Ok(())
    }

    async fn next(&mut self, report: &NextLegs) -> Result<Legs, Fault> {
        // A sensor's fault can end the job in the middle of a route.
        if self.answer.as_ref().is_some_and(oneshot::Sender::is_closed) {
            self.await_route().await?;
        }
        if self.last_report.replace(report.clone()).as_ref() != Some(report) {
            self.route.advance(report)?;
        }
        if let Some(time_s) = self.route.forget_waiting() {
            self.waited_until_s.send_replace(time_s);
        }
        while let Some(answer) = self.answer.take_if(|_| self.route.remaining().is_empty()) {
            let _ = answer.send(Travelled { position: report.position, ..std::mem::take(&mut self.route.travelled) });
            self.await_route().await?;
        }
        Ok(Legs { legs: self.route.remaining().iter().take(report.at_most.max(1) as usize).copied().collect() })
    }

    async fn finish(self, node: &Node, peers: &Peers) -> Result<CycleResults, Fault> {
        let Conclusion { results, summary, .. } = self
            .conclusion
            .ok_or_else(|| Fault::refusal(Alarm::STALE_ANSWER, "the macro finished before the last leg"))?;
        let (run_id, patience) = (self.call.run_id.clone(), Patience::of(&self.call).for_storage());
        let close = CloseRun { run_id, ending: Ending::Complete { records: 0, summary, calibration: None } };
        peers.ask_storage(node, &self.call.run_id, &close, patience).await.map(|_| CycleResults { values: results })
    }
}
