//! A declaration in words, for the manual and for `omm cycles list`.

use omm_schemas::declaration::*;

/// The variable of the first result, with the site's settings at their defaults.
const FIRST_RESULT: usize = 113;

/// Those that every call needs, and the others, each in the alphabet's order.
pub fn letters(cycle: &CycleDeclaration) -> [String; 2] {
    [true, false].map(|is_needed| {
        let is_listed =
            |letter: &char| cycle.argument(*letter).is_some_and(|found| found.is_always_needed() == is_needed);
        ('A'..='Z').filter(is_listed).map(String::from).collect::<Vec<_>>().join(" ")
    })
}

pub fn range(argument: &Argument) -> String {
    let whole = if argument.whole { "a whole number " } else { "" };
    let text = match (argument.min, argument.above, argument.max) {
        (Some(min), _, Some(max)) => format!("{whole}from {min} to {max}"),
        (Some(min), _, None) => format!("{whole}from {min}"),
        (None, Some(above), Some(max)) => format!("{whole}above {above} and at most {max}"),
        (None, Some(above), None) => format!("{whole}above {above}"),
        (None, None, Some(max)) => format!("{whole}at most {max}"),
        (None, None, None) => match argument.one_of.iter().map(f64::to_string).collect::<Vec<_>>().split_last() {
            Some((only, [])) => only.clone(),
            Some((last, others)) => format!("{} or {last}", others.join(", ")),
            None if argument.whole => whole.into(),
            None => "any number".into(),
        },
    };
    text.trim_end().to_owned()
}

/// What holds when the argument is left out.
pub fn if_left_out(argument: &Argument) -> String {
    match argument {
        Argument { default: Some(default), .. } => default.to_string(),
        Argument { otherwise: Some(otherwise), .. } => otherwise.clone(),
        Argument { needed_with: Some(other), .. } => format!("needed with {other}"),
        Argument { needed_without: Some(other), .. } => format!("needed without {other}"),
        _ => "needed".into(),
    }
}

/// From the end of its name.
pub fn unit_of(result: &DeclaredResult) -> &'static str {
    let units = [("_mm", "mm"), ("_mm_min", "mm/min"), ("_deg", "degrees"), ("_arcmin", "arcmin"), ("_s", "s")];
    units.into_iter().find(|(ending, _)| result.name.ends_with(ending)).map_or("", |(_, unit)| unit)
}

/// The cycle's tables in Markdown.
pub fn tables(cycle: &CycleDeclaration) -> String {
    let mut text = format!("`G65 P{}`, or `o<omm_{}> call` on LinuxCNC. {}\n\n", cycle.number, cycle.name, cycle.start);
    text += "| Letter | Meaning | Unit | Range | Default |\n| --- | --- | --- | --- | --- |\n";
    for argument in ('A'..='Z').filter_map(|letter| cycle.argument(letter)) {
        let Argument { letter, meaning, unit, .. } = argument;
        text += &format!("| {letter} | {meaning} | {unit} | {} | {} |\n", range(argument), if_left_out(argument));
    }
    if let Motion::Recording(RecordingEnd { number, name }) = &cycle.motion {
        text += &format!("\n`G65 P{number}`, or `o<omm_{name}> call`, ends the recording and gives the results.\n");
    }
    text += "\n| Result | On LinuxCNC | Meaning | Unit |\n| --- | --- | --- | --- |\n";
    for (number, result) in (FIRST_RESULT..).zip(&cycle.results) {
        text += &format!("| #{number} | `#<_omm_{}>` | {} | {} |\n", result.variable, result.meaning, unit_of(result));
    }
    let alarms: Vec<String> = cycle.alarms.iter().map(|alarm| alarm.number.number().to_string()).collect();
    text + &format!("\nBeside the [alarms](cycles.md#alarms) of every cycle, it can raise {}.\n", alarms.join(", "))
}
