//! The paper's method on the same blank: its own path for the time, and its pipeline on our points.

use super::{
    AREA_MM, FEED_MM_MIN, START,
    stock::{BASE_Z_MM, Found, Stock},
};
use crate::{
    demo::stage::{SAFETY_Z_MM, approach},
    failure::Failure,
};
use omm_blank_detection::{Figures, paper, scan::path::Zigzag};
use omm_geometry::planar::Flat;
use omm_virtual_cell::{Cell, NOMINAL_OFFSET_MM, SCANNER_REFERENCE_MM};

/// The paper's planes are a whole range apart.
const RANGE_MM: f64 = 46.0;

/// `None` if it finds another shape, or none. The time leaves out its evaluation and the start of each plane's program.
pub fn measure(twin: &mut Cell, stock: &Stock, points: &[[f64; 3]]) -> Result<Option<Found>, Failure> {
    let near_mm = START.z_mm + NOMINAL_OFFSET_MM[2] - SCANNER_REFERENCE_MM + RANGE_MM / 2.0;
    let planes = ((near_mm - stock.centre_mm[2]) / RANGE_MM).ceil();
    let zigzag =
        Zigzag { corner: Flat::zeros(), size_mm: Flat::repeat(AREA_MM), line_mm: 25.0, feed_mm_min: FEED_MM_MIN };
    let (mut blocks, mut forth) = (format!("G91 G01 X{:.3} F{FEED_MM_MIN:.0}.\n", zigzag.stripe_mm() / 2.0), 1.0);
    for plane in 0..planes as u32 {
        for stripe in 0..zigzag.stripes() {
            blocks += &match (plane, stripe) {
                (0, 0) => String::new(),
                (_, 0) => format!("G00 Z-{RANGE_MM:.0}.\n"),
                _ => format!("G01 X{:.3}\n", zigzag.stripe_mm() * if plane % 2 == 0 { 1.0 } else { -1.0 }),
            };
            blocks += &format!("G01 Y{:.3}\n", forth * AREA_MM);
            forth = -forth;
        }
    }
    for text in [approach(None, START), format!("{blocks}G90 G53 Z{SAFETY_Z_MM:.0}.")] {
        twin.start_program(&format!("{text}\nM30")).map_err(Failure::fault)?;
        while twin.is_running() {
            twin.advance(10.0);
        }
    }
    let far_mm = near_mm - planes * RANGE_MM;
    let in_range: Vec<[f64; 3]> =
        points.iter().filter(|point| (far_mm..far_mm + RANGE_MM).contains(&point[2])).copied().collect();
    Ok(paper::detect(&in_range, BASE_Z_MM)
        .and_then(|blank| stock.judge(&Figures::new(&blank, stock.datum(), None), twin.panel().cycle_time_s)))
}
