//! Setting up a part: where it is clamped, and a cycle that covers it.

use super::stage::SAFETY_Z_MM;
use crate::failure::Failure;
use omm_formats::{Bounds, Unit};
use omm_schemas::MachinePoint;
use omm_virtual_cell::Lens;
use std::path::Path;

/// Where the middle of the part's top goes.
const TOP_CENTRE: MachinePoint = MachinePoint::new(50.0, 0.0, -555.0);
const LARGEST_MM: [f64; 3] = [1000.0, 680.0, 500.0];
const SMALLEST_MM: f64 = 1.0;
/// The paper's table 5, with the predictive-adaptive strategy.
pub const PAPER_CYCLE: &str = "D80. E80. F1. H1. M1000. Q-220. R2. U1. V50. W2000. X4000. Y1. Z400.";

pub struct Placement {
    pub origin_mm: [f64; 3],
    pub size_mm: [f64; 3],
    lens: Lens,
}

impl Placement {
    pub fn new(bounds: Bounds, lens: Lens) -> Self {
        let middle = |axis: usize| (bounds.min_mm[axis] + bounds.max_mm[axis]) / 2.0;
        let origin = TOP_CENTRE - MachinePoint::new(middle(0), middle(1), bounds.max_mm[2]);
        Self { origin_mm: origin.to_array().map(|mm| (mm * 1000.0).round() / 1000.0), size_mm: bounds.size_mm(), lens }
    }

    pub fn check_size(&self, file: &Path, unit: Unit) -> Result<(), Failure> {
        let [x, y, z] = self.size_mm;
        let problem = match () {
            () if self.size_mm.iter().zip(LARGEST_MM).any(|(size, largest)| *size > largest) => {
                format!("the simulated machine takes {} x {} x {} mm", LARGEST_MM[0], LARGEST_MM[1], LARGEST_MM[2])
            }
            () if x.min(y) < SMALLEST_MM => format!("a raster needs {SMALLEST_MM} mm in X and Y"),
            () => return Ok(()),
        };
        let (file, unit) = (file.display(), unit.as_str());
        Err(Failure::input(format!(
            "{file}: read in {unit}, the part is {x:.3} x {y:.3} x {z:.3} mm, and {problem}. Give its unit with --units mm|inch|m"
        )))
    }

    /// How far below the top the stand-off starts, so that R0 has the most of the part in range.
    fn sink_mm(&self) -> f64 {
        (self.size_mm[2] / 2.0).min(0.45 * self.lens.depth_of_field_mm)
    }

    /// The spot at which a raster of this size begins, for it to be centred on the part.
    pub fn first_spot(&self, extent_mm: [f64; 2]) -> MachinePoint {
        MachinePoint::new(
            TOP_CENTRE.x_mm - extent_mm[0] / 2.0,
            TOP_CENTRE.y_mm - extent_mm[1] / 2.0,
            TOP_CENTRE.z_mm - self.sink_mm(),
        )
    }

    /// A fast scan of the whole part in some thousands of points, as deep as the sensor can go
    /// while its front stays above the part's top.
    pub fn covering_cycle(&self) -> String {
        let [x, y, z] = self.size_mm;
        let mut pitches = [0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 1.5, 2.0, 2.5, 5.0].into_iter();
        let pitch = pitches.find(|pitch| x * y / (pitch * pitch) <= 8200.0).unwrap_or(10.0f64).min(x.min(y) / 2.0);
        let [d, e] = [x, y].map(|size| ((size / pitch).round() - 1.0) * pitch);
        let k = (self.lens.stand_off_mm - self.sink_mm() - 4.0).min(z.max(1.0));
        format!("D{d:.3} E{e:.3} F{pitch:.3} H{pitch:.3} K{k:.1} M3000. Q{SAFETY_Z_MM:.0}. R3. Y1.")
    }
}
