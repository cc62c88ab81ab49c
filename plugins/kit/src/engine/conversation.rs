//! The control's requests as a job gets them, and its answers.

use super::route::Route;
use omm_schemas::*;
use tokio::sync::mpsc;

pub(crate) enum Request {
    Begin,
    Step(StepCycle),
    Legs(NextLegs),
    Finish,
}

/// With what watchers are told once the control has it.
#[derive(Clone)]
pub(crate) enum Answer {
    Begun(CycleBegun),
    Guidance { guidance: Guidance, progress: Option<Progress>, point: Option<(LivePoint, u64)> },
    Legs { legs: Legs, progress: Progress },
    Results(CycleResults),
}

pub(crate) fn out_of_turn() -> Fault {
    Fault::refusal(Alarm::STALE_ANSWER, "the macro asks for something that this cycle does not do now")
}

impl Answer {
    pub fn begun(self) -> Result<CycleBegun, Fault> {
        if let Self::Begun(begun) = self { Ok(begun) } else { Err(out_of_turn()) }
    }

    pub fn guidance(self) -> Result<Guidance, Fault> {
        if let Self::Guidance { guidance, .. } = self { Ok(guidance) } else { Err(out_of_turn()) }
    }

    pub fn legs(self) -> Result<Legs, Fault> {
        if let Self::Legs { legs, .. } = self { Ok(legs) } else { Err(out_of_turn()) }
    }

    pub fn results(self) -> Result<CycleResults, Fault> {
        if let Self::Results(results) = self { Ok(results) } else { Err(out_of_turn()) }
    }
}

pub(crate) struct Conversation {
    requests: mpsc::UnboundedReceiver<Request>,
    answers: mpsc::UnboundedSender<Answer>,
    /// From when the run is open.
    pub begun: Option<CycleBegun>,
    /// The control waits for at most this many legs.
    pub wanted_legs: Option<u32>,
    pub has_asked_to_finish: bool,
    /// The control sends it again if the service restarted before its answer.
    pub last_report: Option<NextLegs>,
    pub route: Route,
}

impl Conversation {
    pub fn new(
        requests: mpsc::UnboundedReceiver<Request>,
        answers: mpsc::UnboundedSender<Answer>,
        start: MachinePoint,
    ) -> Self {
        let route = Route::at(start);
        Self { requests, answers, begun: None, wanted_legs: None, has_asked_to_finish: false, last_report: None, route }
    }

    pub fn answer(&self, answer: Answer) {
        let _ = self.answers.send(answer);
    }

    /// Lets the macro begin, and waits for what it asks next. The log must be synced.
    pub async fn listen(&mut self) -> Result<Request, Fault> {
        let unopened = || Fault::refusal(Alarm::UNKNOWN, "the job has not opened its run");
        loop {
            match self.requests.recv().await.ok_or_else(|| Fault::refusal(Alarm::RUN_LOST, "the run has ended"))? {
                Request::Begin => self.answer(Answer::Begun(self.begun.clone().ok_or_else(unopened)?)),
                request => {
                    self.wanted_legs = if let Request::Legs(report) = &request { Some(report.at_most) } else { None };
                    self.has_asked_to_finish = matches!(request, Request::Finish);
                    return Ok(request);
                }
            }
        }
    }
}
