//! Coordinates. Each frame has its own type, so that they cannot be mixed up.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::{
    fmt,
    ops::{Add, Sub},
};

macro_rules! triple {
    ($(#[$doc:meta])* $name:ident { $x:ident, $y:ident, $z:ident }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        pub struct $name {
            pub $x: f64,
            pub $y: f64,
            pub $z: f64,
        }

        impl $name {
            pub const fn new($x: f64, $y: f64, $z: f64) -> Self {
                Self { $x, $y, $z }
            }

            pub const fn to_array(self) -> [f64; 3] {
                [self.$x, self.$y, self.$z]
            }

            pub fn is_finite(self) -> bool {
                self.to_array().iter().all(|value| value.is_finite())
            }
        }

        impl From<[f64; 3]> for $name {
            fn from([$x, $y, $z]: [f64; 3]) -> Self {
                Self { $x, $y, $z }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let digits = f.precision().unwrap_or(3);
                write!(f, "X{:.digits$} Y{:.digits$} Z{:.digits$}", self.$x, self.$y, self.$z)
            }
        }
    };
}

triple! {
    /// A place in machine coordinates (G53).
    MachinePoint { x_mm, y_mm, z_mm }
}
triple! {
    /// A displacement along the machine's axes.
    MachineOffset { x_mm, y_mm, z_mm }
}
triple! {
    /// A unit vector along the machine's axes.
    MachineDirection { x, y, z }
}

triple! {
    /// A place in the coordinates of a work offset, such as G54.
    WorkPoint { x_mm, y_mm, z_mm }
}
triple! {
    /// A place as a sensor reports it. A line scanner has X along its line, and Z from its reference towards its head.
    SensorPoint { x_mm, y_mm, z_mm }
}

/// Where the rotary axes stand, in machine coordinates. One that the control does not tell is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RotaryAngles {
    pub a_deg: Option<f64>,
    pub b_deg: Option<f64>,
    pub c_deg: Option<f64>,
}

impl RotaryAngles {
    /// `None` unless one of A, B and C is known.
    pub fn known(angles_deg: [Option<f64>; 3]) -> Option<Self> {
        let [a_deg, b_deg, c_deg] = angles_deg.map(|angle| angle.filter(|deg| deg.is_finite()));
        a_deg.or(b_deg).or(c_deg).map(|_| Self { a_deg, b_deg, c_deg })
    }
}

impl fmt::Display for RotaryAngles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axes = [('A', self.a_deg), ('B', self.b_deg), ('C', self.c_deg)];
        let words: Vec<_> = axes.into_iter().filter_map(|(axis, deg)| Some(format!("{axis}{:.3}", deg?))).collect();
        f.write_str(&words.join(" "))
    }
}

/// A work offset: its origin, and its rotation about Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WorkFrame {
    pub origin: MachinePoint,
    pub angle_deg: f64,
}

impl WorkFrame {
    pub fn work_from_machine(&self, place: MachinePoint) -> WorkPoint {
        let (sin, cos) = self.angle_deg.to_radians().sin_cos();
        let MachineOffset { x_mm, y_mm, z_mm } = place - self.origin;
        WorkPoint::new(cos * x_mm + sin * y_mm, cos * y_mm - sin * x_mm, z_mm)
    }
}

impl MachineOffset {
    pub fn length_mm(self) -> f64 {
        self.x_mm.hypot(self.y_mm).hypot(self.z_mm)
    }
}

impl MachineDirection {
    pub const DOWN: Self = Self::new(0.0, 0.0, -1.0);

    pub fn times(self, length_mm: f64) -> MachineOffset {
        self.to_array().map(|component| component * length_mm).into()
    }

    /// The displacement along this line that gains `height_mm` in Z.
    pub fn rising(self, height_mm: f64) -> MachineOffset {
        MachineOffset { z_mm: height_mm, ..self.times(height_mm / self.z) }
    }
}

impl Add<MachineOffset> for MachinePoint {
    type Output = Self;

    fn add(self, by: MachineOffset) -> Self {
        Self::new(self.x_mm + by.x_mm, self.y_mm + by.y_mm, self.z_mm + by.z_mm)
    }
}

impl Sub for MachinePoint {
    type Output = MachineOffset;

    fn sub(self, from: Self) -> MachineOffset {
        MachineOffset::new(self.x_mm - from.x_mm, self.y_mm - from.y_mm, self.z_mm - from.z_mm)
    }
}
