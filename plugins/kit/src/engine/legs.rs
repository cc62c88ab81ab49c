//! Moves that a job plans as it goes. The macro asks for one leg after another, and checks each before it moves.

use super::{
    Job, Travelled,
    conversation::{Answer, Conversation, Request, out_of_turn},
};
use omm_schemas::*;

impl Job {
    /// Returns once the control has run the legs, and waits for more.
    pub async fn travel(&self, legs: Vec<Leg>) -> Result<Travelled, Fault> {
        // The machine has run the legs from before a restart, so they must come out the same.
        self.logged(&legs, async { Ok(()) }).await?;
        let conversation = &mut *self.shared.conversation.lock().await;
        conversation.route = conversation.route.followed_by(legs);
        loop {
            if let Some(report) =
                conversation.last_report.as_ref().filter(|_| conversation.route.remaining().is_empty())
            {
                let travelled = std::mem::take(&mut conversation.route.travelled);
                return Ok(Travelled { position: report.position, rotary: report.rotary, ..travelled });
            }
            let report = self.logged(&"the control's report", self.await_report(conversation)).await?;
            if conversation.last_report.as_ref() != Some(&report) {
                conversation.route.advance(&report)?;
            }
            conversation.last_report = Some(report);
            if let Some(time_s) = conversation.route.forget_waiting() {
                self.shared.waited_until_s.send_replace(time_s);
            }
        }
    }

    async fn await_report(&self, conversation: &mut Conversation) -> Result<NextLegs, Fault> {
        match self.offer_legs(conversation).await? {
            Request::Legs(report) => Ok(report),
            Request::Finish => Err(Fault::refusal(Alarm::STALE_ANSWER, "the macro finished before the last leg")),
            _ => Err(out_of_turn()),
        }
    }

    /// Tells the macro that no leg is left, and waits for its retract.
    pub(super) async fn await_finish(&self) -> Result<(), Fault> {
        let conversation = &mut *self.shared.conversation.lock().await;
        while !conversation.has_asked_to_finish {
            if let Request::Step(_) = self.offer_legs(conversation).await? {
                return Err(out_of_turn());
            }
        }
        Ok(())
    }

    /// Gives a control that waits what is left of the route, and returns its next request.
    async fn offer_legs(&self, conversation: &mut Conversation) -> Result<Request, Fault> {
        self.sync_log().await?;
        if let Some(at_most) = conversation.wanted_legs.take() {
            let route = &conversation.route;
            let legs = route.remaining().iter().take(at_most.max(1) as usize).copied().collect();
            let progress = self.progress(route.count(), route.count() + route.remaining().len() as u32);
            conversation.answer(Answer::Legs { legs: Legs { legs }, progress });
        }
        conversation.listen().await
    }

    pub(super) fn progress(&self, points_done: u32, points_total: u32) -> Progress {
        Progress {
            run_id: self.call.run_id.clone(),
            cycle: self.call.cycle,
            points_done,
            points_total,
            raster: None,
            title: Some(self.declaration.title.clone()),
            counts_legs: Some(!self.declaration.motion.has_stations()),
        }
    }
}
