//! The alarms that the kernel raises at a cycle's end, after its retract.

use omm_schemas::{Alarm, CycleDeclaration};

/// A wrapper raises these itself, before or after the kernel has run.
const OF_THE_CALL: [Alarm; 5] =
    [Alarm::NOT_METRIC, Alarm::MODAL_STATE, Alarm::ANGLES_IN_USE, Alarm::NO_ANGLE, Alarm::UNKNOWN];

pub(crate) struct AlarmText<'a> {
    pub alarm: Alarm,
    pub text: &'a str,
    /// Third parties choose their numbers apart from each other, so theirs hold for one cycle only.
    pub only_in: Option<u32>,
}

pub(crate) fn alarm_texts<'a>(cycles: &[&'a CycleDeclaration]) -> Vec<AlarmText<'a>> {
    let general = Alarm::GENERAL.iter().filter(|(alarm, ..)| !OF_THE_CALL.contains(alarm));
    let mut texts: Vec<_> = general.map(|&(alarm, text, _)| AlarmText { alarm, text, only_in: None }).collect();
    for cycle in cycles {
        let own = cycle.alarms.iter().filter(|declared| cycle.own_alarm(declared.number).is_some());
        texts.extend(own.map(|own| AlarmText { alarm: own.number, text: &own.text, only_in: Some(cycle.number) }));
    }
    texts
}
