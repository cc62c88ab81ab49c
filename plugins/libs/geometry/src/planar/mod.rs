//! Shapes as seen from above.

mod circle;
mod polygon;
mod rectangle;

pub use circle::Circle;
pub use polygon::{area, convex_hull, distance_to_polygon, simplified};
pub use rectangle::Rectangle;

pub type Flat = nalgebra::Vector2<f64>;

/// The unit vector at an angle from X.
pub fn heading(angle_rad: f64) -> Flat {
    Flat::new(angle_rad.cos(), angle_rad.sin())
}

/// A quarter turn anticlockwise.
pub fn left_of(direction: &Flat) -> Flat {
    Flat::new(-direction.y, direction.x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_3_4_5_triangle_has_its_known_hull_circle_and_rectangle() {
        let points = [[0.0, 0.0], [1.0, 1.0], [4.0, 0.0], [2.0, 0.0], [0.0, 3.0], [0.0, 3.0]].map(Flat::from);
        let hull = convex_hull(points.to_vec());
        assert_eq!((hull.len(), area(&hull)), (3, 6.0));
        let circle = Circle::around(&hull).unwrap();
        assert!((circle.centre - Flat::new(2.0, 1.5)).norm() < 1e-12 && (circle.radius - 2.5).abs() < 1e-12);
        assert!((Rectangle::around(&hull).unwrap().size.product() - 12.0).abs() < 1e-12);
        // The inscribed circle has radius 1.
        assert!((distance_to_polygon(&hull, &points[1]) + 1.0).abs() < 1e-12);
        assert_eq!(distance_to_polygon(&hull, &Flat::new(7.0, -4.0)), 5.0);
    }

    #[test]
    fn simplifying_keeps_the_corners_of_an_l() {
        let corners = [[0.0, 0.0], [9.0, 0.0], [9.0, 3.0], [3.0, 3.0], [3.0, 9.0], [0.0, 9.0]].map(Flat::from);
        let dense: Vec<Flat> =
            (0..60).map(|at| corners[at / 10].lerp(&corners[(at / 10 + 1) % 6], (at % 10) as f64 / 10.0)).collect();
        assert_eq!(area(&simplified(&dense, 0.1)), 45.0);
        assert_eq!(simplified(&dense, 0.1).len(), 6);
    }
}
