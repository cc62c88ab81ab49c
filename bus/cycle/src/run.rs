//! One run: each reading taken, stored and handed to the method.

use crate::{Arguments, Burst, Cycle, Limits, Observation, Patience, Peers, Setup};
use omm_node::{Node, now_ns};
use omm_schemas::*;
use std::time::Duration;

/// The captures of a reading that only has to find the surface.
const SHORT_BURST: u32 = 32;
/// How far the control may stand from where it was sent: rounding, with room to spare.
const POSITION_TOLERANCE_MM: f64 = 0.01;
/// For the run's header, before which the macro's own timeout is not known.
const RESUME_PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct Run {
    pub header: RunHeader,
    pub cycle: Box<dyn Cycle>,
    captures: u32,
    patience: Patience,
    records: u32,
}

/// The macro's count of requests wraps after this.
const MAX_STEP: u32 = 9_999_999;

impl Run {
    pub fn id(&self) -> &str {
        &self.header.call.run_id
    }

    pub async fn begin(
        node: &Node,
        peers: &Peers,
        call: &BeginCycle,
        method: &impl Fn(&Setup) -> Result<Box<dyn Cycle>, Fault>,
    ) -> Result<Self, Fault> {
        let (id, patience) = (&call.run_id, Patience::of(call));
        let arguments = Arguments(call.arguments.clone());
        let (settings, captures) = (arguments.sensor_settings()?, arguments.captures()?);
        let sensor = peers.ask_sensor(node, id, &ConfigureSensor { settings }, patience.for_storage()).await?;
        let find = FindCalibration { sensor_node: peers.sensor.to_string() };
        let calibration = peers.ask_storage(node, id, &find, patience.for_storage()).await?.calibration;
        let limits = Limits::new(&arguments, call.start, &sensor)?;
        let setup = Setup { cycle: call.cycle, arguments, start: call.start, limits, sensor, calibration };
        let cycle = method(&setup)?;
        let calibration = setup.calibration.filter(|_| call.cycle != CALIBRATE_CYCLE);
        let header =
            RunHeader { calibration, ..peers.header(node, call, limits.max_descent_mm, setup.sensor, settings) };
        match peers.ask_storage(node, id, &OpenRun { header: header.clone() }, patience.for_storage()).await {
            Ok(_) => Ok(Self { header, cycle, captures, patience, records: 0 }),
            // This service may have opened it just before a restart.
            Err(fault) if fault.kind == FaultKind::Refused => {
                let resumed = Self::resume(node, peers, id, method).await.ok();
                resumed.filter(|run| run.header.call == *call && run.records == 0).ok_or(fault)
            }
            Err(fault) => Err(fault),
        }
    }

