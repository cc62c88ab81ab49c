//! The PC's side of a cycle's handshake.

use crate::{
    CncSettings, Driver, commands,
    loaded_cycles::LoadedCycles,
    mailbox::{self, Answer, Mailbox, Order, Request, RunId},
    service::{self, Service},
    state::StateReport,
    track::Recorder,
};
use omm_node::{Node, RequestError, now_ns};
use omm_schemas::{declaration::Motion, *};
use omm_sdk::{Control, DeviceError, DeviceResult, ProgramState};
use std::time::{Duration, Instant};
use tokio::task::block_in_place;

/// How often the adapter checks that the program of an open run still runs.
const STATE_PERIOD: Duration = Duration::from_millis(100);
/// The pause after a failed call, or while another program uses the variables.
pub(crate) const BACK_OFF: Duration = Duration::from_millis(200);
/// How long the cause of a stop is offered to a storage node that is down.
const CAUSE_PATIENCE: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, PartialEq)]
struct OpenRun {
    id: RunId,
    cycle: u32,
}

pub(crate) struct Handshake {
    node: Node,
    settings: CncSettings,
    pub control: Box<dyn Control>,
    variable_base: u32,
    state: StateReport,
    cycles: LoadedCycles,
    open: Option<OpenRun>,
    pub track: Recorder,
    /// Of the leg that the macro is running.
    last_step: Option<Step>,
    last_begun_ns: u64,
    /// `None` until the control has answered for the first time.
    state_checked: Option<Instant>,
}

impl Handshake {
    pub fn new(node: Node, settings: CncSettings, control: Box<dyn Control>, variable_base: u32) -> Self {
        let state = StateReport::new(&node);
        let cycles = LoadedCycles::new(&node, &settings, &*control);
        Self {
            node,
            settings,
            control,
            variable_base,
            state,
            cycles,
            open: None,
            track: Recorder::default(),
            last_step: None,
            last_begun_ns: 0,
            state_checked: None,
        }
    }

    pub fn is_in_cycle(&self) -> bool {
        self.open.is_some()
    }

    /// A cycle's own calls show that its program runs, and a control that has just failed is not asked again.
    pub async fn report_state(&mut self, answers: bool) {
        let run_id = self.open.map(|run| run.id.to_string());
        if self.state.is_due(&run_id) {
            let program = match (answers, &run_id) {
                (false, _) => None,
                (true, Some(_)) => Some(ProgramState::Running),
                (true, None) => block_in_place(|| self.control.program_state()).ok(),
            };
            let alarm = program.and_then(|state| block_in_place(|| commands::shown_alarm(&mut *self.control, state)));
            let details = MachineState { run_id, alarm, replace_cycles: self.cycles.advice(), ..Default::default() };
            self.state.send(program, details).await;
        }
    }

    pub async fn describe(&mut self) -> Result<ControlInfo, Fault> {
        let info = commands::describe(&mut *self.control, self.variable_base, &mut self.cycles).await?;
        // An abort leaves LinuxCNC idle, and its message is the operator's to read.
        let is_aborted = self.settings.driver == Driver::Linuxcnc && info.state.as_deref() == Some("idle");
        Ok(ControlInfo { alarm: info.alarm.or_else(|| self.state.cycles_alarm().filter(|_| is_aborted)), ..info })
    }

    fn read_mailbox(&mut self) -> DeviceResult<Mailbox> {
        let mut mailbox = Mailbox([None; mailbox::LENGTH]);
        block_in_place(|| self.control.read_variables(self.variable_base, &mut mailbox.0))?;
        self.cycles.see(&mailbox);
        Ok(mailbox)
    }

    /// Looks at the control once, and serves any request.
    pub async fn turn(&mut self) -> DeviceResult<()> {
        if self.state_checked.is_none() {
            self.adopt_run()?;
        }
        if self.is_asked()? {
            let mailbox = self.read_mailbox()?;
            if let Some(request) = mailbox.request() {
                return self.serve(&mailbox, request).await;
            }
            self.node.set_healthy(format!("another program uses #{}, which is left alone", self.variable_base));
            tokio::time::sleep(BACK_OFF).await;
        } else {
            self.node.set_healthy(self.open.map_or("waiting for a cycle".into(), |run| format!("in run {}", run.id)));
        }
        self.watch_program().await
    }

