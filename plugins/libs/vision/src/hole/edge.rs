//! The rim to a fraction of a pixel, along lines across it.

use super::segment::Light;
use crate::{Ellipse, Image};
use omm_geometry::planar::{Flat, left_of};
use std::f64::consts::TAU;

/// The inside must be at most this bright against the outside.
const MAX_INSIDE: f64 = 0.65;

#[derive(Clone, Copy)]
pub(super) enum Ray {
    /// With the standard deviation of its blur, in pixels.
    Edge(Flat, f64),
    Saturated,
    BeyondFrame,
    /// Nothing dark lies inside the outline here.
    Hidden,
}

/// Each looks `reach` pixels to either side of the outline.
pub(super) fn rays(image: &Image, light: &Light, outline: &Ellipse, reach: f64, count: usize) -> Vec<Ray> {
    let step = (reach / 14.0).max(0.5);
    let (half, apart) = ((reach / step) as i32, (TAU * outline.radius / count as f64 / 3.0).min(2.5));
    let mut profile = Vec::new();
    let ray = |index: usize| {
        let angle = TAU * index as f64 / count as f64;
        let (on, along) =
            (outline.point(angle), (outline.point(angle + 1e-3) - outline.point(angle - 1e-3)).normalize());
        let out = -left_of(&along) * step;
        // The light's own slope would draw the edge towards the brighter side.
        let (fade, mut is_saturated) = (light.at(&(on + out)) / light.at(&on) - 1.0, false);
        profile.clear();
        for sample in (-half..=half).map(f64::from) {
            let level = |aside: f64| {
                let at = on + out * sample + along * (aside * apart);
                image.at(at.x, at.y)
            };
            let (Some(left), Some(middle), Some(right)) = (level(-1.0), level(0.0), level(1.0)) else {
                if sample < f64::from(half) / 3.0 {
                    return Ray::BeyondFrame;
                }
                break;
            };
            is_saturated |= middle >= 0.99 && sample.abs() < f64::from(half) * 0.7;
            profile.push((left + middle + right) / 3.0 / (1.0 + fade * sample));
        }
        match crossing(&profile) {
            Some(_) if is_saturated => Ray::Saturated,
            Some((at, blur)) => Ray::Edge(on + out * (at - f64::from(half)), blur * step),
            None => Ray::Hidden,
        }
    };
    (0..count).map(ray).collect()
}

/// Where a profile rises halfway from the level just before its edge to that just after, and its blur.
fn crossing(profile: &[f64]) -> Option<(f64, f64)> {
    let last = profile.len().checked_sub(1)?;
    let rise = |index: usize| profile[(index + 1).min(last)] - profile[index.saturating_sub(1)];
    // The texture has steep places too, but they do not begin in the dark.
    let weight = |index: usize| rise(index) / (profile[index] + 0.02).sqrt();
    let steepest = (1..last).max_by(|&a, &b| weight(a).total_cmp(&weight(b))).filter(|&index| rise(index) > 0.0)?;
    let value = |at: f64| {
        let at = at.clamp(0.0, last as f64 - 1e-9);
        profile[at as usize] + (profile[at as usize + 1] - profile[at as usize]) * at.fract()
    };
    let (mut at, mut blur, mut levels) = (steepest as f64, 1.0, [0.0; 2]);
    for _ in 0..7 {
        levels = [-1.0, 1.0]
            .map(|side| (value(at + side * (1.7 * blur + 0.5)) + value(at + side * (2.3 * blur + 0.5))) / 2.0);
        let slope = (value(at + blur / 2.0) - value(at - blur / 2.0)) / blur;
        (slope > 0.0).then_some(())?;
        // The edge is symmetric about its middle. The texture's own level counts the less, the closer that is tested.
        let middle = (value(at - blur - 0.5) + value(at + blur + 0.5)) / 2.0;
        at += ((middle - value(at)) / slope).clamp(-blur, blur);
        blur = ((levels[1] - levels[0]) / slope / 2.45).clamp(0.4, last as f64 / 6.0);
    }
    (levels[0] <= MAX_INSIDE * levels[1] && (1.0..last as f64 - 1.0).contains(&at)).then_some((at, blur))
}
