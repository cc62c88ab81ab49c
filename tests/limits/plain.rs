//! The list's legs on `omm blank run`, whose plain programs have no macro to check them.

use super::*;
use omm_dialects::{LegLimits, read_declaration};
use omm_kit::Plugin;
use omm_schemas::{BLANK_CYCLE, BeginCycle, Leg, Step};

/// `None` for a code that no leg has.
fn leg(&[code, number, x, y, z, angle_deg]: &Proposal) -> Option<Leg> {
    let (set_offset, turn) = (Step::SetOffset { number: number as _, angle_deg }, Step::Turn { angle_deg });
    let steps = [Step::Rapid, Step::Settle, Step::Scan, Step::Guarded, Step::Touch, Step::ChangeTool, set_offset, turn];
    Some(Leg { step: *steps.get(code as usize - 11)?, to: [x, y, z].into() })
}

#[test]
fn plain_programs_refuse_the_legs_that_the_cycles_refuse() {
    let blank = read_declaration(omm_blank_detection::BlankSettings::CYCLES[0]).unwrap();
    let mut verdicts = Vec::new();
    for case in cases::all().into_iter().filter(|case| case.cycle == BLANK_CYCLE && !case.words.contains('T')) {
        let Pc::Plans(proposals) = &case.pc else { continue };
        let Some(legs) = proposals.iter().map(leg).collect::<Option<Vec<_>>>() else { continue };
        let arguments = case.words.split(' ').map(|word| (word[..1].into(), word[1..].parse().unwrap()));
        let call = BeginCycle {
            cycle: case.cycle,
            arguments: arguments.collect(),
            start: case.start_mm.into(),
            ..crate::support::golden_body()
        };
        let verdict = LegLimits::of(blank.motion.legs().unwrap(), &call, 0.0, TRAVEL_MM).check(call.start, &legs);
        assert_eq!(verdict.is_ok(), case.alarm == 0, "{case:?}: {verdict:?}");
        verdicts.push(verdict.is_ok());
    }
    assert!(verdicts.len() > 10 && verdicts.contains(&true));
}

#[test]
fn the_pc_refuses_the_arguments_that_the_wrappers_refuse() {
    let declarations = crate::declarations::built_in();
    // The kernel alone knows the site's range of Q, and that a small K has lost its decimal point.
    let is_the_kernels = |case: &Case| case.words.ends_with("K0.05") || case.alarm == 117 && case.words.contains('Q');
    let mut count = 0;
    for case in cases::all().into_iter().filter(|case| case.guards == "an argument" && !is_the_kernels(case)) {
        let Some(cycle) = declarations.iter().find(|cycle| cycle.number == case.cycle) else { continue };
        let arguments = case.words.split_whitespace().map(|word| (word[..1].into(), word[1..].parse().unwrap()));
        let fault = omm_dialects::check_call(cycle, &arguments.collect(), case.start_mm.into()).err();
        assert_eq!(fault.and_then(|fault| fault.alarm).map_or(PC_REFUSES, |alarm| alarm.0), case.alarm, "{case:?}");
        count += 1;
    }
    assert!(count > 100);
}
