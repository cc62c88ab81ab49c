//! The key space: `omm/v1/SITE/MACHINE/NODE/{data,state,event,cmd}/NAME`.

use serde::{Deserialize, Serialize};
use std::fmt;

/// The start of every key.
pub const KEY_PREFIX: &str = "omm/v1";
/// The start of a machine's name when its messages come from a recording.
pub const REPLAY_PREFIX: &str = "replay-";

/// One segment of a key. It cannot hold a wildcard, so a command reaches one node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(String);

impl Name {
    /// For names written in the source.
    ///
    /// # Panics
    /// If `name` is not a valid name.
    pub fn literal(name: &'static str) -> Self {
        name.parse().expect("a name in the source is valid")
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        let starts_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());
        if starts_well && name.len() <= 64 && name.chars().all(allowed) {
            Ok(Self(name))
        } else {
            Err(format!(
                "{name:?} cannot be a name: use 1 to 64 letters, digits, '-' and '_', starting with a letter or digit"
            ))
        }
    }
}

impl std::str::FromStr for Name {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        name.to_owned().try_into()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// What travels under a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Measurements for live views, which may drop.
    Data,
    /// A value that the next message replaces.
    State,
    /// Something that happened once.
    Event,
    /// A request with one reply.
    Cmd,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Data => "data",
            Self::State => "state",
            Self::Event => "event",
            Self::Cmd => "cmd",
        })
    }
}

/// One machine's part of the key space.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope {
    pub site: Name,
    pub machine: Name,
}

impl Scope {
    pub fn key(&self, node: &Name, kind: Kind, name: &str) -> String {
        format!("{KEY_PREFIX}/{}/{}/{node}/{kind}/{name}", self.site, self.machine)
    }
}

/// A whole key, taken apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    pub scope: Scope,
    pub node: Name,
    pub kind: Kind,
    pub name: Name,
}

impl Key {
    /// `None` for any text that does not follow the contract, such as one with a wildcard.
    pub fn parse(text: &str) -> Option<Self> {
        let segments: Vec<&str> = text.strip_prefix(KEY_PREFIX)?.strip_prefix('/')?.split('/').collect();
        let [site, machine, node, kind, name] = segments[..] else { return None };
        let kind = [Kind::Data, Kind::State, Kind::Event, Kind::Cmd].into_iter().find(|one| one.to_string() == kind)?;
        let scope = Scope { site: site.parse().ok()?, machine: machine.parse().ok()? };
        Some(Self { scope, node: node.parse().ok()?, kind, name: name.parse().ok()? })
    }

    pub fn is_of<T: crate::Topic>(&self) -> bool {
        self.kind == T::KIND && self.name.as_str() == T::NAME
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_follows_the_contract() {
        let scope = Scope { site: Name::literal("gijon"), machine: Name::literal("vmc-1") };
        let key = scope.key(&Name::literal("ch-sensor"), Kind::Cmd, "capture");
        assert_eq!(key, "omm/v1/gijon/vmc-1/ch-sensor/cmd/capture");
        assert!(Key::parse(&key).is_some_and(|key| key.scope == scope && key.kind == Kind::Cmd));
        assert_eq!(
            [key.replace("cmd", "*"), key.replace("gijon", "*"), key + "/more"].map(|key| Key::parse(&key)),
            [None, None, None]
        );
    }

    #[test]
    fn a_name_cannot_widen_a_key() {
        for name in ["", "*", "**", "a/b", "a$*", "a?b", "a#", "@admin", "..", "-x", "a b"] {
            assert!(name.parse::<Name>().is_err(), "{name}");
        }
    }
}
