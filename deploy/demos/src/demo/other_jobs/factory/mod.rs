//! Machines with different plugins, each under an `omm up` of its own, and one plant store.

mod machines;

use super::{
    Options,
    live_view::Running,
    usage::{cpu_s, peak_memory_mb},
};
use crate::{
    failure::Failure,
    output::{Output, table},
    site::Site,
};
use machines::{Machine, Work};

use omm_cell_link::{CellClient, ReadPanel, RunState, StartProgram};
use omm_node::{Observer, Subscription};
use omm_schemas::{Health, Heartbeat, Kind, Name};
use omm_storage::{Search, Store, StoredRun};
use serde::Serialize;
use std::{
    collections::BTreeMap,
    process::Stdio,
    time::{Duration, Instant},
};
use tokio::process::{Child, Command};

const PATIENCE: Duration = Duration::from_secs(180);
const LOOK_PERIOD: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
#[command(after_help = "Example: omm demo factory --machines 8")]
pub struct Factory {
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=99))]
    pub machines: u8,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Serialize)]
struct Reported {
    machine: String,
    work: Work,
    runs: usize,
    points: u32,
    true_points: u32,
    readings: u32,
    /// The machine's own store and the plant's give the same hash for each run.
    is_identical: bool,
}

/// Of the plant's router, store and monitor together.
#[derive(Clone, Copy, Serialize)]
pub struct Usage {
    pub cores: f64,
    pub memory_mb: f64,
}

#[derive(Serialize)]
pub struct Shift {
    simulated: bool,
    machines: Vec<Reported>,
    pub points_lost: i64,
    pub wall_time_s: f64,
    /// Before any machine has joined, and while they all work.
    pub plant_alone: Option<Usage>,
    pub plant: Option<Usage>,
    plant_site: String,
}

/// It ends with this process, as its nodes end with it.
fn up(site: &Site) -> Result<Child, Failure> {
    let mut command = Command::new(std::env::current_exe().map_err(Failure::fault)?);
    command.args(["up", "--supervised"]).arg(&site.file).stdin(Stdio::piped()).stdout(Stdio::null());
    command.kill_on_drop(true).spawn().map_err(Failure::fault)
}

/// The process ids of the sites' nodes and supervisors, once the plant has heard that each is well.
async fn roll_call(heartbeats: &Subscription<Heartbeat>, sites: &[&Site]) -> Result<Vec<u32>, Failure> {
    let keys = |site: &&Site| {
        let names = site.nodes.iter().map(|node| node.name.clone()).chain([Name::literal(crate::site::SUPERVISOR)]);
        names.map(|name| (site.scope.key(&name, Kind::State, "heartbeat"), None)).collect::<Vec<_>>()
    };
    let (mut pids, deadline): (BTreeMap<_, _>, _) =
        (sites.iter().flat_map(keys).collect(), tokio::time::Instant::now() + PATIENCE);
    while let Some((silent, _)) = pids.iter().find(|(_, pid)| pid.is_none()) {
        let heard = tokio::time::timeout_at(deadline, heartbeats.next()).await;
        let (key, beat) = heard.map_err(|_| Failure::fault(format!("the plant has not heard {silent}")))?;
        pids.entry(key).and_modify(|pid| *pid = (beat.body.health == Health::Ok).then_some(beat.body.pid));
    }
    Ok(pids.into_values().flatten().collect())
}

/// Does the work, and returns what the processes used meanwhile.
async fn metered(pids: &[u32], work: impl Future<Output = Result<(), Failure>>) -> Result<Option<Usage>, Failure> {
    let sum = |of: fn(u32) -> Option<f64>| pids.iter().copied().map(of).sum::<Option<f64>>();
    let (started, before_s) = (Instant::now(), sum(cpu_s));
    work.await?;
    let usage = || {
        Some(Usage {
            cores: (sum(cpu_s)? - before_s?) / started.elapsed().as_secs_f64(),
            memory_mb: sum(peak_memory_mb)?,
        })
    };
    Ok(usage())
}

fn runs_of(site: &Site, machine: &Machine) -> Result<(Store, Vec<StoredRun>), Failure> {
    let (file, machine) = (site.store_file()?, Some(machine.site.scope.machine.to_string()));
    let read = Store::open_read_only(&file)
        .and_then(|store| store.search(&Search { machine, ..Search::default() }, 100).map(|runs| (store, runs)));
    read.map_err(|error| Failure::input(error.of_file(&file)))
}

