//! The cycles' block of common variables. Each constant is an offset from the block's base.

pub use omm_kit::RunId;
use omm_schemas::{
    declaration::{COMMON_LETTERS, CYCLE_NUMBERS, Role},
    *,
};
use std::collections::BTreeMap;

/// How many variables the cycles reserve.
pub const RESERVED: u32 = 50;
/// How many of them the adapter reads.
pub const LENGTH: usize = 46;

pub const COMMAND: usize = 0;
pub const STEP: usize = 1;
pub const CYCLE: usize = 2;
pub const STATION: usize = 3;
/// Two variables. The reply starts here.
pub const RUN: usize = 4;
pub const ECHO: usize = 6;
pub const ALARM: usize = 7;
pub const RESULTS: usize = 13;
pub const START: usize = 18;
pub const ARGUMENTS: usize = 21;
pub const TIMEOUT: usize = 43;
/// The cycles' set, which counts only while the next variable repeats the step: those of version 1 write neither.
pub const SET: usize = 44;
pub const SET_STEP: usize = 45;

/// The values of the synchronization variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Begin,
    Step(Purpose),
    Finish,
    /// A job's next leg. After a contact or an offset, the start's variables hold what was read.
    NextLeg {
        reports: bool,
    },
}

/// The block as it was read at one instant.
#[derive(Clone, Debug, PartialEq)]
pub struct Mailbox(pub [Option<f64>; LENGTH]);

/// What a macro is waiting for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub order: Order,
    pub step: u32,
    pub cycle: u32,
    pub station: u32,
}

pub enum Answer {
    Begun(CycleBegun),
    /// As `Begun`, and the PC has seen the spindle stand, so the macro need not stop it.
    BegunAtRest(CycleBegun),
    Guidance(Guidance),
    /// `None` after the last.
    Leg(Option<Leg>),
    Results(CycleResults),
    Alarm(Alarm),
}

impl Mailbox {
    fn whole(&self, offset: usize) -> Option<u32> {
        self.0[offset].filter(|value| value.fract() == 0.0 && (0.0..1e8).contains(value)).map(|value| value as u32)
    }

    /// `None` unless one of our cycles wrote the block. Probe software uses these variables too,
    /// and must never have them overwritten.
    pub fn request(&self) -> Option<Request> {
        let order = match self.whole(COMMAND)? {
            1 => Order::Begin,
            2 => Order::Step(Purpose::Adapt),
            3 => Order::Step(Purpose::Measure),
            4 => Order::Finish,
            command @ (5 | 6) => Order::NextLeg { reports: command == 6 },
            _ => return None,
        };
        // The echo is minus the step, or the step itself if an adapter died halfway through its reply.
        let step = self.whole(STEP).filter(|_| self.is_ours())?;
        Some(Request { order, step, cycle: self.cycle()?, station: self.whole(STATION)? })
    }

    /// Whether one of our cycles was the last to use the block: it leaves a step and its echo.
    pub fn is_ours(&self) -> bool {
        self.whole(STEP).is_some_and(|step| step > 0 && self.0[ECHO].map(f64::abs) == Some(step.into()))
    }

    /// That of the cycle which last used the block.
    pub fn set(&self) -> Option<CycleSet> {
        let named = self.whole(SET).filter(|_| self.whole(SET_STEP) == self.whole(STEP));
        self.is_ours().then(|| named.map_or(CycleSet::UNMARKED, CycleSet))
    }

    /// The cycle that is under way.
    pub fn cycle(&self) -> Option<u32> {
        self.whole(CYCLE).filter(|cycle| CYCLE_NUMBERS.contains(cycle))
    }

    pub fn run(&self) -> Option<RunId> {
        Some(RunId { day: self.whole(RUN).filter(|&day| day > 0)?, centisecond: self.whole(RUN + 1)? })
    }

    pub fn alarm(&self) -> Option<Alarm> {
        self.whole(ALARM).filter(|number| (100..=200).contains(number)).map(|number| Alarm(number as u16))
    }

    /// The call that began the cycle. A variable that the cycle has no argument for may hold anything.
    pub fn call(&self, cycle: &CycleDeclaration, run: RunId) -> Option<BeginCycle> {
        let common = COMMON_LETTERS.chars().map(|letter| cycle.argument(letter).map(|_| letter));
        let letters = common.chain(cycle.own_letters().map(Some));
        let given =
            letters.zip(&self.0[ARGUMENTS..]).filter_map(|(letter, value)| Some((letter?.to_string(), (*value)?)));
        let arguments: BTreeMap<String, f64> = given.collect();
        let part_number = cycle.letters_with(Role::PartNumber).find_map(|letter| arguments.get(&letter.to_string()));
        Some(BeginCycle {
            run_id: run.to_string(),
            cycle: cycle.number,
            part_number: part_number.map(f64::to_string),
            arguments,
            start: MachinePoint::new(self.0[START]?, self.0[START + 1]?, self.0[START + 2]?),
            timeout_s: self.0[TIMEOUT]?,
            step: self.whole(STEP),
            cycle_set: self.set(),
            rotary: None,
        })
    }
}

