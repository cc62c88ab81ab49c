use nalgebra::Vector5;
use omm_geometry::{
    least_squares::Model,
    planar::{Circle, Flat, heading},
};

/// A hole's outline. One that is seen along its axis is a circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipse {
    pub centre: Flat,
    /// Of the circle of the same area.
    pub radius: f64,
    /// How it is drawn out along X, and along the diagonal. Both are 0 for a circle.
    pub stretch: Flat,
}

impl From<Circle> for Ellipse {
    fn from(Circle { centre, radius }: Circle) -> Self {
        Self { centre, radius, stretch: Flat::zeros() }
    }
}

impl Ellipse {
    /// The one with the same area and second moments as a region.
    pub(crate) fn from_moments(centre: Flat, [xx, xy, yy]: [f64; 3]) -> Self {
        let mean = (xx * yy - xy * xy).max(1e-9).sqrt();
        Self { centre, radius: 2.0 * mean.sqrt(), stretch: Flat::new((xx - yy) / 2.0, xy) / mean }
    }

    /// The radius in a direction, over the mean one, is the root of the inverse of this.
    fn squeeze(&self, way: &Flat) -> f64 {
        (1.0 + self.stretch.norm_squared()).sqrt() - self.stretch.dot(&doubled(way))
    }

    pub fn point(&self, angle_rad: f64) -> Flat {
        let way = heading(angle_rad);
        self.centre + way * self.radius / self.squeeze(&way).sqrt()
    }

    /// Along the line from the centre. Negative inside.
    pub fn distance(&self, point: &Flat) -> f64 {
        let length = (point - self.centre).norm().max(1e-9);
        length - self.radius / self.squeeze(&((point - self.centre) / length)).sqrt()
    }

    /// The long axis over the short one.
    pub fn aspect(&self) -> f64 {
        self.stretch.norm().hypot(1.0) + self.stretch.norm()
    }
}

fn doubled(way: &Flat) -> Flat {
    Flat::new(way.x * way.x - way.y * way.y, 2.0 * way.x * way.y)
}

/// The centre, the radius and the stretch.
impl Model<5> for Ellipse {
    type Datum = Flat;

    fn residual(&self, point: &Flat) -> (f64, Vector5<f64>) {
        let length = (point - self.centre).norm().max(1e-9);
        let way = (point - self.centre) / length;
        let (squeeze, twice) = (self.squeeze(&way), doubled(&way));
        let (own, by_squeeze) = (self.radius / squeeze.sqrt(), self.radius / squeeze.sqrt() / squeeze / 2.0);
        let by_centre = -way - Flat::new(-way.y, way.x) * by_squeeze * 2.0 * self.stretch.perp(&twice) / length;
        let by_stretch = (self.stretch / (1.0 + self.stretch.norm_squared()).sqrt() - twice) * by_squeeze;
        (length - own, Vector5::new(by_centre.x, by_centre.y, -own / self.radius, by_stretch.x, by_stretch.y))
    }

    fn stepped(&self, step: &Vector5<f64>) -> Self {
        Self {
            centre: self.centre + step.xy(),
            radius: self.radius + step[2],
            stretch: self.stretch + Flat::new(step[3], step[4]),
        }
    }
}
