//! Fits, alignment, deviation from a mesh, and the geometry of a beam. Lengths are millimetres.

pub mod align;
pub mod beam;
pub mod fit;
pub mod least_squares;
pub mod planar;
pub mod spatial;
pub mod sphere;
pub mod statistics;
pub mod surface;

pub type Vector = nalgebra::Vector3<f64>;
/// A rigid motion.
pub type Pose = nalgebra::IsometryMatrix3<f64>;

/// Two unit vectors that are perpendicular to a unit vector and to each other.
pub fn perpendiculars(direction: &Vector) -> [Vector; 2] {
    let first = direction.cross(&Vector::ith(direction.iamin(), 1.0)).normalize();
    [first, direction.cross(&first)]
}

pub fn centroid(points: &[Vector]) -> Vector {
    // Summed from the first point, so that coordinates in the millions lose no digits.
    points.first().map_or_else(Vector::zeros, |first| {
        first + points.iter().map(|point| point - first).sum::<Vector>() / points.len() as f64
    })
}

/// The directions of least to most spread, each with its RMS extent.
pub fn principal_axes(points: &[Vector]) -> [(Vector, f64); 3] {
    let middle = centroid(points);
    let scatter: nalgebra::Matrix3<f64> =
        points.iter().map(|point| (point - middle) * (point - middle).transpose()).sum();
    let eigen = (scatter / points.len().max(1) as f64).symmetric_eigen();
    let mut axes = [0, 1, 2]
        .map(|index| (eigen.eigenvectors.column(index).into_owned(), eigen.eigenvalues[index].max(0.0).sqrt()));
    axes.sort_by(|a, b| a.1.total_cmp(&b.1));
    axes
}

/// At most `count` items, one from each equal stretch, the same ones each time. The place within a
/// stretch varies, since a fixed stride could follow one column of a raster.
pub fn thinned<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    if items.len() <= count {
        return items.to_vec();
    }
    let place = |index: usize| {
        (index as f64 + (index as f64 * 0.618_033_988_749_895).fract()) * items.len() as f64 / count as f64
    };
    (0..count).map(|index| items[(place(index) as usize).min(items.len() - 1)]).collect()
}

#[inline]
pub fn moved(pose: &Pose, point: &Vector) -> Vector {
    pose.rotation * point + pose.translation.vector
}
