//! The nodes that answer the program's cycles, with the site's settings for their methods.
//!
//! Only services are copied from a site file. Its drivers, addresses, store and plant never are.

use super::{
    Rehearse,
    machine::Machine,
    site_file::keys,
    survey::Survey,
    tools::{Tools, instruments_of},
};
use crate::failure::Failure;
use omm_cnc::CncSettings;
use omm_kit::Travel;
use omm_schemas::DIGITIZE_CYCLE;
use omm_virtual_cell::Instrument;
use std::{collections::BTreeSet, path::Path};
use toml::{Table, Value};

/// They name other nodes, or a folder that a real machine's results go to.
const NOT_COPIED: [&str; 6] = ["plugin", "sensor", "scanner", "camera", "storage", "cam_folder"];
/// For a call that names a model with B, and no tolerance.
const TOLERANCE_MM: f64 = 0.1;

pub struct Services {
    /// Each stands for the cycles that begin with it in the spindle.
    pub instruments: BTreeSet<Instrument>,
    nodes: Table,
}

impl Services {
    pub fn new(
        options: &Rehearse,
        machine: &Machine,
        survey: &Survey,
        tools: &Tools,
        notes: &mut Vec<String>,
    ) -> Result<Self, Failure> {
        let instruments: BTreeSet<_> = survey.cycles.iter().map(|&cycle| instruments_of(cycle)[0]).collect();
        let may_write = machine
            .site
            .as_ref()
            .is_none_or(|(site, _)| site.first::<CncSettings>().is_some_and(|(_, cnc)| cnc.allow_write_offsets));
        let mut nodes = keys! { cnc = keys! { allow_write_offsets = may_write } };
        let mut add = |plugin: &str, default: Table, notes: &mut Vec<String>| {
            let stated = copied(machine, plugin);
            if stated.is_none() && machine.site.is_some() {
                notes.push(format!(
                    "The site file has no {plugin} node, which the machine will need. Defaults stand in."
                ));
            }
            nodes.insert(plugin.into(), stated.unwrap_or(default).into());
        };
        let travel_mm = machine.travel_mm;
        let mut adapters = Vec::new();
        if instruments.contains(&Instrument::PointSensor) {
            adapters.push("ch-sensor");
            add("calibration", keys! { nominal_offset_mm = machine.sensor.sensor_offset_mm }, notes);
            add("digitizing", Table::new(), notes);
        }
        if instruments.contains(&Instrument::Scanner) {
            adapters.push("laser-scanner");
            add("blank-detection", keys! { travel_mm = travel_mm }, notes);
        }
        if instruments.contains(&Instrument::Probe) {
            adapters.push("camera");
            let [_, y_mm, z_mm] = options.part_origin.to_array();
            let axis_mm = machine.rehearsal.rotary_axis_mm.unwrap_or([y_mm, z_mm]);
            let default =
                keys! { travel_mm = travel_mm, axis_mm = axis_mm, part_turns = "right-hand", depth_of_field_um = 100 };
            add("autofocus", default, notes);
            let place = if tools.camera_is_beside { "150 mm beside the probe" } else { "a tool of its own" };
            notes.push(format!(
                "The camera is {place}, and sees no holes in a mesh, so only the cycle's moves count. The part turns \
                 about the site's axis_mm, or else its own X axis, and the fixtures stand still."
            ));
        }
        nodes.extend(adapters.into_iter().map(|adapter| (adapter.to_owned(), Table::new().into())));
        if survey.cycles.contains(&DIGITIZE_CYCLE) {
            let inspection =
                if machine.site.is_some() { copied(machine, "inspection") } else { own_model(options, survey, notes)? };
            nodes.extend(keys! { inspection = inspection });
        }
        Ok(Self { instruments, nodes })
    }

    pub fn at_work(&self) -> Table {
        self.nodes.clone()
    }

