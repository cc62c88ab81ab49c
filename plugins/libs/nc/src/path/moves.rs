//! One line, arc or helix.

use crate::{
    NcError,
    arcs::{Arc, Point},
};
use std::{
    f64::consts::{FRAC_PI_2, TAU},
    fmt,
};

/// Where a block stands. Text with no O line is program 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub program: u32,
    pub line: usize,
}

impl Source {
    pub(super) fn error(self, message: impl Into<String>) -> NcError {
        NcError { program: Some(self.program).filter(|&number| number != 0), line: self.line, message: message.into() }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.line)?;
        if self.program == 0 { Ok(()) } else { write!(f, " of O{:04}", self.program) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    pub source: Source,
    pub from_mm: Point,
    pub to_mm: Point,
    /// `None` at rapid.
    pub feed_mm_min: Option<f64>,
    pub arc: Option<Arc>,
    /// Not so for a move from the start, or to or from a reference point whose place nobody stated.
    pub is_placed: bool,
}

impl Move {
    /// `share` runs from 0 at its start to 1 at its end.
    pub fn point(&self, share: f64) -> Point {
        let mut point = self.from_mm.lerp(&self.to_mm, share);
        if let Some(arc) = &self.arc {
            let ([u, v], (sin, cos)) = (arc.axes(), (arc.start_rad + share * arc.sweep_rad).sin_cos());
            let radius_mm = arc.radii_mm[0] + share * (arc.radii_mm[1] - arc.radii_mm[0]);
            (point[u], point[v]) = (arc.centre_mm[0] + radius_mm * cos, arc.centre_mm[1] + radius_mm * sin);
        }
        point
    }

    /// Of length 1, or 0 for a move that goes nowhere.
    pub fn direction(&self, share: f64) -> Point {
        let mut way = self.to_mm - self.from_mm;
        if let Some(arc) = &self.arc {
            let ([u, v], (sin, cos)) = (arc.axes(), (arc.start_rad + share * arc.sweep_rad).sin_cos());
            (way[u], way[v]) = (-sin * arc.sweep_rad * arc.radii_mm[0], cos * arc.sweep_rad * arc.radii_mm[0]);
        }
        way.try_normalize(1e-12).unwrap_or_default()
    }

    pub fn length_mm(&self) -> f64 {
        let way = self.to_mm - self.from_mm;
        self.arc.map_or(way.norm(), |arc| {
            (arc.sweep_rad * (arc.radii_mm[0] + arc.radii_mm[1]) / 2.0).hypot(way[arc.normal])
        })
    }

    /// The share, within a range, at which it comes nearest to a point.
    pub fn nearest(&self, point: &Point, [low, high]: [f64; 2]) -> f64 {
        let way = self.to_mm - self.from_mm;
        let Some(arc) = &self.arc else {
            return ((point - self.from_mm).dot(&way) / way.norm_squared().max(1e-24)).max(low).min(high);
        };
        let ((radius_mm, angle_rad), middle) = (arc.polar(point), (low + high) / 2.0);
        let beyond_rad = angle_rad - arc.start_rad - middle * arc.sweep_rad;
        let (turn, rise) = (TAU / arc.sweep_rad.abs(), way[arc.normal]);
        let mut by_angle = middle + (beyond_rad - TAU * (beyond_rad / TAU).round()) / arc.sweep_rad;
        if rise == 0.0 {
            return by_angle.max(low).min(high);
        }
        // On a helix the height chooses the turn, and has its say along it.
        let by_height = (point[arc.normal] - self.from_mm[arc.normal]) / rise;
        let turns = ((by_height - by_angle) / turn).round();
        by_angle += turn
            * turns.max(((low - by_angle) / turn).ceil().min(0.0)).min(((high - by_angle) / turn).floor().max(0.0));
        let round = radius_mm * arc.radii_mm[0] * arc.sweep_rad.powi(2);
        ((by_angle * round + by_height * rise * rise) / (round + rise * rise)).max(low).min(high)
    }

    /// Its ends, and where an arc is furthest along an axis.
    pub(super) fn extremes(&self) -> impl Iterator<Item = Point> {
        let share = |arc: Arc, quarter: u8| {
            ((f64::from(quarter) * FRAC_PI_2 - arc.start_rad) * arc.sweep_rad.signum()).rem_euclid(TAU)
                / arc.sweep_rad.abs()
        };
        let quarters = self.arc.into_iter().flat_map(move |arc| (0..4).map(move |quarter| share(arc, quarter)));
        quarters.filter(|&share| share < 1.0).map(|share| self.point(share)).chain([self.from_mm, self.to_mm])
    }
}
