//! The checks of a call. The wrappers and the PC make the same ones, from the same conditions.

use omm_schemas::{Alarm, BeginCycle, Fault, MachinePoint, declaration::*};
use std::collections::BTreeMap;

/// The most that a FANUC control shows of an alarm.
pub(crate) const MAX_ALARM_LENGTH: usize = 26;
/// The kernel checks the range of these itself.
pub(crate) const KERNEL_LETTERS: &str = "MQK";
/// No control's variable holds more.
const MAX_VALUE: f64 = 1e8;

pub(crate) struct Check {
    pub alarm_if: Expression,
    pub alarm: Alarm,
    pub text: String,
}

/// When a wrapper has all that a rule needs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Moment {
    AtCall,
    WithStart,
    WithResults,
}

pub(crate) fn rules_at(cycle: &CycleDeclaration, moment: Moment) -> impl Iterator<Item = &Rule> {
    let moment_of = |operand| match operand {
        Operand::Argument(_) => Moment::AtCall,
        Operand::StartZ => Moment::WithStart,
        Operand::Result(_) => Moment::WithResults,
    };
    cycle.rules.iter().filter(move |rule| {
        rule.alarm_if.0.operands().into_iter().map(moment_of).max().unwrap_or(Moment::AtCall) == moment
    })
}

/// True for a value that is given, and wrong.
pub(crate) fn range_check(argument: &Argument) -> Option<Expression> {
    let value = || Expression::Value(Operand::Argument(argument.letter));
    let compared = |operator, number| value().joined(operator, Expression::Number(number));
    let choices = argument.one_of.iter().map(|&choice| compared(Operator::Ne, choice));
    let faults = [
        choices.reduce(|all, next| all.joined(Operator::And, next)),
        argument.min.map(|min| compared(Operator::Lt, min)),
        argument.above.map(|above| compared(Operator::Le, above)),
        argument.max.map(|max| compared(Operator::Gt, max)),
        argument.whole.then(|| value().joined(Operator::Ne, Expression::Apply(Function::Fix, Box::new(value())))),
    ];
    faults.into_iter().flatten().reduce(|any, next| any.joined(Operator::Or, next))
}

/// `with_points` writes whole numbers as they must be typed on a FANUC control.
fn range_text(argument: &Argument, with_points: bool) -> String {
    let letter = argument.letter;
    let number = |value: f64| format!("{value}{}", if with_points && value.fract() == 0.0 { "." } else { "" });
    let whole = if argument.whole { "WHOLE " } else { "" };
    let text = match (argument.min, argument.above, argument.max) {
        (Some(min), _, Some(max)) => format!("{letter} MUST BE {} TO {}", number(min), number(max)),
        (Some(min), _, None) => format!("{letter} MUST BE {whole}FROM {}", number(min)),
        (None, Some(above), Some(max)) => format!("{letter} MUST BE OVER {above} TO {}", number(max)),
        (None, Some(above), None) if argument.is_always_needed() => format!("{letter} MISSING OR NOT ABOVE {above}"),
        (None, Some(above), None) => format!("{letter} MUST BE ABOVE {above}"),
        (None, None, Some(max)) => format!("{letter} MUST BE AT MOST {}", number(max)),
        (None, None, None) if argument.one_of.is_empty() => format!("{letter} MUST BE WHOLE"),
        (None, None, None) => {
            format!("{letter} MUST BE {}", argument.one_of.iter().map(|&one| number(one)).collect::<Vec<_>>().join(" "))
        }
    };
    if text.len() <= MAX_ALARM_LENGTH { text } else { format!("{letter} OUT OF RANGE") }
}

/// For a call whose defaults are filled in. They hold whether an absent letter reads as 0 or as far below it.
pub(crate) fn argument_checks(argument: &Argument, with_points: bool) -> Vec<Check> {
    let letter = argument.letter;
    let when_needed = (argument.needed_with.map(|other| Expression::Given(other, true)))
        .or(argument.needed_without.map(|other| Expression::Given(other, false)));
    let is_needed = argument.is_always_needed() || when_needed.is_some();
    let range_refuses_absence = argument.min > Some(0.0) || argument.above >= Some(0.0);
    let guard = when_needed.or(argument.otherwise.as_ref().map(|_| Expression::Given(letter, true)));
    let check = |fault: Expression, text| Check {
        alarm_if: guard.iter().fold(fault, |fault, guard| guard.clone().joined(Operator::And, fault)),
        alarm: Alarm::argument(letter),
        text,
    };
    let missing = (is_needed && !range_refuses_absence)
        .then(|| check(Expression::Given(letter, false), format!("{letter} MISSING")));
    missing
        .into_iter()
        .chain(range_check(argument).map(|fault| check(fault, range_text(argument, with_points))))
        .collect()
}

