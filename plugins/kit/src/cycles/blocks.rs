//! The blocks that a machine's builder or its probe's maker asks for, and that the cycles run at their places.

use super::CycleSettings;
use omm_dialects::Dialect;
use omm_node::{InvalidSetting, require};
use serde::Deserialize;
use std::ops::RangeInclusive;

/// Renishaw's programs, which work in #100 to #149.
const PROBE_SOFTWARE: RangeInclusive<u32> = 9700..=9899;
/// A longer one was meant in milliseconds.
const LONGEST_DWELL_S: f64 = 30.0;
/// They end or leave the program, turn the spindle, or change the tool.
const FORBIDDEN_M_CODES: [u32; 11] = [2, 3, 4, 6, 13, 14, 30, 60, 98, 99, 198];

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SiteBlocks {
    orient: Vec<String>,
    probe_on: Vec<String>,
    probe_off: Vec<String>,
    unclamp: Vec<String>,
    clamp: Vec<String>,
}

/// What one block does. Nothing else may stand in a cycle, since no check of the cycle's would cover it.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    MCode(u32),
    /// FANUC takes X in seconds and P in whole milliseconds. LinuxCNC takes P in seconds.
    Dwell {
        suits_fanuc: bool,
        suits_linuxcnc: bool,
    },
    MacroCall(u32),
    /// LinuxCNC's `o<name> call`.
    SubroutineCall,
}

fn kind_of(block: &str) -> Option<Kind> {
    if let Some(name) = block.strip_prefix("o<").and_then(|rest| rest.strip_suffix("> call")) {
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-".contains(c);
        return (!name.is_empty() && name.chars().all(is_plain)).then_some(Kind::SubroutineCall);
    }
    let word = |text: &str| {
        let letter = text.chars().next().filter(char::is_ascii_uppercase)?;
        let is_number = text[1..].chars().all(|c| c.is_ascii_digit() || "-.".contains(c));
        Some((letter, text[1..].parse::<f64>().ok().filter(|_| is_number)?))
    };
    let words: Vec<(char, f64)> = block.split(' ').map(word).collect::<Option<_>>()?;
    let only = |rest: &[(char, f64)], letters: &str| rest.iter().all(|(letter, _)| letters.contains(*letter));
    let whole = |value: f64| (value >= 0.0 && value.fract() == 0.0).then_some(value as u32);
    match words[..] {
        [('M', code), ref rest @ ..] if only(rest, "ELPQR") => {
            whole(code).filter(|code| !FORBIDDEN_M_CODES.contains(code)).map(Kind::MCode)
        }
        [('G', 4.0), ('X', 0.0..)] => Some(Kind::Dwell { suits_fanuc: true, suits_linuxcnc: false }),
        [('G', 4.0), ('P', time @ 0.0..)] => {
            Some(Kind::Dwell { suits_fanuc: !block.contains('.'), suits_linuxcnc: time <= LONGEST_DWELL_S })
        }
        [('G', 65.0), ('P', number), ref rest @ ..] if only(rest, "ABCDEFHIJKMQRSTUVWXYZ") => {
            whole(number).map(Kind::MacroCall)
        }
        _ => None,
    }
}

impl SiteBlocks {
    /// Each list with its key, and with the comment that it follows in the cycles.
    pub(super) fn lists(&self) -> [(&'static str, &'static str, &[String]); 5] {
        [
            ("blocks.orient", "(SITE BLOCKS - ORIENT)", &self.orient),
            ("blocks.probe_on", "(SITE BLOCKS - PROBE ON)", &self.probe_on),
            ("blocks.probe_off", "(SITE BLOCKS - PROBE OFF)", &self.probe_off),
            ("blocks.unclamp", "(SITE BLOCKS - UNCLAMP)", &self.unclamp),
            ("blocks.clamp", "(SITE BLOCKS - CLAMP)", &self.clamp),
        ]
    }

    fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.lists().into_iter().flat_map(|(_, _, blocks)| blocks).filter_map(|block| kind_of(block))
    }

    pub(super) fn validate(&self, cycles: &CycleSettings) -> Result<(), InvalidSetting> {
        for (key, _, blocks) in self.lists() {
            let forms = "a list of blocks such as \"M19\", \"G04 P500\", \"G65 P9832\" or \"o<name> call\", in capitals \
                         with one space between words, that move nothing, turn no spindle and end no program";
            require(blocks.iter().all(|block| kind_of(block).is_some()), key, forms)?;
        }
        require(
            self.macros().all(|number| !cycles.programs().contains(&number)),
            "blocks",
            "without calls of programs that have the cycles' own numbers. Move those with program_base",
        )?;
        require(
            cycles.variable_base >= 150 || self.macros().all(|number| !PROBE_SOFTWARE.contains(&number)),
            "blocks",
            "without calls of probe software, which overwrites #100 to #149, unless variable_base is 150 or more",
        )
    }

    pub fn m_codes(&self) -> impl Iterator<Item = u32> {
        self.kinds().filter_map(|kind| if let Kind::MCode(code) = kind { Some(code) } else { None })
    }

    /// The programs that the blocks call.
    pub fn macros(&self) -> impl Iterator<Item = u32> {
        self.kinds().filter_map(|kind| if let Kind::MacroCall(number) = kind { Some(number) } else { None })
    }

    pub fn suit(&self, dialect: Dialect) -> bool {
        self.kinds().all(|kind| match kind {
            Kind::MCode(_) => true,
            Kind::Dwell { suits_fanuc, suits_linuxcnc } => {
                if dialect == Dialect::Linuxcnc {
                    suits_linuxcnc
                } else {
                    suits_fanuc
                }
            }
            Kind::MacroCall(_) => dialect == Dialect::Fanuc,
            Kind::SubroutineCall => dialect == Dialect::Linuxcnc,
        })
    }
}
