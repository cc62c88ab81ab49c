//! A scan from above, with what was found in it.

use crate::{Canvas, Colour, canvas::GLYPH, scale::height_colour};

const SIDE: f64 = 900.0;
const MARGIN: usize = 2 * GLYPH;
const MARK: Colour = [200, 30, 30];

/// In mm, as the points are.
pub struct Marked {
    pub label: String,
    pub outline: Vec<[f64; 2]>,
    pub datum: Option<[f64; 2]>,
}

/// Higher is lighter, and white is where nothing was seen. Each point is drawn `dot_mm` tall.
pub fn height_picture(
    points: &[[f64; 3]],
    [low, high]: [[f64; 2]; 2],
    [lowest, highest]: [f64; 2],
    dot_mm: f64,
    marks: &[Marked],
) -> Canvas {
    let per_mm = SIDE / (high[0] - low[0]).max(high[1] - low[1]).max(1.0);
    let [width, height] = [0, 1].map(|axis| ((high[axis] - low[axis]) * per_mm) as usize);
    let mut canvas = Canvas::new(SIDE as usize + 2 * MARGIN, height + 4 * MARGIN);
    let pixel = |[x, y]: [f64; 2]| [MARGIN as f64 + (x - low[0]) * per_mm, MARGIN as f64 + (high[1] - y) * per_mm];
    let dot = (dot_mm * per_mm).ceil().clamp(1.0, 40.0) as usize;
    // Scan lines hold many points for each pixel, and a scatter may hold few.
    let dot_width = (width * height / points.len().max(1) / dot).clamp(1, dot.min(3));
    for &[x, y, z] in points.iter().filter(|point| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&point[axis]))) {
        let colour = height_colour((z - lowest) / (highest - lowest).max(1.0));
        let [left, top] = pixel([x, y]);
        canvas.fill(left as usize, top as usize - dot / 2, dot_width, dot, colour);
    }
    canvas.stroke(&[low, [high[0], low[1]], high, [low[0], high[1]], low].map(pixel), [150; 3]);
    for Marked { label, outline, datum } in marks {
        let closed: Vec<[f64; 2]> = outline.iter().chain(outline.first()).copied().map(pixel).collect();
        canvas.stroke(&closed, MARK);
        let middle =
            [0, 1].map(|axis| closed.iter().map(|place| place[axis]).sum::<f64>() / closed.len().max(1) as f64);
        canvas.text(middle[0] as usize + GLYPH, middle[1] as usize + GLYPH, label);
        if let Some([x, y]) = datum.map(pixel) {
            canvas.stroke(&[[x - 14.0, y], [x + 14.0, y]], [0; 3]);
            canvas.stroke(&[[x, y - 14.0], [x, y + 14.0]], [0; 3]);
        }
    }
    let legend = [
        format!("X {:.1} to {:.1}, Y {:.1} to {:.1} mm", low[0], high[0], low[1], high[1]),
        format!("Z {lowest:.1} (blue) to {highest:.1} (yellow)"),
        "White: nothing seen. Red: fitted. Cross: datum".into(),
    ];
    for (row, line) in legend.iter().enumerate() {
        canvas.text(MARGIN, height + MARGIN + GLYPH + row * GLYPH * 3 / 2, line);
    }
    canvas
}
