//! Times and texts as the page shows them.

/// In the unit that suits it.
pub(crate) fn span(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.0} s"),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

/// A text from the bus may be of any length.
pub(crate) fn short(text: &str) -> String {
    text.char_indices().nth(400).map_or_else(|| text.to_owned(), |(end, _)| format!("{}\u{2026}", &text[..end]))
}

/// A cycle's title, or else its number.
pub(crate) fn cycle_name(number: u32, title: Option<&str>) -> String {
    title.map_or_else(|| format!("P{number}"), short)
}
