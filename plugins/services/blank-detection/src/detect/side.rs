//! One edge, unrolled: X runs along it from its middle, and Y outwards from where it is thought to be.

use omm_geometry::planar::Flat;

/// How far inside an edge its points are looked for.
pub(crate) const BAND_MM: f64 = 3.0;

pub(crate) struct Side {
    pub length_mm: f64,
    pub points: Vec<Flat>,
}

impl Side {
    pub fn new(length_mm: f64, points: &[Flat], band_mm: f64, unroll: impl Fn(&Flat) -> Flat) -> Self {
        Self { length_mm, points: points.iter().map(unroll).filter(|point| point.y > -band_mm).collect() }
    }

    /// How many equal stretches of at least this length it has.
    pub fn stretches(&self, least_mm: f64) -> usize {
        ((self.length_mm / least_mm) as usize).max(1)
    }

    /// What lies beyond an end counts to the last stretch.
    pub fn stretch_of(&self, point: &Flat, count: usize) -> usize {
        (((point.x / self.length_mm + 0.5) * count as f64) as usize).min(count - 1)
    }

    /// How far out each stretch reaches. Minus infinity for one without points.
    pub fn reaches(&self, count: usize) -> Vec<f64> {
        let mut reaches = vec![f64::NEG_INFINITY; count];
        for point in &self.points {
            let reach = &mut reaches[self.stretch_of(point, count)];
            *reach = reach.max(point.y);
        }
        reaches
    }

    /// Where the edge lies in each stretch: beyond the outermost point by half the usual step between
    /// the points' depths, taken over `deep_mm`. That half step comes with it.
    pub fn edge_points(&self, count: usize, deep_mm: f64) -> Vec<(Flat, f64)> {
        let mut stretches = vec![Vec::new(); count];
        let within = self.points.iter().filter(|point| point.x.abs() <= self.length_mm / 2.0);
        within.for_each(|point| stretches[self.stretch_of(point, count)].push(*point));
        let edge = |mut points: Vec<Flat>| {
            let outermost = *points.iter().max_by(|a, b| a.y.total_cmp(&b.y))?;
            points.retain(|point| point.y >= outermost.y - deep_mm);
            points.sort_unstable_by(|a, b| a.y.total_cmp(&b.y));
            // An edge is more likely to fall into a wide step, so each weighs by its width.
            let squares: f64 = points.windows(2).map(|pair| (pair[1].y - pair[0].y).powi(2)).sum();
            let span_mm = Some(outermost.y - points[0].y).filter(|&mm| mm > deep_mm / 4.0)?;
            Some((outermost + Flat::y() * squares / span_mm / 2.0, squares / span_mm / 2.0))
        };
        stretches.into_iter().filter_map(edge).collect()
    }
}
