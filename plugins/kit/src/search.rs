//! Where to look for a surface that is not within the depth of field.

/// Successive depths of field overlap by a fifth, so a surface cannot hide between two.
const STRIDE: f64 = 0.8;

/// The heights that a sensor may take at one station, in mm above the station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corridor {
    /// Minus the cycle's K, or higher where something is known to be in the way.
    pub floor_mm: f64,
    /// The safety height.
    pub ceiling_mm: f64,
    /// How far a search rises: the cycle's K.
    pub rise_mm: f64,
}

impl Corridor {
    pub fn clamp(&self, height_mm: f64) -> f64 {
        height_mm.min(self.ceiling_mm).max(self.floor_mm)
    }

    pub fn raise_floor(&mut self, floor_mm: f64) {
        self.floor_mm = self.clamp(floor_mm);
    }

    /// The heights to try, in order, when nothing was seen from `from_mm`.
    ///
    /// Upwards comes first: a surface that is too close must be found before the sensor sinks
    /// towards it. The search rises K above the station or above `from_mm`, whichever is higher.
    pub fn search(&self, from_mm: f64, depth_of_field_mm: f64) -> Vec<f64> {
        let sweep = |to_mm: f64| {
            let count = ((to_mm - from_mm).abs() / (STRIDE * depth_of_field_mm) - 1e-6).ceil().clamp(0.0, 900.0);
            (1..=count as u32).map(move |step| from_mm + (to_mm - from_mm) * f64::from(step) / count)
        };
        sweep(self.clamp(from_mm.max(0.0) + self.rise_mm)).chain(sweep(self.floor_mm)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_goes_up_first_leaves_no_gap_and_stays_in_the_corridor() {
        let corridor = Corridor { floor_mm: -9.0, ceiling_mm: 6.0, rise_mm: 9.0 };
        let heights = corridor.search(-2.0, 1.8);
        let first_below = heights.iter().position(|&height| height < -2.0).unwrap();
        assert!(heights[first_below..].iter().all(|&height| height < -2.0));
        let mut sorted = [heights.as_slice(), &[-2.0]].concat();
        sorted.sort_by(f64::total_cmp);
        assert_eq!((sorted[0], sorted[sorted.len() - 1]), (-9.0, 6.0));
        assert!(sorted.windows(2).all(|pair| pair[1] - pair[0] < 1.8));
    }

    #[test]
    fn with_no_room_there_is_no_search() {
        assert!(Corridor { floor_mm: 0.0, ceiling_mm: 50.0, rise_mm: 0.0 }.search(0.0, 1.8).is_empty());
    }
}
