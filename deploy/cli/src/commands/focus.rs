use super::numbers;
use crate::{
    failure::{Exit, Failure},
    output::{Output, table},
};
use omm_vision::{Image, Region, focus::Measure};
use serde_json::json;
use std::path::PathBuf;

const MIN_SIDE: f64 = 8.0;

#[derive(clap::Args)]
#[command(after_help = "Example: omm focus z-*.png --region 420,60,620,200")]
pub struct Focus {
    /// In the order of their heights
    #[arg(required = true)]
    images: Vec<PathBuf>,
    /// In pixels [default: the whole image]
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_parser = region)]
    region: Option<Region>,
    /// dct, entropy or gradient
    #[arg(long, value_name = "NAME", default_value = "dct")]
    measure: Measure,
    /// For 16-bit files from a camera that fills fewer
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(8..=16))]
    bits: Option<u32>,
}

fn region(text: &str) -> Result<Region, String> {
    let is_sound =
        |&[x0, y0, x1, y1]: &[f64; 4]| x0.min(y0) >= 0.0 && (x1 - x0).floor().min((y1 - y0).floor()) >= MIN_SIDE;
    let corners = numbers(text).filter(is_sound).map(|corners| corners.map(|pixels| pixels as usize));
    corners
        .map(|[x0, y0, x1, y1]| Region { low: [x0, y0], high: [x1, y1] })
        .ok_or(format!("expected left, top, right and bottom, at least {MIN_SIDE} pixels apart"))
}

impl Focus {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let (mut size, mut scores) = (None, Vec::new());
        for file in &self.images {
            let (image, wrong) =
                (Image::read(file, self.bits)?, |cause: String| Failure::input(format!("{}: {cause}", file.display())));
            let ([width, height], region) = (image.size(), self.region.unwrap_or(image.whole()));
            if *size.get_or_insert(image.size()) != image.size() {
                return Err(wrong(format!(
                    "it has {width} x {height} pixels, unlike the first image. Name one series"
                )));
            } else if region.high[0] > width || region.high[1] > height {
                return Err(wrong(format!("--region reaches beyond its {width} x {height} pixels")));
            }
            image.check().map_err(wrong)?;
            scores.push(self.measure.score(&image, region));
        }
        let (best, doubt) = self.measure.judge(&scores);
        let result = json!({ "best_index": best, "scores": scores, "ambiguous": doubt.is_some(), "reason": doubt, "measure": self.measure.as_str() });
        let line = |(index, (file, score)): (usize, (&PathBuf, &f64))| {
            row![index, file.display(), format!("{score:.5e}"), if index == best { "best" } else { "" }]
        };
        output.print(&result, || table(self.images.iter().zip(&scores).enumerate().map(line)));
        let ambiguous = |doubt| {
            format!("the focus is ambiguous: {doubt}. Widen the range of heights, or choose a region at one height")
        };
        doubt.map_or(Ok(()), |doubt| Err(Failure::new(Exit::Negative, ambiguous(doubt)).after_result()))
    }
}
