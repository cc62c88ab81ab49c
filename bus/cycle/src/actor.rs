use crate::{Cycle, Peers, Setup, run::Run};
use omm_node::{BusError, Node};
use omm_schemas::*;
use std::convert::Infallible;

/// Answers the commands of a cycle for ever. `method` checks a call and plans its run.
///
/// A fault ends the run here. The `cnc` adapter, which sees every way that a cycle can stop, tells
/// storage the cause. After a restart, a run is taken up from its stored readings.
pub async fn serve(
    node: Node,
    peers: Peers,
    method: impl Fn(&Setup) -> Result<Box<dyn Cycle>, Fault>,
) -> Result<Infallible, BusError> {
    let mut begins = node.serve::<BeginCycle>().await?;
    let mut steps = node.serve::<StepCycle>().await?;
    let mut finishes = node.serve::<FinishCycle>().await?;
    let mut aborts = node.serve::<AbortCycle>().await?;
    let (points, progress) = (node.publisher::<LivePoint>(), node.publisher::<Progress>());
    let mut active: Option<Run> = None;
    let resume = async |run_id: &str| Run::resume(&node, &peers, run_id, &method).await;
    loop {
        node.set_healthy(active.as_ref().map_or("idle".into(), |run| format!("in run {}", run.id())));
        tokio::select! {
            request = begins.next() => {
                let begun = Run::begin(&node, &peers, &request.body, &method).await.map(|run| {
                    let run = active.insert(run);
                    CycleBegun { max_descent_mm: run.header.max_descent_mm, guidance: run.cycle.guidance() }
                });
                request.reply(begun).await;
            }
            request = steps.next() => {
                let stepped = async {
                    let mut run = take(&mut active, Run::id, &request.body.run_id, resume).await?;
                    let record = if run.has_taken(&request.body)? { None } else { Some(run.step(&node, &peers, &request.body).await?) };
                    Ok((run, record))
                };
                match stepped.await {
                    Err(fault) => request.reply(Err(fault)).await,
                    Ok((run, record)) => {
                        request.reply(Ok(run.cycle.guidance())).await;
                        let (points_done, points_total) = run.cycle.progress();
                        // The progress goes first, since it tells a watcher the size of the map.
                        if record.as_ref().is_some_and(|record| record.point.is_some() || record.purpose == Purpose::Measure) {
                            let (run_id, cycle, raster) = (run.id().to_owned(), run.header.call.cycle, run.cycle.raster());
                            progress.publish(&Progress { run_id, cycle, points_done, points_total, raster }).await;
                        }
                        if let Some(Record { point: Some(point), taken_at_ns, .. }) = record {
                            points.publish_valid_at(&LivePoint { run_id: run.id().to_owned(), point }, taken_at_ns).await;
                        }
                        active = Some(run);
                    }
                }
            }
            request = finishes.next() => {
                let results = async { take(&mut active, Run::id, &request.body.run_id, resume).await?.finish(&node, &peers).await }.await;
                request.reply(results).await;
            }
            request = aborts.next() => {
                active.take_if(|run| run.id() == request.body.run_id);
                request.reply(Ok(Done {})).await;
            }
        }
    }
}

/// The run that a command is for. A stray command for another must not end the one under way.
pub(crate) async fn take<R>(
    active: &mut Option<R>,
    id_of: fn(&R) -> &str,
    run_id: &str,
    resume: impl AsyncFn(&str) -> Result<R, Fault>,
) -> Result<R, Fault> {
    match active.take_if(|run| id_of(run) == run_id) {
        Some(run) => Ok(run),
        None if active.is_some() => Err(lost(run_id)),
        None => resume(run_id).await,
    }
}

pub(crate) fn lost(run_id: &str) -> Fault {
    Fault::refusal(Alarm::RUN_LOST, format!("this service has no run {run_id} under way"))
}
