//! Reads a declaration from its TOML text, fills in what it may leave out, and refuses one that contradicts itself.

use crate::checks::range_check;
use omm_schemas::{Alarm, declaration::*};
use serde::Deserialize;
use std::collections::BTreeSet;

/// The letters that no dialect keeps for itself, beside [`COMMON_LETTERS`].
const OWN_LETTERS: &str = "ABCDEFHRSTUV";
/// The handshake has variables for this many.
const MAX_OWN_ARGUMENTS: usize = 10;
const MAX_RESULTS: usize = 5;
const MAX_NAME_LENGTH: usize = 32;
const MAX_TITLE_LENGTH: usize = 40;
const MAX_SENTENCE_LENGTH: usize = 200;

#[derive(Debug, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct DeclarationError {
    pub line: Option<usize>,
    /// With the remedy.
    pub cause: String,
}

#[derive(Deserialize)]
struct Common {
    arguments: Vec<Argument>,
}

pub fn read_declaration(text: &str) -> Result<CycleDeclaration, DeclarationError> {
    let mut cycle: CycleDeclaration = parse(text)?;
    let common: Common = parse(include_str!("common.toml"))?;
    let checked = fill_in(&mut cycle, &common.arguments).and_then(|()| validate(&cycle));
    checked.map(|()| cycle).map_err(|cause| DeclarationError { line: None, cause })
}

fn parse<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, DeclarationError> {
    toml::from_str(text).map_err(|error: toml::de::Error| {
        let line_at = |offset| 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        DeclarationError { line: error.span().map(|span| line_at(span.start)), cause: error.message().to_owned() }
    })
}

fn ensure(holds: bool, cause: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(cause()) }
}

fn fill_in(cycle: &mut CycleDeclaration, common: &[Argument]) -> Result<(), String> {
    for argument in &mut cycle.arguments {
        if let Some(common) = common.iter().find(|common| common.letter == argument.letter) {
            *argument = with_common_range(argument, common)?;
        }
    }
    for result in cycle.results.iter_mut().filter(|result| result.variable.is_empty()) {
        result.variable = result.name.clone();
    }
    for alarm in cycle.alarms.iter_mut().filter(|alarm| !THIRD_PARTY_ALARMS.contains(&alarm.number.0)) {
        let is_bare = alarm.text.is_empty() && alarm.remedy.is_empty();
        ensure(is_bare && !alarm.number.text().is_empty(), || {
            format!("alarm {} is not yours to define. Use 3190 to 3198", alarm.number.number())
        })?;
        alarm.text = alarm.number.text();
        alarm.remedy = alarm.number.remedy().to_owned();
    }
    let alarms = &cycle.alarms;
    for rule in cycle.rules.iter_mut().filter(|rule| rule.text.is_empty()) {
        let declared = alarms.iter().find(|alarm| alarm.number == rule.alarm);
        rule.text = declared.map_or_else(|| rule.alarm.text(), |alarm| alarm.text.clone());
    }
    Ok(())
}

fn with_common_range(declared: &Argument, common: &Argument) -> Result<Argument, String> {
    let letter = declared.letter;
    let Argument { meaning, default, otherwise, .. } = declared.clone();
    let words_only = Argument { letter, meaning, default, otherwise, ..Argument::default() };
    ensure(*declared == words_only, || {
        format!("{letter} has the same range in every cycle. Give it only a meaning or a default")
    })?;
    ensure(letter != 'Q' || declared.is_always_needed(), || "Q is the user's to give, and has no default".into())?;
    ensure(letter == 'K' || declared.otherwise.is_none(), || format!("{letter} cannot be left open. Give a default"))?;
    Ok(Argument {
        meaning: if declared.meaning.is_empty() { common.meaning.clone() } else { words_only.meaning },
        default: declared.default.or(common.default),
        otherwise: words_only.otherwise,
        ..common.clone()
    })
}

fn validate(cycle: &CycleDeclaration) -> Result<(), String> {
    ensure(CYCLE_NUMBERS.contains(&cycle.number), || {
        format!("{} is no cycle's number. Choose one from 1170 to 1199", cycle.number)
    })?;
    check_name(&cycle.name)?;
    check_words("the title", &cycle.title, MAX_TITLE_LENGTH)?;
    check_words("start", &cycle.start, MAX_SENTENCE_LENGTH)?;
    check_letters(cycle)?;
    cycle.arguments.iter().try_for_each(|argument| check_argument(cycle, argument))?;
    check_results(cycle)?;
    check_alarms(cycle)?;
    check_operands(cycle)
}