impl Answer {
    /// The values to write from [`RUN`] on. `run` is `None` when no run began.
    pub fn variables(&self, request: &Request, run: Option<RunId>) -> Vec<f64> {
        let guided = |guidance: &Guidance| {
            let [x, y, z] = guidance.offset.to_array();
            [
                if guidance.purpose == Purpose::Adapt { 2.0 } else { 3.0 },
                u8::from(guidance.station_done).into(),
                x,
                y,
                z,
            ]
        };
        let (alarm, proposal, results) = match self {
            Self::Begun(begun) => (0, guided(&begun.guidance), vec![begun.max_descent_mm]),
            Self::BegunAtRest(begun) => (0, guided(&begun.guidance), vec![begun.max_descent_mm, 1.0]),
            Self::Guidance(guidance) => (0, guided(guidance), Vec::new()),
            Self::Leg(None) => (0, [0.0; 5], Vec::new()),
            Self::Leg(Some(Leg { step, to })) => {
                let (code, number, angle_deg) = match *step {
                    Step::Rapid => (11, 0, None),
                    Step::Settle => (12, 0, None),
                    Step::Scan => (13, 0, None),
                    Step::Guarded => (14, 0, None),
                    Step::Touch => (15, 0, None),
                    Step::ChangeTool => (16, 0, None),
                    Step::SetOffset { number, angle_deg } => (17, number, Some(angle_deg)),
                    Step::Turn { angle_deg } => (18, 0, Some(angle_deg)),
                };
                (0, [code.into(), number.into(), to.x_mm, to.y_mm, to.z_mm], angle_deg.into_iter().collect())
            }
            Self::Results(results) => (0, [0.0; 5], results.values.iter().take(START - RESULTS).copied().collect()),
            Self::Alarm(alarm) => (alarm.0.max(100), [0.0; 5], Vec::new()),
        };
        let [day, centisecond] = run.map_or([0; 2], |run| [run.day, run.centisecond]);
        let values = [&[day, centisecond, request.step, alarm.into()].map(f64::from)[..], &proposal, &results].concat();
        // A NaN would pass every limit of the macro, since no comparison with it holds.
        if values.iter().all(|value| value.abs() < 1e8) {
            values
        } else {
            Self::Alarm(Alarm::OUTSIDE_LIMITS).variables(request, run)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mailbox(values: &[(usize, f64)]) -> Mailbox {
        let mut mailbox = Mailbox([None; LENGTH]);
        values.iter().for_each(|&(offset, value)| mailbox.0[offset] = Some(value));
        mailbox
    }

    const OURS: [(usize, f64); 5] = [(COMMAND, 3.0), (STEP, 7.0), (CYCLE, 1120.0), (STATION, 2.0), (ECHO, -7.0)];

    #[test]
    fn another_programs_data_is_no_request() {
        assert_eq!(mailbox(&OURS).request().map(|request| request.order), Some(Order::Step(Purpose::Measure)));
        for change in [(COMMAND, 3.5), (COMMAND, 7.0), (CYCLE, 0.0), (ECHO, 0.0), (STEP, 8.0), (STATION, -1.0)] {
            assert_eq!(mailbox(&[&OURS[..], &[change]].concat()).request(), None, "{change:?}");
        }
    }

    #[test]
    fn a_set_that_newer_cycles_left_behind_is_not_taken_for_that_of_older_ones() {
        let set_with = |step| mailbox(&[&OURS[..], &[(SET, 20_123.0), (SET_STEP, step)]].concat()).set();
        assert_eq!([set_with(7.0), set_with(6.0)], [CycleSet(20_123), CycleSet::UNMARKED].map(Some));
    }

    #[test]
    fn an_offset_that_is_no_number_becomes_an_alarm() {
        let guidance =
            Guidance { station_done: false, offset: MachineOffset::new(0.0, 0.0, f64::NAN), purpose: Purpose::Measure };
        let values = Answer::Guidance(guidance).variables(&mailbox(&OURS).request().unwrap(), None);
        assert_eq!(values[ALARM - RUN], 142.0);
        assert!(values.iter().all(|value| value.is_finite()));
    }
}
