use super::Flat;

/// Anticlockwise, without points that lie on a side.
pub fn convex_hull(mut points: Vec<Flat>) -> Vec<Flat> {
    points.sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let chain = |points: &mut dyn Iterator<Item = &Flat>| {
        let mut chain: Vec<Flat> = Vec::new();
        for point in points {
            while matches!(chain[..], [.., a, b] if (b - a).perp(&(point - a)) <= 0.0) {
                chain.pop();
            }
            chain.push(*point);
        }
        chain.pop();
        chain
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}

pub(super) fn sides(polygon: &[Flat]) -> impl Iterator<Item = (&Flat, &Flat)> {
    polygon.iter().zip(polygon.iter().cycle().skip(1))
}

/// Positive if the polygon runs anticlockwise.
pub fn area(polygon: &[Flat]) -> f64 {
    sides(polygon).map(|(a, b)| (a - polygon[0]).perp(&(b - polygon[0]))).sum::<f64>() / 2.0
}

fn distance_to_side(a: &Flat, b: &Flat, point: &Flat) -> f64 {
    let share = ((point - a).dot(&(b - a)) / (b - a).norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (point - a.lerp(b, share)).norm()
}

/// Negative inside.
pub fn distance_to_polygon(polygon: &[Flat], point: &Flat) -> f64 {
    let is_crossed = |(a, b): &(&Flat, &Flat)| {
        (a.y > point.y) != (b.y > point.y) && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
    };
    let distance = sides(polygon).map(|(a, b)| distance_to_side(a, b, point)).fold(f64::INFINITY, f64::min);
    if sides(polygon).filter(is_crossed).count() % 2 == 1 { -distance } else { distance }
}

/// Douglas and Peucker's method, on a closed polygon. Its first corner is kept.
pub fn simplified(polygon: &[Flat], tolerance: f64) -> Vec<Flat> {
    let (mut kept, mut spans) = (Vec::new(), vec![(0, polygon.len())]);
    while let Some((from, to)) = spans.pop().filter(|_| !polygon.is_empty()) {
        let distance = |index: usize| distance_to_side(&polygon[from], &polygon[to % polygon.len()], &polygon[index]);
        match (from + 1..to).max_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            Some(furthest) if distance(furthest) > tolerance => spans.extend([(furthest, to), (from, furthest)]),
            _ => kept.push(polygon[from]),
        }
    }
    kept
}
