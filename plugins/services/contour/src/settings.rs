use omm_kit::{Peers, Travel, check_travel_setting};
use omm_nc::path::{Conventions, Dialect};
use omm_node::{InvalidSetting, Settings, require};
use omm_schemas::Name;
use serde::Deserialize;
use std::{collections::BTreeMap, path::PathBuf};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ContourSettings {
    pub travel_mm: Travel,
    /// The folder with `B.nc` for the cycle's argument B. The subprograms follow it in its file.
    #[serde(default = "programs")]
    pub programs: PathBuf,
    /// What the control has under each H and each D.
    #[serde(default)]
    pub tool_lengths_mm: BTreeMap<String, f64>,
    #[serde(default)]
    pub tool_radii_mm: BTreeMap<String, f64>,
    /// Whether the control reads `X10` as ten units.
    pub whole_units: Option<bool>,
    /// The control that the programs are for, as `omm nc check --dialect` names it.
    pub dialect: Option<String>,
    /// The builder's M codes that move no axis.
    #[serde(default)]
    pub harmless_m_codes: Vec<u32>,
    /// Standard uncertainties: of a length, and of the machine from one run to the next.
    #[serde(default = "length_uncertainty_mm")]
    pub length_uncertainty_mm: f64,
    #[serde(default = "repeatability_mm")]
    pub repeatability_mm: f64,
    #[serde(default = "lbb")]
    pub gauge: Name,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

fn programs() -> PathBuf {
    "programs".into()
}

fn length_uncertainty_mm() -> f64 {
    0.0001
}

fn repeatability_mm() -> f64 {
    0.0005
}

fn lbb() -> Name {
    Name::literal("lbb")
}

pub(crate) fn by_number(table: &BTreeMap<String, f64>) -> Option<BTreeMap<u32, f64>> {
    let entry = |(key, &mm): (&String, &f64)| {
        Some((key.parse().ok()?, mm)).filter(|(number, mm)| (0..=200).contains(number) && mm.abs() < 1e4)
    };
    table.iter().map(entry).collect()
}

impl ContourSettings {
    pub(crate) fn conventions(&self) -> Conventions {
        Conventions {
            dialect: self.dialect.as_ref().and_then(|name| name.parse().ok()),
            harmless_m_codes: self.harmless_m_codes.clone(),
            ..Conventions::default()
        }
    }
}

impl Settings for ContourSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        check_travel_setting(&self.travel_mm)?;
        require(by_number(&self.tool_lengths_mm).is_some(), "tool_lengths_mm", "numbered, such as { 1 = 85.2 }")?;
        require(by_number(&self.tool_radii_mm).is_some(), "tool_radii_mm", "numbered, such as { 1 = 5.0 }")?;
        let is_dialect = self.dialect.as_ref().is_none_or(|name| name.parse::<Dialect>().is_ok());
        require(is_dialect, "dialect", "fanuc, haas, linuxcnc, siemens or heidenhain")?;
        let calls = self.harmless_m_codes.iter().any(|code| matches!(code, 97..=99 | 198));
        require(!calls, "harmless_m_codes", "free of M97, M98, M99 and M198, which change the path")?;
        require((1e-6..=0.1).contains(&self.length_uncertainty_mm), "length_uncertainty_mm", "from 0.000001 to 0.1")?;
        require((0.0..=0.1).contains(&self.repeatability_mm), "repeatability_mm", "from 0 to 0.1")
    }
}
