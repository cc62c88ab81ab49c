//! Values on the command line.

use std::time::Duration;

pub fn seconds(text: &str) -> Result<Duration, String> {
    text.parse()
        .ok()
        .filter(|value| *value > 0.0 && *value < 1e8)
        .map(Duration::from_secs_f64)
        .ok_or("expected seconds above 0".into())
}

pub fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|value: &f64| value.is_finite())).collect();
    numbers?.try_into().ok()
}

pub fn point(text: &str) -> Result<omm_schemas::MachinePoint, String> {
    numbers(text).map(Into::into).ok_or("expected three numbers, such as -550,-250,-570.5".into())
}

pub fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("expected a number above 0, with a decimal point".into())
}
