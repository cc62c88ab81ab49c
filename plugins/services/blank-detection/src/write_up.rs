//! What comes of a search: its figures, the solids for CAM, a picture and a report.

use crate::{Area, Blank, DatumAt, Detection, Part, Placement, Shape, WorkFrame};
use omm_formats::{write_step, write_stl};
use omm_report::{Block, Canvas, Marked, Sheet, height_picture};
use omm_schemas::Verdict;
use serde::{Deserialize, Serialize};
use std::io;

/// One blank's figures, in machine coordinates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figures {
    pub shape: String,
    /// Long, short, height.
    pub size_mm: [f64; 3],
    pub radius_mm: Option<f64>,
    /// Of the top face.
    pub centre_mm: [f64; 3],
    /// The long side against X.
    pub angle_deg: Option<f64>,
    pub outline_mm: Option<Vec<[f64; 2]>>,
    /// Of the datum, and of each edge.
    pub uncertainty_mm: f64,
    pub tilt_deg: f64,
    pub probed: bool,
    pub datum: String,
    pub datum_mm: Option<[f64; 3]>,
    /// Of the work's X axis, from -45 to 45.
    pub rotation_deg: Option<f64>,
    pub part: Option<Placement>,
    pub notes: Vec<String>,
}

impl Figures {
    pub fn new(blank: &Blank, at: DatumAt, part: Option<&Part>) -> Self {
        let (datum, mut notes) = (blank.datum(at), blank.notes.clone());
        notes.extend(datum.as_ref().err().map(|why| format!("No datum: {why}.")));
        let frame = datum.ok();
        Self {
            shape: blank.shape.name().into(),
            size_mm: blank.size_mm(),
            radius_mm: if let Shape::Cylinder(circle) = blank.shape { Some(circle.radius) } else { None },
            centre_mm: blank.shape.centre().push(blank.top_z_mm).into(),
            angle_deg: blank.long_side_deg(),
            outline_mm: matches!(blank.shape, Shape::Outline(..))
                .then(|| blank.shape.profile(|place| *place).corners()),
            uncertainty_mm: blank.datum_uncertainty_mm(at),
            tilt_deg: blank.tilt_deg,
            probed: blank.probed,
            datum: at.as_str().into(),
            datum_mm: frame.map(|frame| frame.origin.to_array()),
            rotation_deg: frame.map(|frame| frame.angle_deg),
            part: part.zip(frame).and_then(|(part, frame)| part.place(blank, frame)),
            notes,
        }
    }

    pub fn frame(&self) -> Option<WorkFrame> {
        Some(WorkFrame { origin: self.datum_mm?.into(), angle_deg: self.rotation_deg? })
    }

    /// Labels with their values.
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let ([long, short, height], point) =
            (self.size_mm, |mm: [f64; 3]| format!("{:.3}", omm_schemas::MachinePoint::from(mm)));
        let size = self.radius_mm.map_or(format!("{long:.3} x {short:.3} x {height:.3} mm"), |mm| {
            format!("radius {mm:.3}, height {height:.3} mm")
        });
        let rows = [
            ("Shape", Some(self.shape.clone())),
            ("Size", Some(size)),
            ("Centre of the top", Some(point(self.centre_mm))),
            ("Long side against X", self.angle_deg.map(|degrees| format!("{degrees:.3} degrees"))),
            (
                "Edges",
                Some(format!(
                    "within {:.3} mm, {}",
                    self.uncertainty_mm,
                    if self.probed { "probed" } else { "scanned" }
                )),
            ),
            (
                "Datum",
                self.frame().map(|frame| {
                    format!("{}: {:.3}, turned by {:.3} degrees", self.datum, frame.origin, frame.angle_deg)
                }),
            ),
            ("Part", self.part.as_ref().map(Placement::describe)),
        ];
        rows.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }
}

impl Placement {
    pub fn describe(&self) -> String {
        let ([x, y, z], rows) = (self.stock_mm, self.transform);
        let fits = match self.fits {
            Some(true) => "fits",
            Some(false) => "does not fit with any of its axes upright",
            None => "may or may not fit, within the uncertainty",
        };
        let origin = omm_schemas::MachinePoint::new(rows[0][3], rows[1][3], rows[2][3]);
        format!(
            "{fits}. Stock a side {x:.3}, {y:.3}, {z:.3} mm, with its {} up and its origin at work {origin:.3}",
            self.up.to_uppercase()
        )
    }
}

/// The name of the file that holds the [`Results`].
pub const RESULTS: &str = "blanks.json";

#[derive(Serialize, Deserialize)]
pub struct Results {
    pub simulated: bool,
    pub error: Option<String>,
    pub blanks: Vec<Figures>,
    /// The solids that were written with it.
    pub files: Vec<String>,
}

