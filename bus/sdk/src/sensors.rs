//! The four kinds of sensor. A driver only delivers raw data: judging it is the adapter's work.

use crate::DeviceResult;
use std::time::Duration;

/// A calibration holds for one model, serial number and lens.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Identity {
    pub model: String,
    pub serial: String,
    pub lens: String,
    /// True for anything but hardware, so that stored runs say so.
    pub simulated: bool,
}

/// A sensor that measures one distance along a beam, counted from its front.
pub trait PointSensor {
    fn info(&mut self) -> DeviceResult<PointSensorInfo>;

    /// Fills the whole slice with fresh captures, none of them taken before this call.
    fn capture(&mut self, samples: &mut [Sample]) -> DeviceResult<()>;

    /// Sets the rate of captures and the laser power, 0 to 4095.
    fn configure(&mut self, _frequency_hz: f64, _power: u16) -> DeviceResult<()> {
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PointSensorInfo {
    pub identity: Identity,
    /// The distance in the middle of the range.
    pub stand_off_mm: f64,
    /// The length of the whole range.
    pub depth_of_field_mm: f64,
    /// The largest systematic error within the range.
    pub linearity_mm: f64,
}

impl PointSensorInfo {
    pub fn new(model: &str, stand_off_mm: f64, depth_of_field_mm: f64) -> Self {
        let identity = Identity { model: model.to_owned(), ..Identity::default() };
        Self { identity, stand_off_mm, depth_of_field_mm, linearity_mm: 0.0 }
    }

    /// Marks a sensor that is not hardware.
    pub fn simulated(mut self) -> Self {
        self.identity.simulated = true;
        self
    }

    /// Refuses figures that cannot be a sensor's in millimetres.
    pub fn check(&self) -> Result<(), String> {
        let Self { stand_off_mm, depth_of_field_mm, linearity_mm, .. } = self;
        let sound = (0.01..2000.0).contains(depth_of_field_mm)
            && ((depth_of_field_mm / 2.0).max(0.5)..2000.0).contains(stand_off_mm)
            && (0.0..depth_of_field_mm / 10.0).contains(linearity_mm);
        sound.then_some(()).ok_or_else(|| {
            format!(
                "the sensor states a stand-off of {stand_off_mm}, a depth of field of {depth_of_field_mm} and a \
                 linearity of {linearity_mm}. They must be in mm, from the sensor's front"
            )
        })
    }
}

/// One capture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Sample {
    /// Grows away from the sensor. Ignored when the quality is 0.
    pub distance_mm: f64,
    /// From 0, nothing seen, to 1.
    pub quality: f64,
    /// The light received, where 1 is the most that the sensor takes well. 0 if it does not say.
    pub signal: f64,
}

impl Sample {
    /// No surface within the range.
    pub const NOTHING: Self = Self { distance_mm: 0.0, quality: 0.0, signal: 0.0 };

    /// A good capture from a sensor that reports neither quality nor signal.
    pub const fn at(distance_mm: f64) -> Self {
        Self { distance_mm, quality: 1.0, signal: 0.0 }
    }

    /// Refuses a capture that holds no numbers, or a quality outside 0 to 1.
    pub fn check(&self) -> Result<(), String> {
        let sound = (0.0..=1.0).contains(&self.quality)
            && (0.0..f64::INFINITY).contains(&self.signal)
            && (self.quality == 0.0 || self.distance_mm.is_finite());
        sound
            .then_some(())
            .ok_or_else(|| format!("it gave {self:?}. Fill every sample, with quality 0 and never NaN for no reading"))
    }
}

/// A sensor that measures a profile of heights: 0 at its reference distance, positive towards it.
pub trait LineScanner {
    fn info(&mut self) -> DeviceResult<LineScannerInfo>;

    fn start(&mut self, rate_hz: f64) -> DeviceResult<()>;

    /// The oldest unread profile, or `None` if none came in time. A point with no reading is NaN.
    fn read(&mut self, z_mm: &mut [f64], timeout: Duration) -> DeviceResult<Option<ProfileHeader>>;

    fn stop(&mut self) -> DeviceResult<()>;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineScannerInfo {
    pub identity: Identity,
    pub points: u32,
    pub x_start_mm: f64,
    pub x_pitch_mm: f64,
    pub reference_mm: f64,
    pub half_range_mm: f64,
}

impl LineScannerInfo {
    /// Refuses figures that cannot be a scanner's in millimetres.
    pub fn check(&self) -> Result<(), String> {
        let sound = (2..=100_000).contains(&self.points)
            && (1e-4..10.0).contains(&self.x_pitch_mm.abs())
            && self.x_start_mm.abs() < 5000.0
            && (0.1..=self.reference_mm).contains(&self.half_range_mm)
            && self.reference_mm < 5000.0;
        sound.then_some(()).ok_or_else(|| format!("{self:?} is not in mm"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ProfileHeader {
    /// Rises by 1 for each profile, so that a gap shows.
    pub trigger_count: u64,
    pub encoder_count: Option<i64>,
}

/// A camera that takes grey images.
pub trait Camera {
    fn info(&mut self) -> DeviceResult<CameraInfo>;

    /// An image whose exposure began after this call, row by row from the top.
    fn grab(&mut self, pixels: &mut [u16]) -> DeviceResult<()>;

    fn configure(&mut self, _exposure_us: f64, _gain_db: f64) -> DeviceResult<()> {
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CameraInfo {
    pub identity: Identity,
    pub width: u32,
    pub height: u32,
    /// 8 to 16, in the low bits of a pixel.
    pub bits: u32,
}

impl CameraInfo {
    /// Refuses figures that cannot be a camera's.
    pub fn check(&self) -> Result<(), String> {
        let sound =
            [self.width, self.height].iter().all(|side| (1..=16_384).contains(side)) && (8..=16).contains(&self.bits);
        sound.then_some(()).ok_or_else(|| format!("{self:?} is no image of 8 to 16 bits"))
    }
}

/// A gauge that counts changes of length on one to three channels.
pub trait LengthGauge {
    fn info(&mut self) -> DeviceResult<LengthGaugeInfo>;

    /// Changes count from here.
    fn start(&mut self) -> DeviceResult<()>;

    /// The oldest unread sample, or `None` if none came in time.
    fn read(&mut self, timeout: Duration) -> DeviceResult<Option<LengthSample>>;

    fn stop(&mut self) -> DeviceResult<()>;

    /// Degrees Celsius, hPa and percent of humidity, as far as the gauge measures them. The ABI does not carry them.
    fn air(&self) -> [Option<f64>; 3] {
        [None; 3]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LengthGaugeInfo {
    pub identity: Identity,
    pub channels: u32,
    /// True if the gauge corrects for the air itself.
    pub air_corrected: bool,
    pub rate_hz: f64,
    pub range_mm: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct LengthSample {
    /// Rises by 1 for each sample, so that a gap shows.
    pub sequence: u64,
    pub change_mm: [f64; 3],
    /// Bit n: channel n has lost its datum, and its change means nothing.
    pub beam_lost: u32,
}
