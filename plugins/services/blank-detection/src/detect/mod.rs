//! From a cloud of points to the blanks in it. The command and the live job share this.

mod clamps;
mod cover;
pub(crate) mod edges;
mod faces;
pub(crate) mod grid;
mod outline;
pub mod paper;
pub(crate) mod rim;
mod sampling;
mod shape;
pub(crate) mod side;
pub mod turned;

use crate::{Blank, Shape};
use cover::{Cover, cover};
use faces::Survey;
use grid::{Area, Grid, Point};
use omm_geometry::{planar::Flat, statistics::quantile};
use omm_schemas::{Alarm, Fault};

/// A face this close above the contact face is the contact face.
const MIN_HEIGHT_MM: f64 = 0.5;
const THIN_MM: f64 = 2.0;
/// Beside stock of twice its size, a face no longer than this is a bolt, a stop or a reflection.
const SMALL_MM: f64 = 15.0;
/// More faces than a table of stock and clamps has. The lowest are left out.
const MAX_FACES: usize = 200;
pub const DEFAULT_FORM_MM: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The clamp's contact face, on which the stock rests.
    pub base_z_mm: f64,
    /// Above the contact face. Without it, clamps are told from stock by their places and shapes.
    pub clamp_height_mm: Option<f64>,
    /// What was scanned. Without it, the points' own extent.
    pub area: Option<Area>,
    /// How far an edge may stray from straight or round.
    pub form_mm: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Detection {
    /// The highest first.
    pub blanks: Vec<Blank>,
    /// The centre and height of each face above the contact face that was taken for a clamp.
    pub clamps: Vec<[f64; 3]>,
    /// The same for stock that runs out of the scan.
    pub cut_off: Vec<[f64; 3]>,
    /// The same for faces that are too small for the stock beside them.
    pub small: Vec<[f64; 3]>,
    /// Surfaces were seen along most of the scan's border.
    pub shows_ground: bool,
    /// A place that returned no light, with surfaces all around it.
    pub unlit: Option<Flat>,
    /// The highest surface of any size that is more than a stray point.
    pub highest_z_mm: Option<f64>,
    pub highest_face_mm: Option<f64>,
    pub spacing_mm: f64,
}

pub fn detect(points: &[Point], search: &Search) -> Detection {
    let Some(grid) = search.area.or_else(|| Area::around(points)).map(|area| Grid::new(points, area, faces::CELL_MM))
    else {
        return Detection::default();
    };
    let third_highest = |points: &[Point]| {
        quantile(points.iter().map(|point| point[2]), 1.0 - 2.5 / points.len() as f64).filter(|_| points.len() >= 3)
    };
    let highest_z_mm = grid.cells().filter_map(|cell| third_highest(grid.in_cell(cell))).reduce(f64::max);
    let Some(survey) = Survey::new(grid) else { return Detection { highest_z_mm, ..Detection::default() } };
    let (grid, lowest_mm) = (&survey.grid, search.base_z_mm + search.clamp_height_mm.unwrap_or(0.0) + MIN_HEIGHT_MM);
    let count = survey.faces.iter().take(MAX_FACES).take_while(|face| face.z_mm > lowest_mm).count();
    let sorted = clamps::sort_faces(&survey, count, search.clamp_height_mm.is_none());
    let place = |face: usize| {
        let faces::Face { cells, z_mm, .. } = &survey.faces[face];
        (cells.iter().map(|&cell| grid.centre(cell)).sum::<Flat>() / cells.len() as f64).push(*z_mm).into()
    };
    let ground_mm = cover::ground_mm(&survey);
    let mut detection = Detection {
        clamps: sorted.clamps.iter().copied().map(place).collect(),
        shows_ground: ground_mm.is_some(),
        unlit: ground_mm.and_then(|ground_mm| cover::unlit(&survey, ground_mm)),
        highest_z_mm,
        highest_face_mm: survey.faces.first().map(|face| face.peak_z_mm),
        spacing_mm: survey.sampling.spacing_mm,
        ..Detection::default()
    };
    for faces in &sorted.stock {
        match cover(&survey, faces, search.area.is_some()) {
            Cover::CutOff => detection.cut_off.push(place(faces[0])),
            // With the contact face given a little low, the table would be a thin plate of the scan's size.
            Cover::Unknown if survey.faces[faces[0]].z_mm < search.base_z_mm + THIN_MM => detection.clamps.push(place(faces[0])),
            cover => detection.blanks.extend(measure(&survey, faces, search).map(|mut blank| {
                let note = "It reaches the end of the points, with nothing seen beyond it. The scan is taken to cover it: give the scanned area to have that checked.";
                blank.notes.extend((cover == Cover::Unknown).then(|| note.into()));
                blank
            })),
        }
    }
    let largest_mm = detection.blanks.iter().map(|blank| blank.size_mm()[1]).fold(0.0, f64::max);
    let small = detection.blanks.extract_if(.., |blank| blank.size_mm()[0] <= SMALL_MM.min(largest_mm / 2.0));
    detection.small = small.map(|blank| blank.shape.centre().push(blank.top_z_mm).into()).collect();
    detection
}