    /// For a machine with another travel, and with no models to load.
    pub fn calibrating(&self, travel_mm: Travel) -> Table {
        let mut nodes = self.nodes.clone();
        nodes.remove("inspection");
        for settings in nodes.iter_mut().filter_map(|(_, node)| node.as_table_mut()) {
            settings.retain(|key, _| !["model", "max_rms_mm"].contains(&key));
            if settings.contains_key("travel_mm") {
                settings.extend(keys! { travel_mm = travel_mm });
            }
        }
        nodes
    }

    /// The cell's settings that put the part into the rotary axis, if the program or a cycle turns it.
    pub fn rotary_axis(&self, machine: &Machine, survey: &Survey, notes: &mut Vec<String>) -> Result<Table, Failure> {
        let of_holes = |autofocus: &Table| {
            let is_left_hand = autofocus.get("part_turns").and_then(Value::as_str) == Some("left-hand");
            keys! { part_axis_mm = autofocus.get("axis_mm"), turns_left_hand = is_left_hand }
        };
        if let Some(autofocus) = self.nodes.get("autofocus").and_then(Value::as_table) {
            return Ok(of_holes(autofocus));
        }
        let Some(line) = survey.turn_at else { return Ok(Table::new()) };
        notes.push("A turns the part, and the fixtures stand still. Give those that turn in the part's file.".into());
        let stated = machine.rehearsal.rotary_axis_mm.map(|axis_mm| keys! { part_axis_mm = axis_mm });
        stated.or(copied(machine, "autofocus").as_ref().map(of_holes)).ok_or_else(|| {
            Failure::input(format!(
                "line {line} turns A, whose place is not known. State its machine Y and Z as rotary_axis_mm, under \
                 [rehearsal] in a file for --site"
            ))
        })
    }
}

/// The table of the site's first node that runs this plugin.
fn copied(machine: &Machine, plugin: &str) -> Option<Table> {
    let (site, tables) = machine.site.as_ref()?;
    let node = site.nodes.iter().find(|node| node.plugin.name() == plugin)?;
    let mut table = tables.get("nodes")?.get(node.name.as_str())?.as_table()?.clone();
    table.retain(|key, _| !NOT_COPIED.contains(&key));
    let directory = std::path::absolute(Path::new(".").join(&site.directory)).ok()?;
    table.iter_mut().for_each(|(key, value)| anchor(key, value, &directory));
    Some(table)
}

/// Makes every path within a setting independent of the site file's folder.
fn anchor(key: &str, value: &mut Value, directory: &Path) {
    match value {
        Value::String(path) if ["model", "file"].contains(&key) => {
            *path = directory.join(&*path).to_string_lossy().into()
        }
        Value::Table(table) => {
            // The keys of `patterns` are numbers, and its values are files.
            table
                .iter_mut()
                .for_each(|(inner, value)| anchor(if key == "patterns" { "file" } else { inner }, value, directory));
        }
        _ => {}
    }
}

/// With no site file to name the models, the part is each of them. `None` if no call asks for a verdict.
fn own_model(options: &Rehearse, survey: &Survey, notes: &mut Vec<String>) -> Result<Option<Table>, Failure> {
    let file = std::path::absolute(&options.part).map_err(Failure::input)?;
    let model = keys! {
        file = file.to_string_lossy(),
        units = options.units.as_str(),
        origin_mm = options.part_origin.to_array(),
        align = "none",
        max_missed_percent = 100,
    };
    let mut inspection = Table::new();
    let mut models = Table::new();
    for call in survey.calls.iter().filter(|call| call.cycle == DIGITIZE_CYCLE) {
        match call.argument('B') {
            Some(number) if number >= 1.0 => {
                let mut numbered = model.clone();
                numbered.extend(keys! { tolerance_mm = TOLERANCE_MM });
                models.insert((number as u32).to_string(), numbered.into());
            }
            None if call.argument('T').is_some() => inspection.extend(keys! { model = &model }),
            _ => {}
        }
    }
    if inspection.is_empty() && models.is_empty() {
        return Ok(None);
    }
    notes.push(format!("For a verdict the part is its own model, with {TOLERANCE_MM} mm where the call has no T."));
    inspection.extend(keys! { models = models });
    Ok(Some(inspection))
}
