//! The NC cycles in this binary, fitted to a site.

use omm_node::{InvalidSetting, Settings, require};
use serde::Deserialize;

macro_rules! shipped {
    ($control:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../cycles/", $control, "/", $name)))),*]
    };
}

const FANUC: &[(&str, &str)] = shipped!("fanuc": "O1120.nc", "O1121.nc", "O1122.nc", "O1123.nc", "O1124.nc", "O1125.nc", "O1126.nc", "O1127.nc",
    "O1130.nc", "O1131.nc", "O1132.nc", "O1140.nc", "O1141.nc", "O1150.nc", "O1151.nc", "O1152.nc", "O1153.nc");

const LINUXCNC: &[(&str, &str)] = shipped!("linuxcnc": "omm.hal", "omm_digitize.ngc", "omm_calibrate.ngc", "omm_ballbar.ngc", "omm_arguments.ngc", "omm_prepare.ngc",
    "omm_put.ngc", "omm_begin.ngc", "omm_visit.ngc", "omm_ask.ngc", "omm_end.ngc", "omm_blank.ngc",
    "omm_calibrate_scanner.ngc", "omm_legs.ngc", "omm_probe.ngc", "omm_offset.ngc", "omm_holes.ngc",
    "omm_calibrate_camera.ngc", "omm_modes.ngc", "omm_bar_length.ngc", "omm_register.ngc", "omm_record.ngc",
    "omm_judge.ngc");

/// The site file's `[cycles]`. The shipped text has the defaults.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct CycleSettings {
    /// The first of the 50 common variables that the cycles use.
    pub variable_base: u32,
    pub settle_ms: u32,
    pub timeout_s: u32,
    /// A block that stops the control's look-ahead.
    pub barrier: String,
    /// The lowest and highest Q.
    pub safety_z_range_mm: [f64; 2],
    pub probe_feed_mm_min: u32,
}

impl Default for CycleSettings {
    fn default() -> Self {
        Self {
            variable_base: 100,
            settle_ms: 300,
            timeout_s: 30,
            barrier: "G53".into(),
            safety_z_range_mm: [-495.0, 5.0],
            probe_feed_mm_min: 200,
        }
    }
}

impl Settings for CycleSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let [lowest, highest] = self.safety_z_range_mm;
        require(
            matches!(self.variable_base, 100..=150 | 500..=950),
            "variable_base",
            "from 100 to 150, or from 500 to 950",
        )?;
        require(self.settle_ms <= 60_000, "settle_ms", "at most 60000")?;
        require((1..=3600).contains(&self.timeout_s), "timeout_s", "from 1 to 3600")?;
        require((10..=2000).contains(&self.probe_feed_mm_min), "probe_feed_mm_min", "from 10 to 2000")?;
        let barrier = matches!(self.barrier.as_str(), "G53" | "G31") || self.barrier_m_code().is_some();
        require(
            barrier,
            "barrier",
            "\"G53\", \"G31\", or an M code that parameters 3411 to 3432 list, such as \"M100\"",
        )?;
        require(
            -1e5 < lowest && lowest <= highest && highest < 1e5,
            "safety_z_range_mm",
            "the lowest and the highest machine Z",
        )
    }
}

impl CycleSettings {
    /// Codes that stop, end, call, or turn the spindle cannot serve.
    pub fn barrier_m_code(&self) -> Option<u32> {
        let digits =
            self.barrier.strip_prefix('M').filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        digits.parse().ok().filter(|code| !matches!(code, 0..=9 | 19 | 30 | 98 | 99 | 198 | 100_000_000..))
    }

    /// File names with their text.
    pub fn fanuc(&self) -> Vec<(&'static str, String)> {
        let fit = |text: &str| text.lines().map(|line| self.rebase(&self.fit_line(line)) + "\n").collect();
        FANUC.iter().map(|(name, text)| (*name, fit(text))).collect()
    }

