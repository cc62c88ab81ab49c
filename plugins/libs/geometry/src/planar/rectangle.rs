use super::{Flat, heading, left_of, polygon::sides};
use std::f64::consts::FRAC_PI_2;

/// Its sides count anticlockwise: 0 faces its own +X, 1 its +Y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    pub centre: Flat,
    /// Along its own X and Y.
    pub size: Flat,
    pub angle_rad: f64,
}

impl Rectangle {
    /// The one of least area around a convex hull, turned by at most 45 degrees.
    pub fn around(hull: &[Flat]) -> Option<Self> {
        let along_side = |(a, b): (&Flat, &Flat)| Self::around_at(hull, (b - a).y.atan2((b - a).x));
        sides(hull)
            .map(along_side)
            .min_by(|a, b| a.size.product().total_cmp(&b.size.product()))
            .map(Self::nearest_to_the_axes)
    }

    /// The smallest at a given angle.
    pub fn around_at(points: &[Flat], angle_rad: f64) -> Self {
        let frame = Self { centre: Flat::zeros(), size: Flat::zeros(), angle_rad };
        let reach = |normal: Flat| points.iter().map(|point| point.dot(&normal)).fold(f64::NEG_INFINITY, f64::max);
        frame.grown([0, 1, 2, 3].map(|side| reach(frame.normal(side))))
    }

    /// The same rectangle, with the side that is nearest to +X as its side 0.
    pub fn nearest_to_the_axes(self) -> Self {
        let quarters = (self.angle_rad / FRAC_PI_2).round();
        let size = if quarters % 2.0 == 0.0 { self.size } else { self.size.yx() };
        Self { size, angle_rad: self.angle_rad - quarters * FRAC_PI_2, ..self }
    }

    pub fn normal(&self, side: usize) -> Flat {
        heading(self.angle_rad + FRAC_PI_2 * side as f64)
    }

    pub fn length(&self, side: usize) -> f64 {
        self.size[(side + 1) % 2]
    }

    /// From how far along a side from its middle, anticlockwise, and how far outside it.
    pub fn place(&self, side: usize, along: f64, outside: f64) -> Flat {
        let normal = self.normal(side);
        self.centre + normal * (self.size[side % 2] / 2.0 + outside) + left_of(&normal) * along
    }

    /// The inverse of [`Self::place`], for many points.
    pub fn unrolled(&self, side: usize) -> impl Fn(&Flat) -> Flat + use<> {
        let (middle, normal) = (self.place(side, 0.0, 0.0), self.normal(side));
        move |point| Flat::new(normal.perp(&(point - middle)), normal.dot(&(point - middle)))
    }

    /// With each side moved outwards.
    pub fn grown(&self, by: [f64; 4]) -> Self {
        let shift = (self.normal(0) * (by[0] - by[2]) + self.normal(1) * (by[1] - by[3])) / 2.0;
        Self { centre: self.centre + shift, size: self.size + Flat::new(by[0] + by[2], by[1] + by[3]), ..*self }
    }

    /// Anticlockwise, from the one with the lowest X and Y of its own.
    pub fn corners(&self) -> [Flat; 4] {
        [2, 3, 0, 1].map(|side| self.place(side, self.length(side) / 2.0, 0.0))
    }

    /// To the furthest side's line. Negative inside.
    pub fn distance(&self, point: &Flat) -> f64 {
        let (normal, offset) = (self.normal(0), point - self.centre);
        (Flat::new(normal.dot(&offset), normal.perp(&offset)).abs() - self.size / 2.0).max()
    }
}
