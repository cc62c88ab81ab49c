//! A digitized part against its model.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Of every job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Everything is within the tolerance, by more than its uncertainty.
    Good,
    /// Material is left, beyond the tolerance and the uncertainty.
    Excess,
    /// Material is missing, likewise. It outranks excess, since it cannot be cut away.
    Undercut,
    /// Out of tolerance, in a job that does not judge material.
    Bad,
    /// The measurement proves neither.
    #[serde(other)]
    Undecided,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Excess => "excess",
            Self::Undercut => "undercut",
            Self::Bad => "bad",
            Self::Undecided => "undecided",
        }
    }

    /// As the cycle's result variable holds it, where 0 is "not inspected".
    pub fn code(self) -> u8 {
        match self {
            Self::Good => 1,
            Self::Excess | Self::Bad => 2,
            Self::Undercut => 3,
            Self::Undecided => 4,
        }
    }
}

/// Asks, before a cycle moves, whether the model and tolerance that it names can be used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlanInspection {
    /// The cycle's, by letter.
    pub arguments: BTreeMap<String, f64>,
}

/// Compares a complete run with the model that it or the site names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InspectRun {
    pub run_id: String,
    /// How long the macro waits.
    pub timeout_s: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Inspected {
    /// Absent when neither the cycle nor the site names a model.
    pub result: Option<InspectionResult>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InspectionResult {
    pub run_id: String,
    pub model: String,
    pub model_sha256: String,
    /// The whole width of the zone.
    pub tolerance_mm: f64,
    /// `best-fit` or `none`.
    pub alignment: String,
    pub verdict: Verdict,
    /// The one furthest from zero. Positive is excess material.
    pub largest_deviation_mm: f64,
    pub profile_mm: f64,
    pub rms_mm: f64,
    /// The HTML file, within the site's data directory.
    pub report: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SaveInspection {
    pub result: InspectionResult,
}
