//! A drilled tube for the rotary axis, and what an operator knows of the camera.

use omm_cell_link::{Drilled, DrilledHole};
use omm_nc::{CommonVariables, Interpreter, Library};
use omm_virtual_cell::{Cell, CellSettings};

/// Of radius 10, with six holes of 0.5 mm at X20.
pub fn tube() -> Drilled {
    let hole = |index| DrilledHole {
        a_deg: 60.0 * f64::from(index),
        x_mm: 20.0,
        y_mm: 0.0,
        diameter_mm: 0.5,
        obstructed: false,
    };
    Drilled {
        origin_mm: [0.0, 100.0, -600.0],
        length_mm: 30.0,
        semi_axes_mm: [10.0; 2],
        taper: 0.0,
        eccentricity_mm: [0.0; 2],
        holes: (0..6).map(hole).collect(),
    }
}

/// Where one would jog to, to see the sphere's hole: right to a tenth of a millimetre or two.
pub fn over_the_spheres_hole(camera_beside: bool) -> [f64; 3] {
    let interpreter = Interpreter::new(Library::default(), CommonVariables::new(false));
    let cell = Cell::new(&CellSettings { camera_beside, ..Default::default() }, ".".as_ref(), interpreter).unwrap();
    let ([x, y, z], to_tenths) = (cell.true_focus_offset_mm(), |mm: f64| (mm * 10.0).round() / 10.0);
    [-550.0 - x, -250.0 - y, -557.4 - z].map(to_tenths)
}

pub const OVER_THE_TUBE: &str = "G90 G53 Z-220.\nT92 M06\nG53 X20. Y100.\nG53 Z-385.";

/// For a cell with `camera_beside`.
pub fn calibrate_camera() -> String {
    let [x, y, z] = over_the_spheres_hole(true);
    format!(
        "G90 G53 Z-220.\nT92 M06\nG53 X{x:.1} Y{y:.1}\nG53 Z{z:.1}\nG65 P1141 A-550. B-250. C-570. D25. M3000. Q-220. S200."
    )
}
