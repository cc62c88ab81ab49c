//! The machine to rehearse on: what a site file says of it, and what is assumed where it is silent.

use super::{Rehearse, site_file::keys, survey::Survey, tools::Tools};
use crate::{
    failure::Failure,
    site::{RehearsalSettings, Site, default_cycles},
};
use omm_dialects::Dialect;
use omm_kit::{CycleSettings, Travel};
use omm_schemas::{BALLBAR_CYCLE, CALIBRATE_CYCLE, CALIBRATE_SCANNER_CYCLE};
use omm_virtual_cell::{CellSettings, Housing};
use toml::Table;

/// For the axes of a site that states no travel.
const UNLIMITED_MM: [f64; 2] = [-20_000.0, 20_000.0];
/// The cycles hold the feed to the site's own figures for braking, which need not be the cell's.
const AMPLE_OVERTRAVEL_MM: f64 = 50.0;

pub struct Machine {
    /// With its file's tables as they are written.
    pub site: Option<(Site, Table)>,
    pub cycles: CycleSettings,
    pub rehearsal: RehearsalSettings,
    pub travel_mm: Travel,
    /// Only its point sensor counts.
    pub sensor: CellSettings,
    /// Of a work offset that the site does not state.
    part_origin_mm: [f64; 3],
}

impl Machine {
    pub fn new(options: &Rehearse, notes: &mut Vec<String>) -> Result<Self, Failure> {
        let mut machine = Self {
            site: None,
            cycles: default_cycles()?,
            rehearsal: RehearsalSettings::default(),
            travel_mm: CellSettings::default().travel_mm,
            sensor: CellSettings::default(),
            part_origin_mm: options.part_origin.to_array(),
        };
        match &options.site {
            Some(file) => machine.take_from(Site::load(file)?, notes)?,
            None => {
                let [x, y, z] = machine.travel_mm.map(|[lowest, highest]| format!("{lowest} to {highest}"));
                notes.push(format!(
                    "Without --site the machine is the virtual cell, with a travel of X {x}, Y {y} and Z {z}."
                ));
            }
        }
        if let Some(lens) = options.lens {
            machine.sensor.lens = lens;
            machine.sensor.range_mm = None;
        }
        Ok(machine)
    }

    fn take_from(&mut self, site: Site, notes: &mut Vec<String>) -> Result<(), Failure> {
        self.cycles = site.cycles.clone();
        self.rehearsal = site.rehearsal.clone();
        self.travel_mm = self.cycles.travel_mm.unwrap_or([UNLIMITED_MM, UNLIMITED_MM, self.cycles.safety_z_range_mm()]);
        if self.cycles.travel_mm.is_none() {
            notes
                .push("The site file has no travel_mm under [cycles], so the travel of X and Y is not checked.".into());
        }
        let mut housing = self.rehearsal.sensor_housing_mm.map(|size_mm| Housing { size_mm, round: false });
        if let Some((_, settings)) = site.first::<omm_calibration::CalibrationSettings>() {
            self.sensor.sensor_offset_mm = settings.nominal_offset_mm;
        }
        if let Some((_, settings)) = site.first::<CellSettings>() {
            self.sensor.lens = settings.lens;
        }
        if let Some((_, settings)) = site.first::<omm_ch_sensor::ChSensorSettings>() {
            self.sensor.range_mm = settings.text.as_ref().map(|text| [text.stand_off_mm, text.depth_of_field_mm]);
        }
        if let Some((_, settings)) = site.first::<omm_digitizing::DigitizingSettings>() {
            let diameter_mm = (2.0 * settings.body_radius_mm).max(1.0);
            let size_mm = [diameter_mm, diameter_mm, Housing::default().size_mm[2]];
            housing = housing.or(Some(Housing { size_mm, round: true }));
        }
        self.sensor.housing = housing.unwrap_or_default();
        let tables = omm_formats::read_text(&site.file)?.parse().map_err(Failure::input)?;
        self.site = Some((site, tables));
        Ok(())
    }

    /// The site's `[cycles]`, with what belongs to its own wiring set to the cell's.
    pub fn cycles_table(&self) -> Table {
        let written = self.site.as_ref().and_then(|(_, tables)| tables.get("cycles")?.as_table());
        let mut table = written.cloned().unwrap_or_default();
        table.extend(keys! { travel_mm = self.travel_mm, safety_z_range_mm = self.cycles.safety_z_range_mm() });
        table.retain(|key, _| !["probe_ready_input", "rotary_axis"].contains(&key));
        let dialect = self.site.as_ref().and_then(|(site, _)| site.dialect());
        if !self.cycles.blocks.suit(Dialect::Fanuc) || dialect == Some(Dialect::Linuxcnc) {
            table.remove("blocks");
        }
        table
    }

    fn work_offset_mm(&self, index: usize) -> [f64; 3] {
        *self.rehearsal.work_offsets_mm.get(&RehearsalSettings::offset_name(index)).unwrap_or(&self.part_origin_mm)
    }

    pub fn work_offsets_mm(&self) -> [[f64; 3]; 6] {
        std::array::from_fn(|index| self.work_offset_mm(index))
    }

    pub fn extended_offsets_mm(&self) -> Vec<[f64; 3]> {
        (0..omm_nc::EXTENDED_OFFSETS).map(|index| self.work_offset_mm(6 + index)).collect()
    }

