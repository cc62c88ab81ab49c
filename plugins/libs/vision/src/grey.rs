use image::{ExtendedColorType, ImageEncoder, ImageFormat, ImageReader, codecs::png};
use omm_formats::{FileError, Flaw, read_with};
use omm_geometry::statistics::quantile;
use std::{io::Cursor, path::Path};

/// The brightest twentieth of a frame must reach this share of full scale.
const DARK: f64 = 0.08;
const MAX_SATURATED_SHARE: f64 = 0.2;
const MIN_SIDE: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    width: usize,
    height: usize,
    bits: u32,
    pixels: Vec<u16>,
}

/// From the first column and row, up to and without the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub low: [usize; 2],
    pub high: [usize; 2],
}

impl Image {
    /// Row by row from the top, with the value in the low `bits`.
    pub fn new(width: usize, height: usize, bits: u32, pixels: Vec<u16>) -> Result<Self, String> {
        if width.min(height) < MIN_SIDE || !(8..=16).contains(&bits) {
            Err(format!(
                "{width} x {height} pixels of {bits} bits are no image to measure: it needs {MIN_SIDE} a side, of 8 to 16 bits"
            ))
        } else if width.checked_mul(height) != Some(pixels.len()) {
            Err(format!("the frame is incomplete: it has {} of {width} x {height} pixels", pixels.len()))
        } else {
            Ok(Self { width, height, bits, pixels })
        }
    }

    /// PNG, TIFF, BMP or JPEG, whatever its name. `bits` is for 16-bit files whose camera fills fewer.
    pub fn read(path: &Path, bits: Option<u32>) -> Result<Self, FileError> {
        read_with(path, |bytes| Self::decode(bytes, bits))
    }