    /// File names with their text. LinuxCNC needs neither common variables nor a barrier.
    pub fn linuxcnc(&self) -> Vec<(&'static str, String)> {
        LINUXCNC
            .iter()
            .map(|(name, text)| (*name, text.lines().map(|line| self.fit_line(line) + "\n").collect()))
            .collect()
    }

    /// A line that holds a setting is known by its comment.
    fn fit_line(&self, line: &str) -> String {
        let Some((code, comment)) = line.split_once('(') else { return line.to_owned() };
        let (variable, old) = code.split_once('=').unwrap_or((code, ""));
        let assign = |value: f64| {
            format!("{variable}={}", old.replace(old.trim(), &((value * 1000.0).round() / 1000.0).to_string()))
        };
        let code = match comment {
            "SETTLE TIME MS)" => assign(self.settle_ms.into()),
            "TIMEOUT S)" => assign(self.timeout_s.into()),
            "PROBE FEED)" => assign(self.probe_feed_mm_min.into()),
            "LOWEST Q)" => assign(self.safety_z_range_mm[0]),
            "HIGHEST Q)" => assign(self.safety_z_range_mm[1]),
            "BARRIER)" => code.replace("G53", &self.barrier),
            _ => code.to_owned(),
        };
        format!("{code}({comment}")
    }

    fn rebase(&self, line: &str) -> String {
        let mut pieces = line.split('#');
        let head = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(head, |text, piece| {
            let (digits, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_digit()).unwrap_or(piece.len()));
            match digits.parse::<u32>() {
                Ok(number @ 100..=149) => format!("{text}#{}{rest}", number - 100 + self.variable_base),
                _ => format!("{text}#{piece}"),
            }
        })
    }

    /// A control with these cycles in its memory.
    #[cfg(feature = "virtual-cell")]
    pub fn interpreter(&self) -> Result<omm_nc::Interpreter, crate::failure::Failure> {
        let mut library = omm_nc::Library::default();
        self.fanuc()
            .iter()
            .try_for_each(|(_, text)| library.load(text).map(drop))
            .map_err(crate::failure::Failure::input)?;
        // The smallest control that has the site's variables.
        let mut interpreter =
            omm_nc::Interpreter::new(library, omm_nc::CommonVariables::new(!matches!(self.variable_base, 100 | 500)));
        interpreter.set_barrier_m_codes(self.barrier_m_code().into_iter().collect());
        Ok(interpreter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use omm_schemas::Alarm;

    #[test]
    fn the_defaults_export_the_shipped_text_unchanged() {
        let exported = [CycleSettings::default().fanuc(), CycleSettings::default().linuxcnc()].concat();
        for ((_, exported), (name, shipped)) in exported.iter().zip(FANUC.iter().chain(LINUXCNC)) {
            assert_eq!(exported, shipped, "{name}");
        }
    }

    #[test]
    fn every_alarm_is_raised_with_its_listed_text_and_fits_the_screen() {
        let text: String = FANUC.iter().map(|(_, text)| *text).collect();
        let manual = include_str!("../../../docs/cycles.md");
        for (alarm, words, remedy) in Alarm::GENERAL {
            assert!(manual.contains(&format!("| 3{} | {words} | {remedy} |", alarm.0)), "{alarm}");
            let raised_by_linuxcnc =
                LINUXCNC.iter().any(|(_, text)| text.contains(&format!("(ABORT, 3{} {words})", alarm.0)));
            assert!(raised_by_linuxcnc || *alarm == Alarm::TOOL_LENGTH, "{alarm}");
            assert!(text.contains(&format!("#3000={}({words})", alarm.0)), "{alarm}");
        }
        for raised in text.split("#3000=").skip(1) {
            let (number, words) = raised.lines().next().unwrap().trim_end_matches(')').split_once('(').unwrap();
            assert!(words.len() <= 26, "{words}");
            let letter = number.parse().ok().and_then(|number| Alarm(number).letter());
            assert!(letter.is_none_or(|letter| words.starts_with(&format!("{letter} "))), "{number} {words}");
        }
        assert!(
            text.bytes()
                .all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b" \n%#=()[]+-*/.".contains(&byte))
        );
    }
}
