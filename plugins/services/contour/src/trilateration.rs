//! A place from its distances to three sockets.

use crate::Trace;
use nalgebra::Matrix3;
use omm_nc::path::{Point, ToolPath};

/// Against the longest side: a thinner triangle is taken for a line.
const MIN_HEIGHT: f64 = 0.01;
/// A smaller jump of one length is not told from the motion.
const JUMP_MM: f64 = 0.01;
const STILL_SAMPLES: usize = 200;

/// The balls' centres in the program's frame.
#[derive(Clone, Copy, Debug)]
pub struct Sockets {
    pub(crate) places_mm: [Point; 3],
    /// Along the first side, across it in their plane, and out of it.
    axes: [Point; 3],
}

impl Sockets {
    pub fn new(places_mm: [Point; 3]) -> Result<Self, String> {
        let [a, b, c] = places_mm;
        let (normal, longest_mm) =
            ((b - a).cross(&(c - a)), [b - a, c - b, a - c].iter().map(Point::norm).fold(0.0, f64::max));
        if normal.norm() <= MIN_HEIGHT * longest_mm * longest_mm {
            return Err("the sockets lie in a line, so they fix no place. Set them in a wide triangle".into());
        }
        let (along, out) = ((b - a).normalize(), normal.normalize());
        Ok(Self { places_mm, axes: [along, out.cross(&along), out] })
    }

    /// From their plane, with a sign for each side.
    pub(crate) fn height_mm(&self, point: &Point) -> f64 {
        (point - self.places_mm[0]).dot(&self.axes[2])
    }

    pub(crate) fn lengths_mm(&self, point: &Point) -> [f64; 3] {
        self.places_mm.map(|socket| (point - socket).norm())
    }

    /// Lengths fit two places that mirror each other, so the program must keep to one side of the sockets' plane.
    fn side(&self, path: &ToolPath) -> Result<f64, String> {
        let feeds = path.moves.iter().filter(|step| step.feed_mm_min.is_some());
        let mut heights = feeds.flat_map(|step| {
            (0..=8).map(move |part| (step.source, self.height_mm(&step.point(f64::from(part) / 8.0))))
        });
        let side = heights.clone().next().map_or(1.0, |(_, mm)| mm.signum());
        match heights.find(|(_, mm)| mm * side < 1.0) {
            Some((source, _)) => Err(format!(
                "at {source} the path meets the sockets' plane, where lengths fix no place. Check that the sockets are in the program's frame"
            )),
            None => Ok(side),
        }
    }

    /// The place, and how many times a length's error it may have in its worst direction.
    pub(crate) fn locate(&self, lengths_mm: [f64; 3], side: f64) -> Option<(Point, f64)> {
        let ([first, second, third], [along, across, out]) = (self.places_mm, self.axes);
        let (base, corner, [l1, l2, l3]) = ((second - first).norm(), third - first, lengths_mm.map(|mm| mm * mm));
        let x = (l1 - l2 + base * base) / (2.0 * base);
        let y = (l1 - l3 + corner.norm_squared() - 2.0 * x * corner.dot(&along)) / (2.0 * corner.dot(&across));
        let height =
            Some(l1 - x * x - y * y).filter(|&square| square > 0.0 && lengths_mm.iter().all(|&mm| mm > 0.0))?.sqrt();
        let place = first + along * x + across * y + out * (side * height);
        let bars = Matrix3::from_columns(&[0, 1, 2].map(|bar| (place - self.places_mm[bar]) / lengths_mm[bar]));
        Some((place, bars.try_inverse()?.norm()))
    }

    /// `length_mm` is the standard uncertainty of a length.
    pub fn trace(&self, rows: &[[f64; 3]], length_mm: f64, path: &ToolPath) -> Result<Trace, String> {
        let side = self.side(path)?;
        check_beams(rows)?;
        self.locate_all(rows, length_mm, side)
    }

    pub(crate) fn locate_all(&self, rows: &[[f64; 3]], length_mm: f64, side: f64) -> Result<Trace, String> {
        let locate = |(number, &lengths): (usize, &[f64; 3])| {
            let (place, gain) = self.locate(lengths, side).ok_or_else(|| {
                format!("in sample {number} the legs {lengths:?} form no tetrahedron with the sockets. Check their order, their unit and the length datum, and look for a beam break")
            })?;
            Ok((place, gain * length_mm))
        };
        let (points_mm, uncertainties_mm) = (1..).zip(rows).map(locate).collect::<Result<_, String>>()?;
        Ok(Trace { points_mm, uncertainties_mm, times_s: Vec::new() })
    }
}

/// The rows must be evenly spaced in time.
pub(crate) fn check_beams(rows: &[[f64; 3]]) -> Result<(), String> {
    beam_break(rows).map_or(Ok(()), |(sample, bar)| {
        Err(format!(
            "at sample {sample} l{bar} alone jumps or stands still, as at a beam break. Set the bar's length again, and repeat the run"
        ))
    })
}

/// The first sample and bar, from 1, where one length does what no motion of the tool would make it do alone.
fn beam_break(rows: &[[f64; 3]]) -> Option<(usize, usize)> {
    let bars = |is_broken: &dyn Fn(usize, [usize; 2]) -> bool| {
        (0..3).find(|&bar| is_broken(bar, [(bar + 1) % 3, (bar + 2) % 3]))
    };
    let jumps = rows.windows(4).enumerate().find_map(|(index, four)| {
        let jump_mm = |bar: usize| {
            let [before, own, after] = [0, 1, 2].map(|at| four[at + 1][bar] - four[at][bar]);
            (own - before.max(after)).max(before.min(after) - own).max(0.0)
        };
        let bar = bars(&|bar, others| {
            jump_mm(bar) > JUMP_MM && others.iter().all(|&other| jump_mm(other) < jump_mm(bar) / 20.0)
        })?;
        Some((index + 3, bar + 1))
    });
    jumps.or_else(|| {
        rows.chunks_exact(STILL_SAMPLES).enumerate().find_map(|(index, run)| {
            let moves = |bar: usize| (run[STILL_SAMPLES - 1][bar] - run[0][bar]).abs() > 10.0 * JUMP_MM;
            let bar =
                bars(&|bar, others| run.iter().all(|row| row[bar] == run[0][bar]) && others.into_iter().all(moves))?;
            Some((index * STILL_SAMPLES + 1, bar + 1))
        })
    })
}
