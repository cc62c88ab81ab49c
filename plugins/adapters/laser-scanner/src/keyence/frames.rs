//! The bytes on the LJ-V7000's command port. Everything is little-endian.

use omm_sdk::{DeviceError, DeviceResult};

/// The base unit of every length, 0.01 um.
const UNITS_PER_MM: f64 = 1e5;
/// No peak, masked, dead zone, and too few profiles to average.
const SENTINELS: std::ops::RangeInclusive<i32> = -524_288..=-524_285;
/// The result that says that there is no profile, as with the laser off.
const NO_PROFILE: u8 = 0xa0;

pub fn request(command: u8, payload: &[u8]) -> Vec<u8> {
    let body = 4 + payload.len() as u32;
    let head = [(12 + body).to_le_bytes(), [1, 0, 0xf0, 0], [0; 4], body.to_le_bytes(), [command, 0, 0, 0]];
    [head.as_flattened(), payload].concat()
}

pub(super) fn garbled(what: &str) -> DeviceError {
    DeviceError::Link(format!("the scanner's reply is garbled: {what}. Check that the address is its command port"))
}

pub struct Reply<'a> {
    pub active_program: u8,
    pub payload: &'a [u8],
}

/// `frame` is what follows a reply's first four bytes.
pub fn reply(command: u8, frame: &[u8]) -> DeviceResult<Reply<'_>> {
    let refused =
        |cause: &str| Err(DeviceError::Refused(format!("the scanner refused command {command:#04x}: {cause}")));
    match *frame {
        [_, _, 0, 0xf0, code @ 1..=255, ..] => {
            Err(garbled(&format!("it could not read the request (code {code:#04x})")))
        }
        [
            _,
            _,
            0,
            0xf0,
            0,
            _,
            _,
            _,
            _,
            _,
            _,
            _,
            answered,
            result,
            status,
            _,
            _,
            _,
            _,
            _,
            active_program,
            _,
            _,
            _,
            ref payload @ ..,
        ] if answered == command => match (result, status) {
            (_, 0xff) => refused("it has a system error. Clear it at the controller"),
            (0, _) => Ok(Reply { active_program, payload }),
            (NO_PROFILE, _) if command == 0x42 => Ok(Reply { active_program, payload: &[0; 24] }),
            (0x41, _) => refused("wrong state. Set it to high-speed mode, with batch measurement off"),
            (0x42, _) => refused("bad parameter. Check that its exposure and range allow this rate"),
            _ => refused(&format!("result {result:#04x}")),
        },
        _ => Err(garbled("it has no header, or answers another command")),
    }
}

/// Where a profile's points lie along the line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub points: u32,
    pub x_start_mm: f64,
    pub x_pitch_mm: f64,
}

/// The profiles of one reply to command 0x42, still packed.
#[derive(Debug)]
pub struct Batch {
    pub layout: Layout,
    mm_per_count: f64,
    bytes: Vec<u8>,
    /// Where the next profile begins.
    at: usize,
}

impl Batch {
    /// `None` if the reply holds no profile.
    pub fn parse(payload: &[u8]) -> DeviceResult<Option<Self>> {
        let count = usize::from(*payload.get(12).ok_or_else(|| garbled("it is cut short"))?);
        if count == 0 {
            return Ok(None);
        }
        let Some(&[p0, p1, u0, u1, s0, s1, s2, s3, d0, d1, d2, d3]) = payload.get(24..36) else {
            return Err(garbled("it is cut short"));
        };
        let (points, unit) = (u16::from_le_bytes([p0, p1]), u16::from_le_bytes([u0, u1]));
        let [x_start_mm, x_pitch_mm] =
            [[s0, s1, s2, s3], [d0, d1, d2, d3]].map(|bytes| f64::from(i32::from_le_bytes(bytes)) / UNITS_PER_MM);
        let layout = Layout { points: points.into(), x_start_mm, x_pitch_mm };
        let batch = Self { layout, mm_per_count: f64::from(unit) / UNITS_PER_MM, bytes: payload[36..].to_vec(), at: 0 };
        if points == 0 || unit == 0 || batch.bytes.len() != count * batch.profile_bytes() {
            return Err(garbled(&format!(
                "{} bytes are not {count} profiles of {points} points from one head",
                batch.bytes.len()
            )));
        }
        Ok(Some(batch))
    }

    fn profile_bytes(&self) -> usize {
        24 + (self.layout.points as usize * 20).div_ceil(8) + 4
    }

    /// Unpacks the next profile, and returns its trigger count and encoder count.
    pub fn next(&mut self, z_mm: &mut [f64]) -> Option<[u32; 2]> {
        let profile = self.bytes.get(self.at..self.at + self.profile_bytes())?;
        for (index, height) in z_mm.iter_mut().take(self.layout.points as usize).enumerate() {
            // The four trailing bytes let the last point be read like the others.
            let word = u32::from_le_bytes(*profile[24 + index * 20 / 8..].first_chunk()?);
            let raw = ((word >> (index * 20 % 8)) << 12) as i32 >> 12;
            *height = if SENTINELS.contains(&raw) { f64::NAN } else { f64::from(raw) * self.mm_per_count };
        }
        let counts = [*profile[4..].first_chunk()?, *profile[8..].first_chunk()?].map(u32::from_le_bytes);
        self.at += profile.len();
        Some(counts)
    }
}
