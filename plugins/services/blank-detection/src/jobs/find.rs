//! O1130: search, look closer, probe, and hand over the results.

mod hand_over;

use super::{
    Machine,
    search::{Descent, Next},
};
use crate::{
    Area, Blank, DatumAt, Detection, Figures, Search,
    detect::grid::Point,
    probing::{self, Surroundings},
    scan::{
        intake::{MAX_VALUES, Rate},
        merge::locate,
        mounting::{SCANNER_CALIBRATION, ScannerCalibration},
        path::{Pass, Zigzag},
        second_pass,
    },
};
use omm_geometry::{Vector, planar::Flat};
use omm_kit::{Conclusion, ProbeCalibration, nose_at, plan_of, touch_legs};
use omm_schemas::*;
use tokio::task::block_in_place;

/// Blanks whose centres are closer in X stand in one column.
const COLUMN_MM: f64 = 10.0;

struct Finding<'a> {
    machine: &'a mut Machine,
    scanner: ScannerCalibration,
    probe: Option<ProbeCalibration>,
    zigzag: Zigzag,
    rate: Rate,
    descent: Descent,
    datum: DatumAt,
    first_offset: Option<u32>,
    points: Vec<Point>,
    detection: Detection,
}

fn in_doubt(message: impl std::fmt::Display) -> Fault {
    Fault::refusal(Alarm::BLANK_IN_DOUBT, message)
}

pub(super) async fn find(machine: &mut Machine) -> Result<Conclusion, Fault> {
    let mut finding = Finding::prepare(machine).await?;
    let start = finding.machine.spindle.place;
    let header = finding.machine.open(&finding.zigzag.passes(start.z_mm, plan_of(start)), finding.rate).await?;
    let measured = finding.measure().await;
    let figures = finding.figures();
    let outcome = measured.and_then(|()| finding.check(&figures));
    // What was seen is kept whatever came of it, since it shows why.
    let kept = finding.write_up(&header, &figures, outcome.as_ref().err()).await;
    outcome.and(kept)?;
    finding.set_offsets(&figures).await?;
    let first = &figures[0];
    let ([x, y, z], [long, short, height]) = (first.datum_mm.unwrap_or_default(), first.size_mm);
    let mut conclusion = Conclusion::new([
        ("datum_x_mm", x),
        ("datum_y_mm", y),
        ("datum_z_mm", z),
        ("rotation_deg", first.rotation_deg.unwrap_or_default()),
        ("blanks", figures.len() as f64),
    ]);
    conclusion.summary.extend(
        [("long_mm", long), ("short_mm", short), ("height_mm", height)].map(|(name, mm)| (name.to_owned(), mm)),
    );
    Ok(conclusion)
}

impl<'a> Finding<'a> {
    async fn prepare(machine: &'a mut Machine) -> Result<Self, Fault> {
        let (arguments, start, settings) =
            (&machine.spindle.job.arguments, machine.spindle.place, &machine.service.settings);
        let size_mm = Flat::new(arguments.value('D')?, arguments.value('E')?);
        let (base_z_mm, wanted) = (arguments.number('C', -1e5..=1e5)?, arguments.count('U')?);
        let first_offset = arguments.given('B').map(|number| number as u32);
        let rate = machine.rate(arguments.value('H')?)?;
        let zigzag = Zigzag {
            corner: plan_of(start),
            size_mm,
            line_mm: machine.scanner.width_mm,
            feed_mm_min: machine.feed_mm_min,
        };
        let seconds = zigzag.stripes() as f64 * (size_mm.y / machine.feed_mm_min * 60.0 + 2.0);
        if seconds * rate.lines_hz() * f64::from(machine.scanner.points) > MAX_VALUES as f64 / 2.0 {
            return Err(Fault::refusal(
                Alarm::TOO_MANY_POINTS,
                format!("a plane of this area has more than {} points. Widen H, or search less", MAX_VALUES / 2),
            ));
        }
        let (scanner, probe) = calibrations(machine).await?;
        let (corner, middle_mm) = (plan_of(start) + scanner.offset_mm(0.0, 0.0).xy(), scanner.origin_mm[2]);
        if start.z_mm + middle_mm < base_z_mm - machine.scanner.half_range_mm {
            return Err(Fault::refusal(
                Alarm::argument('C'),
                format!("the scanner starts looking at Z{:.1}, below the contact face C", start.z_mm + middle_mm),
            ));
        }
        let area = Area { low: corner, high: corner + size_mm };
        let descent = Descent {
            search: Search {
                base_z_mm,
                clamp_height_mm: arguments.given('R'),
                area: Some(area),
                form_mm: settings.form_mm,
            },
            area,
            wanted: wanted as usize,
            is_thorough: settings.thorough,
            start_z_mm: start.z_mm,
            floor_z_mm: start.z_mm - machine.spindle.max_descent_mm,
            middle_mm,
            half_range_mm: scanner.sure_range_mm(&machine.scanner),
            front_mm: middle_mm + machine.scanner.reference_mm - settings.clearance_mm,
        };
        let datum = DatumAt::ALL[arguments.count('V')? as usize];
        Ok(Self {
            machine,
            scanner,
            probe,
            zigzag,
            rate,
            descent,
            datum,
            first_offset,
            points: Vec::new(),
            detection: Detection::default(),
        })
    }

