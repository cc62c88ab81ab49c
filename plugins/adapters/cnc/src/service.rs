//! A macro's request, as the service that declares its cycle is asked.

use crate::{
    CncSettings, commands,
    mailbox::{Answer, Mailbox, Request, RunId},
    verdict,
};
use omm_kit::{ListedCycle, Patience};
use omm_node::Node;
use omm_schemas::*;

/// How far the control's own position may be from the one that the macro read.
const START_TOLERANCE_MM: f64 = 0.01;

pub(crate) struct Service<'a> {
    node: &'a Node,
    settings: &'a CncSettings,
    cycle: &'a ListedCycle,
    call: BeginCycle,
    request: Request,
}

impl<'a> Service<'a> {
    pub fn of(
        node: &'a Node,
        settings: &'a CncSettings,
        mailbox: &Mailbox,
        request: Request,
        id: RunId,
    ) -> Result<Self, Fault> {
        let unknown =
            || Fault::refusal(Alarm::UNKNOWN_CYCLE, format!("no plugin of this site declares P{}", request.cycle));
        let cycle = settings.catalogue.get(request.cycle).ok_or_else(unknown)?;
        let call = mailbox.call(&cycle.declaration, id);
        let call =
            call.ok_or_else(|| Fault::refusal(Alarm::STALE_ANSWER, "some of the cycle's variables are vacant"))?;
        Ok(Self { node, settings, cycle, call, request })
    }

    async fn ask<C: Command>(&self, command: &C) -> Result<C::Reply, Fault> {
        let command_id = format!("{}/{}", self.call.run_id, self.request.step);
        let asked = self.node.request(&self.cycle.node, &command_id, command, Patience::of(&self.call).for_service());
        asked.await.map_err(|error| error.into_fault(Alarm::NO_SERVICE))
    }

    pub async fn begin(self, position: MachinePoint, rotary: Option<RotaryAngles>) -> Result<Answer, Fault> {
        let call = BeginCycle { rotary, ..self.call.clone() };
        let declaration = &self.cycle.declaration;
        if (position - call.start).length_mm() > START_TOLERANCE_MM {
            let message = format!("the macro starts at {}, but the control reports {position}", call.start);
            return Err(Fault::refusal(Alarm::POSITION_MISMATCH, message));
        }
        // Its wrapper may be of an earlier declaration, with other arguments in the same variables.
        if self.cycle.third_party.is_some() && call.cycle_set != self.settings.cycle_set {
            let message = "its declaration or the site's [cycles] have changed since the cycles were exported";
            return Err(Fault::refusal(Alarm::OTHER_SET, message));
        }
        if commands::offset_letter(declaration).is_some_and(|letter| call.arguments.contains_key(&letter.to_string())) {
            commands::permit_offsets(self.settings, declaration)?;
        }
        verdict::plan(self.node, self.settings.inspection.as_ref(), declaration, &call).await?;
        self.ask(&call).await.map(Answer::Begun)
    }

    pub async fn step(self, purpose: Purpose, position: MachinePoint) -> Result<Answer, Fault> {
        let run_id = self.call.run_id.clone();
        let step = StepCycle { run_id, station: self.request.station, purpose, position, step: self.call.step };
        self.ask(&step).await.map(Answer::Guidance)
    }

    /// With `reports`, the start's variables hold what the macro has latched or read back.
    pub async fn next_leg(
        self,
        position: MachinePoint,
        rotary: Option<RotaryAngles>,
        reports: bool,
        track: F64Array,
    ) -> Result<Answer, Fault> {
        let run_id = self.call.run_id.clone();
        let reported = reports.then_some(self.call.start);
        let next = NextLegs { run_id, done: self.request.station, position, rotary, reported, track, at_most: 1 };
        let leg = self.ask(&next).await?.legs.first().copied();
        if let Some(Leg { step: Step::SetOffset { number, angle_deg }, to }) = leg {
            commands::permit_offsets(self.settings, &self.cycle.declaration)?;
            tracing::info!("work offset {number} is to become {to:.4} mm, turned by {angle_deg:.4} degrees");
        }
        Ok(Answer::Leg(leg))
    }

    pub async fn finish(self) -> Result<Answer, Fault> {
        let mut results = self.ask(&FinishCycle { run_id: self.call.run_id.clone() }).await?;
        if self.cycle.declaration.inspected {
            results.values.extend(verdict::results(self.node, self.settings.inspection.as_ref(), &self.call).await?);
        }
        Ok(Answer::Results(results))
    }
}

/// Why a run stopped, with the remedy.
pub(crate) fn cause_of(fault: &Fault, cycle: Option<&ListedCycle>) -> String {
    let message = cycle.map(ListedCycle::blame).unwrap_or_default() + &fault.message;
    let Some(alarm) = fault.alarm else { return message };
    match cycle.and_then(|cycle| cycle.declaration.own_alarm(alarm)) {
        Some(own) => format!("alarm {} {}: {message}. {}", alarm.number(), own.text, own.remedy),
        None => format!("{alarm}: {message}. {}", alarm.remedy()),
    }
}
