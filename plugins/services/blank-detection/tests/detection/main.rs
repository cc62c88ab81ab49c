#![allow(clippy::unwrap_used)]

mod defects;
mod scenes;
mod stock;

use omm_blank_detection::{turned::Turn, *};
use omm_geometry::{
    Vector,
    planar::{Flat, area},
};
use omm_schemas::Alarm;
use scenes::*;

/// The largest error of size and centre, and that of the angle.
#[track_caller]
fn errors(detection: &Detection, size_mm: [f64; 3], angle_deg: f64) -> (f64, f64) {
    let [blank] = &detection.blanks[..] else { panic!("{angle_deg}: {detection:?}") };
    let found_deg = blank.long_side_deg().unwrap_or_else(|| panic!("{angle_deg}: {blank:?}"));
    let size = (Vector::from(blank.size_mm()) - Vector::from(size_mm)).amax();
    (
        size.max((blank.shape.centre() - Flat::new(3.21, -1.87)).amax()),
        ((found_deg - angle_deg + 90.0).rem_euclid(180.0) - 90.0).abs(),
    )
}

#[test]
fn turned_cuboids_come_within_20_um_and_two_hundredths_of_a_degree() {
    let (mut worst_mm, mut worst_deg) = (0.0f64, 0.0f64);
    for seed in 0..50 {
        let angle_deg = [3.0, 87.0, 45.0, 135.0, 176.5]
            .get(seed as usize)
            .copied()
            .unwrap_or((seed % 2) as f64 * 90.0 + 4.0 + (seed as f64 * 17.3) % 82.0);
        let size_mm = [80.0 - 0.613 * seed as f64, 30.0 + (seed as f64 * 7.77) % 19.0, 20.0 + seed as f64];
        let detection = Scan { seed, ..LINES }.detect(in_vice(size_mm, angle_deg));
        let (mm, degrees) = errors(&detection, size_mm, angle_deg);
        // At 45 degrees each line meets an edge at the same place in its pitch, and the uncertainty says so.
        let limit_mm = if angle_deg % 45.0 == 0.0 { 2.0 * detection.blanks[0].uncertainty_mm } else { 0.02 };
        assert!(
            mm < limit_mm && limit_mm < 0.04 && degrees < 0.02,
            "{angle_deg}: {mm} mm, {degrees} degrees, {limit_mm}"
        );
        if angle_deg % 45.0 != 0.0 {
            (worst_mm, worst_deg) = (worst_mm.max(mm), worst_deg.max(degrees));
        }
    }
    println!("turned blanks from a file: {worst_mm:.4} mm, {worst_deg:.4} degrees at worst");
}

#[test]
fn other_samplings_and_sideways_noise_do_as_well() {
    for (pitch_mm, jitter_mm) in [
        ([0.05, 1.0], 0.01),
        ([1.0, 0.05], 0.0),
        ([0.1, 0.5], 0.005),
        ([0.05, 0.2], 0.0),
        ([0.2, 0.2], 0.0),
        ([0.1, 0.2], 0.0),
    ] {
        let detection = Scan { pitch_mm, jitter_mm, ..LINES }.detect(in_vice([70.3, 41.7, 30.0], 23.4));
        let (mm, degrees) = errors(&detection, [70.3, 41.7, 30.0], 23.4);
        assert!(mm < 0.02 && degrees < 0.02, "{pitch_mm:?}: {mm} mm, {degrees} degrees");
    }
}

#[test]
fn two_passes_whose_lines_nearly_coincide_give_a_cuboid() {
    for apart_mm in [0.0, 0.02, 0.04, 0.06, 0.09, 0.14, 0.5] {
        let pass = |[x_mm, y_mm]: [f64; 2]| {
            let line = move |row| (0..800).map(move |at| [x_mm + f64::from(at) * 0.05, y_mm + f64::from(row), 30.0]);
            (0..36).flat_map(line)
        };
        let points: Vec<_> = pass([0.0, 0.0]).chain(pass([0.006, apart_mm])).collect();
        let detection = detect(&points, &SEARCH);
        let [blank] = &detection.blanks[..] else { panic!("{apart_mm}: {detection:?}") };
        let [length_mm, width_mm, _] = blank.size_mm();
        let is_true = (length_mm - 40.0).abs() < 0.05 && (width_mm - 36.0).abs() < 0.6;
        assert!(blank.shape.name() == "cuboid" && is_true, "{apart_mm}: {blank:?}");
    }
}

