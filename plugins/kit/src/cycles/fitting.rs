//! Writes a site's settings into the NC text.

use super::CycleSettings;
use omm_dialects::{Dialect, Program};
use omm_schemas::{CycleSet, declaration::CYCLE_NUMBERS};
use sha2::{Digest, Sha256};

/// Stands for a travel that the site does not state.
const NO_LIMITS_MM: [f64; 2] = [-99_999.0, 99_999.0];

impl CycleSettings {
    pub fn travel_or_any_mm(&self) -> crate::Travel {
        self.travel_mm.unwrap_or([NO_LIMITS_MM; 3])
    }

    /// Each number in the text that is a setting, by the comment on its line.
    fn values(&self) -> Vec<(&'static str, f64)> {
        let [x, y, z] = self.travel_or_any_mm();
        let [lowest_q, highest_q] = self.safety_z_range_mm();
        let [point_sensor, scanner, probe, camera] = self.tools.all().map(|tool| f64::from(tool.unwrap_or(0)));
        vec![
            ("SETTLE TIME MS", self.settle_ms.into()),
            ("TIMEOUT S", self.timeout_s.into()),
            ("LOWEST Q", lowest_q),
            ("HIGHEST Q", highest_q),
            ("LOWEST X", x[0]),
            ("HIGHEST X", x[1]),
            ("LOWEST Y", y[0]),
            ("HIGHEST Y", y[1]),
            ("LOWEST Z", z[0]),
            ("HIGHEST Z", z[1]),
            ("POINT SENSOR TOOL", point_sensor),
            ("SCANNER TOOL", scanner),
            ("PROBE TOOL", probe),
            ("CAMERA TOOL", camera),
            ("SPINDLE TOOL VARIABLE", self.spindle_tool_variable.into()),
            ("PROBE FEED", self.probe_feed_mm_min.into()),
            ("GUARDED FEED", self.guarded_feed_mm_min()),
            ("PROBE READY INPUT", self.probe_ready_input.map_or(-1.0, f64::from)),
            ("ROTARY POSITION VARIABLE", (5020 + self.rotary_axis).into()),
            ("ANGLE VARIABLES", self.angle_base().into()),
        ]
    }

    /// What the exported programs know each other by. Other settings give another, but for one in 10,000,
    /// and so do other declarations of third parties.
    pub fn set(&self) -> CycleSet {
        CycleSet::with_settings(self.fingerprint() ^ Self::default().fingerprint())
    }

    fn fingerprint(&self) -> u32 {
        let numbers = self.values().into_iter().map(|(_, value)| value.to_string());
        let bases = [self.variable_base, self.program_base].map(|base| base.to_string());
        let blocks = self.blocks.lists().map(|(_, _, blocks)| blocks.join(";"));
        let third_parties = self.catalogue.iter().filter_map(|cycle| cycle.third_party.clone());
        let all: Vec<String> =
            numbers.chain(bases).chain([self.barrier.clone()]).chain(blocks).chain(third_parties).collect();
        Sha256::digest(all.join("\n")).iter().take(4).fold(0, |number, &byte| number << 8 | u32::from(byte))
    }

    /// The file's name and text on this site's control.
    pub(super) fn fit(&self, dialect: Dialect, program: &Program) -> (String, String) {
        // The other dialects have names for their programs and variables.
        let has_numbers = dialect == Dialect::Fanuc;
        let values = self.values();
        let set = self.set();
        let mut fitted = String::new();
        for line in program.text.lines() {
            // The settings go in last, so that none of them is taken for a number to be moved.
            let numbered = renumber(line, |before, number| match (before, number) {
                _ if program.is_kernel && number == CycleSet::SHIPPED.0 => set.0,
                (Some('#'), 100..=149) if has_numbers => number - 100 + self.variable_base,
                (Some('O' | 'P'), _) if has_numbers && CYCLE_NUMBERS.contains(&number) => self.program(number),
                _ => number,
            });
            fitted += &with_value(&numbered.replace("G53(BARRIER)", &format!("{}(BARRIER)", self.barrier)), &values);
            fitted.push('\n');
            let indent = &line[..line.len() - line.trim_start().len()];
            let lists = self
                .blocks
                .lists()
                .into_iter()
                .filter(|(_, comment, _)| program.is_kernel && *comment == line.trim_start());
            fitted.extend(lists.flat_map(|(_, _, blocks)| blocks).map(|block| format!("{indent}{block}\n")));
        }
        let number =
            program.file_name.trim_start_matches('O').trim_end_matches(".nc").parse().ok().filter(|_| has_numbers);
        (number.map_or_else(|| program.file_name.clone(), |number| format!("O{:04}.nc", self.program(number))), fitted)
    }
}

/// Replaces each whole number, knowing the character before it.
fn renumber(line: &str, new: impl Fn(Option<char>, u32) -> u32) -> String {
    let mut done = String::new();
    let mut rest = line;
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let length = rest[start..].find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len() - start);
        let digits = &rest[start..start + length];
        done += &rest[..start];
        // A number that stays keeps its leading zeros.
        match digits.parse().map(|old| (old, new(done.chars().last(), old))) {
            Ok((old, number)) if number != old => done += &number.to_string(),
            _ => done += digits,
        }
        rest = &rest[start + length..];
    }
    done + rest
}

fn with_value(line: &str, values: &[(&str, f64)]) -> String {
    let assigned = || {
        let (code, comment) = line.strip_suffix(')')?.split_once('(')?;
        let (_, value) = values.iter().find(|(name, _)| *name == comment)?;
        let (variable, old) = code.split_once('=').filter(|(variable, _)| variable.trim_start().starts_with('#'))?;
        let new = old.replace(old.trim(), &((value * 1000.0).round() / 1000.0).to_string());
        Some(format!("{variable}={new}({comment})"))
    };
    assigned().unwrap_or_else(|| line.to_owned())
}
