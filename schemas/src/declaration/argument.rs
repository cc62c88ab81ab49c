use serde::Deserialize;

/// The arguments that mean the same in every cycle that has them, in the order of their variables.
pub const COMMON_LETTERS: &str = "MQKWXYZ";
/// What a recording's macro adds: the active work offset, and its origin.
pub const WORK_OFFSET_LETTERS: &str = "wxyz";

/// A call must give it, unless it has a `default`, an `otherwise` or a condition.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Argument {
    pub letter: char,
    #[serde(default)]
    pub meaning: String,
    #[serde(default)]
    pub unit: String,
    pub min: Option<f64>,
    /// As `min`, with this value itself refused.
    pub above: Option<f64>,
    pub max: Option<f64>,
    #[serde(default)]
    pub whole: bool,
    /// In place of a range.
    #[serde(default)]
    pub one_of: Vec<f64>,
    pub default: Option<f64>,
    /// What holds when it is left out, in words.
    pub otherwise: Option<String>,
    /// It is needed, and checked, only in a call that has this other letter.
    pub needed_with: Option<char>,
    /// It is needed, and checked, only in a call that lacks this other letter.
    pub needed_without: Option<char>,
    pub role: Option<Role>,
}

/// What the `cnc` adapter must know of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// It is stored with the run. Where the control counts its parts, that count is the default.
    PartNumber,
    /// It asks for a verdict, so it needs an inspection node.
    Inspection,
}

impl Argument {
    /// Whether a call that passes its checks can lack it, once the defaults are filled in.
    pub fn may_be_absent(&self) -> bool {
        self.otherwise.is_some() || self.needed_with.is_some() || self.needed_without.is_some()
    }

    pub fn is_always_needed(&self) -> bool {
        self.default.is_none() && !self.may_be_absent()
    }
}