#[test]
fn an_edge_along_the_scan_lines_is_within_the_uncertainty_that_it_states() {
    for (seed, angle_deg) in (0..40).map(|seed| (seed, [0.0, 0.0, 0.1, -0.3, 0.6, 1.0, -1.5, 90.2][seed as usize % 8]))
    {
        let size_mm = [70.0 + 0.137 * seed as f64, 40.0 + 0.291 * seed as f64, 30.0];
        let detection = Scan { seed, glints: 100, ..LINES }.detect(in_vice(size_mm, angle_deg));
        let (mm, stated_mm) = (errors(&detection, size_mm, angle_deg).0, detection.blanks[0].uncertainty_mm);
        assert!(mm < 2.0 * stated_mm + 0.01 && stated_mm < 0.51, "{seed} {angle_deg}: {mm} against {stated_mm}");
    }
}

#[test]
fn cylinders_chamfers_and_several_blanks_are_measured_whole() {
    let chamfered = |inside_mm: f64, top_mm: f64| (inside_mm >= 0.0).then(|| top_mm - (1.0 - inside_mm).max(0.0));
    let detection = LINES.detect(|x, y| {
        let (u, v) = local(x - 25.0, y - 20.0, -20.0);
        let cuboid = chamfered((22.5 - u.abs()).min(15.15 - v.abs()), 12.0);
        let round = |cx: f64, cy: f64, radius: f64, top| chamfered(radius - (x - cx).hypot(y - cy), top);
        round(-30.0, -28.0, 30.1152, 40.0).or(round(35.0, -35.0, 12.0, 25.0)).or(cuboid).or(TABLE)
    });
    let sizes: Vec<_> =
        detection.blanks.iter().map(|blank| (blank.shape.name(), Vector::from(blank.size_mm()))).collect();
    let expected =
        [("cylinder", [60.2304, 60.2304, 40.0]), ("cylinder", [24.0, 24.0, 25.0]), ("cuboid", [45.0, 30.3, 12.0])];
    assert_eq!(sizes.len(), 3, "{detection:?}");
    for ((name, size), (true_name, true_size)) in sizes.into_iter().zip(expected) {
        assert!(name == true_name && (size - Vector::from(true_size)).amax() < 0.02, "{detection:?}");
    }
    assert!((detection.blanks[0].shape.centre() - Flat::new(-30.0, -28.0)).amax() < 0.02);
    assert!(detection.blanks[0].datum(DatumAt::FrontLeft).is_err());
}

