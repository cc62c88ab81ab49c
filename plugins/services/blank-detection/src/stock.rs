//! Whether a finished part fits inside a blank, and where it leaves the most even stock.

mod clearance;

use crate::{Blank, Shape, WorkFrame};
use clearance::{Clearances, Layers};
use nalgebra::{Matrix3, Rotation3};
use omm_formats::{FileError, Unit, read_geometry};
use omm_geometry::{
    Vector,
    planar::{Circle, Flat, Rectangle, convex_hull},
};
use serde::{Deserialize, Serialize};
use std::{f64::consts::FRAC_PI_2, path::Path};

/// The part with one of its own axes upright.
struct Stance {
    up: char,
    rotation: Rotation3<f64>,
    hull: Vec<Flat>,
    layers: Layers,
    z_mm: [f64; 2],
}

pub struct Part {
    pub name: String,
    /// As it is drawn, and then on its sides.
    stances: Vec<Stance>,
    chord_error_mm: f64,
    /// What was left out or converted in reading the file.
    pub file_notes: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Placement {
    /// Absent if the least stock is within the uncertainty of zero.
    pub fits: Option<bool>,
    /// Negative where the part stands out.
    pub min_stock_mm: f64,
    /// On the thinner side in the work's X, Y and Z. For a cylinder, the first two are the radial stock.
    pub stock_mm: [f64; 3],
    /// The model's axis that points up.
    pub up: char,
    /// From the model to the work frame, as four rows.
    pub transform: [[f64; 4]; 4],
}

impl Part {
    pub fn read(path: &Path, unit: Unit) -> Result<Self, FileError> {
        let mut file = read_geometry(path, unit)?;
        let (name, chord_error_mm) = (path.file_name().unwrap_or_default().to_string_lossy(), file.chord_error_mm());
        let part = Self::new(&name, &file.take_cloud().points);
        Ok(Self { chord_error_mm: chord_error_mm.unwrap_or(0.0), file_notes: file.notes, ..part })
    }

    pub fn new(name: &str, corners: &[[f64; 3]]) -> Self {
        let stance = |(up, rows): (char, [usize; 3])| {
            let rotation = Rotation3::from_matrix_unchecked(Matrix3::from_rows(
                &rows.map(|axis| Vector::ith(axis, 1.0).transpose()),
            ));
            let points = || corners.iter().map(|&corner| rotation * Vector::from(corner));
            let z_mm = points().fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point.z), high.max(point.z)]);
            let layers = Layers::of(points(), z_mm);
            Stance { up, rotation, hull: convex_hull(layers.places().collect()), layers, z_mm }
        };
        Self {
            name: name.to_owned(),
            stances: [('z', [0, 1, 2]), ('y', [2, 0, 1]), ('x', [1, 2, 0])].map(stance).into(),
            chord_error_mm: 0.0,
            file_notes: Vec::new(),
        }
    }

    /// The part stays upright if it fits that way. `None` for a blank that is only an outline.
    pub fn place(&self, blank: &Blank, frame: WorkFrame) -> Option<Placement> {
        let doubt_mm = blank.edge_doubt_mm().max(blank.seen.top_doubt_mm) + blank.seen.noise_mm + self.chord_error_mm;
        let placements: Vec<Placement> =
            self.stances.iter().filter_map(|stance| stance.place(blank, frame, doubt_mm)).collect();
        let upright = placements.first().filter(|placement| placement.fits == Some(true));
        upright.or(placements.iter().rev().max_by(|a, b| a.min_stock_mm.total_cmp(&b.min_stock_mm))).cloned()
    }
}

impl Stance {
    fn place(&self, blank: &Blank, frame: WorkFrame, doubt_mm: f64) -> Option<Placement> {
        let (turn_rad, centre, side_mm) = match &blank.shape {
            Shape::Cuboid(rectangle) => {
                let bounds = self.best_bounds(rectangle.size)?;
                (-bounds.angle_rad, bounds.centre, (rectangle.size - bounds.size) / 2.0)
            }
            Shape::Cylinder(circle) => {
                Circle::around(&self.hull).map(|own| (0.0, own.centre, Flat::repeat(circle.radius - own.radius)))?
            }
            Shape::Outline(..) => return None,
        };
        let stock_mm = side_mm.push((blank.height_mm - (self.z_mm[1] - self.z_mm[0])) / 2.0);
        let turn = Rotation3::from_axis_angle(&Vector::z_axis(), turn_rad);
        let own_middle = centre.push((self.z_mm[0] + self.z_mm[1]) / 2.0);
        let clearances = Clearances::of(blank, frame, &self.layers, &self.hull, turn, own_middle);
        // The part stays in the middle, unless a flat or a chamfer leaves room for it only elsewhere.
        let is_sure = |shift: &Vector| clearances.at(shift).sure_mm > doubt_mm;
        let may_fit = |shift: &Vector| clearances.at(shift).likely_mm >= -doubt_mm;
        let shifts = || std::iter::once(Vector::zeros()).chain(std::iter::once_with(|| clearances.best_shift()));
        let shift = shifts().find(is_sure).or_else(|| shifts().find(may_fit)).unwrap_or_default();
        let middle = crate::blank::work_plan(frame, &blank.shape.centre())
            .push(blank.top_z_mm - frame.origin.z_mm - blank.height_mm / 2.0);
        let translation = middle + shift - turn * own_middle;
        let transform = (turn * self.rotation).to_homogeneous().append_translation(&translation).transpose().into();
        let least = clearances.at(&shift);
        let mut stock_mm = stock_mm.inf(&least.by_axis_mm);
        if matches!(blank.shape, Shape::Cylinder(_)) {
            stock_mm = Flat::repeat(stock_mm.xy().min()).push(stock_mm.z);
        }
        Some(Placement {
            fits: if is_sure(&shift) { Some(true) } else { (!may_fit(&shift)).then_some(false) },
            min_stock_mm: stock_mm.min(),
            stock_mm: stock_mm.into(),
            up: self.up,
            transform,
        })
    }

    /// The bounds, at any angle, that leave the most on their thinner side. The drawn axes win a tie.
    fn best_bounds(&self, size: Flat) -> Option<Rectangle> {
        let thinnest_mm = |bounds: &Rectangle| (size - bounds.size).min();
        let best = |angles: &mut dyn Iterator<Item = f64>| {
            let bounds = angles.map(|angle_rad| Rectangle::around_at(&self.hull, angle_rad));
            bounds.reduce(|best, next| if thinnest_mm(&next) > thinnest_mm(&best) + 1e-6 { next } else { best })
        };
        let step_rad = FRAC_PI_2 / 360.0;
        let coarse = best(&mut [0, 360].into_iter().chain(-360..360).map(|step| f64::from(step) * step_rad))?.angle_rad;
        best(&mut [0].into_iter().chain(-200..200).map(|step| coarse + f64::from(step) * step_rad / 200.0))
            .filter(|_| !self.hull.is_empty())
    }
}
