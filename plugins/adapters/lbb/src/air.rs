//! The refractive index of air by the modified Edlen equation, as in NIST's Engineering Metrology Toolbox.

use std::ops::RangeInclusive;

/// Degrees Celsius, hPa and percent of humidity in a workshop. A reading outside them is a faulty sensor.
pub(crate) const PLAUSIBLE: [RangeInclusive<f64>; 3] = [0.0..=50.0, 600.0..=1200.0, 0.0..=100.0];

pub(crate) fn refractive_index(vacuum_wavelength_nm: f64, [celsius, hpa, humidity]: [f64; 3]) -> f64 {
    let (s, pascal, kelvin) = ((1e3 / vacuum_wavelength_nm).powi(2), 100.0 * hpa, celsius + 273.15);
    let standard = 1e-8 * (8342.54 + 2_406_147.0 / (130.0 - s) + 15_998.0 / (38.9 - s));
    let density = (1.0 + 1e-8 * (0.601 - 0.00972 * celsius) * pascal) / (1.0 + 0.003661 * celsius);
    let vapour_pa = humidity / 100.0 * saturation_pa(kelvin);
    1.0 + pascal * standard * density / 96_095.43 - 1e-10 * (292.75 / kelvin) * (3.7345 - 0.0401 * s) * vapour_pa
}

/// Over water, by IAPWS.
fn saturation_pa(kelvin: f64) -> f64 {
    let omega = kelvin - 0.238_555_575_678 / (kelvin - 650.175_348_448);
    let [a, b, c] = [
        [1.0, 1_167.052_145_28, -724_213.167_032],
        [-17.073_846_940_1, 12_020.824_702_5, -3_232_555.032_23],
        [14.915_108_613_5, -4_823.265_736_16, 405_113.405_421],
    ]
    .map(|[square, linear, constant]| (square * omega + linear) * omega + constant);
    1e6 * (2.0 * c / (-b + (b * b - 4.0 * a * c).sqrt())).powi(4)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_nists_values_by_ciddors_equation() {
        for (humidity, published) in [(50.0, 1.000_271_373), (0.0, 1.000_271_800)] {
            assert!((super::refractive_index(633.0, [20.0, 1013.25, humidity]) - published).abs() < 3e-9);
        }
    }
}