#[test]
fn a_shape_that_is_neither_is_an_outline_with_its_height_with_or_without_the_table() {
    type Solid = fn(f64, f64) -> Option<f64>;
    fn block(u: f64, v: f64) -> bool {
        u.abs() <= 35.0 && v.abs() <= 25.0
    }
    let shapes: [(&str, f64, Solid); 17] = [
        ("small hexagon", 779.0, |u, v| (v.abs() <= 15.0 && v.abs() / 2.0 + u.abs() * 0.866 <= 15.0).then_some(30.0)),
        ("corner boss", 3500.0, |u, v| block(u, v).then_some(if u > 15.0 && v > 5.0 { 30.0 } else { 20.0 })),
        ("lying bar", 2800.0, |u, v| (u.abs() <= 35.0 && v.abs() < 20.0).then(|| 10.0 + (400.0 - v * v).sqrt())),
        ("draft", 4159.0, |u, v| {
            Some(30f64.min(30.0 + 11.4 * (35.0 - u.abs()).min(25.0 - v.abs()))).filter(|&z| z > 0.0)
        }),
        ("L", 2625.0, |u, v| (block(u, v) && (u < 0.0 || v < 0.0)).then_some(30.0)),
        ("notch", 3460.0, |u, v| (block(u, v) && (u.abs() > 5.0 || v < 21.0)).then_some(30.0)),
        ("tab", 3518.0, |u, v| (block(u, v) || u.abs() < 3.0 && (0.0..28.0).contains(&v)).then_some(30.0)),
        ("cut corner", 3450.0, |u, v| (block(u, v) && u + v < 50.0).then_some(30.0)),
        ("trapezoid", 3500.0, |u, v| (v.abs() <= 25.0 && u.abs() <= 35.0 + v * 0.03).then_some(30.0)),
        ("parallelogram", 3500.0, |u, v| block(u + v * 0.05, v).then_some(30.0)),
        ("hexagon", 3118.0, |u, v| (v.abs() <= 30.0 && v.abs() / 2.0 + u.abs() * 0.866 <= 30.0).then_some(30.0)),
        ("ellipse", 2827.0, |u, v| ((u / 31.0).hypot(v / 29.0) <= 1.0).then_some(30.0)),
        ("tube", 2827.0, |u, v| (10.0..=30.0).contains(&u.hypot(v)).then_some(30.0)),
        ("step", 3500.0, |u, v| block(u, v).then_some(if u < 0.0 { 30.0 } else { 20.0 })),
        ("boss", 3500.0, |u, v| block(u, v).then_some(if u.hypot(v) < 12.0 { 30.0 } else { 20.0 })),
        ("dome", 2827.0, |u, v| (u.hypot(v) <= 30.0).then_some(30.0 - (u * u + v * v) / 90.0)),
        ("two pieces", 3500.0, |u, v| (block(u, v) && u.abs() > 0.6).then_some(30.0)),
    ];
    for ((name, area_mm2, solid), table) in shapes.into_iter().flat_map(|shape| [(shape, TABLE), (shape, None)]) {
        let detection = LINES.detect(|x, y| {
            let (u, v) = local(x, y, 12.0);
            solid(u, v).or(table)
        });
        let [Blank { shape: Shape::Outline(corners, _), height_mm, .. }] = &detection.blanks[..] else {
            panic!("{name} {table:?}: {detection:?}")
        };
        let share = area(corners) / area_mm2;
        // The outline stands off the stock by a fixed margin, which is more of a small shape's area.
        let most = if name == "small hexagon" { 1.13 } else { 1.1 };
        assert!(
            (height_mm - 30.0).abs() < 0.1 && (0.95..most).contains(&share),
            "{name} {table:?}: {height_mm} {share}"
        );
    }
}

#[test]
fn an_empty_table_an_empty_vice_a_dark_blank_and_one_that_is_cut_off_each_have_their_cause() {
    let vice = in_vice([70.0, 60.0, 40.0], 0.0);
    let alarm =
        |height: &dyn Fn(f64, f64) -> Option<f64>| LINES.detect(height).shortfall(1).and_then(|fault| fault.alarm);
    assert_eq!(alarm(&|_, _| Some(0.0)), Some(Alarm::NOTHING_FOUND));
    assert_eq!(alarm(&|_, _| None), Some(Alarm::NOTHING_FOUND));
    assert_eq!(alarm(&|x, y| vice(x, y).filter(|&z| z < 40.0).or(TABLE)), Some(Alarm::NOTHING_FOUND));
    assert_eq!(alarm(&|x, y| vice(x, y).filter(|&z| z < 40.0)), Some(Alarm::NO_LIGHT));
    assert_eq!(alarm(&|x, y| vice(x - 40.0, y)), Some(Alarm::OUTSIDE_AREA));
    assert_eq!(alarm(&|x, y| vice(x, y + 40.0)), Some(Alarm::OUTSIDE_AREA));
    assert_eq!(alarm(&|x, y| vice(x, y).filter(|&z| z == 40.0)), None);
}