    /// While a scan runs, the wait for the next request is spent on the axes' positions.
    fn is_asked(&mut self) -> DeviceResult<bool> {
        block_in_place(|| {
            if !(self.last_step == Some(Step::Scan) && self.is_in_cycle()) {
                return self.control.poll_flag(self.variable_base);
            }
            let (samples, is_raised) = self.control.track_flag(self.variable_base)?;
            samples.into_iter().for_each(|sample| self.track.add(sample));
            Ok(is_raised)
        })
    }

    /// Picks up a run that was under way, or stopped, while no adapter ran.
    fn adopt_run(&mut self) -> DeviceResult<()> {
        let mailbox = self.read_mailbox()?;
        let unfinished = mailbox.cycle().or(mailbox.alarm().map(|_| 0));
        self.open = mailbox.run().zip(unfinished).map(|(id, cycle)| OpenRun { id, cycle });
        self.state_checked = Some(Instant::now());
        Ok(())
    }

    async fn watch_program(&mut self) -> DeviceResult<()> {
        let Some(run) = self.open.filter(|_| self.state_checked.is_none_or(|time| time.elapsed() > STATE_PERIOD))
        else {
            return Ok(());
        };
        self.state_checked = Some(Instant::now());
        let state = block_in_place(|| self.control.program_state())?;
        if state == ProgramState::Running {
            return Ok(());
        }
        let alarm = self.read_mailbox()?.alarm();
        let cause = match block_in_place(|| commands::shown_alarm(&mut *self.control, state)) {
            Some(shown) if shown.number.is_some() && shown.number == alarm.map(Alarm::number) => {
                format!("the control stopped the program{}", shown.place())
            }
            Some(shown) => format!("the control stopped the program with {shown}"),
            None if state == ProgramState::Idle && alarm.is_none() => "the program was reset".into(),
            None => "the control stopped the program".into(),
        };
        self.stop(run, Fault { alarm, ..Fault::new(FaultKind::Device, cause) }).await;
        Ok(())
    }

    async fn serve(&mut self, mailbox: &Mailbox, request: Request) -> DeviceResult<()> {
        let position = MachinePoint::from(block_in_place(|| self.control.machine_position_mm())?);
        let id = mailbox.run().filter(|_| request.order != Order::Begin).unwrap_or_else(|| self.new_run_id());
        let run = OpenRun { id, cycle: request.cycle };
        if let Some(earlier) = self.open.replace(run).filter(|earlier| earlier.id != id) {
            self.stop(earlier, Fault::new(FaultKind::Device, "the program was reset, and another cycle began")).await;
        }
        self.node.set_healthy(format!("in run {id}"));
        let outcome = match self.spindle_turns(request)? {
            Some(true) => Err(Fault::refusal(Alarm::SPINDLE_TURNS, "the cycle was called with the spindle on")),
            turns => self.ask_service(mailbox, request, id, position).await.map(|answer| match answer {
                // Cycles of version 1 would keep the word of it as a result.
                Answer::Begun(begun) if turns.is_some() && mailbox.set() != Some(CycleSet::UNMARKED) => {
                    Answer::BegunAtRest(begun)
                }
                answer => answer,
            }),
        };
        // The macro may have timed out or been reset meanwhile. Then that is why the run stopped,
        // and its variables may be another's now.
        if self.read_mailbox()? != *mailbox {
            return Ok(());
        }
        self.last_step = if let Ok(Answer::Leg(Some(leg))) = &outcome { Some(leg.step) } else { None };
        let begun = request.order != Order::Begin || outcome.is_ok();
        let answer = match outcome {
            Ok(answer) => answer,
            Err(mut fault) => {
                if let Ok(Some(line)) = block_in_place(|| self.control.program_line()) {
                    fault.message = format!("in the call at line {line}, {}", fault.message);
                }
                let alarm = fault.alarm.unwrap_or(Alarm::UNKNOWN);
                self.stop(run, fault).await;
                Answer::Alarm(alarm)
            }
        };
        if let Answer::Results(_) = answer {
            self.open = None;
            self.state
                .end_cycle(CycleEnded {
                    run_id: id.to_string(),
                    cycle: run.cycle,
                    complete: true,
                    alarm: None,
                    cause: None,
                })
                .await;
        }
        let values = answer.variables(&request, begun.then_some(id));
        block_in_place(|| {
            // Two calls, since a control need not write a range at once: the flag goes last.
            self.control.write_variables(self.variable_base + mailbox::RUN as u32, &values)?;
            self.control.write_variables(self.variable_base, &[0.0])
        })
    }

