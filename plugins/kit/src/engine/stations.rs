//! A point sensor's readings at the stations that the macro visits.
//!
//! Each reading is stored as a record before the macro goes on. The records are thus the rest of the run's log, and
//! a point costs one sync.

use super::{
    Job,
    conversation::{Answer, Request, out_of_turn},
};
use crate::{Conclusion, Cycle, Observation, Patience, PointSensor, Setup};
use omm_node::now_ns;
use omm_schemas::*;
use std::sync::atomic::Ordering;

/// How far the control may stand from where it was sent: rounding, with room to spare.
const POSITION_TOLERANCE_MM: f64 = 0.01;
/// The macro's count of requests wraps after this.
const MAX_STEP: u32 = 9_999_999;

impl Job {
    /// Does the whole job with a method that is a state machine. `plan` checks the call and makes that.
    pub async fn visit_stations<C: Cycle>(
        &self,
        plan: impl FnOnce(&Setup) -> Result<C, Fault>,
    ) -> Result<Conclusion, Fault> {
        let sensor = PointSensor::prepare(self).await?;
        let mut cycle = plan(&sensor.setup)?;
        let begun = CycleBegun { max_descent_mm: sensor.setup.limits.max_descent_mm, guidance: cycle.guidance() };
        self.open_with(sensor.instrument(self), begun).await?;
        if self.shared.log.lock().await.is_resumed {
            self.replay_records(&mut cycle).await?;
        }
        let conversation = &mut *self.shared.conversation.lock().await;
        loop {
            match (conversation.listen().await?, cycle.station()) {
                (Request::Step(step), _) if self.has_taken(&step)? => conversation.answer(self.guide(&cycle, None)),
                (Request::Step(step), _) => {
                    let record = self.take_reading(&sensor, &mut cycle, &step).await?;
                    conversation.answer(self.guide(&cycle, Some(record)));
                }
                (Request::Finish, None) => return cycle.conclude(),
                (Request::Finish, Some((number, _))) => {
                    return Err(Fault::refusal(
                        Alarm::STALE_ANSWER,
                        format!("the macro finished before station {number}"),
                    ));
                }
                _ => return Err(out_of_turn()),
            }
        }
    }

    fn records(&self) -> u32 {
        self.shared.records.load(Ordering::Relaxed)
    }

    /// The method must settle the same points as before the restart, or else it would not go on as it began.
    async fn replay_records(&self, cycle: &mut impl Cycle) -> Result<(), Fault> {
        loop {
            let read = ReadRecords { run_id: self.call.run_id.clone(), from_record: self.records() };
            let page = self.ask_storage(&read).await?.records;
            if page.is_empty() {
                return Ok(());
            }
            for Record { station, purpose, position, reading, point, .. } in page {
                let is_planned = check_place(cycle, station, purpose, position).is_ok();
                if !is_planned || cycle.observe(&Observation { spindle: position, reading })? != point {
                    let cause = "its readings no longer give the same points. The settings or omm have changed";
                    return Err(Fault::refusal(
                        Alarm::RUN_LOST,
                        format!("run {} cannot be taken up: {cause}", read.run_id),
                    ));
                }
                self.shared.records.fetch_add(1, Ordering::Relaxed);
            }
        }
    }

    /// Whether the step's reading is stored already, and only the reply was lost.
    fn has_taken(&self, step: &StepCycle) -> Result<bool, Fault> {
        let Some((first, now)) = self.call.step.zip(step.step) else { return Ok(false) };
        let stored = self.records();
        match (now % MAX_STEP + MAX_STEP - first % MAX_STEP) % MAX_STEP {
            count if count == stored + 1 => Ok(false),
            count if count == stored && count > 0 => Ok(true),
            count => Err(Fault::refusal(
                Alarm::STALE_ANSWER,
                format!("the macro asks for reading {count}, and {stored} are stored"),
            )),
        }
    }

    /// Returns the record once it is on disk.
    async fn take_reading(
        &self,
        sensor: &PointSensor,
        cycle: &mut impl Cycle,
        step: &StepCycle,
    ) -> Result<Record, Fault> {
        let &StepCycle { station, purpose, position, .. } = step;
        check_place(cycle, station, purpose, position)?;
        let number = self.records();
        let id = format!("{}/{number}", self.call.run_id);
        let reading = sensor.capture(self, &id, cycle.burst()).await?;
        let taken_at_ns = now_ns();
        let observed = cycle.observe(&Observation { spindle: position, reading });
        // The reading that ends a run is kept too: it shows why.
        let point = observed.as_ref().ok().copied().flatten();
        let record = Record { number, station, purpose, taken_at_ns, position, reading, point };
        let append = AppendRecord { run_id: self.call.run_id.clone(), record };
        // After a restart this may be another reading of the same number, which must not pass for a repeat.
        let patience = Patience::of(&self.call).for_storage();
        self.peers.ask_storage(&self.node, &format!("{id}/{taken_at_ns}"), &append, patience).await?;
        self.shared.records.fetch_add(1, Ordering::Relaxed);
        observed.map(|_| append.record)
    }

    fn guide(&self, cycle: &impl Cycle, record: Option<Record>) -> Answer {
        let (points_done, points_total) = cycle.progress();
        let is_news = |record: &&Record| record.point.is_some() || record.purpose == Purpose::Measure;
        let progress = |_| Progress { raster: cycle.raster(), ..self.progress(points_done, points_total) };
        let point = |record: &Record| {
            Some((LivePoint { run_id: self.call.run_id.clone(), point: record.point? }, record.taken_at_ns))
        };
        let record = record.as_ref();
        Answer::Guidance {
            guidance: cycle.guidance(),
            progress: record.filter(is_news).map(progress),
            point: record.and_then(point),
        }
    }
}

/// A reading from anywhere but the place that was proposed would become a wrong point.
fn check_place(cycle: &impl Cycle, asked: u32, purpose: Purpose, position: MachinePoint) -> Result<(), Fault> {
    let guidance = cycle.guidance();
    match cycle.station() {
        Some((number, station)) if number == asked && guidance.purpose == purpose => {
            let expected = station + guidance.offset;
            if (position - expected).length_mm() <= POSITION_TOLERANCE_MM {
                return Ok(());
            }
            Err(Fault::refusal(
                Alarm::POSITION_MISMATCH,
                format!("the control reports {position}, and should be at {expected}"),
            ))
        }
        _ => Err(Fault::refusal(
            Alarm::STALE_ANSWER,
            format!("the macro asks about station {asked}, which is not the next one"),
        )),
    }
}
