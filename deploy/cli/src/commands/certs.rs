use crate::{
    certificates::{issue, make_authority},
    failure::Failure,
    output::Output,
};
use omm_node::Role;
use omm_schemas::Name;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Certs {
    /// Make a site's authority. Keep its folder off the machines
    #[command(after_help = "Example: omm certs authority gijon")]
    Authority {
        /// The site's name, as its site files have it
        site: Name,
        #[arg(long, value_name = "DIR", default_value = "authority")]
        out: PathBuf,
    },
    /// Issue the certificate of the plant's server
    #[command(after_help = "Example: omm certs plant --host plant.example,192.168.1.5 --out plant")]
    Plant {
        /// Every name and address by which machines and browsers reach it
        #[arg(long, value_name = "HOSTS", value_delimiter = ',', required = true, value_parser = host)]
        host: Vec<String>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Issue a machine's certificate, with which it publishes under its own keys
    #[command(after_help = "Example: omm certs machine vmc-1 --out vmc-1")]
    Machine {
        name: Name,
        #[command(flatten)]
        terms: Terms,
    },
    /// Issue a certificate that only reads
    #[command(after_help = "Example: omm certs operations office --out office")]
    Operations {
        name: Name,
        #[command(flatten)]
        terms: Terms,
    },
}

#[derive(clap::Args)]
pub struct Terms {
    /// The authority's folder
    #[arg(long, value_name = "DIR", default_value = "authority")]
    authority: PathBuf,
    /// How long it holds
    #[arg(long, default_value_t = 1825, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    days: u32,
    /// The folder to make, which goes to that computer
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

fn host(text: &str) -> Result<String, String> {
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let is_host = text.parse::<std::net::IpAddr>().is_ok() || text.split('.').all(is_label);
    is_host.then(|| text.to_owned()).ok_or("expected a name or an address with no port, such as plant.example".into())
}

impl Certs {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let issued = |role, hosts: &[String], Terms { authority, days, out }| {
            issue(&authority, &role, hosts, days, &out).map(|made| (made, out))
        };
        let (identity, folder) = match self {
            Self::Authority { site, out } => (make_authority(&site, &out)?, out),
            Self::Plant { host, terms } => issued(Role::Plant, &host, terms)?,
            Self::Machine { name, terms } => issued(Role::Machine(name), &[], terms)?,
            Self::Operations { name, terms } => issued(Role::Operations(name), &[], terms)?,
        };
        let (name, folder, until) =
            (identity.common_name, folder.display().to_string(), identity.expires.strftime("%Y-%m-%d").to_string());
        output.print(&serde_json::json!({ "common_name": name, "directory": folder, "expires": until }), || {
            say!("Wrote {name} to {folder}. It holds until {until}.");
        });
        Ok(())
    }
}
