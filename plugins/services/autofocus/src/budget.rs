//! The paper's equations 1 to 24: how far from focus one touch leaves the camera, without compensation.

use serde::{Deserialize, Serialize};

/// The radii that styli are sold in.
const RADII_MM: [f64; 9] = [0.25, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0];

/// By default those of the paper's machine tool.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct MachineErrors {
    /// Of the Z axis.
    pub repeatability_um: f64,
    pub backlash_um: f64,
    /// Of the axis that travels from the probe to the camera, in Z.
    pub straightness_um_per_m: f64,
    pub pitch_arcsec: f64,
    pub probe_um: f64,
}

impl Default for MachineErrors {
    fn default() -> Self {
        Self {
            repeatability_um: 3.5,
            backlash_um: 1.2,
            straightness_um_per_m: 4.7 / 0.4,
            pitch_arcsec: 4.9,
            probe_um: 1.0,
        }
    }
}

impl MachineErrors {
    pub fn is_sound(&self) -> bool {
        [self.repeatability_um, self.backlash_um, self.straightness_um_per_m, self.pitch_arcsec, self.probe_um]
            .iter()
            .all(|value| (0.0..=1000.0).contains(value))
    }

    /// Equations 1 and 2, for sensors `offset_mm` apart. Z moves twice.
    pub fn combined_um(&self, offset_mm: f64) -> f64 {
        let over_offset = [self.straightness_um_per_m / 1000.0, (self.pitch_arcsec / 3600.0).to_radians() * 1000.0]
            .map(|um_per_mm| um_per_mm * offset_mm);
        (2.0 * (self.repeatability_um.powi(2) + self.backlash_um.powi(2))
            + over_offset[0].powi(2)
            + over_offset[1].powi(2)
            + self.probe_um.powi(2))
        .sqrt()
    }
}

/// The surface at one hole.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub hole_radius_mm: f64,
    /// The tangent of the angle gamma, equations 5 to 8 and 11.
    pub slope: f64,
    /// The inverse of the radius rho.
    pub curvature_per_mm: f64,
}

impl Site {
    /// Equations 14 to 18 and 21 to 23: a hole drilled towards the centre of an ellipse of the given whole axes.
    pub fn on_ellipse([long_mm, short_mm]: [f64; 2], alpha_deg: f64, hole_radius_mm: f64) -> Self {
        let ([a, b], (sin, cos)) = ([long_mm / 2.0, short_mm / 2.0], alpha_deg.to_radians().sin_cos());
        Self {
            hole_radius_mm,
            slope: ((a * a - b * b) / (a * b) * sin * cos).abs(),
            curvature_per_mm: a * b / (a * sin).hypot(b * cos).powi(3),
        }
    }

    /// Equations 4 and 23: the rim's own rise and fall, t.
    pub fn saddle_um(&self) -> f64 {
        if self.curvature_per_mm == 0.0 {
            0.0
        } else {
            sag_um(self.curvature_per_mm.abs().recip(), self.hole_radius_mm)
        }
    }

    /// Equations 9, 10, 12 and 19: the ball touches beside the hole and reads high by dZ.
    pub fn beside_um(&self, probe_radius_mm: f64) -> f64 {
        1000.0 * probe_radius_mm * (self.slope.hypot(1.0) - 1.0)
    }

    /// Equations 13 and 20: dZ' for a hole that is out of place.
    pub fn misplaced_um(&self, by_mm: f64) -> f64 {
        1000.0 * by_mm * self.slope
    }
}

/// Equation 3 with a probe's radius, for s, and equation 4 with a surface's, for t.
pub fn sag_um(radius_mm: f64, hole_radius_mm: f64) -> f64 {
    1000.0 * (radius_mm - (radius_mm.powi(2) - hole_radius_mm.powi(2)).max(0.0).sqrt())
}

/// Equation 24. The low end is over-focusing.
pub fn range_um(sink_um: f64, saddle_um: f64, high_um: f64, machine_um: f64) -> [f64; 2] {
    [-sink_um.hypot(saddle_um).hypot(machine_um), high_um.hypot(machine_um)]
}

/// Table 1: the slope at which dZ and dZ' together reach the depth of field.
pub fn steepest_deg(probe_radius_mm: f64, misplaced_mm: f64, depth_of_field_um: f64) -> f64 {
    // R (sec - 1) + l tan = D is R + l sin = (D + R) cos.
    let sum_mm = depth_of_field_um / 1000.0 + probe_radius_mm;
    ((probe_radius_mm / sum_mm.hypot(misplaced_mm)).acos() - misplaced_mm.atan2(sum_mm)).to_degrees()
}

/// Each term is the largest of any hole.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Budget {
    pub probe_radius_mm: f64,
    pub depth_of_field_um: f64,
    pub machine_um: f64,
    pub s_um: f64,
    pub t_um: f64,
    pub dz_um: f64,
    pub dz_prime_um: f64,
    pub range_um: [f64; 2],
    /// The range lies within half the depth of field on either side.
    pub suffices: bool,
    /// Compensation leaves only the machine's share.
    pub suffices_compensated: bool,
    pub steepest_deg: f64,
    /// The stock size whose range reaches the least far from focus.
    pub advised_radius_mm: Option<f64>,
}

