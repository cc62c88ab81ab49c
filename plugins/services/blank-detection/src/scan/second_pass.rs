//! A closer look at a cuboid whose edges lie along the laser line and along the feed.
//!
//! Each corner gets a short pass with lines close together. The pass slants a little, so that the
//! edge along the feed falls at every place within the pitch of the line's points.

use super::path::Pass;
use crate::{
    Blank, Shape,
    detect::{
        edges::turned_to,
        grid::{Area, Grid, Point, plan},
        rim::EDGE_DEPTH_MM,
        side::Side,
    },
};
use omm_geometry::{
    planar::{Flat, Rectangle},
    statistics::median,
};

/// The wanted distance between lines.
pub const SPACING_MM: f64 = 0.02;
/// An edge that is more certain gains nothing.
const GOOD_ENOUGH_MM: f64 = 0.01;
const MAX_TURN_DEG: f64 = 6.0;
const SLANT: f64 = 0.1;
/// How far a pass runs into the face, and how far from the corner the line's middle is.
const INTO_MM: f64 = 3.5;
const BESIDE_MM: f64 = 7.0;
const STRETCH_MM: f64 = 0.6;

pub fn is_needed(blank: &Blank) -> Option<Rectangle> {
    let Shape::Cuboid(rectangle) = blank.shape else { return None };
    (rectangle.angle_rad.to_degrees().abs() < MAX_TURN_DEG && blank.uncertainty_mm > GOOD_ENOUGH_MM)
        .then_some(rectangle)
}

/// Round the corners from the one nearest to `from`. `line` is the line's middle, from the spindle nose.
/// Each edge is crossed once either way, so an error of the delay cancels.
pub fn passes(blank: &Blank, rectangle: &Rectangle, line: Flat, z_mm: f64, from: Flat, feed_mm_min: f64) -> Vec<Pass> {
    let mut corners: Vec<(usize, Flat)> = rectangle.corners().into_iter().enumerate().collect();
    let away = |index: &usize| (corners[*index].1 - line - from).norm();
    let nearest = (0..4).min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(0);
    corners.rotate_left(nearest);
    let pass = |(index, corner): (usize, Flat)| {
        let inward = (rectangle.centre - corner).map(f64::signum);
        let middle = corner - line + Flat::x() * inward.x * BESIDE_MM.min(rectangle.size.x / 2.0);
        let outside_mm = blank.uncertainty_mm + 0.3 + 2.0 * BESIDE_MM * rectangle.angle_rad.abs();
        let mut ends = [-outside_mm, INTO_MM].map(|mm| middle + Flat::new(SLANT, inward.y) * mm);
        ends.rotate_left(usize::from(index == 1 || index == 2));
        Pass::over(ends[0], ends[1], z_mm, feed_mm_min)
    };
    corners.into_iter().map(pass).collect()
}

/// `clouds` has the points of each pass. `None` if an edge was not seen well enough to improve on it.
pub fn refined(blank: &Blank, rectangle: &Rectangle, clouds: &[Vec<Point>], form_mm: f64) -> Option<Blank> {
    let (mut boundary, mut half_step_mm): ([Vec<Flat>; 4], f64) = Default::default();
    let slack_mm = 0.1 + blank.tilt_deg.to_radians() * rectangle.size.max();
    let depths_mm = -EDGE_DEPTH_MM.min(blank.height_mm / 2.0)..slack_mm;
    for cloud in clouds {
        let material: Vec<Point> =
            cloud.iter().filter(|point| depths_mm.contains(&(point[2] - blank.top_z_mm))).copied().collect();
        let Some(grid) = Area::around(&material).map(|area| Grid::new(&material, area, 0.2)) else { continue };
        let near_edge = grid
            .points()
            .iter()
            .map(plan)
            .filter(|place| rectangle.distance(place) > -blank.uncertainty_mm - form_mm - 0.5);
        let places: Vec<Flat> = near_edge.filter(|&place| grid.near(place, 0.12).nth(3).is_some()).collect();
        for (index, boundary) in boundary.iter_mut().enumerate() {
            let side = Side::new(
                rectangle.length(index) - 2.0 * blank.uncertainty_mm,
                &places,
                blank.uncertainty_mm + form_mm + 0.5,
                rectangle.unrolled(index),
            );
            let mut edge = side.edge_points(side.stretches(STRETCH_MM), 0.15);
            // The pass's own ends are no edge, and a patch of false readings only takes material away.
            edge.retain(|(at, _)| at.y.abs() <= blank.uncertainty_mm + form_mm);
            let Some(outer_mm) = omm_geometry::statistics::quantile(edge.iter().map(|(at, _)| at.y), 0.7) else {
                continue;
            };
            edge.retain(|(at, _)| (at.y - outer_mm).abs() <= 0.02 + blank.uncertainty_mm * 0.02);
            if edge.len() >= 3 {
                half_step_mm = half_step_mm.max(median(edge.iter().map(|(_, mm)| *mm))?);
                boundary.extend(edge.iter().map(|(at, _)| rectangle.place(index, at.x, at.y)));
            }
        }
    }
    let (turned, means) = turned_to(rectangle, &boundary, 0.02);
    let [a, b, c, d] = means;
    let means = [a?, b?, c?, d?];
    let uncertainty_mm = means.iter().map(|mean| mean.deviation).fold(half_step_mm, f64::max);
    Some(Blank { shape: Shape::Cuboid(turned.grown(means.map(|mean| mean.mean))), uncertainty_mm, ..blank.clone() })
}
