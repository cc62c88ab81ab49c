//! A cycle as its service declares it, once. The NC wrappers, the checks on the PC, the tables in the manual and
//! the labels on the page all come from this.

mod argument;
mod formula;
mod motion;

pub use argument::*;
pub use formula::*;
pub use motion::*;

use crate::Alarm;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// The numbers that the handshake takes for a cycle's.
pub const CYCLE_NUMBERS: RangeInclusive<u32> = 1120..=1199;
/// Those of them that omm leaves to third parties.
pub const THIRD_PARTY_CYCLE_NUMBERS: RangeInclusive<u32> = 1170..=1199;
/// The alarms that omm leaves to third parties.
pub const THIRD_PARTY_ALARMS: RangeInclusive<u16> = 190..=198;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CycleDeclaration {
    pub number: u32,
    /// A control that calls by name knows the cycle as `omm_NAME`.
    pub name: String,
    /// For the page and the reports.
    pub title: String,
    /// Where the machine must stand at the call, as a sentence.
    pub start: String,
    /// The arguments of a call that works, which `omm plugin check` tries.
    pub example: Option<String>,
    /// What must be in the spindle at the call.
    pub instrument: Instrument,
    /// In the order of their variables, which is part of the handshake.
    pub arguments: Vec<Argument>,
    #[serde(default)]
    pub rules: Vec<Rule>,
    /// In the order of their variables.
    #[serde(default)]
    pub results: Vec<DeclaredResult>,
    /// Beyond those that any cycle can raise.
    #[serde(default)]
    pub alarms: Vec<DeclaredAlarm>,
    pub motion: Motion,
    /// The inspection node judges its points, and gives its last three results.
    #[serde(default)]
    pub inspected: bool,
    pub drift: Option<Drift>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Instrument {
    PointSensor,
    Scanner,
    Probe,
    Camera,
    /// It ties the spindle to the table, so the spindle is never oriented and retracts only with the PC's consent.
    BallBar,
}

/// What the page follows from run to run.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Drift {
    /// Where a calibration finds its instrument.
    Calibration,
    /// A result, for each certified length and each way in which the artefact lies.
    Length { result: String, length: char, way: [char; 3] },
}

/// A reason to raise an alarm that is more than one argument's range.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// One that names a result is checked after the run, and any other before the first move.
    pub alarm_if: Condition,
    #[serde(deserialize_with = "shown_number")]
    pub alarm: Alarm,
    /// On the control's screen. By default the alarm's own.
    #[serde(default)]
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeclaredResult {
    /// Its key in the run's summary, which ends in its unit.
    pub name: String,
    pub meaning: String,
    /// A control with named variables has it in `_omm_VARIABLE`. By default the name.
    #[serde(default)]
    pub variable: String,
    /// Then it is vacant, or -1 on a control whose variables cannot be.
    pub absent_if: Option<Condition>,
}

/// One of omm's own needs only its number.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeclaredAlarm {
    #[serde(deserialize_with = "shown_number")]
    pub number: Alarm,
    #[serde(default)]
    pub text: String,
    #[serde(default)]
    pub remedy: String,
}

/// What a stored run keeps of its declaration, for a reader that does not have its plugin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CycleLabels {
    pub name: String,
    pub title: String,
    /// Those of the arguments that a call can give.
    pub letters: String,
}

impl CycleDeclaration {
    pub fn argument(&self, letter: char) -> Option<&Argument> {
        self.arguments.iter().find(|argument| argument.letter == letter)
    }

    pub fn letters_with(&self, role: Role) -> impl Iterator<Item = char> {
        self.arguments.iter().filter(move |argument| argument.role == Some(role)).map(|argument| argument.letter)
    }

    /// What follows [`COMMON_LETTERS`] in the handshake: the cycle's own arguments, and any that its macro adds.
    pub fn own_letters(&self) -> impl Iterator<Item = char> {
        let declared = self.arguments.iter().map(|argument| argument.letter);
        let added = if matches!(self.motion, Motion::Recording(_)) { WORK_OFFSET_LETTERS } else { "" };
        declared.filter(|letter| !COMMON_LETTERS.contains(*letter)).chain(added.chars())
    }

    /// The alarm with this cycle's text and remedy, if it is not one of omm's own.
    pub fn own_alarm(&self, alarm: Alarm) -> Option<&DeclaredAlarm> {
        self.alarms.iter().find(|declared| declared.number == alarm && THIRD_PARTY_ALARMS.contains(&alarm.0))
    }

    /// At its call, or after its tool change.
    pub fn may_use(&self, instrument: Instrument) -> bool {
        let change = self.motion.legs().and_then(|legs| legs.tool_change.as_ref());
        self.instrument == instrument || change.is_some_and(|change| change.instrument == instrument)
    }

    /// The numbers of the calls that begin and end a recording.
    pub fn recording_calls(&self) -> Option<[u32; 2]> {
        if let Motion::Recording(end) = &self.motion { Some([self.number, end.number]) } else { None }
    }

    pub fn labels(&self) -> CycleLabels {
        CycleLabels {
            name: self.name.clone(),
            title: self.title.clone(),
            letters: self.arguments.iter().map(|argument| argument.letter).collect(),
        }
    }
}

/// A declaration writes an alarm as the control shows it.
fn shown_number<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Alarm, D::Error> {
    match u16::deserialize(deserializer)? {
        shown @ 3101..=3199 => Ok(Alarm(shown - 3000)),
        other => Err(serde::de::Error::custom(format!("alarms are 3101 to 3199, and not {other}"))),
    }
}