fn check_name(name: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    let is_sound = name.starts_with(|c: char| c.is_ascii_lowercase()) && name.chars().all(is_plain);
    ensure(is_sound && name.len() <= MAX_NAME_LENGTH, || {
        format!(
            "{name:?} is no name. Use up to {MAX_NAME_LENGTH} small letters, digits and '_', starting with a letter"
        )
    })
}

fn check_words(what: &str, text: &str, max_length: usize) -> Result<(), String> {
    let is_one_line = !text.trim().is_empty() && !text.contains(char::is_control);
    ensure(is_one_line && text.chars().count() <= max_length, || {
        format!("{what} must be one line of 1 to {max_length} characters")
    })
}

fn check_letters(cycle: &CycleDeclaration) -> Result<(), String> {
    let mut seen = BTreeSet::new();
    for letter in cycle.arguments.iter().map(|argument| argument.letter) {
        ensure(OWN_LETTERS.contains(letter) || COMMON_LETTERS.contains(letter), || {
            format!("no dialect can pass the argument {letter:?}. Use one of {OWN_LETTERS}")
        })?;
        ensure(seen.insert(letter), || format!("the argument {letter} is declared twice"))?;
    }
    ensure(cycle.own_letters().count() <= MAX_OWN_ARGUMENTS, || {
        format!("the handshake holds {MAX_OWN_ARGUMENTS} arguments beside {COMMON_LETTERS}. Leave some out")
    })?;
    let needed = match cycle.instrument {
        _ if !cycle.motion.moves() => "",
        Instrument::PointSensor if !cycle.motion.has_stations() => "QKWXYZ",
        Instrument::PointSensor => COMMON_LETTERS,
        Instrument::BallBar => "Q",
        _ => "MQ",
    };
    needed.chars().try_for_each(|letter| {
        ensure(seen.contains(&letter), || format!("this cycle needs {{ letter = \"{letter}\" }} among its arguments"))
    })
}

fn check_argument(cycle: &CycleDeclaration, argument: &Argument) -> Result<(), String> {
    let letter = argument.letter;
    check_words(&format!("the meaning of {letter}"), &argument.meaning, MAX_SENTENCE_LENGTH)?;
    let conditions = [argument.needed_with, argument.needed_without];
    let ways =
        [argument.default.is_some(), argument.otherwise.is_some(), conditions[0].is_some(), conditions[1].is_some()];
    ensure(ways.into_iter().filter(|&way| way).count() <= 1, || {
        format!("{letter} takes only one of default, otherwise, needed_with and needed_without")
    })?;
    for other in conditions.into_iter().flatten() {
        ensure(cycle.argument(other).is_some_and(|other| other.otherwise.is_some()), || {
            format!("{letter} depends on {other}, which must be an argument with an `otherwise`")
        })?;
    }
    let bounds = [argument.min, argument.above, argument.max];
    let mut numbers = bounds.into_iter().flatten().chain(argument.default).chain(argument.one_of.iter().copied());
    let is_ordered = match bounds {
        [Some(_), Some(_), _] => false,
        [Some(min), _, Some(max)] => min <= max,
        [_, Some(above), Some(max)] => above < max,
        _ => true,
    };
    let has_one_kind = argument.one_of.is_empty() || bounds == [None; 3];
    ensure(numbers.all(f64::is_finite) && is_ordered && has_one_kind, || {
        format!("{letter} needs either one_of, or a range from min or above to a higher max")
    })?;
    let is_refused = |value: f64| range_check(argument).is_some_and(|wrong| wrong.evaluate(&|_| Some(value)) != 0.0);
    ensure(!argument.default.is_some_and(is_refused), || format!("the default of {letter} is outside its range"))
}