    /// After a restart: plans the run anew, and hands the method every stored reading. It must settle the
    /// same points as before, or else it would not go on as it began.
    pub async fn resume(
        node: &Node,
        peers: &Peers,
        run_id: &str,
        method: &impl Fn(&Setup) -> Result<Box<dyn Cycle>, Fault>,
    ) -> Result<Self, Fault> {
        let lost = |cause: &str| Fault::refusal(Alarm::RUN_LOST, format!("run {run_id} cannot be taken up: {cause}"));
        let found =
            node.request_once(&peers.storage, &DescribeRun { run_id: run_id.to_owned() }, RESUME_PATIENCE).await;
        let header = found.map_err(|error| lost(&error.to_string()))?.header;
        let (call, sensor) = (&header.call, header.sensor.clone());
        let (arguments, patience) = (Arguments(call.arguments.clone()), Patience::of(call));
        let (captures, limits) = (arguments.captures()?, Limits::new(&arguments, call.start, &sensor)?);
        let calibration = header.calibration.clone();
        let mut cycle =
            method(&Setup { cycle: call.cycle, arguments, start: call.start, limits, sensor, calibration })?;
        let mut records = 0;
        loop {
            let read = ReadRecords { run_id: run_id.to_owned(), from_record: records };
            let page = node.request_once(&peers.storage, &read, patience.for_storage()).await;
            let page = page.map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))?.records;
            if page.is_empty() {
                tracing::warn!("run {run_id} is taken up after {records} readings");
                return Ok(Self { header, cycle, captures, patience, records });
            }
            for Record { station, purpose, position, reading, point, .. } in page {
                let is_planned = check_place(&*cycle, station, purpose, position).is_ok();
                if !is_planned || cycle.observe(&Observation { spindle: position, reading })? != point {
                    return Err(lost("its readings no longer give the same points. The settings or omm have changed"));
                }
                records += 1;
            }
        }
    }

    /// Whether the step's reading is stored already, and only the reply was lost.
    pub fn has_taken(&self, step: &StepCycle) -> Result<bool, Fault> {
        let Some((first, now)) = self.header.call.step.zip(step.step) else { return Ok(false) };
        match (now % MAX_STEP + MAX_STEP - first % MAX_STEP) % MAX_STEP {
            count if count == self.records + 1 => Ok(false),
            count if count == self.records && count > 0 => Ok(true),
            count => Err(Fault::refusal(
                Alarm::STALE_ANSWER,
                format!("the macro asks for reading {count}, and {} are stored", self.records),
            )),
        }
    }

    /// Returns the record once it is on disk.
    pub async fn step(&mut self, node: &Node, peers: &Peers, step: &StepCycle) -> Result<Record, Fault> {
        check_place(&*self.cycle, step.station, step.purpose, step.position)?;
        let id = format!("{}/{}", self.id(), self.records);
        let (captures, good_enough_mm) = match self.cycle.burst() {
            Burst::Short => (self.captures.min(SHORT_BURST), None),
            Burst::All => (self.captures, None),
            Burst::Until(mm) => (self.captures, Some(mm)),
        };
        let capture = Capture { settings: self.header.sensor_settings, captures, good_enough_mm };
        let Captured { sensor, reading } = peers.ask_sensor(node, &id, &capture, self.patience.for_sensor()).await?;
        if sensor != self.header.sensor.id {
            return Err(Fault::refusal(
                Alarm::WRONG_CALIBRATION,
                format!("the run began with {}, and now {sensor} answers", self.header.sensor.id),
            ));
        }
        let taken_at_ns = now_ns();
        let observed = self.cycle.observe(&Observation { spindle: step.position, reading });
        // The reading that ends a run is kept too: it shows why.
        let point = observed.as_ref().ok().copied().flatten();
        let record = Record {
            number: self.records,
            station: step.station,
            purpose: step.purpose,
            taken_at_ns,
            position: step.position,
            reading,
            point,
        };
        let append = AppendRecord { run_id: self.id().to_owned(), record };
        // After a restart this may be another reading of the same number, which must not pass for a repeat.
        peers.ask_storage(node, &format!("{id}/{taken_at_ns}"), &append, self.patience.for_storage()).await?;
        self.records += 1;
        observed.map(|_| append.record)
    }

    pub async fn finish(&self, node: &Node, peers: &Peers) -> Result<CycleResults, Fault> {
        if let Some((number, _)) = self.cycle.station() {
            return Err(Fault::refusal(Alarm::STALE_ANSWER, format!("the macro finished before station {number}")));
        }
        let conclusion = self.cycle.conclude()?;
        let run_id = self.id().to_owned();
        let calibration = conclusion
            .new_fit
            .map(|fit| Box::new(Calibration { run_id: run_id.clone(), sensor: self.header.sensor.id.clone(), fit }));
        let ending = Ending::Complete { records: self.records, summary: conclusion.summary, calibration };
        peers.ask_storage(node, self.id(), &CloseRun { run_id, ending }, self.patience.for_storage()).await?;
        Ok(CycleResults { values: conclusion.results })
    }
}

/// A reading from anywhere but the place that was proposed would become a wrong point.
fn check_place(cycle: &dyn Cycle, asked: u32, purpose: Purpose, position: MachinePoint) -> Result<(), Fault> {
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
