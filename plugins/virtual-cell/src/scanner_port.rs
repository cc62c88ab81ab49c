//! The line scanner on the LJ-V7000's command port. It shares no code with the driver.

use crate::{
    clock::SharedCell,
    scanner::{POINTS, X_PITCH_MM, X_START_MM},
    scanner_memory::RATES_HZ,
};
use std::{
    io::{self, Read, Write},
    net::TcpStream,
};

const UNKNOWN_COMMAND: u8 = 0x31;
const BAD_PARAMETER: u8 = 0x42;
const NO_PEAK: i64 = -524_288;
/// Assumed: heights count in 0.1 um.
const DATA_UNIT: u16 = 10;
const BASE_UNIT_MM: f64 = 1e-5;

/// One profile as the scanner delivers it.
pub struct RawProfile {
    pub trigger_count: u32,
    /// Micrometres of the Y axis.
    pub encoder_count: i32,
    /// NaN for no reading.
    pub z_mm: Vec<f64>,
}

impl RawProfile {
    /// As it stands in a reply.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [[0; 4], self.trigger_count.to_le_bytes(), self.encoder_count.to_le_bytes()].concat();
        bytes.resize(24, 0);
        let raw =
            |mm: f64| if mm.is_nan() { NO_PEAK } else { (mm / BASE_UNIT_MM / f64::from(DATA_UNIT)).round() as i64 };
        for &[first, second] in self.z_mm.as_chunks().0 {
            bytes.extend(&(raw(first) & 0xf_ffff | (raw(second) & 0xf_ffff) << 20).to_le_bytes()[..5]);
        }
        bytes.extend([0; 4]);
        bytes
    }
}

/// What stands behind the port.
pub trait ScannerHead {
    /// Sets the rate if one is given, by its place in the controller's list, and returns it.
    fn rate_index(&mut self, new: Option<u8>) -> u8;

    fn clear(&mut self);

    /// The oldest profiles, each from [`RawProfile::to_bytes`].
    fn take(&mut self, most: u8) -> Vec<Vec<u8>>;
}

impl ScannerHead for &SharedCell {
    fn rate_index(&mut self, new: Option<u8>) -> u8 {
        self.call(|cell| cell.scanner_rate_index(new))
    }

    fn clear(&mut self) {
        self.call(|cell| cell.clear_profiles());
    }

    fn take(&mut self, most: u8) -> Vec<Vec<u8>> {
        // A control that does not answer shows in the node's health, and no profile comes.
        let _ = self.follow_leader();
        self.call(|cell| cell.take_profiles(most.into())).iter().map(RawProfile::to_bytes).collect()
    }
}

/// Answers one client until it hangs up.
pub fn serve_scanner(mut head: impl ScannerHead, mut stream: &TcpStream) -> io::Result<()> {
    loop {
        let mut length = [0; 4];
        stream.read_exact(&mut length)?;
        let mut request = vec![0; u32::from_le_bytes(length).min(1024) as usize];
        stream.read_exact(&mut request)?;
        let [1, 0, 0xf0, 0, _, _, _, _, _, _, _, _, command, _, _, _, ref payload @ ..] = request[..] else {
            return Err(io::Error::other("the client does not speak the scanner's protocol"));
        };
        let (result, payload) =
            answer(&mut head, command, payload).map_or_else(|code| (code, Vec::new()), |payload| (0, payload));
        let body = 12 + payload.len() as u32;
        let header = [
            (body + 12).to_le_bytes(),
            [2, 0, 0, 0xf0],
            [0; 4],
            body.to_le_bytes(),
            [command, result, 0, 0],
            [0; 4],
            [0; 4],
        ];
        stream.write_all(&[header.as_flattened(), &payload].concat())?;
    }
}

fn answer(head: &mut impl ScannerHead, command: u8, payload: &[u8]) -> Result<Vec<u8>, u8> {
    match (command, payload) {
        (0x27, _) => head.clear(),
        (0x63, _) => {}
        // The trigger is always continuous.
        (0x31, [0, 0, 0, 0, 1, _, _, _, 0x10, 0, 1, ..]) => return Ok(vec![0; 4]),
        (0x31, [0, 0, 0, 0, 1, _, _, _, 0x10, 0, 2, ..]) => return Ok(vec![head.rate_index(None), 0, 0, 0]),
        (0x32, &[1, _, _, _, 0x10, 0, 2, _, _, _, _, _, index, ..]) if usize::from(index) < RATES_HZ.len() => {
            head.rate_index(Some(index));
            return Ok(vec![0; 4]);
        }
        (0x42, &[0, 0, 0, 0, 0, 1, _, _, _, _, _, _, most, 1, ..]) => return Ok(profiles(head.take(most))),
        (0x31 | 0x32 | 0x42, _) => return Err(BAD_PARAMETER),
        _ => return Err(UNKNOWN_COMMAND),
    }
    Ok(Vec::new())
}

fn profiles(profiles: Vec<Vec<u8>>) -> Vec<u8> {
    let mut payload = vec![0; 24];
    payload[12] = profiles.len() as u8;
    if !profiles.is_empty() {
        payload.extend([POINTS as u16, DATA_UNIT].map(u16::to_le_bytes).as_flattened());
        payload.extend(
            [X_START_MM, X_PITCH_MM].map(|mm| ((mm / BASE_UNIT_MM).round() as i32).to_le_bytes()).as_flattened(),
        );
        payload.extend(profiles.concat());
    }
    payload
}
