use crate::{
    failure::Failure,
    output::{Output, write_file},
    site::DEFAULT_FILE,
};
use omm_schemas::Name;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "Example: omm init --control fanuc --machine vmc-1 --address 192.168.1.10:8193")]
pub struct Init {
    #[arg(long, value_enum, default_value = "virtual")]
    control: Control,
    /// Write the file of a plant's server, which has no control
    #[arg(long, conflicts_with_all = ["control", "address"])]
    plant: bool,
    /// The plant's name on the bus
    #[arg(long, value_name = "NAME")]
    site: Option<Name>,
    /// The machine's name on the bus
    #[arg(long, value_name = "NAME")]
    machine: Option<Name>,
    /// The control's address
    #[arg(long, value_name = "HOST:PORT")]
    address: Option<String>,
    /// The file to write. It must not exist yet
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
    out: PathBuf,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Control {
    Virtual,
    Linuxcnc,
    Fanuc,
    Heidenhain,
}

impl Init {
    pub fn run(self, output: Output) -> Result<(), Failure> {
        let template = match self.control {
            _ if self.plant => include_str!("../../../sites/plant.toml"),
            Control::Virtual => include_str!("../../../sites/virtual.toml"),
            Control::Linuxcnc => include_str!("../../../sites/linuxcnc.toml"),
            Control::Fanuc => include_str!("../../../sites/fanuc.toml"),
            Control::Heidenhain => include_str!("../../../sites/heidenhain.toml"),
        };
        if self
            .address
            .as_deref()
            .is_some_and(|address| self.control == Control::Virtual || !omm_node::is_address(address))
        {
            return Err(Failure::input("--address must be HOST:PORT, and goes with a real --control"));
        }
        let mut lines: Vec<String> = template.lines().map(str::to_owned).collect();
        // The control's address is the first in the file.
        for (key, value) in [
            ("site", self.site.map(|name| name.to_string())),
            ("machine", self.machine.map(|name| name.to_string())),
            ("address", self.address),
        ] {
            if let Some((line, value)) = lines.iter_mut().find(|line| line.starts_with(&format!("{key} = "))).zip(value)
            {
                *line = format!("{key} = {}", toml::Value::from(value));
            }
        }
        let mut files = vec![(self.out.clone(), lines.join("\n") + "\n")];
        let is_virtual = self.control == Control::Virtual && !self.plant;
        if is_virtual {
            files.push((self.out.with_file_name("virtual.nc"), include_str!("../../../sites/virtual.nc").to_owned()));
        }
        let in_the_way = |(path, text): &&(PathBuf, String)| {
            path.exists() && (*path == self.out || std::fs::read(path).is_ok_and(|old| old != text.as_bytes()))
        };
        if let Some((path, _)) = files.iter().find(in_the_way) {
            return Err(Failure::input(format!(
                "{} exists and is left as it is. Name another place with --out",
                path.display()
            )));
        }
        files.iter().try_for_each(|(path, text)| write_file(path, |out| out.write_all(text.as_bytes())))?;
        let file = self.out.display().to_string();
        output.print(&json!({ "file": file }), || {
            if is_virtual {
                say!("Wrote {file}. Start it with `omm up {file}`.")
            } else {
                say!("Wrote {file}. Change its lines marked CHANGE, then run `omm doctor --site {file}`.")
            }
        });
        Ok(())
    }
}
