//! Runs a site: the router in this process, and a child process for each node.
//!
//! A child's standard input is a pipe that nothing is written to. The child ends when it closes,
//! which it does however this process ends.

use crate::{
    certificates, child,
    failure::{Exit, Failure},
    site::{Claim, NodeEntry, SUPERVISOR, Site, StoreFile, claim_name},
};
use omm_kit::{Duty, Standing};
use omm_node::{BusError, Endpoint, Node, Router};
use omm_schemas::{Name, Process, Processes};
use std::{
    io,
    path::{Path, PathBuf},
    process::{ExitStatus, Stdio},
    time::{Duration, Instant},
};
use tokio::{
    process::Command,
    sync::{mpsc, watch},
    task::JoinSet,
    time::timeout,
};

/// The pause before a restart doubles from the first to the last, while a node keeps dying young.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const REPORT_PERIOD: Duration = Duration::from_millis(500);
/// For a node that has nothing to do but end.
const STOP_PATIENCE: Duration = Duration::from_secs(2);

pub struct Supervisor {
    router: Router,
    bus: Endpoint,
    /// Those that the nodes write.
    stores: Vec<StoreFile>,
    keepers: JoinSet<()>,
    stopping: watch::Sender<bool>,
    refusals: mpsc::UnboundedReceiver<Refusal>,
    _name: Claim,
}

/// A node would not take its settings or files at its first start.
pub struct Refusal {
    pub node: Name,
    pub cause: String,
    /// The site can measure without it, so it is tried again.
    pub only_watches: bool,
}

impl From<Refusal> for Failure {
    fn from(Refusal { node, cause, .. }: Refusal) -> Self {
        Self::input(format!("the node {node} cannot start: {cause}"))
    }
}

impl Supervisor {
    pub async fn start(site: &Site) -> Result<Self, Failure> {
        Self::start_for(Duty::Work, site, &site.nodes.iter().collect::<Vec<_>>()).await
    }

    /// Starts these nodes of the site so that they can only be examined, on a bus that no other node knows.
    pub async fn start_for_examination(site: &Site, nodes: &[&NodeEntry]) -> Result<Self, Failure> {
        // The site's own port must be free for `omm up`. While it is held, it cannot be chosen for the other bus.
        let own_port = std::net::TcpListener::bind(site.bus.address())
            .map_err(|error| BusError::Listen(site.bus, error.to_string()))?;
        let bus = Endpoint::free().map_err(Failure::fault)?;
        drop(own_port);
        Self::start_for(Duty::BeExamined { bus }, site, nodes).await
    }

    async fn start_for(duty: Duty, site: &Site, nodes: &[&NodeEntry]) -> Result<Self, Failure> {
        let bus = site.bus_for(duty);
        let name = claim_name(site, SUPERVISOR).await?;
        let router = match &site.plant {
            Some(plant) => {
                let identity = certificates::identity_of(site, plant)?;
                // A machine must go on measuring when its certificate runs out.
                if let Some(warning) = identity.warning() {
                    tracing::warn!("{warning}");
                }
                Router::start_in_plant(&bus, &site.scope, plant).await?
            }
            None => Router::start(&bus).await?,
        };
        let node = Node::join(&bus, site.scope.clone(), Name::literal(SUPERVISOR), SUPERVISOR).await?;
        node.set_healthy(format!("routing on {bus}"));
        let program =
            std::env::current_exe().map_err(|error| Failure::fault(format!("cannot find the omm program: {error}")))?;

        let listed = nodes.iter().map(|node| Process {
            node: node.name.to_string(),
            plugin: node.plugin.name().into(),
            pid: None,
            restarts: 0,
        });
        let processes = watch::Sender::new(Processes { processes: listed.collect() });
        let (stopping, (refused, refusals)) = (watch::Sender::new(false), mpsc::unbounded_channel());
        let mut keepers = JoinSet::new();
        keepers.spawn(report(node, processes.subscribe(), stopping.subscribe()));
        for (index, node) in nodes.iter().enumerate() {
            let keeper = Keeper {
                program: program.clone(),
                site_file: site.file.clone(),
                name: node.name.clone(),
                duty,
                only_watches: node.plugin.is(Standing::OnlyWatches),
                stop_patience: if site.store_of(node).is_some() { child::WINDING_UP } else { STOP_PATIENCE },
                stops_after: (0..nodes.len())
                    .filter(|&other| {
                        node.plugin.is(Standing::Simulates) && !nodes[other].plugin.is(Standing::Simulates)
                    })
                    .collect(),
                index,
                processes: processes.clone(),
                stopping: stopping.subscribe(),
            };
            keepers.spawn(keeper.keep_running(refused.clone()));
        }
        let stores = nodes.iter().filter(|_| duty == Duty::Work).filter_map(|node| site.store_of(node)).collect();
        Ok(Self { router, bus, stores, keepers, stopping, refusals, _name: name })
    }

