//! The link between a machine's router and the plant's: mutual TLS, and rules that deny all but what they name.

use crate::{InvalidSetting, Settings, is_address, require};
use omm_schemas::{KEY_PREFIX, Name, PLANT_NODE, Scope};
use serde::Deserialize;
use serde_json::{Value, json};
use std::{
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
};

/// No router sends a larger message over the link, and the plant's nodes take none.
pub const MAX_PLANT_MESSAGE_BYTES: usize = 1 << 20;
/// The files of a folder of certificates.
pub const AUTHORITY_FILE: &str = "authority.pem";
pub const CERTIFICATE_FILE: &str = "certificate.pem";
pub const KEY_FILE: &str = "key.pem";

/// For a message that has come from a machine to the plant.
pub fn check_plant_size(bytes: usize) -> Result<(), String> {
    let excess = || format!("the message has {bytes} bytes, more than a plant's limit of {MAX_PLANT_MESSAGE_BYTES}");
    (bytes <= MAX_PLANT_MESSAGE_BYTES).then_some(()).ok_or_else(excess)
}

/// `tls/HOST:PORT`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct PlantAddress(String);

impl FromStr for PlantAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Zenoh would read what follows these marks as settings, such as one that switches the checks off.
        let is_plain =
            text.strip_prefix("tls/").is_some_and(|rest| is_address(rest) && !rest.contains(['#', '?', ';']));
        is_plain
            .then(|| Self(text.to_owned()))
            .ok_or_else(|| format!("{text:?} is not a plant's address: write it as tls/HOST:PORT"))
    }
}

impl TryFrom<String> for PlantAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for PlantAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Whose a certificate is.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Plant,
    Machine(Name),
    Operations(Name),
}

impl Role {
    pub fn common_name(&self, site: &Name) -> String {
        match self {
            Self::Plant => format!("{site}/plant"),
            Self::Machine(name) => format!("{site}/machine/{name}"),
            Self::Operations(name) => format!("{site}/operations/{name}"),
        }
    }
}

/// The site file's `[plant]`: `connect` on a machine, `listen` on the plant's server.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PlantSettings {
    pub connect: Option<PlantAddress>,
    pub listen: Option<PlantAddress>,
    pub certificates: PathBuf,
    #[serde(default)]
    pub machines: Vec<Name>,
    #[serde(default)]
    pub operations: Vec<Name>,
}

impl Settings for PlantSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        let once = |names: &[Name]| names.iter().collect::<std::collections::BTreeSet<_>>().len() == names.len();
        require(
            self.connect.is_some() != self.listen.is_some(),
            "connect",
            "given on a machine, or `listen` on the plant's server",
        )?;
        for (key, names) in [("machines", &self.machines), ("operations", &self.operations)] {
            require(self.listen.is_some() || names.is_empty(), key, "given only with `listen`")?;
            require(once(names), key, "a list in which no name stands twice")?;
        }
        Ok(())
    }
}

impl PlantSettings {
    pub fn role(&self, scope: &Scope) -> Role {
        if self.listen.is_some() { Role::Plant } else { Role::Machine(scope.machine.clone()) }
    }

    /// Zenoh's access control. Neither side ever lets a command through to a machine's nodes.
    pub(crate) fn access_rules(&self, scope: &Scope) -> Value {
        let site = &scope.site;
        let published = |machine: &str| {
            ["data", "state", "event"].map(|kind| format!("{KEY_PREFIX}/{site}/{machine}/*/{kind}/*")).to_vec()
        };
        let to_store = |machine: &str| vec![format!("{KEY_PREFIX}/{site}/{machine}/{PLANT_NODE}/cmd/*")];
        let any = || vec!["**".to_owned()];
        // As the machine sees them. The plant sees each flow the other way round.
        let of_machine = |machine: &Name, [out, back]: [&'static str; 2]| {
            vec![
                ("put", out, published(machine.as_str())),
                ("query", out, to_store(machine.as_str())),
                ("reply", back, to_store(machine.as_str())),
                ("declare_queryable", back, to_store("*")),
                ("declare_subscriber", back, any()),
            ]
        };
        let mut grants = Vec::new();
        if self.listen.is_some() {
            grants.extend(
                self.machines.iter().map(|name| (Role::Machine(name.clone()), of_machine(name, ["ingress", "egress"]))),
            );
            let reads = || vec![("declare_subscriber", "ingress", any()), ("put", "egress", published("*"))];
            grants.extend(self.operations.iter().map(|name| (Role::Operations(name.clone()), reads())));
        } else {
            grants.push((Role::Plant, of_machine(&scope.machine, ["egress", "ingress"])));
        }

        // Plain TCP is only ever on loopback.
        let local = ["put", "declare_subscriber", "query", "reply", "declare_queryable"];
        let mut rules = vec![
            json!({ "id": "local", "messages": local, "flows": ["ingress", "egress"], "permission": "allow", "key_exprs": ["**"] }),
        ];
        let mut subjects = vec![json!({ "id": "local", "link_protocols": ["tcp"] })];
        let mut policies = vec![json!({ "rules": ["local"], "subjects": ["local"] })];
        for (role, allowed) in grants {
            let (name, first) = (role.common_name(site), rules.len());
            for (message, flow, keys) in allowed {
                let id = format!("{name} {message}");
                rules.push(json!({ "id": id, "messages": [message], "flows": [flow], "permission": "allow", "key_exprs": keys }));
            }
            policies.push(json!({ "rules": rules[first..].iter().map(|rule| &rule["id"]).collect::<Vec<_>>(), "subjects": [name] }));
            subjects.push(json!({ "id": name, "cert_common_names": [name], "link_protocols": ["tls"] }));
        }
        json!({ "enabled": true, "default_permission": "deny", "rules": rules, "subjects": subjects, "policies": policies })
    }
}

/// `side` is "listen" or "connect".
pub(crate) fn tls(certificates: &Path, side: &str) -> Value {
    let file = |name| json!(certificates.join(name).to_string_lossy());
    let mut tls =
        json!({ "root_ca_certificate": file(AUTHORITY_FILE), "enable_mtls": true, "close_link_on_expiration": true });
    tls[format!("{side}_certificate")] = file(CERTIFICATE_FILE);
    tls[format!("{side}_private_key")] = file(KEY_FILE);
    tls
}
