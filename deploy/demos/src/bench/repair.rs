//! How the time to repair a mesh grows with its triangles.

use super::{Figures, alternating_s};
use crate::failure::Failure;
use omm_geometry::{Vector, surface::Surface};
use serde_json::json;
use std::f64::consts::PI;

const RADIUS_MM: f64 = 30.0;
const CRACK_MM: f64 = 1e-4;

/// Two balls, each with its centre on the other's surface. Every corner is moved a little,
/// a third of the triangles face inwards, and a tenth are doubled.
fn dirty_balls(cells: usize) -> Vec<[[f64; 3]; 3]> {
    let mut triangles = Vec::new();
    let mut corners = 0.0f64;
    for (shift_mm, face) in [0.0, RADIUS_MM].into_iter().flat_map(|shift_mm| (0..6).map(move |face| (shift_mm, face))) {
        let mut corner = |[u, v]: [usize; 2]| {
            let mut place = [1.0, 2.0 * u as f64 / cells as f64 - 1.0, 2.0 * v as f64 / cells as f64 - 1.0];
            place.rotate_right(face % 3);
            corners += 1.0;
            let crack =
                Vector::new(0.819_172_5, 0.671_043_6, 0.549_700_5).map(|stride| (corners * stride).fract() - 0.5);
            let on_ball = Vector::from(place).normalize() * if face < 3 { RADIUS_MM } else { -RADIUS_MM };
            <[f64; 3]>::from(on_ball + Vector::new(0.6, 0.64, 0.48) * shift_mm + crack * CRACK_MM)
        };
        for (cell, [u, v]) in (0..cells * cells).map(|cell| (cell, [cell / cells, cell % cells])) {
            for [a, b, c] in [[[u, v], [u + 1, v], [u + 1, v + 1]], [[u, v], [u + 1, v + 1], [u, v + 1]]] {
                let order = if cell % 3 == 0 { [a, c, b] } else { [a, b, c] };
                triangles.extend((0..1 + usize::from(cell % 10 == 0)).map(|_| order.map(&mut corner)));
            }
        }
    }
    triangles
}

pub(super) fn repair() -> Result<Figures, Failure> {
    let meshes = [62, 196].map(dirty_balls);
    let mut volumes_mm3 = [None; 2];
    let [few_mm3, many_mm3] = &mut volumes_mm3;
    let volume_of = |mesh: &Vec<[[f64; 3]; 3]>| Surface::new(mesh.clone()).and_then(|surface| surface.volume_mm3());
    let seconds =
        alternating_s(5, [&mut || *few_mm3 = volume_of(&meshes[0]), &mut || *many_mm3 = volume_of(&meshes[1])]);
    let true_mm3 = 2.25 * PI * RADIUS_MM.powi(3);
    let mut rows = vec![row!["Triangles", "Time (s)", "Volume off by (%)"]];
    let mut runs = Vec::new();
    for ((mesh, seconds), volume_mm3) in meshes.iter().zip(seconds).zip(volumes_mm3) {
        let error = volume_mm3.ok_or_else(|| Failure::fault("the mesh was not repaired"))? / true_mm3 - 1.0;
        rows.push(row![mesh.len(), format!("{seconds:.3}"), format!("{:.4}", 100.0 * error)]);
        runs.push(json!({ "triangles": mesh.len(), "seconds": seconds, "volume_error": error }));
    }
    let ratio = seconds[1] / seconds[0];
    rows.push(row!["Ten times as many", format!("{ratio:.1} times")]);
    Ok((json!({ "runs": runs, "ratio": ratio }), rows))
}
