//! The site file's `[rehearsal]`: what the control knows and omm does not ask it. Only `omm rehearse` reads it.

use omm_node::{InvalidSetting, Settings, require};
use serde::Deserialize;
use std::collections::BTreeMap;

/// G54 to G59, and G54.1 P1 to P48.
const WORK_OFFSETS: usize = 54;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct RehearsalSettings {
    /// By their G code, or by the P of G54.1.
    pub work_offsets_mm: BTreeMap<String, [f64; 3]>,
    /// By the axis: `x`, `y` or `z`. One that is left out stays where it is.
    pub tool_change_mm: BTreeMap<String, f64>,
    /// Where G28 goes.
    pub reference_mm: [f64; 3],
    /// By their H number.
    pub tool_lengths_mm: BTreeMap<String, f64>,
    /// Of the point sensor: X, Y and Z of a box that is centred on the beam, from the sensor's front upwards.
    pub sensor_housing_mm: Option<[f64; 3]>,
    /// Whether G43 and G49 move the spindle by the change of length, even with no Z. By default they do.
    pub tool_length_moves: Option<bool>,
    /// Machine Y and Z of the rotary axis A, which lies along X.
    pub rotary_axis_mm: Option<[f64; 2]>,
    /// For a call that does not give it as S.
    pub probe_length_mm: Option<f64>,
}

impl RehearsalSettings {
    /// The key of a work offset, from 0 for G54.
    pub fn offset_name(index: usize) -> String {
        if index < 6 { format!("G{}", 54 + index) } else { format!("P{}", index - 5) }
    }
}

impl Settings for RehearsalSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let is_place = |mm: &f64| mm.abs() < 1e5;
        let is_offset = |(code, origin): (&String, &[f64; 3])| {
            (0..WORK_OFFSETS).any(|index| Self::offset_name(index) == *code) && origin.iter().all(is_place)
        };
        require(
            self.work_offsets_mm.iter().all(is_offset),
            "work_offsets_mm",
            "such as { G54 = [-300, -200, -450] }, for G54 to G59 and P1 to P48 of G54.1",
        )?;
        let is_axis = |(axis, mm): (&String, &f64)| ["x", "y", "z"].contains(&&**axis) && is_place(mm);
        require(
            self.tool_change_mm.iter().all(is_axis),
            "tool_change_mm",
            "such as { x = -500, y = 0, z = 0 } or { z = 0 }",
        )?;
        require(self.reference_mm.iter().all(is_place), "reference_mm", "a place in the machine")?;
        require(self.rotary_axis_mm.iter().flatten().all(is_place), "rotary_axis_mm", "machine Y and Z")?;
        let is_length =
            |(number, mm): (&String, &f64)| (1..=200).any(|h: u32| h.to_string() == *number) && is_place(mm);
        require(self.tool_lengths_mm.iter().all(is_length), "tool_lengths_mm", "such as { 1 = 85.2 }, for H1 to H200")?;
        let is_size = |mm: &f64| (1.0..=2000.0).contains(mm);
        require(
            self.sensor_housing_mm.iter().flatten().all(is_size),
            "sensor_housing_mm",
            "three sizes from 1 to 2000",
        )?;
        require(self.probe_length_mm.is_none_or(|mm| (20.0..=600.0).contains(&mm)), "probe_length_mm", "from 20 to 600")
    }
}