    /// The retained variables as P1130 leaves them for blanks that lie square.
    pub fn level_angles(&self) -> Vec<f64> {
        [omm_cnc::ANGLES_MARK]
            .into_iter()
            .chain(self.work_offsets_mm().into_iter().flat_map(|[x, y, _]| [0.0, x, y]))
            .collect()
    }

    /// Unless the site says otherwise, since that is the way that crashes.
    pub fn tool_length_moves(&self) -> bool {
        self.rehearsal.tool_length_moves.unwrap_or(true)
    }

    pub fn tool_change_mm(&self) -> [Option<f64>; 3] {
        ["x", "y", "z"].map(|axis| self.rehearsal.tool_change_mm.get(axis).copied())
    }

    /// The cell's settings for the instruments, which the calibration and the rehearsal must share.
    pub fn instruments(&self, tools: &Tools) -> Table {
        let Housing { size_mm, round } = self.sensor.housing;
        keys! {
            lens = self.sensor.lens.focal_length_mm,
            range_mm = self.sensor.range_mm,
            sensor_offset_mm = self.sensor.sensor_offset_mm,
            housing = keys! { size_mm = size_mm, round = round },
            probe_length_mm = tools.probe_length_mm,
            probe_overtravel_mm = AMPLE_OVERTRAVEL_MM,
            camera_beside = tools.camera_is_beside,
            depth_of_field_um = self.depth_of_field_um(),
        }
    }

    fn depth_of_field_um(&self) -> Option<f64> {
        Some(self.site.as_ref()?.0.first::<omm_autofocus::AutofocusSettings>()?.1.depth_of_field_um)
    }

    /// The cell's settings for the rehearsal itself, but for the part and its fixtures.
    pub fn cell(&self, tools: &Tools, survey: &Survey, notes: &mut Vec<String>) -> Table {
        let is_stated =
            |&index: &usize| self.rehearsal.work_offsets_mm.contains_key(&RehearsalSettings::offset_name(index));
        let unstated = !survey.work_offsets.iter().all(is_stated);
        notes.extend(unstated.then(|| {
            "A work offset that neither the program nor the site file sets is taken to lie at the part's origin.".into()
        }));
        if self.rehearsal.tool_change_mm.is_empty() && survey.changes_tool {
            notes
                .push("M06 is taken to move no axis. State where it goes as tool_change_mm, under [rehearsal].".into());
        }
        notes.extend(survey.length_move_at.filter(|_| self.rehearsal.tool_length_moves.is_none()).map(|line| {
            format!(
                "Line {line} changes the tool length with no Z. With an instrument in, that is taken to move the \
                 spindle, as on many controls. If yours does not, set tool_length_moves = false under [rehearsal]."
            )
        }));
        let mut cell = self.instruments(tools);
        cell.extend(keys! {
            rehearses = true,
            travel_mm = self.travel_mm,
            reference_mm = self.rehearsal.reference_mm,
            tool_change_mm = &self.rehearsal.tool_change_mm,
            work_offsets_mm = self.work_offsets_mm(),
            extended_offsets_mm = self.extended_offsets_mm(),
            tool_length_moves = self.tool_length_moves(),
            tools = tools.magazine_table(),
            first_tool = tools.first,
            tool_lengths_mm = tools.lengths_mm(self, survey, notes),
        });
        cell.extend(self.artefacts(survey, notes));
        cell
    }

    /// A sphere or ballbar stands where the program's calls say that it does.
    fn artefacts(&self, survey: &Survey, notes: &mut Vec<String>) -> Table {
        let mut table = keys! { has_sphere = false };
        let mut ballbars = Vec::new();
        for call in &survey.calls {
            let [Some(a), Some(b), Some(c), Some(diameter_mm @ 10.0..=60.0)] =
                ['A', 'B', 'C', 'D'].map(|letter| call.argument(letter))
            else {
                continue;
            };
            if [CALIBRATE_CYCLE, CALIBRATE_SCANNER_CYCLE].contains(&call.cycle)
                && !table.contains_key("sphere_centre_mm")
            {
                table.extend(
                    keys! { has_sphere = true, sphere_centre_mm = [a, b, c], sphere_diameter_mm = diameter_mm },
                );
                notes.push(format!("A sphere on a stem stands where line {} says.", call.line));
            } else if call.cycle == BALLBAR_CYCLE {
                let mut first_mm = [0, 1, 2].map(|axis| call.start_mm[axis] + self.sensor.sensor_offset_mm[axis]);
                first_mm[2] -= self.sensor.optics().stand_off_mm + diameter_mm / 2.0;
                let length_mm = a.hypot(b).hypot(c);
                // A, B and C are rough, and S is the bar's own length.
                let scale = call
                    .argument('S')
                    .filter(|mm| (mm - length_mm).abs() <= 2.0 && length_mm > 0.0)
                    .map_or(1.0, |mm| mm / length_mm);
                let second_mm = [0, 1, 2].map(|axis| first_mm[axis] + [a, b, c][axis] * scale);
                ballbars.push(keys! { centres_mm = [first_mm, second_mm], diameter_mm = diameter_mm });
                notes.push(format!("A ballbar stands under the sensor at line {}.", call.line));
            }
        }
        table.extend(keys! { ballbars = ballbars });
        table
    }
}
