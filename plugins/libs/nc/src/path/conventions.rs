//! How the user's control reads a program.

use crate::syntax::Syntax;
use std::{collections::BTreeMap, fmt, path::Path, str::FromStr};

/// What is left out is assumed, with a note wherever that changes the path.
#[derive(Clone, Debug, Default)]
pub struct Conventions {
    pub dialect: Option<Dialect>,
    /// The unit until the program states one.
    pub unit: Option<ProgramUnit>,
    /// The builder's M codes that move no axis.
    pub harmless_m_codes: Vec<u32>,
    /// What the control's variables hold at the start.
    pub variables: BTreeMap<u32, f64>,
    /// How far above the last peck the next one begins to feed.
    pub peck_clearance_mm: Option<f64>,
    /// With `None` no such calls are known, and every program that is called must be loaded.
    pub recording: Option<RecordingCalls>,
}

/// The numbers of the programs whose calls begin and end a recording. They move nothing, and need not be loaded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecordingCalls {
    pub begin: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Fanuc,
    Haas,
    LinuxCnc,
    Siemens,
    Heidenhain,
}

impl Dialect {
    const ALL: [Self; 5] = [Self::Fanuc, Self::Haas, Self::LinuxCnc, Self::Siemens, Self::Heidenhain];

    /// As flags, site files and results spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fanuc => "fanuc",
            Self::Haas => "haas",
            Self::LinuxCnc => "linuxcnc",
            Self::Siemens => "siemens",
            Self::Heidenhain => "heidenhain",
        }
    }

    pub(super) fn by_extension(file: &Path) -> Option<Self> {
        match file.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "ngc" => Some(Self::LinuxCnc),
            "mpf" | "spf" => Some(Self::Siemens),
            "h" | "i" => Some(Self::Heidenhain),
            _ => None,
        }
    }

    /// These show `;` as the end of a block, and may count a length with no decimal point in increments.
    pub(super) fn has_macro_b(self) -> bool {
        matches!(self, Self::Fanuc | Self::Haas)
    }

    /// Of these languages, only the blocks that mean the same on every control are followed.
    pub(super) fn is_foreign(self) -> bool {
        matches!(self, Self::Siemens | Self::Heidenhain)
    }

    pub(super) fn syntax(self) -> Syntax {
        if self == Self::LinuxCnc { Syntax::LinuxCnc } else { Syntax::Shop }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fanuc => "FANUC",
            Self::Haas => "Haas",
            Self::LinuxCnc => "LinuxCNC",
            Self::Siemens => "Siemens",
            Self::Heidenhain => "Heidenhain",
        })
    }
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|dialect| dialect.name().eq_ignore_ascii_case(text));
        found.ok_or_else(|| format!("expected one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProgramUnit {
    Millimetre,
    Inch,
}

impl ProgramUnit {
    /// The G code that selects it.
    pub(super) fn code(self) -> u32 {
        if self == Self::Inch { 20 } else { 21 }
    }

    /// The unit that a G code, in tenths, selects where it is no cycle.
    pub(super) fn of_code(code: u32) -> Option<Self> {
        match code {
            200 | 700 | 7000 => Some(Self::Inch),
            210 | 710 | 7100 => Some(Self::Millimetre),
            _ => None,
        }
    }
}

impl FromStr for ProgramUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "mm" => Ok(Self::Millimetre),
            "inch" | "in" => Ok(Self::Inch),
            _ => Err("expected mm or inch".into()),
        }
    }
}
