use crate::budget::MachineErrors;
use omm_formats::Unit;
use omm_kit::{Peers, Travel, check_travel_setting};
use omm_node::{InvalidSetting, Settings, parsed, require};
use omm_schemas::Name;
use serde::Deserialize;
use std::{collections::BTreeMap, path::PathBuf};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AutofocusSettings {
    pub travel_mm: Travel,
    /// Y and Z of the rotary axis A, which lies along X.
    pub axis_mm: [f64; 2],
    pub part_turns: PartTurns,
    pub depth_of_field_um: f64,
    /// By the cycle's argument B.
    #[serde(default)]
    pub patterns: BTreeMap<String, PathBuf>,
    #[serde(default, deserialize_with = "parsed")]
    pub pattern_units: Unit,
    #[serde(default)]
    pub machine: MachineErrors,
    #[serde(default = "camera")]
    pub camera: Name,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

/// How the part turns about +X as A rises.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PartTurns {
    /// Its top goes towards -Y.
    RightHand,
    LeftHand,
}

impl PartTurns {
    pub(crate) fn sign(self) -> f64 {
        if self == Self::RightHand { 1.0 } else { -1.0 }
    }
}

fn camera() -> Name {
    Name::literal("camera")
}

impl Settings for AutofocusSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        check_travel_setting(&self.travel_mm)?;
        require(self.axis_mm.iter().all(|mm| mm.abs() < 1e5), "axis_mm", "the machine Y and Z of the rotary axis")?;
        require((20.0..=5000.0).contains(&self.depth_of_field_um), "depth_of_field_um", "from 20 to 5000")?;
        let is_number = |key: &String| key.parse::<u32>().is_ok_and(|number| number > 0 && number.to_string() == *key);
        require(
            self.patterns.keys().all(is_number),
            "patterns",
            "numbered from 1, as the cycle's argument B names them",
        )?;
        require(self.machine.is_sound(), "machine", "given numbers from 0 to 1000")
    }
}