async fn work(machines: &[Machine]) -> Result<(), Failure> {
    let mut controls: Vec<CellClient> = machines.iter().map(|machine| CellClient::new(machine.cell)).collect();
    for (control, machine) in controls.iter_mut().zip(machines) {
        control.call(StartProgram { text: machine.program.clone() }).map_err(Failure::fault)?;
    }
    for (control, machine) in controls.iter_mut().zip(machines) {
        let name = &machine.site.scope.machine;
        loop {
            match control.call(ReadPanel {}).map_err(Failure::fault)?.state {
                RunState::Running => tokio::time::sleep(LOOK_PERIOD).await,
                RunState::Idle => break,
                stopped => return Err(Failure::fault(format!("{name} has stopped: {stopped}"))),
            }
        }
        let ended = Instant::now();
        while runs_of(&machine.site, machine)?.1.iter().any(|run| run.sha256.is_none()) {
            if ended.elapsed() > PATIENCE {
                return Err(Failure::fault(format!("the plant has not confirmed the runs of {name}")));
            }
            tokio::time::sleep(LOOK_PERIOD).await;
        }
    }
    Ok(())
}

fn reported(plant: &Site, machine: &Machine) -> Result<Reported, Failure> {
    let hashes = |(store, runs): &(Store, Vec<StoredRun>)| {
        runs.iter().map(|run| Ok(store.bundle(run).map_err(Failure::fault)?.1)).collect::<Result<Vec<_>, Failure>>()
    };
    let (own, copy) = (runs_of(&machine.site, machine)?, runs_of(plant, machine)?);
    Ok(Reported {
        machine: machine.site.scope.machine.to_string(),
        work: machine.work,
        runs: copy.1.len(),
        points: copy.1.first().map_or(0, |run| run.points + run.missed),
        true_points: machine.work.points(),
        readings: copy.1.iter().map(|run| run.records).sum(),
        is_identical: hashes(&own)? == hashes(&copy)?,
    })
}

impl Factory {
    pub async fn measure(self) -> Result<Shift, Failure> {
        let (plant, machines) = machines::lay_out(&self.options, self.machines.into()).await?;
        let mut children = vec![up(&plant)?];
        let started = Instant::now();
        let observer = loop {
            match Observer::connect(&plant.bus).await {
                Err(_) if started.elapsed() < PATIENCE && matches!(children[0].try_wait(), Ok(None)) => {
                    tokio::time::sleep(LOOK_PERIOD).await
                }
                connected => break connected?,
            }
        };
        let heartbeats = observer.subscribe::<Heartbeat>().await?;
        let pids = roll_call(&heartbeats, &[&plant]).await?;
        let rest = Duration::from_secs(if self.options.real_time { 10 } else { 0 });
        let plant_alone = metered(&pids, async {
            tokio::time::sleep(rest).await;
            Ok(())
        })
        .await?
        .filter(|_| !rest.is_zero());
        for machine in &machines {
            children.push(up(&machine.site)?);
        }
        roll_call(&heartbeats, &machines.iter().map(|machine| &machine.site).collect::<Vec<_>>()).await?;
        let started = Instant::now();
        let usage = metered(&pids, work(&machines)).await?;
        let wall_time_s = started.elapsed().as_secs_f64();
        let machines = machines.iter().map(|machine| reported(&plant, machine)).collect::<Result<Vec<_>, _>>()?;
        self.options.view.retire(Running::Factory(children)).await;
        Ok(Shift {
            simulated: true,
            points_lost: machines
                .iter()
                .map(|machine| i64::from(machine.true_points) - i64::from(machine.points))
                .sum(),
            machines,
            wall_time_s,
            plant_alone,
            plant: usage,
            plant_site: plant.directory.display().to_string(),
        })
    }
}

impl Shift {
    pub fn print(self, output: Output) -> Result<(), Failure> {
        output.print(&self, || {
            say!("Simulated machines, as the plant's store has them after {:.0} s\n", self.wall_time_s);
            let rows = self.machines.iter().map(|line| {
                let (work, copy) =
                    (serde_json::json!(line.work), if line.is_identical { "identical" } else { "DIFFERS" });
                row![
                    line.machine,
                    work.as_str().unwrap_or_default(),
                    line.runs,
                    line.readings,
                    line.points,
                    line.true_points,
                    copy
                ]
            });
            table([row!["MACHINE", "WORK", "RUNS", "READINGS", "POINTS", "TRUE", "COPY"]].into_iter().chain(rows));
            say!("\nNext: omm runs list --site {} --machine vmc-01", self.plant_site);
        });
        let is_whole = self.points_lost == 0 && self.machines.iter().all(|line| line.is_identical);
        if is_whole { Ok(()) } else { Err(Failure::fault("the plant's store lacks something").after_result()) }
    }
}
