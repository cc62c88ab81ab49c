//! One module for each command.

mod plain;
mod point_file;

use crate::{
    certificates::Identity,
    child::interrupted,
    failure::Failure,
    output::Output,
    site::{DEFAULT_FILE, Site},
};
use omm_kit::Standing;
use omm_node::{Endpoint, Observer, PlantAddress};
use omm_schemas::Name;
use omm_site::values::*;
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

/// For an answer from the control, and for a program to reach it.
const PATIENCE: Duration = Duration::from_secs(30);
const DOWNLOAD_PATIENCE: Duration = Duration::from_secs(600);

#[cfg(feature = "blank-detection")]
mod blank;
#[cfg(feature = "autofocus")]
mod budget;
#[cfg(feature = "calibration")]
mod calibrate;
mod certs;
mod cnc;
mod completions;
#[cfg(feature = "contour")]
mod contour;
mod cycles;
mod doctor;
mod fit;
#[cfg(feature = "autofocus")]
mod focus;
#[cfg(feature = "autofocus")]
mod holes;
mod info;
mod init;
#[cfg(feature = "inspection")]
mod inspect;
mod nc;
mod node;
mod plugin;
#[cfg(feature = "storage")]
mod runs;
#[cfg(feature = "contour")]
mod sockets;
mod status;
#[cfg(feature = "storage")]
mod store;
mod topic;
mod up;