    pub fn bus(&self) -> Endpoint {
        self.bus
    }

    /// Waits for the next refusal. The other nodes go on.
    pub async fn refusal(&mut self) -> Refusal {
        match self.refusals.recv().await {
            Some(refusal) => refusal,
            None => std::future::pending().await,
        }
    }

    /// Returns when every child has ended, and each store's one file holds everything.
    pub async fn stop(self) {
        self.stopping.send_replace(true);
        self.keepers.join_all().await;
        // A storage node does this itself, unless it was dead or frozen just now.
        for store in self.stores.iter().filter(|store| has_log(&store.path)) {
            if let Err(failure) = store.close(Duration::ZERO) {
                tracing::warn!("{failure}");
            }
        }
        self.router.stop().await;
    }
}

fn has_log(store: &Path) -> bool {
    let mut log = store.as_os_str().to_owned();
    log.push("-wal");
    std::fs::metadata(log).is_ok_and(|log| log.len() > 0)
}

async fn report(node: Node, mut processes: watch::Receiver<Processes>, stopping: watch::Receiver<bool>) {
    let publisher = node.publisher::<Processes>();
    while !*stopping.borrow() {
        let current = processes.borrow_and_update().clone();
        publisher.publish(&current).await;
        if let Ok(Err(_)) = timeout(REPORT_PERIOD, processes.changed()).await {
            return;
        }
    }
}

struct Keeper {
    program: PathBuf,
    site_file: PathBuf,
    name: Name,
    duty: Duty,
    only_watches: bool,
    stop_patience: Duration,
    /// By their index among the processes.
    stops_after: Vec<usize>,
    index: usize,
    processes: watch::Sender<Processes>,
    stopping: watch::Receiver<bool>,
}

impl Keeper {
    async fn keep_running(mut self, refused: mpsc::UnboundedSender<Refusal>) {
        let mut pause = FIRST_PAUSE;
        for restarts in 0..u32::MAX {
            let started = Instant::now();
            let ending = self.run_once(restarts).await;
            self.processes.send_modify(|all| all.processes[self.index].pid = None);
            match ending {
                Ok(None) => return,
                Ok(Some((status, cause))) if restarts == 0 && status.code() == Some(Exit::BadInput as i32) => {
                    let cause = cause.unwrap_or_else(|| "see above".into());
                    let _ = refused.send(Refusal { node: self.name.clone(), cause, only_watches: self.only_watches });
                    if !self.only_watches {
                        return;
                    }
                }
                Ok(Some((status, cause))) => {
                    tracing::warn!(
                        "the node {} ended ({}) and starts again",
                        self.name,
                        cause.unwrap_or_else(|| status.to_string())
                    );
                }
                Err(error) => tracing::warn!("the node {} could not be started: {error}", self.name),
            }
            pause = if restarts == 0 || started.elapsed() > LONGEST_PAUSE {
                FIRST_PAUSE
            } else {
                LONGEST_PAUSE.min(2 * pause)
            };
            if timeout(pause, self.stopping.changed()).await.is_ok() {
                return;
            }
        }
    }

    /// How the child ended and the cause that it gave, or `None` if it was told to stop.
    async fn run_once(&mut self, restarts: u32) -> io::Result<Option<(ExitStatus, Option<String>)>> {
        let mut command = Command::new(&self.program);
        command.args(["node", self.name.as_str(), "--supervised", "--site"]).arg(&self.site_file);
        if let Duty::BeExamined { bus } = self.duty {
            command.args(["--examined-on", &bus.to_string()]);
        }
        // Its own group, so that Ctrl-C reaches the supervisor alone and is not taken for a death.
        #[cfg(unix)]
        command.process_group(0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        let lifeline = child.stdin.take();
        self.processes.send_modify(|all| {
            (all.processes[self.index].pid, all.processes[self.index].restarts) = (child.id(), restarts)
        });
        tokio::select! {
            ending = child::wait(&mut child) => ending.map(Some),
            _ = self.stopping.changed() => {
                let may_go = |all: &Processes| self.stops_after.iter().all(|&other| all.processes[other].pid.is_none());
                let _ = self.processes.subscribe().wait_for(may_go).await;
                drop(lifeline);
                if timeout(self.stop_patience, child.wait()).await.is_err() {
                    let _ = child.kill().await;
                }
                Ok(None)
            }
        }
    }
}
