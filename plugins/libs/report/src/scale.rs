//! Colours and units for deviations.

use crate::canvas::Colour;

/// The first of 1, 2, 5, 10, ... um that holds the deviation.
pub(crate) fn round_limit_mm(largest_mm: f64) -> f64 {
    let mut steps = (-3..4).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    steps.find(|&limit| limit >= largest_mm).unwrap_or(largest_mm)
}

/// Blue at -1, near white at 0, red at 1: readable with any colour vision.
pub(crate) fn diverging(fraction: f64) -> Colour {
    let end = if fraction < 0.0 { [33.0, 102.0, 172.0] } else { [178.0, 24.0, 43.0] };
    end.map(|channel: f64| (242.0 + (channel - 242.0) * fraction.abs().min(1.0)) as u8)
}

/// Dark blue at 0, yellow at 1.
pub fn height_colour(share: f64) -> Colour {
    [(40.0, 245.0), (55.0, 205.0), (110.0, 90.0)]
        .map(|(dark, light)| (dark + (light - dark) * share.clamp(0.0, 1.0)) as u8)
}

pub(crate) fn css([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