    /// The points of each pass.
    async fn scan(&mut self, passes: &[Pass], rate: Rate) -> Result<Vec<Vec<Point>>, Fault> {
        let (recording, travelled) = self.machine.scan(passes, rate).await?;
        block_in_place(|| {
            let located = locate(&recording, passes, &travelled.track, self.scanner.delay_s, Some(travelled.position))?;
            let planned_mm_s = self.machine.feed_mm_min / 60.0;
            if let Some(line) = located.iter().flatten().find(|line| line.velocity_mm_s.norm() > 1.1 * planned_mm_s) {
                let percent = 100.0 * line.velocity_mm_s.norm() / planned_mm_s;
                return Err(Fault::refusal(
                    Alarm::SCAN_GAP,
                    format!("the machine ran at {percent:.0} % of the feed, which leaves gaps between the lines"),
                ));
            }
            Ok(located
                .iter()
                .map(|lines| lines.iter().flat_map(|line| self.scanner.points(&recording.info, line)).collect())
                .collect())
        })
    }

    async fn measure(&mut self) -> Result<(), Fault> {
        let (mut z_mm, mut zigzag) = (self.descent.start_z_mm, self.zigzag);
        loop {
            let passes = zigzag.passes(z_mm, plan_of(self.machine.spindle.place));
            for (pass, cloud) in passes.iter().zip(self.scan(&passes, self.rate).await?) {
                // Each stripe keeps its own share, so that the lines are one spacing apart everywhere.
                let (middle_mm, half_mm) = (pass.from.x_mm + self.scanner.origin_mm[0], zigzag.stripe_mm() / 2.0 + 0.1);
                self.points.extend(cloud.into_iter().filter(|&[x, y, _]| {
                    (x - middle_mm).abs() <= half_mm && self.descent.area.holds(&Flat::new(x, y))
                }));
            }
            let next;
            (self.detection, next) = block_in_place(|| self.descent.judge(&self.points, z_mm));
            match next {
                Next::Found => break,
                Next::Plane(lower_mm, Area { low, high }) => {
                    (z_mm, zigzag.corner, zigzag.size_mm) =
                        (lower_mm, self.zigzag.corner + (low - self.descent.area.low), high - low);
                }
                Next::Stop(fault) => return Err(fault),
            }
        }
        let (found, wanted) = (self.detection.blanks.len(), self.descent.wanted);
        if found > wanted {
            return Err(in_doubt(format!(
                "{found} blanks were found, and U says {wanted}. If some are clamps, give their height with R"
            )));
        }
        in_order(&mut self.detection.blanks);
        let bottom_mm = z_mm + self.descent.middle_mm - self.descent.half_range_mm;
        let unseen = format!("Nothing below Z{bottom_mm:.1} was scanned, so lower stock may stand beside it.");
        self.detection.blanks[0].notes.extend((bottom_mm > self.descent.search.base_z_mm).then_some(unseen));
        self.detection.blanks.iter().try_for_each(|blank| blank.datum(self.datum).map(drop)).map_err(in_doubt)?;
        for index in 0..found {
            self.look_closer(index, z_mm).await?;
        }
        self.touch().await
    }

    async fn look_closer(&mut self, index: usize, lowest_z_mm: f64) -> Result<(), Fault> {
        let blank = self.detection.blanks[index].clone();
        let Some(rectangle) = second_pass::is_needed(&blank) else { return Ok(()) };
        // A blank of an earlier plane may be above the last one's range.
        let z_mm = (blank.top_z_mm + blank.seen.rise_mm.max(0.0) - self.descent.middle_mm - self.descent.half_range_mm
            + 2.0)
            .clamp(lowest_z_mm, self.descent.start_z_mm);
        let line = self.scanner.offset_mm(0.0, blank.top_z_mm - z_mm - self.descent.middle_mm).xy();
        let passes = second_pass::passes(
            &blank,
            &rectangle,
            line,
            z_mm,
            plan_of(self.machine.spindle.place),
            self.machine.feed_mm_min,
        );
        let clouds = self.scan(&passes, self.machine.finest_rate(second_pass::SPACING_MM)).await?;
        let refined = block_in_place(|| second_pass::refined(&blank, &rectangle, &clouds, self.descent.search.form_mm));
        self.detection.blanks[index] = refined.unwrap_or(blank);
        Ok(())
    }

