//! Runs a site: the router in this process, and a child process for each node.
//!
//! A child's standard input is a pipe that nothing is written to. The child ends when it closes,
//! which it does however this process ends.

use crate::{
    certificates, child,
    failure::{Exit, Failure},
    site::{Claim, SUPERVISOR, Site, claim_name},
};
use omm_node::{Node, Router};
use omm_schemas::{Name, Process, Processes};
use std::{
    io,
    path::PathBuf,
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

pub struct Supervisor {
    router: Router,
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
        let name = claim_name(site, SUPERVISOR).await?;
        let router = match &site.plant {
            Some(plant) => {
                let identity = certificates::identity_of(site, plant)?;
                // A machine must go on measuring when its certificate runs out.
                if let Some(warning) = identity.warning() {
                    tracing::warn!("{warning}");
                }
                Router::start_in_plant(&site.bus, &site.scope, plant).await?
            }
            None => Router::start(&site.bus).await?,
        };
        let node = Node::join(&site.bus, site.scope.clone(), Name::literal(SUPERVISOR), SUPERVISOR).await?;
        node.set_healthy(format!("routing on {}", site.bus));
        let program =
            std::env::current_exe().map_err(|error| Failure::fault(format!("cannot find the omm program: {error}")))?;

        let listed = site.nodes.iter().map(|node| Process {
            node: node.name.to_string(),
            plugin: node.plugin.name().into(),
            pid: None,
            restarts: 0,
        });
        let processes = watch::Sender::new(Processes { processes: listed.collect() });
        let (stopping, (refused, refusals)) = (watch::Sender::new(false), mpsc::unbounded_channel());
        let mut keepers = JoinSet::new();
        keepers.spawn(report(node, processes.subscribe(), stopping.subscribe()));
        for (index, node) in site.nodes.iter().enumerate() {
            let keeper = Keeper {
                program: program.clone(),
                site_file: site.file.clone(),
                name: node.name.clone(),
                only_watches: node.plugin.only_watches(),
                stops_after: (0..site.nodes.len())
                    .filter(|&other| node.plugin.stops_last() && !site.nodes[other].plugin.stops_last())
                    .collect(),
                index,
                processes: processes.clone(),
                stopping: stopping.subscribe(),
            };
            keepers.spawn(keeper.keep_running(refused.clone()));
        }
        Ok(Self { router, keepers, stopping, refusals, _name: name })
    }

    /// Waits for the next refusal. The other nodes go on.
    pub async fn refusal(&mut self) -> Refusal {
        match self.refusals.recv().await {
            Some(refusal) => refusal,
            None => std::future::pending().await,
        }
    }

    /// Returns when every child has ended.
    pub async fn stop(self) {
        self.stopping.send_replace(true);
        self.keepers.join_all().await;
        self.router.stop().await;
    }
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
    only_watches: bool,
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
                if timeout(Duration::from_secs(2), child.wait()).await.is_err() {
                    let _ = child.kill().await;
                }
                Ok(None)
            }
        }
    }
}
