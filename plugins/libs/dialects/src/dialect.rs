use serde::Deserialize;

/// A control's language.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    Fanuc,
    Linuxcnc,
    /// Heidenhain's. It has plain programs only.
    Klartext,
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fanuc => "FANUC",
            Self::Linuxcnc => "LinuxCNC",
            Self::Klartext => "Heidenhain",
        }
    }
}

/// One file for the control.
pub struct Program {
    pub file_name: String,
    pub text: String,
    /// It is written by hand, and has the places for the site's settings and blocks.
    pub is_kernel: bool,
}

/// A declaration asks for something that a control's language does not have.
#[derive(Debug, thiserror::Error)]
#[error("{} cannot express P{cycle}: {cause}", dialect.name())]
pub struct Inexpressible {
    pub dialect: Dialect,
    pub cycle: u32,
    /// With the remedy.
    pub cause: String,
}

/// File names with their text, from a dialect's folder in `deploy/cycles`.
macro_rules! kernel {
    ($folder:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../../deploy/cycles/", $folder, "/", $name)))),*]
    };
}

/// Hand-written lines that a wrapper takes over as they are.
macro_rules! part {
    ($file:literal) => {
        include_str!(concat!("../../../../deploy/cycles/", $file)).trim_end()
    };
}

pub(crate) use {kernel, part};

/// Words for a comment, without anything that could end it or that a control's tape format lacks.
pub(crate) fn plain_words(text: &str) -> String {
    let kept = text.replace('\'', "").replace(|c: char| !c.is_ascii_alphanumeric() && !"-./".contains(c), " ");
    kept.split_whitespace().collect::<Vec<_>>().join(" ")
}