    async fn touch(&mut self) -> Result<(), Fault> {
        let Some(probe) = self.probe.clone() else { return Ok(()) };
        let (Search { base_z_mm, clamp_height_mm, form_mm, .. }, offset) =
            (self.descent.search, Vector::from(probe.offset_mm));
        let (floor_z_mm, highest_z_mm) =
            (base_z_mm + clamp_height_mm.unwrap_or(0.0), self.detection.highest_z_mm.unwrap_or(base_z_mm));
        let around = block_in_place(|| {
            Surroundings::new(&self.points, self.descent.area, floor_z_mm, highest_z_mm, probe.radius_mm)
        });
        let plans = self.detection.blanks.iter().map(|blank| around.plan(blank)).collect::<Result<Vec<_>, _>>()?;
        self.machine.spindle.check_crossing(around.crossing_z_mm - offset.z)?;
        self.machine.spindle.change_tool(true, (plans[0][0].start - offset).xy()).await?;
        for (blank, touches) in self.detection.blanks.iter_mut().zip(plans) {
            let latched = self
                .machine
                .spindle
                .travel(touch_legs(self.machine.spindle.place, &touches, around.crossing_z_mm, offset))
                .await?
                .touches;
            *blank = probing::refined(blank, &touches, &latched, &probe, form_mm)?;
        }
        Ok(())
    }

    fn figures(&self) -> Vec<Figures> {
        block_in_place(|| {
            self.detection
                .blanks
                .iter()
                .map(|blank| Figures::new(blank, self.datum, self.machine.service.part.as_ref()))
                .collect()
        })
    }

    fn check(&self, figures: &[Figures]) -> Result<(), Fault> {
        let limit_mm = self.machine.service.settings.max_uncertainty_mm;
        figures.iter().try_for_each(|figures| match &figures.part {
            _ if figures.uncertainty_mm > limit_mm => Err(in_doubt(format!(
                "an edge is uncertain by {:.3} mm, more than max_uncertainty_mm. Narrow H, deburr it, or probe it",
                figures.uncertainty_mm
            ))),
            Some(part) if part.fits != Some(true) => {
                Err(Fault::refusal(Alarm::DOES_NOT_FIT, format!("the part {}", part.describe())))
            }
            _ => Ok(()),
        })
    }

    async fn set_offsets(&mut self, figures: &[Figures]) -> Result<(), Fault> {
        let Some(first) = self.first_offset else { return Ok(()) };
        let set = |(number, frame): (u32, crate::WorkFrame)| Leg {
            step: Step::SetOffset { number, angle_deg: (frame.angle_deg * 1e4).round() / 1e4 },
            to: nose_at(plan_of(frame.origin), frame.origin.z_mm),
        };
        let legs = self
            .machine
            .spindle
            .retract()
            .into_iter()
            .chain((first..).zip(figures.iter().filter_map(Figures::frame)).map(set))
            .collect();
        self.machine.spindle.travel(legs).await.map(drop)
    }
}

async fn calibrations(machine: &Machine) -> Result<(ScannerCalibration, Option<ProbeCalibration>), Fault> {
    let (id, missing) = (&machine.scanner.id, |what: String| {
        Fault::refusal(Alarm::NOT_CALIBRATED, format!("{what} has no calibration on this machine: run O1131"))
    });
    let scanner: ScannerCalibration =
        machine.spindle.job.calibration(SCANNER_CALIBRATION).await?.ok_or_else(|| missing(id.to_string()))?;
    if scanner.sensor != *id {
        return Err(Fault::refusal(
            Alarm::WRONG_CALIBRATION,
            format!("{id} is mounted, but the last calibration was of {}", scanner.sensor),
        ));
    }
    let Some((tool, length_mm)) = machine.probe else { return Ok((scanner, None)) };
    // An older calibration of the same tool with another length is of a stylus that has been replaced.
    let probe = machine.spindle.job.probe_calibration(|probe| probe.tool == tool).await?;
    let probe = probe.filter(|probe| (probe.length_mm - length_mm).abs() < 0.01);
    Ok((scanner, Some(probe.ok_or_else(|| missing(format!("the probe T{tool} of length S{length_mm}")))?)))
}

/// Column by column from the lowest X, each from the lowest Y.
fn in_order(blanks: &mut [Blank]) {
    blanks.sort_by(|a, b| a.shape.centre().x.total_cmp(&b.shape.centre().x));
    for column in blanks.chunk_by_mut(|a, b| b.shape.centre().x - a.shape.centre().x < COLUMN_MM) {
        column.sort_by(|a, b| a.shape.centre().y.total_cmp(&b.shape.centre().y));
    }
}
