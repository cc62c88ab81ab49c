//! An upright solid of one cross-section.

use crate::Mesh;
use std::f64::consts::{PI, TAU};

const CHORD_ERROR_MM: f64 = 0.001;

#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    /// Anticlockwise seen from above.
    Polygon(Vec<[f64; 2]>),
    Circle {
        centre_mm: [f64; 2],
        radius_mm: f64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Prism {
    pub profile: Profile,
    /// Of the bottom and the top.
    pub z_mm: [f64; 2],
}

impl Profile {
    /// A circle's chords stay within a micron of it.
    pub fn corners(&self) -> Vec<[f64; 2]> {
        match *self {
            Self::Polygon(ref corners) => corners.clone(),
            Self::Circle { centre_mm: [x, y], radius_mm } => {
                let count = ((PI / (2.0 * CHORD_ERROR_MM / radius_mm).sqrt() / 4.0).ceil() * 4.0).clamp(16.0, 4096.0);
                let corner = |index: u32| (TAU * f64::from(index) / count).sin_cos();
                (0..count as u32).map(corner).map(|(sin, cos)| [x + radius_mm * cos, y + radius_mm * sin]).collect()
            }
        }
    }
}

impl Prism {
    pub fn mesh(&self) -> Mesh {
        let (corners, [bottom, top]) = (self.profile.corners(), self.z_mm);
        let at = |index: usize, z| [corners[index % corners.len()][0], corners[index % corners.len()][1], z];
        let mut indices: Vec<usize> = Vec::new();
        earcut::Earcut::new().earcut(corners.iter().copied(), &[], &mut indices);
        let caps =
            indices.as_chunks().0.iter().flat_map(|&[a, b, c]| {
                [[a, b, c].map(|index| at(index, top)), [a, c, b].map(|index| at(index, bottom))]
            });
        let walls = (0..corners.len()).flat_map(|a| {
            [[at(a, bottom), at(a + 1, bottom), at(a + 1, top)], [at(a, bottom), at(a + 1, top), at(a, top)]]
        });
        Mesh { triangles: caps.chain(walls).collect() }
    }
}