pub struct WriteUp<'a> {
    pub subject: String,
    pub simulated: bool,
    pub points: &'a [[f64; 3]],
    pub area: Option<Area>,
    pub detection: &'a Detection,
    /// One for each of the detection's blanks.
    pub figures: &'a [Figures],
    /// Why the search gave no result that can be used.
    pub failure: Option<String>,
    pub trace: Vec<(&'static str, String)>,
}

impl WriteUp<'_> {
    /// Names with their content. A search that failed gives CAM nothing but an outline.
    pub fn files(&self) -> io::Result<Vec<(String, Vec<u8>)>> {
        let (mut files, mut png, picture) = (Vec::<(String, _)>::new(), Vec::new(), self.picture());
        for (number, (blank, figures)) in (1..).zip(self.detection.blanks.iter().zip(self.figures)) {
            if self.failure.is_some() && figures.outline_mm.is_none() {
                continue;
            }
            let name = if number == 1 { "blank".into() } else { format!("blank-{number}") };
            let (solid, mut step, mut stl) = (blank.solid(figures.frame()), Vec::new(), Vec::new());
            write_step(&solid, &name, &mut step).and_then(|()| write_stl(&solid.mesh(), &mut stl))?;
            files.extend([(format!("{name}.step"), step), (format!("{name}.stl"), stl)]);
        }
        picture.write_png(&mut png)?;
        let solids = files.iter().map(|(name, _)| name.clone()).collect();
        let json = serde_json::to_vec_pretty(&Results {
            simulated: self.simulated,
            error: self.failure.clone(),
            blanks: self.figures.to_vec(),
            files: solids,
        })?;
        files.extend([
            ("blank.png".into(), png),
            (RESULTS.into(), json),
            (omm_schemas::REPORT_FILE.into(), self.sheet(picture).to_html().into_bytes()),
        ]);
        Ok(files)
    }

    fn picture(&self) -> Canvas {
        let area = self
            .area
            .or_else(|| Area::around(self.points))
            .unwrap_or(Area { low: Default::default(), high: Default::default() });
        let some = omm_geometry::thinned(self.points, 20_000);
        let z_mm = [0.02, 0.98].map(|share| {
            omm_geometry::statistics::quantile(some.iter().map(|point| point[2]), share).unwrap_or_default()
        });
        let mark = |(number, (blank, figures)): (u32, (&Blank, &Figures))| Marked {
            label: number.to_string(),
            outline: blank.shape.profile(|place| *place).corners(),
            datum: figures.datum_mm.map(|[x, y, _]| [x, y]),
        };
        let marks: Vec<Marked> = (1..).zip(self.detection.blanks.iter().zip(self.figures)).map(mark).collect();
        // A lone face is drawn as the highest.
        height_picture(
            self.points,
            [area.low.into(), area.high.into()],
            [z_mm[0].min(z_mm[1] - 10.0), z_mm[1]],
            self.detection.spacing_mm,
            &marks,
        )
    }

    fn sheet(&self, picture: Canvas) -> Sheet {
        let shapes: Vec<&str> = self.figures.iter().map(|figures| figures.shape.as_str()).collect();
        let is_sure = |figures: &Figures| {
            figures.datum_mm.is_some() && figures.part.as_ref().is_none_or(|part| part.fits == Some(true))
        };
        let (outcome, headline, reason) = match &self.failure {
            Some(cause) => (Verdict::Bad, "stopped".into(), cause.clone()),
            None => {
                let outcome = if self.figures.iter().all(is_sure) { Verdict::Good } else { Verdict::Undecided };
                (
                    outcome,
                    shapes.join(", "),
                    "Machine coordinates, in mm. The solids for CAM have their origin at the datum.".into(),
                )
            }
        };
        let mut sections = vec![("The scan from above".into(), Block::Picture(picture))];
        for (number, figures) in (1..).zip(self.figures) {
            sections.insert(number - 1, (format!("Blank {number}"), Block::Facts(figures.rows())));
        }
        let own = (1..)
            .zip(self.figures)
            .flat_map(|(number, figures)| figures.notes.iter().map(move |note| format!("Blank {number}: {note}")));
        let notes = own.chain(self.detection.notes()).collect();
        Sheet {
            title: "Blank",
            subject: self.subject.clone(),
            simulated: self.simulated,
            outcome,
            headline,
            reason,
            notes,
            sections,
            trace: self.trace.clone(),
        }
    }
}

impl Detection {
    /// What was seen and passed over.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let note = |what: &'static str| {
            move |[x, y, z]: &[f64; 3]| format!("The face around X{x:.0} Y{y:.0} at Z{z:.1} {what}.")
        };
        self.clamps
            .iter()
            .map(note("was taken for a clamp"))
            .chain(self.cut_off.iter().map(note("runs out of the scan")))
            .chain(self.small.iter().map(note("is too small for stock")))
            .chain(self.darkness().map(|what| format!("Besides, {what}.")))
    }
}
