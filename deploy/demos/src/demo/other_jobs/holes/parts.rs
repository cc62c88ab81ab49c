//! The drilled parts of the demo: their drawings, and what was really made.

use omm_cell_link::{Drilled, DrilledHole};
use omm_geometry::planar::{Flat, heading};
use omm_virtual_cell::Turned;
use rand::{Rng, SeedableRng};
use std::f64::consts::TAU;

/// The middle of the chuck's face.
pub const CHUCK_MM: [f64; 3] = [0.0, 100.0, -600.0];
const ECCENTRICITY_MM: f64 = 0.03;
/// Each hole is out of place by up to this angle about the rotary axis, and by as long an arc along it.
const PLANTED_ARCMIN: f64 = 8.0;

pub struct Part {
    pub name: &'static str,
    pub drawn: Drilled,
    pub made: Drilled,
    /// Where the cycle starts, along the axis.
    pub start_x_mm: f64,
}

impl Part {
    /// The paper's, with its broken drill at 270 degrees.
    pub fn shell(seed: u64) -> Self {
        let holes = (0..12).map(|index| DrilledHole {
            a_deg: 30.0 * f64::from(index),
            x_mm: 20.0,
            y_mm: 0.0,
            diameter_mm: 0.5,
            obstructed: false,
        });
        let drawn = Drilled {
            origin_mm: CHUCK_MM,
            length_mm: 30.0,
            semi_axes_mm: [11.2, 14.0],
            taper: 0.0,
            eccentricity_mm: [0.0; 2],
            holes: holes.collect(),
        };
        Self::make("shell", drawn, 20.0, 9, seed)
    }

    /// A thin, tapered section with 79 holes in eight rows, drilled at up to 18 degrees to its normal.
    pub fn blade(seed: u64) -> Self {
        let (semi_axes_mm, taper, mut holes) = ([8.0, 18.0], 0.003, Vec::new());
        // Round the section from its leading edge, and against its normal there.
        let rows = [
            (0.0, 0.0),
            (25.0, 10.0),
            (60.0, -18.0),
            (110.0, 14.0),
            (165.0, -8.0),
            (235.0, 18.0),
            (290.0, -14.0),
            (335.0, -5.0),
        ];
        for (row, (round_deg, lean_deg)) in rows.into_iter().enumerate() {
            let way = heading(f64::to_radians(round_deg)).yx();
            let a_deg = ((way.x / semi_axes_mm[0]).atan2(way.y / semi_axes_mm[1]).to_degrees() + lean_deg)
                .rem_euclid(360.0)
                .round();
            holes.extend((0..if row == 0 { 9 } else { 10 }).map(|index| {
                let x_mm = 15.0 + 4.0 * f64::from(index) + 2.0 * (row % 2) as f64;
                let on_surface = way.component_mul(&Flat::from(semi_axes_mm)) * (1.0 - taper * x_mm);
                let y_mm = on_surface.dot(&heading(-a_deg.to_radians()));
                DrilledHole {
                    a_deg,
                    x_mm,
                    y_mm: (y_mm * 1e3).round() / 1e3,
                    diameter_mm: [0.5, 0.4, 0.3][row % 3],
                    obstructed: false,
                }
            }));
        }
        Self::make(
            "blade",
            Drilled { origin_mm: CHUCK_MM, length_mm: 60.0, semi_axes_mm, taper, eccentricity_mm: [0.0; 2], holes },
            15.0,
            42,
            seed,
        )
    }

    /// The first hole is the datum, and so has no error.
    fn make(name: &'static str, drawn: Drilled, start_x_mm: f64, broken: usize, seed: u64) -> Self {
        let (mut random, mut made) = (rand_chacha::ChaCha8Rng::seed_from_u64(seed), drawn.clone());
        made.eccentricity_mm = (heading(random.random_range(0.0..TAU)) * ECCENTRICITY_MM).into();
        for hole in &mut made.holes[1..] {
            let most_mm = (PLANTED_ARCMIN / 60.0).to_radians() * height_mm(&drawn, hole, Flat::zeros());
            [hole.x_mm, hole.y_mm] = [hole.x_mm, hole.y_mm].map(|mm| mm + random.random_range(-most_mm..most_mm));
        }
        made.holes[broken].obstructed = true;
        Self { name, drawn, made, start_x_mm }
    }

    /// The file of nominal holes, as CAD would give it.
    pub fn pattern(&self) -> String {
        let row = |hole: &DrilledHole| {
            let (z, step) = (|x, y| height_mm(&self.drawn, hole, Flat::new(x, y)), 0.01);
            let [slope_x, slope_y] =
                [z(step, 0.0) - z(-step, 0.0), z(0.0, step) - z(0.0, -step)].map(|rise| rise / (2.0 * step));
            let rho = slope_y.hypot(1.0).powi(3) * step * step / (2.0 * z(0.0, 0.0) - z(0.0, step) - z(0.0, -step));
            let ([slope_x, slope_y], x) =
                ([slope_x, slope_y].map(|slope| slope.atan().to_degrees()), hole.x_mm - self.start_x_mm);
            format!(
                "{},{x},{},{:.4},{},{slope_x:.3},{slope_y:.3},{rho:.3}\n",
                hole.a_deg,
                hole.y_mm,
                z(0.0, 0.0),
                hole.diameter_mm
            )
        };
        "a,x,y,z,diameter,slope_x,slope_y,rho\n".to_owned() + &self.drawn.holes.iter().map(row).collect::<String>()
    }
}

/// Above the rotary axis, beside a hole that has been turned upright.
fn height_mm(part: &Drilled, hole: &DrilledHole, beside: Flat) -> f64 {
    let place = Flat::new(CHUCK_MM[0] + hole.x_mm, CHUCK_MM[1] + hole.y_mm) + beside;
    Turned { part, a_deg: hole.a_deg }.z_mm(place.into()).unwrap_or(f64::NAN) - CHUCK_MM[2]
}