fn check_results(cycle: &CycleDeclaration) -> Result<(), String> {
    ensure(cycle.results.len() <= MAX_RESULTS, || {
        format!("the handshake holds {MAX_RESULTS} results, and {} are declared", cycle.results.len())
    })?;
    let (mut names, mut variables) = (BTreeSet::new(), BTreeSet::new());
    for result in &cycle.results {
        check_name(&result.name)?;
        check_name(&result.variable)?;
        check_words(&format!("the meaning of {}", result.name), &result.meaning, MAX_SENTENCE_LENGTH)?;
        ensure(names.insert(&result.name) && variables.insert(&result.variable), || {
            format!("the result {} is declared twice", result.name)
        })?;
    }
    Ok(())
}

fn check_alarms(cycle: &CycleDeclaration) -> Result<(), String> {
    let mut seen = BTreeSet::new();
    for alarm in &cycle.alarms {
        let number = alarm.number.number();
        ensure(seen.insert(number), || format!("alarm {number} is declared twice"))?;
        check_words(&format!("the remedy of alarm {number}"), &alarm.remedy, MAX_SENTENCE_LENGTH)?;
    }
    for rule in &cycle.rules {
        let is_of_argument = rule.alarm.letter().is_some_and(|letter| cycle.argument(letter).is_some());
        ensure(is_of_argument || seen.contains(&rule.alarm.number()), || {
            format!(
                "a rule raises alarm {}. Declare it under alarms, or raise an argument's: {} for A, and so on",
                rule.alarm.number(),
                Alarm::argument('A').number()
            )
        })?;
    }
    let texts = cycle.alarms.iter().map(|alarm| &alarm.text).chain(cycle.rules.iter().map(|rule| &rule.text));
    let is_plain = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || " -.".contains(c);
    texts.into_iter().try_for_each(|text| {
        ensure(!text.trim().is_empty() && text.chars().all(is_plain), || {
            format!("a control cannot show the alarm text {text:?}. Use capitals, digits, spaces, '-' and '.'")
        })
    })
}

/// The formulas of the motion, and the letters that it names.
fn limits_of(motion: &Motion) -> (Vec<&Formula>, Vec<char>) {
    match motion {
        Motion::Raster(raster) => {
            ([&raster.columns, &raster.rows, &raster.readings].into_iter().chain(&raster.pitch_mm).collect(), vec![])
        }
        Motion::Stations(stations) => {
            let second = stations.second.iter().flat_map(|second| second.offset_mm.iter().chain([&second.visits]));
            ([&stations.sideways_mm, &stations.readings].into_iter().chain(second).collect(), vec![])
        }
        Motion::Legs(legs) => {
            let mut formulas: Vec<_> = legs.size_mm.iter().flatten().chain([&legs.margin_mm]).collect();
            formulas.extend(legs.floor_mm.iter().chain(legs.offsets.iter().map(|offsets| &offsets.count)));
            for change in legs.tool_change.iter() {
                formulas
                    .extend([&change.floor_mm].into_iter().chain(&change.rise_mm).chain(&change.together_margin_mm));
            }
            let tool = legs.tool_change.iter().map(|change| change.tool);
            (formulas, tool.chain(legs.offsets.iter().map(|offsets| offsets.first)).collect())
        }
        Motion::AtRest | Motion::Recording(_) => (vec![], vec![]),
    }
}

fn check_operands(cycle: &CycleDeclaration) -> Result<(), String> {
    let (formulas, letters) = limits_of(&cycle.motion);
    let in_limits = formulas.iter().flat_map(|formula| formula.0.operands());
    let in_results = cycle.results.iter().flat_map(|result| &result.absent_if).flat_map(|absent| absent.0.operands());
    let before_the_run = in_limits.chain(in_results).chain(letters.into_iter().map(Operand::Argument));
    let in_rules = cycle.rules.iter().flat_map(|rule| rule.alarm_if.0.operands());
    let mut uses = before_the_run.map(|operand| (operand, false)).chain(in_rules.map(|operand| (operand, true)));
    uses.try_for_each(|(operand, is_in_rule)| match operand {
        Operand::StartZ => Ok(()),
        Operand::Argument(letter) => {
            let argument = cycle.argument(letter).ok_or(format!("a formula uses {letter}, which is no argument"))?;
            ensure(letter != 'K' || !argument.may_be_absent(), || "a formula uses K, so K needs a default".into())
        }
        Operand::Result(name) => ensure(is_in_rule && cycle.results.iter().any(|result| result.name == name), || {
            format!("a formula uses {name:?}. Arguments are capitals, and only a rule can use a declared result")
        }),
    })
}
