use crate::{Plan, Trust};
use omm_formats::Unit;
use omm_geometry::align::Locks;
use omm_kit::Peers;
use omm_node::{InvalidSetting, Settings, parsed, require};
use omm_schemas::Name;
use serde::{Deserialize, Deserializer, de::Error};
use std::{collections::BTreeMap, path::PathBuf, str::FromStr};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InspectionSettings {
    /// For a cycle that names none.
    pub model: Option<ModelSettings>,
    /// By the cycle's argument B.
    #[serde(default)]
    pub models: BTreeMap<String, ModelSettings>,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelSettings {
    pub file: PathBuf,
    #[serde(default, deserialize_with = "parsed")]
    pub units: Unit,
    /// The cycle's T overrides it.
    pub tolerance_mm: Option<f64>,
    #[serde(default, deserialize_with = "parsed")]
    pub align: Align,
    /// Where the model's origin lies, in machine coordinates. It is always needed: uncut stock fits
    /// a model's flat underside perfectly.
    pub origin_mm: [f64; 3],
    #[serde(default, deserialize_with = "locks")]
    pub lock: Locks,
    #[serde(default)]
    pub max_missed_percent: f64,
    #[serde(default)]
    pub min_coverage_percent: f64,
    /// The cut-off wavelength of the Gaussian filter.
    pub filter_mm: Option<f64>,
    #[serde(default = "yes")]
    pub repair: bool,
    #[serde(default)]
    pub exact_facets: bool,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Align {
    /// No datum: the shape is judged, and its place is not.
    #[default]
    BestFit,
    None,
}

impl Align {
    pub fn as_str(self) -> &'static str {
        if self == Self::BestFit { "best-fit" } else { "none" }
    }
}

impl FromStr for Align {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        [Self::BestFit, Self::None]
            .into_iter()
            .find(|align| align.as_str() == text)
            .ok_or_else(|| format!("{text:?} is no alignment: use best-fit or none"))
    }
}

fn locks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Locks, D::Error> {
    Locks::named(Vec::<String>::deserialize(deserializer)?.iter().map(String::as_str)).map_err(D::Error::custom)
}

impl ModelSettings {
    pub(crate) fn plan(&self, tolerance_mm: f64) -> Plan {
        Plan {
            align: self.align,
            locks: self.lock,
            origin_mm: Some(self.origin_mm),
            tolerance_mm: Some(tolerance_mm),
            uncertainty_mm: None,
            max_missed_percent: self.max_missed_percent,
            min_coverage_percent: self.min_coverage_percent,
            seen_from: None,
            filter_mm: self.filter_mm,
            units_are_certain: true,
        }
    }

    pub(crate) fn trust(&self) -> Trust {
        Trust { triangles: !self.repair, facets: self.exact_facets }
    }

    fn validate(&self, key: &'static str) -> Result<(), InvalidSetting> {
        require(self.tolerance_mm.is_none_or(|mm| mm > 0.0 && mm < 1e3), key, "given a tolerance_mm above 0")?;
        require(self.origin_mm.iter().all(|mm| mm.abs() < 1e12), key, "given three finite numbers as origin_mm")?;
        require(
            self.filter_mm.is_none_or(|mm| (1e-3..1e3).contains(&mm)),
            key,
            "given a filter_mm from 0.001 to 1000",
        )?;
        require((0.0..=100.0).contains(&self.min_coverage_percent), key, "given a min_coverage_percent from 0 to 100")?;
        require((0.0..=100.0).contains(&self.max_missed_percent), key, "given a max_missed_percent from 0 to 100")
    }
}

impl Settings for InspectionSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let is_number = |key: &String| key.parse::<u32>().is_ok_and(|number| number > 0 && number.to_string() == *key);
        require(self.models.keys().all(is_number), "models", "numbered from 1, as the cycle's argument B names them")?;
        self.model.iter().try_for_each(|model| model.validate("model"))?;
        self.models.values().try_for_each(|model| model.validate("models"))
    }
}
