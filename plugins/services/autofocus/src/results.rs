//! Each hole's own error, once the eccentricity and the datum hole are taken out, and its verdict.

use crate::{
    budget::Budget,
    eccentricity::{Eccentricity, Height},
};
use nalgebra::Rotation2;
use omm_geometry::{planar::Flat, statistics::root_mean_square};
use omm_schemas::Verdict;
use omm_vision::hole::{Condition, OTHER_SIZE};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The name under which a run stores its [`Results`].
pub const RESULTS: &str = "holes.json";
/// The standard uncertainty that the site's Y of the rotary axis is taken to have.
const AXIS_MM: f64 = 0.005;
/// More than these are only counted.
const NAMED_HOLES: usize = 8;
const MAX_ECCENTRICITY_UNCERTAINTY_MM: f64 = 0.02;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoleResult {
    pub a_deg: f64,
    pub condition: Condition,
    pub verdict: Verdict,
    /// From the nominal place along X and Y, as it was seen.
    pub deviation_mm: Option<[f64; 2]>,
    /// Without the eccentricity, and against the datum hole.
    pub error_mm: Option<[f64; 2]>,
    /// The same as angles about the rotary axis: the first is the arc that is as long as the error in X.
    pub error_arcmin: Option<[f64; 2]>,
    /// Expanded (k = 2), of the second.
    pub uncertainty_arcmin: Option<f64>,
    pub diameter_mm: Option<f64>,
    /// By more than a tenth.
    pub is_off_size: bool,
    /// The spindle nose for its last image.
    pub imaged_at_mm: [f64; 3],
    pub images: u32,
    /// Why its focus cannot be trusted.
    pub focus_doubt: Option<String>,
    /// Why it is unclear, or what else was seen beside its rim.
    #[serde(default)]
    pub rim_doubt: Option<String>,
    /// Why it is not good.
    #[serde(default)]
    pub reason: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Results {
    pub simulated: bool,
    pub verdict: Verdict,
    pub tolerance_arcmin: f64,
    /// Along Y and Z at the pattern's angle. Absent if the heights do not tell it.
    pub eccentricity_mm: Option<[f64; 2]>,
    pub eccentricity_uncertainty_mm: Option<f64>,
    pub touches: u32,
    pub images: u32,
    pub holes: Vec<HoleResult>,
    pub budget: Budget,
    pub notes: Vec<String>,
}

/// Fills in each hole's error and verdict. `sure_mm` has the standard uncertainty of each deviation.
/// Returns what makes every position doubtful.
pub(crate) fn judge(
    holes: &mut [HoleResult],
    heights: &[Height],
    sure_mm: &[f64],
    part: &Eccentricity,
    tolerance_arcmin: f64,
) -> Option<String> {
    let radius_mm = |index: usize| part.holes[index].z_mm.unwrap_or(f64::NAN);
    // A part that is clamped a little turned moves each hole sideways in proportion to its height.
    // A wrong place of the axis would move all alike.
    let errors = |turn_sign: f64, is_turned: bool| -> Vec<Option<Flat>> {
        let own = |index: usize| {
            Some(heights[index].seen_at_mm? - Flat::y() * turn_sign * part.shift_at_mm(heights[index].turn_rad).x)
        };
        let share = |index: usize| if is_turned { radius_mm(index) / radius_mm(0) } else { 1.0 };
        (0..heights.len())
            .map(|index| Some(own(index)? - own(0)?.component_mul(&Flat::new(1.0, share(index)))))
            .collect()
    };
    let [kept, flipped, shifted] = [(1.0, true), (-1.0, true), (1.0, false)].map(|(sign, is_turned)| {
        root_mean_square(errors(sign, is_turned).into_iter().flatten().map(|error| error.y)).unwrap_or_default()
    });
    let doubts = [
        (heights[0].seen_at_mm.is_none(), "The datum hole was not located, so no hole has an error."),
        (
            part.covariance.is_none(),
            "The heights do not tell the eccentricity, so it is part of each error. That needs five holes round a whole turn, or a file with four that are spread round the axis.",
        ),
        (
            part.covariance.is_some_and(|covariance| covariance.trace().sqrt() > MAX_ECCENTRICITY_UNCERTAINTY_MM),
            "The heights do not fit the section, so the eccentricity is in doubt. Give a file of holes, or check it and A.",
        ),
        (
            kept > 0.01 && flipped < kept / 2.0,
            "The holes follow the eccentricity the wrong way round. Check part_turns in the site file.",
        ),
        (
            kept * kept - shifted * shifted > (2.0 * AXIS_MM).powi(2),
            "The holes lie to one side by one length, and not by one angle. Check the Y of axis_mm in the site file.",
        ),
    ];
    let doubt = doubts.into_iter().find(|(holds, _)| *holds).map(|(_, text)| text);
    for (index, (hole, error)) in holes.iter_mut().zip(errors(1.0, true)).enumerate() {
        let (share, to_arcmin) = (radius_mm(index) / radius_mm(0), 60.0 * radius_mm(index).recip().to_degrees());
        let sideways = |index: usize| Rotation2::new(heights[index].turn_rad).inverse() * Flat::x();
        let lever = sideways(index) - sideways(0) * share;
        let variance = sure_mm[index].powi(2)
            + (share * sure_mm[0]).powi(2)
            + ((1.0 - share) * AXIS_MM).powi(2)
            + part.covariance.map_or(0.0, |covariance| lever.dot(&(covariance * lever)));
        let margin = if index == 0 { 0.0 } else { 2.0 * variance.sqrt() * to_arcmin };
        (hole.error_mm, hole.error_arcmin, hole.uncertainty_arcmin) =
            (error.map(Into::into), error.map(|mm| (mm * to_arcmin).into()), error.and(Some(margin)));
        let drawn_radius_mm = part.holes[index].patch.hole_radius_mm;
        let off_size_mm = hole.diameter_mm.map_or(0.0, |mm| (mm / 2.0 - drawn_radius_mm).abs());
        hole.is_off_size = off_size_mm > OTHER_SIZE * drawn_radius_mm;
        // A rim of another size may be a chamfer's, which can lie off centre by as much.
        let slack = if hole.is_off_size { off_size_mm * to_arcmin } else { 0.0 };
        let undecided = |reason: &str| (Verdict::Undecided, Some(reason.to_owned()));
        let arcmin = error.filter(|_| doubt.is_none()).map(|mm| mm.amax() * to_arcmin);
        (hole.verdict, hole.reason) = match (hole.condition, arcmin) {
            (Condition::Obstructed | Condition::Missing, _) => (Verdict::Bad, Some(hole.condition.as_str().into())),
            _ if hole.focus_doubt.is_some() => undecided("not in focus"),
            (Condition::CutOff | Condition::Unclear, _) => undecided(hole.condition.as_str()),
            (_, None) => undecided("in doubt as the notes say"),
            (_, Some(arcmin)) if arcmin - margin - slack > tolerance_arcmin => {
                (Verdict::Bad, Some("out of place".into()))
            }
            _ if hole.is_off_size => undecided("not of the drawn size"),
            (_, Some(arcmin)) if arcmin + margin <= tolerance_arcmin => (Verdict::Good, None),
            _ => undecided("within the uncertainty of the limit"),
        };
    }
    doubt.map(Into::into)
}

impl Results {
    pub(crate) fn verdict_of(holes: &[HoleResult]) -> Verdict {
        [Verdict::Bad, Verdict::Undecided]
            .into_iter()
            .find(|&worst| holes.iter().any(|hole| hole.verdict == worst))
            .unwrap_or(Verdict::Good)
    }

    /// Each reason for the verdict with its holes, those of bad holes first.
    pub fn reasons(&self) -> Vec<String> {
        let mut numbers = BTreeMap::<_, Vec<String>>::new();
        for (number, hole) in (1..).zip(&self.holes) {
            if let Some(reason) = &hole.reason {
                numbers.entry((hole.verdict != Verdict::Bad, reason)).or_default().push(format!("{number}"));
            }
        }
        let sentence = |((_, reason), numbers): ((bool, &String), Vec<String>)| match &numbers[..] {
            [one] => format!("Hole {one} is {reason}."),
            many if many.len() > NAMED_HOLES => format!("{} holes are {reason}.", many.len()),
            some => format!("Holes {} are {reason}.", some.join(", ")),
        };
        numbers.into_iter().map(sentence).collect()
    }

    pub fn flagged(&self) -> impl Iterator<Item = usize> {
        (1..).zip(&self.holes).filter(|(_, hole)| hole.condition != Condition::Clear).map(|(number, _)| number)
    }

    pub fn largest_arcmin(&self) -> f64 {
        self.holes
            .iter()
            .flat_map(|hole| hole.error_arcmin.unwrap_or_default())
            .fold(0.0, |most, arcmin| most.max(arcmin.abs()))
    }
}
