//! Images of holes by sampling each pixel many times and blurring the result: not as the virtual cell makes them.

use omm_vision::Image;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const SIZE: [usize; 2] = [400, 300];

fn blurred(values: &[f64], sigma: f64) -> Vec<f64> {
    let reach = (3.5 * sigma).ceil() as isize;
    let kernel: Vec<f64> = (-reach..=reach).map(|step| (-(step as f64 / sigma).powi(2) / 2.0).exp()).collect();
    let total: f64 = kernel.iter().sum();
    [(1, SIZE[0]), (SIZE[0], SIZE[1])].into_iter().fold(values.to_vec(), |values, (stride, length)| {
        let smooth = |index: usize| {
            let place = (index / stride % length) as isize;
            let value = |step: isize| {
                values[index
                    .wrapping_add_signed(((place + step).clamp(0, length as isize - 1) - place) * stride as isize)]
            };
            (-reach..=reach).zip(&kernel).map(|(step, weight)| weight * value(step)).sum::<f64>() / total
        };
        (0..values.len()).map(smooth).collect()
    })
}

/// `inside` gives a place's level against the surface, or `None` where the surface is. The light
/// rises fourfold across the frame, and the texture is 15 % RMS.
pub fn draw(seed: u64, blur: f64, inside: impl Fn(f64, f64) -> Option<f64>) -> Image {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let [fine, coarse] = [1.0, 4.0]
        .map(|sigma| blurred(&(0..SIZE[0] * SIZE[1]).map(|_| normal() * 3.545 * sigma).collect::<Vec<_>>(), sigma));
    let (sin, cos) = (seed as f64 * 2.4).sin_cos();
    let level = |index: usize| {
        let (x, y, surface) =
            ((index % SIZE[0]) as f64, (index / SIZE[0]) as f64, 1.0 + 0.12 * fine[index] + 0.09 * coarse[index]);
        let samples = (0..25).map(|part| {
            inside(x + f64::from(part % 5 - 2) / 5.0, y + f64::from(part / 5 - 2) / 5.0).unwrap_or(surface)
        });
        samples.sum::<f64>() / 25.0 * 0.45 * (1.0 + 0.6 * ((x / 200.0 - 1.0) * cos + (y / 200.0 - 0.75) * sin))
    };
    let levels = blurred(&(0..SIZE[0] * SIZE[1]).map(level).collect::<Vec<_>>(), blur);
    Image::new(
        SIZE[0],
        SIZE[1],
        8,
        levels.iter().map(|level| (255.0 * level + 2.0 * normal()).round().clamp(0.0, 255.0) as u16).collect(),
    )
    .unwrap()
}

pub fn disc([cx, cy]: [f64; 2], radius: f64) -> impl Fn(f64, f64) -> bool + Copy {
    move |x, y| (x - cx).powi(2) + (y - cy).powi(2) <= radius * radius
}