impl Budget {
    /// `misplaced_mm`: how far a hole may be out of place. By default its radius, as in the paper.
    pub fn new(
        sites: &[Site],
        probe_radius_mm: f64,
        machine_um: f64,
        depth_of_field_um: f64,
        misplaced_mm: Option<f64>,
    ) -> Result<Self, String> {
        let largest = |term: &dyn Fn(&Site) -> f64| sites.iter().map(term).fold(0.0, f64::max);
        let (hole_mm, t_um) = (largest(&|site| site.hole_radius_mm), largest(&Site::saddle_um));
        let dz_prime = |site: &Site| site.misplaced_um(misplaced_mm.unwrap_or(site.hole_radius_mm));
        let range = |radius_mm: f64| {
            range_um(
                sag_um(radius_mm, hole_mm),
                t_um,
                largest(&|site| site.beside_um(radius_mm) + dz_prime(site)),
                machine_um,
            )
        };
        let reach_um = |radius_mm: f64| range(radius_mm).into_iter().fold(0.0, |most: f64, um| most.max(um.abs()));
        let advised_radius_mm =
            RADII_MM.into_iter().filter(|&mm| mm > hole_mm).min_by(|&a, &b| reach_um(a).total_cmp(&reach_um(b)));
        if probe_radius_mm <= hole_mm {
            let advice = advised_radius_mm.map(|mm| format!(". Use a radius of {mm} mm")).unwrap_or_default();
            return Err(format!(
                "the probe's ball of {:.3} mm is no larger than the hole of {:.3} mm, and would go into it{advice}",
                2.0 * probe_radius_mm,
                2.0 * hole_mm
            ));
        }
        Ok(Self {
            probe_radius_mm,
            depth_of_field_um,
            machine_um,
            s_um: sag_um(probe_radius_mm, hole_mm),
            t_um,
            dz_um: largest(&|site| site.beside_um(probe_radius_mm)),
            dz_prime_um: largest(&dz_prime),
            range_um: range(probe_radius_mm),
            suffices: reach_um(probe_radius_mm) <= depth_of_field_um / 2.0,
            suffices_compensated: machine_um <= depth_of_field_um / 2.0,
            steepest_deg: steepest_deg(probe_radius_mm, misplaced_mm.unwrap_or(hole_mm), depth_of_field_um),
            advised_radius_mm,
        })
    }

    /// Labels with their values.
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let verdict = match (self.suffices, self.suffices_compensated) {
            (true, _) => "suffices",
            (_, true) => "suffices only with compensation",
            _ => "does not suffice, even with compensation",
        };
        vec![
            ("Machine and probe", format!("{:.2} um", self.machine_um)),
            ("Reads low", format!("s {:.2} um, t {:.2} um", self.s_um, self.t_um)),
            ("Reads high", format!("dZ {:.2} um, dZ' {:.2} um", self.dz_um, self.dz_prime_um)),
            (
                "Without compensation",
                format!(
                    "{:.1} to {:.1} um from focus, with a probe radius of {:.3} mm",
                    self.range_um[0], self.range_um[1], self.probe_radius_mm
                ),
            ),
            (
                "Depth of field",
                format!(
                    "{} um {verdict}. dZ and dZ' fill it at a slope of {:.1} degrees",
                    self.depth_of_field_um, self.steepest_deg
                ),
            ),
            (
                "Best probe radius",
                self.advised_radius_mm.map_or("none: the hole is too large".into(), |mm| format!("{mm} mm")),
            ),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_rounds_to<const N: usize>(values: [f64; N], expected: [f64; N], digits: usize) {
        assert_eq!(values.map(|value| format!("{value:.digits$}")), expected.map(|value| format!("{value:.digits$}")));
    }

    /// The figures were recomputed from the paper's inputs apart from this code.
    #[test]
    fn the_papers_rig_and_machine_tool_give_the_recomputed_figures() {
        let rig = MachineErrors {
            repeatability_um: 3.0,
            backlash_um: 5.0,
            straightness_um_per_m: 100.0,
            pitch_arcsec: 15.0,
            probe_um: 3.2,
        };
        assert_rounds_to([rig.combined_um(62.5), MachineErrors::default().combined_um(150.0)], [11.75, 6.65], 2);
        let sites = [0.0, 45.0, 90.0].map(|alpha| Site::on_ellipse([28.0, 22.4], alpha, 0.25));
        assert_rounds_to(sites.map(|site| site.saddle_um()), [3.49, 2.41, 1.79], 2);
        let [small, large] = [1.5, 3.0].map(|radius_mm| Budget::new(&sites, radius_mm, 6.65, 500.0, None).unwrap());
        assert_rounds_to([small.s_um, large.s_um, large.dz_prime_um], [20.98, 10.43, 56.25], 2);
        assert_rounds_to([small.dz_um, large.dz_um], [37.5, 75.0], 1);
        assert_rounds_to(range_um(small.s_um, 3.0, small.dz_um + small.dz_prime_um, 11.5), [-24.1, 94.5], 1);
        assert_rounds_to(range_um(large.s_um, 3.0, large.dz_um + large.dz_prime_um, 6.8), [-12.8, 131.4], 1);
        assert_rounds_to([0.5, 1.0, 2.0, 3.0].map(|mm| steepest_deg(mm, 0.25, 500.0)), [46.9, 39.4, 31.5, 27.2], 1);
        assert_rounds_to([0.5, 1.0, 2.0, 3.0].map(|mm| steepest_deg(mm, 0.5, 500.0)), [36.9, 32.3, 27.0, 23.8], 1);
        assert!(large.suffices && !Budget::new(&sites, 3.0, 6.65, 100.0, None).unwrap().suffices);
        // At 0.5 mm the ball sinks 67 um and reads 69 um high. Any other size is worse at one end.
        assert_eq!(large.advised_radius_mm, Some(0.5));
        assert!(Budget::new(&sites, 0.25, 6.65, 500.0, None).unwrap_err().contains("no larger than the hole"));
    }
}