/// Those that a wrapper makes. Of M, Q and K the kernel leaves it only to tell that K is missing.
pub(crate) fn wrapper_checks(argument: &Argument, with_points: bool) -> Vec<Check> {
    match argument.letter {
        'K' => argument_checks(&Argument { min: None, max: None, ..argument.clone() }, with_points),
        letter if KERNEL_LETTERS.contains(letter) => Vec::new(),
        _ => argument_checks(argument, with_points),
    }
}

/// What a formula's operands are in a call. Results are not known yet.
pub(crate) fn operands_of(
    arguments: &BTreeMap<String, f64>,
    start: MachinePoint,
) -> impl Fn(&Operand) -> Option<f64> + '_ {
    move |operand| match operand {
        Operand::Argument(letter) => arguments.get(&letter.to_string()).copied(),
        Operand::StartZ => Some(start.z_mm),
        Operand::Result(_) => None,
    }
}

/// The call's arguments with their defaults, unless its wrapper would have refused them.
pub fn check_call(
    cycle: &CycleDeclaration,
    given: &BTreeMap<String, f64>,
    start: MachinePoint,
) -> Result<BTreeMap<String, f64>, Fault> {
    let defaults = cycle.arguments.iter().filter_map(|argument| Some((argument.letter.to_string(), argument.default?)));
    let arguments: BTreeMap<_, _> = defaults.chain(given.clone()).collect();
    let known = operands_of(&arguments, start);
    for argument in &cycle.arguments {
        let value = known(&Operand::Argument(argument.letter));
        let is_number = value.is_none_or(|value| value.abs() < MAX_VALUE);
        let failed = argument_checks(argument, false).iter().any(|check| check.alarm_if.evaluate(&known) != 0.0);
        if failed || !is_number {
            let Argument { letter, meaning, .. } = argument;
            let message = match value {
                Some(value) => format!("{letter} is {value}, and must be {}", crate::manual::range(argument)),
                None => format!("{letter} is missing: {meaning}"),
            };
            return Err(Fault::refusal(Alarm::argument(*letter), message));
        }
    }
    let mut rules = rules_at(cycle, Moment::AtCall).chain(rules_at(cycle, Moment::WithStart));
    if let Some(rule) = rules.find(|rule| rule.alarm_if.0.evaluate(&known) != 0.0) {
        return Err(Fault::refusal(rule.alarm, format!("the call breaks a rule of P{}: {}", cycle.number, rule.text)));
    }
    if let Some(key) = cycle.motion.legs().and_then(|legs| senseless_limit(legs, &known)) {
        let cause = format!("{key} of [motion.legs] gives no usable length for this call, so nothing limits its moves");
        return Err(Fault::refusal(Alarm::OUTSIDE_LIMITS, cause));
    }
    drop(known);
    Ok(arguments)
}

/// The key of a formula that divides by zero or takes a negative number's root, or of a margin below zero.
fn senseless_limit(legs: &LegMotion, known: &impl Fn(&Operand) -> Option<f64>) -> Option<&'static str> {
    let is_length = |formula: &Formula| formula.0.evaluate(known).abs() < MAX_VALUE;
    let is_sound = [
        ("size_mm", legs.size_mm.iter().flatten().all(is_length)),
        ("margin_mm", is_length(&legs.margin_mm) && legs.margin_mm.0.evaluate(known) >= 0.0),
        ("floor_mm", legs.floor_mm.iter().all(is_length)),
    ];
    is_sound.into_iter().find_map(|(key, is_sound)| (!is_sound).then_some(key))
}

/// The alarm that a wrapper raises on these results, which are in the order of their declaration.
pub fn check_results(cycle: &CycleDeclaration, call: &BeginCycle, values: &[f64]) -> Result<(), Fault> {
    let of_call = operands_of(&call.arguments, call.start);
    let results = || cycle.results.iter().zip(values).filter(|(_, value)| value.is_finite());
    let known = |operand: &Operand| match operand {
        Operand::Result(name) => results().find(|(result, _)| result.name == *name).map(|(_, &value)| value),
        _ => of_call(operand),
    };
    let Some(rule) = rules_at(cycle, Moment::WithResults).find(|rule| rule.alarm_if.0.evaluate(&known) != 0.0) else {
        return Ok(());
    };
    let figures: Vec<String> = results().map(|(result, value)| format!("{} {value:.4}", result.name)).collect();
    let cause = format!("{}, with {} in run {}", rule.text, figures.join(", "), call.run_id);
    Err(Fault::refusal(rule.alarm, cause))
}
