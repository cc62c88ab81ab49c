//! An RGB image with rectangles, lines and ASCII text.

use font8x8::UnicodeFonts;
use std::io;

pub type Colour = [u8; 3];

/// The width and height of a character in pixels.
pub(crate) const GLYPH: usize = 16;

pub struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![[255; 3]; width * height] }
    }

    /// What falls outside the image is left out.
    pub fn fill(&mut self, left: usize, top: usize, width: usize, height: usize, colour: Colour) {
        for y in top..(top + height).min(self.height) {
            for x in left..(left + width).min(self.width) {
                self.pixels[y * self.width + x] = colour;
            }
        }
    }

    /// Two pixels wide, through places in pixels.
    pub fn stroke(&mut self, places: &[[f64; 2]], colour: Colour) {
        for pair in places.windows(2) {
            let ([x, y], [dx, dy]) = (pair[0], [0, 1].map(|axis| pair[1][axis] - pair[0][axis]));
            let steps = dx.abs().max(dy.abs()).ceil().clamp(1.0, 10_000.0);
            for share in (0..=steps as u32).map(|step| f64::from(step) / steps) {
                let [left, top] = [x + dx * share - 0.5, y + dy * share - 0.5];
                if left >= 0.0 && top >= 0.0 && left < self.width as f64 && top < self.height as f64 {
                    self.fill(left as usize, top as usize, 2, 2, colour);
                }
            }
        }
    }

    pub fn data_url(&self) -> String {
        let mut png = Vec::new();
        // Writing into memory cannot fail.
        let _ = self.write_png(&mut png);
        format!("data:image/png;base64,{}", base64::Engine::encode(&base64::engine::general_purpose::STANDARD, png))
    }

    pub fn text(&mut self, left: usize, top: usize, text: &str) {
        let dot = GLYPH / 8;
        for (index, character) in text.chars().enumerate() {
            for (y, bits) in font8x8::BASIC_FONTS.get(character).unwrap_or_default().into_iter().enumerate() {
                for x in (0..8).filter(|x| bits >> x & 1 == 1) {
                    self.fill(left + index * GLYPH + x * dot, top + y * dot, dot, dot, [40; 3]);
                }
            }
        }
    }

    pub fn write_png(&self, out: impl io::Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