fn measure(survey: &Survey, faces: &[usize], search: &Search) -> Option<Blank> {
    let face = &survey.faces[faces[0]];
    let fitted = match face.plane {
        None => Err("its top is not flat"),
        Some(_) if faces.len() > 1 => {
            Err("it has more than one level. If the lower one is a clamp, give the clamp's height")
        }
        Some(top) => shape::fit_shape(
            survey,
            &rim::Rim::of(survey, faces[0], top, face.z_mm - search.base_z_mm),
            top,
            search.form_mm,
        ),
    };
    let (shape, uncertainty_mm, unseen_share, pin_mm) = match fitted {
        Ok(fitted) => (fitted.shape, fitted.uncertainty_mm, fitted.unseen_share, fitted.pin_mm),
        Err(why) => {
            outline::outline(survey, faces).map(|(corners, mm)| (Shape::Outline(corners, why), mm, 0.0, None))?
        }
    };
    let top_z_mm =
        face.plane.filter(|_| faces.len() == 1).map_or(face.peak_z_mm, |(plane, _)| plane.z_at(&shape.centre()));
    let tilt_deg = face.plane.map_or(0.0, |(plane, _)| plane.slope.norm().atan().to_degrees());
    let notes = [
        (tilt_deg > 0.1)
            .then(|| format!("Its top face is tilted by {tilt_deg:.2} degrees. Its height is that of the centre.")),
        (face.plane.is_some() && face.flatness_mm > 0.05)
            .then(|| format!("Its top face strays {:.2} mm from flat. Its height is the mean.", face.flatness_mm)),
        pin_mm.map(|mm| {
            format!(
                "Something small stands {mm:.1} mm above its top, and is not part of its solid. Look before cutting."
            )
        }),
        (unseen_share > 0.01)
            .then(|| format!("{:.0} % of its top face was not seen, and is taken to be solid.", 100.0 * unseen_share)),
    ];
    let notes = notes.into_iter().flatten().collect();
    Some(Blank {
        shape,
        top_z_mm,
        height_mm: top_z_mm - search.base_z_mm,
        tilt_deg,
        uncertainty_mm,
        probed: false,
        notes,
    })
}

impl Detection {
    pub(crate) fn darkness(&self) -> Option<String> {
        self.unlit.map(|at| {
            format!("something around X{:.0} Y{:.0} returns no light, or lies outside the scanner's range", at.x, at.y)
        })
    }

    /// Why this is not `wanted` whole blanks or more. `None` if it is.
    pub fn shortfall(&self, wanted: usize) -> Option<Fault> {
        let is_short = self.blanks.len() < wanted;
        let lowest_mm = self.blanks.get(wanted.saturating_sub(1)).map_or(f64::NEG_INFINITY, |blank| blank.top_z_mm);
        if let Some([x, y, z]) = self.cut_off.iter().find(|place| place[2] > lowest_mm - MIN_HEIGHT_MM) {
            let message = format!(
                "the stock around X{x:.0} Y{y:.0}, with its top at Z{z:.1}, lies partly outside the search area"
            );
            return Some(Fault::refusal(Alarm::OUTSIDE_AREA, message));
        }
        let (alarm, message) = match self.darkness().filter(|_| is_short) {
            Some(message) => (Alarm::NO_LIGHT, message),
            None if !is_short => return None,
            None if self.blanks.is_empty() => {
                (Alarm::NOTHING_FOUND, "nothing found: no blank stands above the contact face".into())
            }
            None => (Alarm::NOTHING_FOUND, format!("only {} of {wanted} blanks were found", self.blanks.len())),
        };
        let clamps = if self.clamps.is_empty() {
            ""
        } else {
            ". Some faces were taken for a clamp: if they are stock, give the clamp's height"
        };
        Some(Fault::refusal(alarm, format!("{message}{clamps}")))
    }
}