/// Each command with its help, the cargo feature that it needs, if any, and how it is run.
macro_rules! commands {
    ($output:ident; $($(#[$help:meta])* $name:ident($command:ident: $type:ty) $(if $feature:literal)? => $run:expr,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($(#[$help])* $(#[cfg(feature = $feature)])? $name($type),)*
        }

        impl Command {
            pub async fn run(self, $output: Output) -> Result<(), Failure> {
                match self {
                    $($(#[cfg(feature = $feature)])? Self::$name($command) => $run,)*
                }
            }
        }
    };
}

commands! {
    output;
    /// Calibrate a simulated sensor and measure with it
    Demo(command: Box<omm_demos::Demo>) if "digitizing-site" => command.run(output).await,
    /// Run your own NC program on a simulated machine, and see whether it collides
    Rehearse(command: Box<omm_demos::Rehearse>) if "demo" => command.run(output).await,
    /// Write a commented site file for a control
    Init(command: init::Init) => command.run(output),
    /// Check a site's control, sensor and calibration, and say how to mend them
    Doctor(command: doctor::Doctor) => command.run(output).await,
    /// Start a site's router and nodes, and keep them running
    Up(command: up::Up) => command.run().await,
    /// Run one node of a site in this process
    Node(command: node::RunNode) => command.run().await,
    /// Show each node's health
    Status(command: status::Status) => command.run(output).await,
    /// Look at what travels on the bus
    #[command(subcommand, after_help = "Example: omm topic hz '*/state/heartbeat'")]
    Topic(command: topic::Topic) => command.run(output).await,
    /// List, show and export stored runs
    #[command(subcommand, after_help = "Example: omm runs list --site omm-demo")]
    Runs(command: runs::Runs) if "storage" => command.run(output),
    /// Check, back up or restore the store
    #[command(subcommand, after_help = "Example: omm store check --site omm-demo")]
    Store(command: store::Upkeep) if "storage" => command.run(output).await,
    /// Make a site's authority, and certificates for its computers
    #[command(subcommand, after_help = "Example: omm certs authority gijon")]
    Certs(command: certs::Certs) => command.run(output),
    /// List the cycles, or get the NC programs that go onto a control
    #[command(subcommand, after_help = "Example: omm cycles export --out cycles")]
    Cycles(command: cycles::Cycles) => command.run(output).await,
    /// Look at the control, send it a program, or set a work offset
    Cnc(command: cnc::Cnc) => command.run(output).await,
    /// Start a sensor, a cycle or a control of your own, or check one
    #[command(subcommand, after_help = "Example: omm plugin new my-sensor --lang c")]
    Plugin(command: plugin::Plugin) => command.run(output).await,
    /// Show what a file of points or triangles holds
    Info(command: info::Info) => command.run(output),
    /// Fit a line, plane, circle, sphere, cylinder or cone to points
    Fit(command: fit::Fit) => command.run(output),
    /// Compare points with a CAD model, and give a verdict
    Inspect(command: inspect::Inspect) if "inspection" => command.run(output),
    /// Find and measure the stock in a scan
    Blank(command: Box<blank::Blank>) if "blank-detection" => command.run(output).await,
    /// Measure the hole in each image
    Holes(command: holes::Holes) if "autofocus" => command.run(output),
    /// Find the sharpest of a series of images
    Focus(command: focus::Focus) if "autofocus" => command.run(output),
    /// Work out whether one touch of the probe focuses the camera on a hole
    Budget(command: budget::FocusBudget) if "autofocus" => command.run(output),
    /// Follow a part program to its tool path
    #[command(subcommand, after_help = "Example: omm nc check pocket.nc")]
    Nc(command: nc::Nc) => command.run(output),
    /// Compare a measured path with its program, and give a verdict
    Contour(command: Box<contour::Contour>) if "contour" => command.run(output),
    /// Advise where a laser ball bar's sockets go for a program, or check them
    Sockets(command: Box<sockets::PlaceSockets>) if "contour" => command.run(output),
    /// Fit a sensor's mounting to sphere points from a table
    Calibrate(command: calibrate::Calibrate) if "calibration" => command.run(output),
    /// Print a script that completes omm's commands in a shell
    Completions(command: completions::Completions) => command.run(output),
    /// Measure omm's accuracy, speed and memory on the virtual cell
    Bench(command: omm_demos::Bench) if "demo" => command.run(output).await,
}

/// The node that drives the site's control.
fn control_of(site: &Site) -> Result<&Name, Failure> {
    let node = site.nodes.iter().find(|node| node.plugin.is(Standing::DrivesControl));
    let missing = || Failure::input(format!("{} has no cnc node. Add [nodes.cnc]", site.file.display()));
    node.map(|node| &node.name).ok_or_else(missing)
}

/// The site that a command names, or else the one in this folder, if there is one.
fn optional_site(named: Option<&Path>) -> Result<Option<Site>, Failure> {
    named.or(Some(Path::new(DEFAULT_FILE)).filter(|file| file.exists())).map(Site::load).transpose()
}

/// Where a running site is.
#[derive(clap::Args)]
pub struct BusLocation {
    /// The site file, or its folder [default: site.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
    /// The router's address [default: the site's, or tcp/127.0.0.1:7447]
    #[arg(long, value_name = "tcp/127.0.0.1:PORT", conflicts_with = "site")]
    bus: Option<Endpoint>,
    /// A plant's server, from another computer
    #[arg(long, value_name = "tls/HOST:PORT", conflicts_with_all = ["site", "bus"], requires = "certificates")]
    plant: Option<PlantAddress>,
    /// With --plant: the folder from `omm certs operations`
    #[arg(long, value_name = "DIR", requires = "plant")]
    certificates: Option<PathBuf>,
}

impl BusLocation {
    async fn observe(&self) -> Result<Observer, Failure> {
        if let Some((address, folder)) = self.plant.as_ref().zip(self.certificates.as_ref()) {
            Identity::in_folder(folder)?.warning().into_iter().for_each(|warning| note!("omm: {warning}"));
            return Ok(Observer::connect_to_plant(address, folder).await?);
        }
        let endpoint = match self.bus {
            Some(endpoint) => endpoint,
            None => optional_site(self.site.as_deref())?.map(|site| site.bus).unwrap_or_default(),
        };
        Ok(Observer::connect(&endpoint).await?)
    }
}
