//! How a cloud samples its surfaces. An edge lies beyond the last point by a share of that step.

use super::grid::{Grid, plan};
use omm_geometry::{
    planar::{Flat, heading},
    statistics::{median, quantile},
    thinned,
};

const TRIALS: usize = 150;
/// Points lie in lines if their neighbours lean this much one way, where 1 is all the way.
const LINED: f64 = 0.6;
/// The same in a wider circle, where a raster or scattered points lean no way at all.
const WIDELY_LINED: f64 = 0.4;
/// A line has left a surface when this many points in a row are missing from it.
const MISSING: f64 = 4.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampling {
    /// Between neighbouring points.
    pub pitch_mm: f64,
    /// Between scan lines. Without lines, across the usual gap.
    pub spacing_mm: f64,
    /// The direction of the scan lines, if the points lie in lines.
    pub along: Option<Flat>,
}

impl Sampling {
    /// `None` if the points lie too far apart to show a surface.
    pub fn of(grid: &Grid) -> Option<Self> {
        let nearest = |place: Flat| {
            [0.25, 1.0, 4.0, 12.0].into_iter().find_map(|radius_mm| {
                let mut offsets: Vec<Flat> = grid
                    .near(place, radius_mm)
                    .map(|point| plan(point) - place)
                    .filter(|offset| offset.norm() > 1e-4)
                    .collect();
                let by_length = |a: &Flat, b: &Flat| a.norm_squared().total_cmp(&b.norm_squared());
                (offsets.len() >= 8).then(|| offsets.select_nth_unstable_by(7, by_length))?;
                offsets[..8].sort_by(by_length);
                Some((place, *offsets.first_chunk::<8>()?))
            })
        };
        let trials: Vec<(Flat, [Flat; 8])> =
            thinned(grid.points(), TRIALS).iter().map(plan).filter_map(nearest).collect();
        // With its angle doubled, a direction adds to its opposite and cancels its perpendicular.
        let doubled = |offset: &Flat| Flat::new(offset.x * offset.x - offset.y * offset.y, 2.0 * offset.x * offset.y);
        let lean = |offsets: &[Flat]| {
            offsets.iter().map(doubled).sum::<Flat>() / offsets.iter().map(Flat::norm_squared).sum::<f64>()
        };
        let mut mean_lean = trials.iter().map(|(_, offsets)| lean(&offsets[..4])).sum::<Flat>() / trials.len() as f64;
        let mut is_lined = mean_lean.norm() >= LINED;
        if !is_lined {
            // The lines of two passes can lie a pitch apart, and then only a wider look shows their direction.
            let wide_lean = |(place, offsets): &(Flat, [Flat; 8])| {
                let around = grid.near(*place, 2.5 * offsets[7].norm());
                lean(&around.map(|point| plan(point) - place).collect::<Vec<_>>())
            };
            mean_lean = trials.iter().map(wide_lean).sum::<Flat>() / trials.len() as f64;
            is_lined = mean_lean.norm() >= WIDELY_LINED;
        }
        let pitch_mm = median(trials.iter().map(|(_, offsets)| (offsets[0].norm() + offsets[1].norm()) / 2.0))?;
        if !is_lined {
            let spacing_mm = median(trials.iter().map(|(_, offsets)| offsets[7].norm()))?;
            return Some(Self { pitch_mm: spacing_mm / 2.0, spacing_mm, along: None });
        }
        let along = heading(mean_lean.y.atan2(mean_lean.x) / 2.0);
        let to_next_line = |place: Flat| {
            [1.3, 4.0, 12.0].into_iter().find_map(|radius_mm| {
                let offsets = grid.near(place, radius_mm).map(|point| plan(point) - place);
                let beside = offsets
                    .filter(|offset| offset.dot(&along).abs() < 2.0 * pitch_mm)
                    .map(|offset| along.perp(&offset));
                beside.filter(|&mm| mm > 1.5 * pitch_mm).min_by(f64::total_cmp)
            })
        };
        // Where passes overlap the lines are closer, and the wider spacing is the one that counts.
        let spacing_mm = quantile(trials.iter().filter_map(|(place, _)| to_next_line(*place)), 0.85)?;
        Some(Self { pitch_mm, spacing_mm, along: Some(along) })
    }

    /// The largest step between samples in a direction.
    pub fn step_mm(&self, direction: &Flat) -> f64 {
        self.along.map_or(self.spacing_mm, |along| self.spacing_mm * along.perp(direction).abs() + self.pitch_mm)
    }

    /// How far an edge that faces in a direction can lie beyond the outermost point near it.
    pub fn gap_mm(&self, direction: &Flat) -> f64 {
        let Some(along) = self.along else { return self.spacing_mm };
        let share = along.dot(direction).abs();
        if share > 0.5 {
            self.pitch_mm * share
        } else {
            self.spacing_mm.min(self.pitch_mm + self.spacing_mm * (1.0 - share))
        }
    }

    /// A point has neighbours on its own surface within this.
    pub fn line_reach_mm(&self) -> f64 {
        if self.along.is_some() { MISSING * self.pitch_mm } else { 1.2 * self.spacing_mm }
    }

    pub fn mm2_a_point(&self) -> f64 {
        self.pitch_mm * self.spacing_mm
    }
}