    pub fn decode(bytes: &[u8], bits: Option<u32>) -> Result<Self, Flaw> {
        let broken = |cause: &dyn std::fmt::Display| {
            Flaw::new(format!("is incomplete, or no PNG, TIFF, BMP or JPEG image ({cause}). Save it again"))
        };
        let reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|error| broken(&error))?;
        // The decoder would fill what is missing with grey. An embedded preview has an end mark of its own.
        let last = |mark: u8| bytes.windows(2).rposition(|pair| pair == [0xff, mark]);
        let format = reader.format();
        if format == Some(ImageFormat::Jpeg) && last(0xd9) < last(0xda) {
            return Err(broken(&"it is cut short"));
        }
        let decoded = reader.decode().map_err(|error| match error {
            image::ImageError::Unsupported(kind) if format.is_some() => {
                Flaw::new(format!("is of a kind that is not supported ({kind}). Save it as grey or RGB"))
            }
            error => broken(&error),
        })?;
        let (width, height, colour) = (decoded.width() as usize, decoded.height() as usize, decoded.color());
        let channels = colour.has_color().then(|| decoded.to_rgb16());
        let (bits, mut pixels): (_, Vec<u16>) = match colour.bytes_per_pixel() / colour.channel_count() {
            1 => (8, decoded.into_luma8().iter().map(|&value| value.into()).collect()),
            _ => (bits.unwrap_or(16), decoded.into_luma16().into_raw()),
        };
        if pixels.iter().any(|&value| u32::from(value) >> bits.min(16) != 0) {
            return Err(Flaw::new(format!("has values beyond {bits} bits. Leave out the number of bits")));
        }
        // One clipped colour bends an edge as much as three do.
        let full = u16::MAX >> (16 - bits.clamp(8, 16));
        let clipped = if bits == 8 { u16::MAX } else { full };
        for (pixel, channels) in pixels.iter_mut().zip(channels.iter().flat_map(|image| image.pixels())) {
            *pixel = if channels.0.contains(&clipped) { full } else { *pixel };
        }
        Self::new(width, height, bits, pixels).map_err(Flaw::new)
    }

    /// Without loss. More than 8 bits are scaled to 16.
    pub fn to_png(&self) -> Vec<u8> {
        let (colour, bytes): (_, Vec<u8>) = match self.bits {
            8 => (ExtendedColorType::L8, self.pixels.iter().map(|&value| value as u8).collect()),
            bits => (
                ExtendedColorType::L16,
                self.pixels.iter().flat_map(|value| (value << (16 - bits)).to_ne_bytes()).collect(),
            ),
        };
        let mut file = Vec::new();
        // The size fits, and writing into memory cannot fail.
        let _ = png::PngEncoder::new(&mut file).write_image(&bytes, self.width as u32, self.height as u32, colour);
        file
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    pub fn pixels(&self) -> &[u16] {
        &self.pixels
    }

    pub fn whole(&self) -> Region {
        Region { low: [0; 2], high: self.size() }
    }

    pub fn full_scale(&self) -> f64 {
        f64::from((1u32 << self.bits) - 1)
    }

    pub(crate) fn row(&self, y: usize) -> &[u16] {
        &self.pixels[y * self.width..][..self.width]
    }

    /// For a hole that is lit from behind.
    pub fn inverted(mut self) -> Result<Self, String> {
        let full = self.full_scale() as u16;
        let share = |level: f64| {
            self.pixels.iter().filter(|&&value| f64::from(value) >= level * self.full_scale()).count() as f64
                / self.pixels.len() as f64
        };
        if share(2.0 * DARK) == 0.0 {
            return Err("the frame is dark: no light comes through a hole. Add light or exposure".into());
        } else if share(0.995) > 0.25 * share(0.5) {
            return Err("the frame is saturated within the hole. Reduce the light or the exposure".into());
        }
        self.pixels.iter_mut().for_each(|value| *value = full.saturating_sub(*value));
        Ok(self)
    }

    /// From 0 to 1, between the four nearest pixels. `None` beyond the frame.
    pub fn at(&self, x: f64, y: f64) -> Option<f64> {
        let (column, row) = (x as usize, y as usize);
        if !(x >= 0.0 && y >= 0.0 && column < self.width - 1 && row < self.height - 1) {
            return None;
        }
        let along = |first: usize| {
            f64::from(self.pixels[first])
                + (f64::from(self.pixels[first + 1]) - f64::from(self.pixels[first])) * (x - column as f64)
        };
        let (upper, lower) = (along(row * self.width + column), along((row + 1) * self.width + column));
        Some((upper + (lower - upper) * (y - row as f64)) / self.full_scale())
    }

    /// Refuses a frame that is dark, saturated or incomplete, with the cause and the remedy.
    pub fn check(&self) -> Result<(), String> {
        let some: Vec<f64> = omm_geometry::thinned(&self.pixels, 5000)
            .into_iter()
            .map(|value| f64::from(value) / self.full_scale())
            .collect();
        let bright = quantile(some.iter().copied(), 0.95).unwrap_or_default();
        let saturated = some.iter().filter(|&&level| level >= 0.995).count() as f64 / some.len() as f64;
        let is_plain = |y: usize| self.row(y).iter().all(|&value| value == self.row(y)[0]);
        // A drawing's rows are plain at both ends. Rows that never came are plain at one, or black.
        let ends_early = (self.height - 4..self.height).all(is_plain) && !(0..self.height / 2).any(is_plain);
        // Among rows with noise, one with none was filled in.
        let is_noisy = |y: usize| 2 * self.row(y).windows(2).filter(|pair| pair[0] != pair[1]).count() > self.width;
        let is_filled = (0..self.height).any(|y| is_plain(y) && f64::from(self.row(y)[0]) < self.full_scale())
            && (0..self.height).any(is_noisy);
        if bright < DARK {
            let bits = if self.bits == 16 { ", or state its bits if the camera fills fewer than 16" } else { "" };
            Err(format!(
                "the frame is dark: nearly all of it is under {:.0} % of full scale. Add light or exposure{bits}",
                100.0 * DARK
            ))
        } else if saturated > MAX_SATURATED_SHARE {
            Err(format!(
                "the frame is saturated: {:.0} % of it is at full scale. Reduce the light or the exposure",
                100.0 * saturated
            ))
        } else if ends_early || is_filled || (0..self.height).any(|y| self.row(y)[0] == 0 && is_plain(y)) {
            Err("the frame is incomplete: whole rows of it are blank. Check the camera's link, and take it again"
                .into())
        } else {
            Ok(())
        }
    }
}
