//! A machine's PC in a network namespace, with a cable to the plant. The test's own namespace is the plant's.

use super::{Plant, Work};
use crate::support::*;
use omm_node::Endpoint;
use std::{
    fs,
    path::Path,
    process::{Child, Command},
};
use tempfile::TempDir;

pub const PLANT_ADDRESS: &str = "10.77.0.1";
pub const CELL: &str = "tcp/127.0.0.1:7460";

pub struct Host {
    pub name: &'static str,
    pub directory: TempDir,
    pub supervisor: Child,
    /// A machine outlives its PC, so the cell is a site of its own.
    _cell: Child,
}

/// The names and process ids of a supervisor's children.
pub fn nodes_of(supervisor: u32) -> Vec<(String, u32)> {
    let node = |entry: fs::DirEntry| {
        let read = |file| fs::read_to_string(entry.path().join(file)).ok();
        read("status")?.find(&format!("\nPPid:\t{supervisor}\n"))?;
        Some((read("cmdline")?.split('\0').nth(2)?.to_owned(), entry.file_name().to_str()?.parse().ok()?))
    };
    fs::read_dir("/proc").unwrap().flatten().filter_map(node).collect()
}

fn omm_on(host: &str, directory: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new("ip");
    command.args(["netns", "exec", host, env!("CARGO_BIN_EXE_omm")]).args(arguments).current_dir(directory);
    command
}

/// With a clock that follows the file `clock`.
fn up(host: &str, directory: &Path) -> Child {
    let library = format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    assert!(Path::new(&library).exists(), "install faketime");
    let mut up = omm_on(host, directory, &["up"]);
    up.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", directory.join("clock"));
    up.envs([("FAKETIME_CACHE_DURATION", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]).spawn().unwrap()
}

impl Host {
    pub fn start(plant: &Plant, name: &'static str, number: i32, work: Work) -> Self {
        let (own, on) = (format!("10.77.0.{number}"), format!("ip -n {name}"));
        shell(&format!(
            "ip netns add {name} && ip link add name {name} type veth peer name cable netns {name} &&
             ip address add {PLANT_ADDRESS} peer {own} dev {name} && ip link set dev {name} up &&
             {on} address add {own} peer {PLANT_ADDRESS} dev cable && {on} link set dev cable up && {on} link set dev lo up"
        ));
        let directory = tempfile::tempdir().unwrap();
        let (folder, file) = (directory.path(), directory.path().join("site.toml"));
        write_strips(&folder.join("part.stl"), RAMP);
        let text = site_text(Endpoint::default(), CELL.parse().unwrap(), "timeout_s = 90", work.cell_settings());
        let (cell, rest) = text.split_once("[nodes.cnc]").unwrap();
        fs::write(folder.join("cell.toml"), cell.replace("7447", "7446")).unwrap();
        fs::write(&file, format!("{}[nodes.cnc]{rest}", cell.split_once("[nodes.").unwrap().0)).unwrap();
        work.equip(folder);
        plant.admit(folder, name);
        // No two clocks agree from the start.
        fs::write(folder.join("clock"), format!("{:+}", (number - 3) * 100_000)).unwrap();
        let _cell = omm_on(name, folder, &["up", "cell.toml"]).spawn().unwrap();
        let host = Self { name, supervisor: up(name, folder), directory, _cell };
        for site in ["cell.toml", "site.toml"] {
            wait_for(site, || host.omm(&["status", "--site", site]).output().unwrap().status.success().then_some(()));
        }
        host
    }

    pub fn omm(&self, arguments: &[&str]) -> Command {
        omm_on(self.name, self.directory.path(), arguments)
    }

    /// As systemd would.
    pub fn kill_and_restart(&mut self) {
        self.supervisor.kill().unwrap();
        self.supervisor.wait().unwrap();
        self.supervisor = up(self.name, self.directory.path());
    }

    pub fn shift_clock(&self, seconds: i32) {
        let folder = self.directory.path();
        fs::write(folder.join("clock.new"), format!("{seconds:+}")).unwrap();
        fs::rename(folder.join("clock.new"), folder.join("clock")).unwrap();
    }
}