#[test]
fn the_papers_method_loses_up_to_a_line_spacing_at_each_edge_and_takes_the_largest_face() {
    let points = LINES.of(in_vice([80.27, 70.5, 40.0], 0.0));
    let blank = paper::detect(&points, 0.0).unwrap();
    assert!((Vector::from(blank.size_mm()) - Vector::new(80.27, 70.5, 40.0)).amax() < 2.0, "{blank:?}");
    let small = LINES.of(in_vice([30.0, 20.0, 40.0], 0.0));
    let heights = [paper::detect(&small, 0.0).unwrap(), detect(&small, &SEARCH).blanks.remove(0)]
        .map(|blank| blank.height_mm.round());
    assert_eq!(heights, [15.0, 40.0]);
}

fn cuboid(size_mm: [f64; 3]) -> Blank {
    Scan { glints: 0, ..LINES }.detect(in_vice(size_mm, 10.0)).blanks.remove(0)
}

#[test]
fn a_part_is_centred_turned_or_laid_down_to_fit() {
    let blank = cuboid([80.0, 50.0, 30.0]);
    let place = |[x, y, z]: [f64; 3]| {
        let corners: Vec<[f64; 3]> = (0..8)
            .map(|bits| [x * f64::from(bits & 1), y * f64::from(bits >> 1 & 1), z * f64::from(bits >> 2)])
            .collect();
        let placement = Part::new("part", &corners).place(&blank, blank.datum(DatumAt::FrontLeft).unwrap()).unwrap();
        let moved = |corner: &[f64; 3]| {
            placement.transform.map(|row| row[3] + (0..3).map(|axis| row[axis] * corner[axis]).sum::<f64>())
        };
        let least_mm = corners
            .iter()
            .map(moved)
            .flat_map(|[x, y, z, _]| [x, 80.0 - x, y, 50.0 - y, -z, 30.0 + z])
            .fold(f64::MAX, f64::min);
        assert!((least_mm - placement.min_stock_mm).abs() < 0.02, "{placement:?}");
        (placement.fits, placement.up, (placement.min_stock_mm * 10.0).round() / 10.0)
    };
    assert_eq!(place([74.0, 46.0, 20.0]), (Some(true), 'z', 2.0));
    assert_eq!(place([46.0, 74.0, 20.0]), (Some(true), 'z', 2.0));
    assert_eq!(place([74.0, 20.0, 46.0]), (Some(true), 'y', 2.0));
    assert_eq!(place([74.0, 46.0, 33.0]), (Some(false), 'z', -1.5));
    assert_eq!(place([80.0, 46.0, 20.0]).0, None);
    // Only along the diagonal: (80 - 2 s)^2 + (50 - 2 s)^2 = 86^2 gives s = 3.03, less 0.05 for its width.
    assert_eq!(place([86.0, 0.1, 20.0]), (Some(true), 'z', 3.0));
}

#[test]
fn turning_the_table_gives_the_height_unless_the_jaw_hides_the_lower_end() {
    let mut blank = Scan { glints: 0, ..LINES }.detect(in_vice([80.0, 50.0, 30.0], 0.0)).blanks.remove(0);
    (blank.shape, blank.uncertainty_mm) = (
        Shape::Cuboid(omm_geometry::planar::Rectangle {
            centre: Flat::zeros(),
            size: Flat::new(80.0, 50.0),
            angle_rad: 0.0,
        }),
        0.01,
    );
    // A quarter turn about Y takes the side at X -40 to Z 40, and heights to X. The blank reaches down to Z -3.4.
    let turn = Turn { axis: Vector::y_axis(), pivot: Vector::zeros(), angle_deg: 90.0 };
    let height = |jaw_mm: f64| {
        let side = LINES.of(|x, y| {
            if y.abs() < jaw_mm && (-20.0..10.0).contains(&x) {
                Some(55.0)
            } else {
                (y.abs() <= 25.0 && (-3.4..=30.0).contains(&x)).then_some(40.0)
            }
        });
        turned::height_mm(&blank, &side, &turn)
    };
    assert!((height(15.0).unwrap().0 - 33.4).abs() < 0.05);
    assert!(height(30.0).unwrap_err().contains("hides"));
}
