//! Line scanners: profiles of heights, 0 at the reference distance and positive towards the head.

use crate::{F32Array, F64Array, SensorId};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribeScanner {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ScannerInfo {
    pub id: SensorId,
    pub simulated: bool,
    pub points: u32,
    pub x_start_mm: f64,
    pub x_pitch_mm: f64,
    /// From the head's front to the middle of its range.
    pub reference_mm: f64,
    pub half_range_mm: f64,
    /// The length of the line at the near end of the range, where it is shortest.
    pub width_mm: f64,
    /// The rates that it can run at, rising. Empty if it takes any.
    pub rates_hz: Vec<f64>,
    pub max_rate_hz: f64,
    /// Along the machine's Y axis, if an encoder is wired to the scanner.
    pub encoder_mm_per_count: Option<f64>,
}

/// Ends any other scan, and starts one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StartScan {
    pub scan_id: String,
    pub rate_hz: f64,
}

/// Ends the scan. Its remaining profiles can still be read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StopScan {
    pub scan_id: String,
}

/// When one profile was taken. Two of these tie the scanner's clock to the PC's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ProfileTime {
    /// Counts from 0 within the scan.
    pub profile: u64,
    pub time_s: f64,
}

/// Asks for profiles from a number on, and lets the adapter forget the earlier ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReadProfiles {
    pub scan_id: String,
    pub from: u64,
}

/// Profiles without a gap. A scan that has lost one is answered with a fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Profiles {
    /// Profile after profile. A point with no reading is NaN.
    pub z_mm: F32Array,
    /// One for each profile, or NaN without an encoder.
    pub encoder_counts: F64Array,
    /// The scanner had no more at that moment.
    pub caught_up: bool,
    /// The scan has stopped, and no profile follows these.
    pub last: bool,
}