    /// `None` unless the spindle must stand for this request, and the control tells whether it does.
    fn spindle_turns(&mut self, request: Request) -> DeviceResult<Option<bool>> {
        let cycle = self.settings.catalogue.declaration(request.cycle);
        if request.order != Order::Begin || cycle.is_some_and(|cycle| matches!(cycle.motion, Motion::Recording(_))) {
            return Ok(None);
        }
        match block_in_place(|| self.control.spindle_turns()) {
            Err(DeviceError::Link(cause)) => Err(DeviceError::Link(cause)),
            told => Ok(told.ok().flatten()),
        }
    }

    fn new_run_id(&mut self) -> RunId {
        // Ids have a resolution of 10 ms, and a simulated control can begin two runs within that.
        self.last_begun_ns = now_ns().max(self.last_begun_ns + 10_000_000);
        RunId::at(self.last_begun_ns)
    }

    async fn ask_service(
        &mut self,
        mailbox: &Mailbox,
        request: Request,
        id: RunId,
        position: MachinePoint,
    ) -> Result<Answer, Fault> {
        let service = Service::of(&self.node, &self.settings, mailbox, request, id)?;
        match request.order {
            Order::Begin => {
                self.track.take();
                service.begin(position, block_in_place(|| commands::rotary_angles(&mut *self.control))).await
            }
            Order::Step(purpose) => service.step(purpose, position).await,
            Order::NextLeg { reports } => {
                let has_turned = matches!(self.last_step, Some(Step::Turn { .. }));
                let rotary =
                    has_turned.then(|| block_in_place(|| commands::rotary_angles(&mut *self.control))).flatten();
                service.next_leg(position, rotary, reports, self.track.take()).await
            }
            Order::Finish => service.finish().await,
        }
    }

    /// Tells the service, storage and any watcher. None of them may delay the macro's retract.
    async fn stop(&mut self, run: OpenRun, fault: Fault) {
        self.open.take_if(|open| open.id == run.id);
        let run_id = run.id.to_string();
        let cause = service::cause_of(&fault, self.settings.catalogue.get(run.cycle));
        tracing::warn!("run {run_id} stopped: {cause}");
        if let Some(service) = self.settings.service(run.cycle).cloned() {
            self.send_unawaited(service, AbortCycle { run_id: run_id.clone() }, Duration::from_secs(5));
        }
        let close = CloseRun { run_id: run_id.clone(), ending: Ending::Incomplete { cause: cause.clone() } };
        self.send_unawaited(self.settings.storage.clone(), close, CAUSE_PATIENCE);
        self.state
            .end_cycle(CycleEnded { run_id, cycle: run.cycle, complete: false, alarm: fault.alarm, cause: Some(cause) })
            .await;
    }

    fn send_unawaited(&self, to: Name, command: impl Command, patience: Duration) {
        let node = self.node.clone();
        tokio::spawn(async move {
            // A full disk may have room again later.
            let until = Instant::now() + patience;
            while let Err(error) = node.request_once(&to, &command, patience).await {
                tracing::debug!(%error, "{to} did not hear that the run stopped");
                if !matches!(error, RequestError::Fault(Fault { kind: FaultKind::Device, .. }))
                    || Instant::now() > until
                {
                    break;
                }
                tokio::time::sleep(5 * BACK_OFF).await;
            }
        });
    }
}
