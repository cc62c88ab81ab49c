//! A demo's page, and keeping its site up after the demo.

use crate::{failure::Failure, supervisor::Supervisor};
use omm_node::Endpoint;
use omm_site::child::interrupted;
use std::{
    cell::{Cell, RefCell},
    net::SocketAddr,
    rc::Rc,
};
use tokio::process::Child;

#[derive(Clone, Default, clap::Args)]
pub struct LiveView {
    /// The page's address [default: a free port]
    #[arg(long, value_name = "127.0.0.1:PORT", value_parser = loopback)]
    monitor: Option<SocketAddr>,
    /// Run without the page
    #[arg(long, conflicts_with_all = ["monitor", "stay"])]
    no_monitor: bool,
    /// Keep the page open afterwards, until Ctrl-C
    #[arg(long)]
    stay: bool,
    /// A demo may run several sites in turn, which share the address.
    #[arg(skip)]
    chosen: Rc<Cell<Option<SocketAddr>>>,
    #[arg(skip)]
    kept: Rc<RefCell<Option<Running>>>,
}

pub enum Running {
    Site(Box<Supervisor>),
    Factory(Vec<Child>),
}

fn loopback(text: &str) -> Result<SocketAddr, String> {
    let address = omm_node::cell_address(text).filter(|address| address.port() > 0);
    address.ok_or("expected an address on loopback, such as 127.0.0.1:7480".into())
}

impl Running {
    async fn stop(self) {
        match self {
            Self::Site(supervisor) => supervisor.stop().await,
            Self::Factory(children) => {
                // Waiting closes a child's standard input, at which it ends.
                for mut child in children {
                    let _ = child.wait().await;
                }
            }
        }
    }
}

impl LiveView {
    pub fn none() -> Self {
        Self { no_monitor: true, ..Self::default() }
    }

    /// The page's table for the site file. The first call tells the user the address.
    pub fn node(&self, mut free: impl FnMut() -> Result<Endpoint, Failure>) -> Result<String, Failure> {
        if self.no_monitor || !crate::site::has_plugin("monitor") {
            return Ok(String::new());
        }
        let address = self.chosen.get().or(self.monitor).map_or_else(|| free().map(Endpoint::address), Ok)?;
        if self.chosen.replace(Some(address)).is_none() {
            note!("Live view: http://{address}");
        }
        Ok(format!("\n[nodes.monitor]\nlisten = \"{address}\"\n"))
    }

    /// Stops a site that has done its work, unless it is to stay.
    pub async fn retire(&self, running: Running) {
        if self.stay { self.kept.replace(Some(running)).map_or((), drop) } else { running.stop().await }
    }

    pub async fn stop_kept(&self) {
        if let Some(running) = self.kept.take() {
            running.stop().await;
        }
    }

    pub async fn stay_open(&self) -> Result<(), Failure> {
        if let Some(address) = self.chosen.get().filter(|_| self.kept.borrow().is_some()) {
            let interrupted = interrupted()?;
            note!("The page stays open at http://{address}. Ctrl-C ends it.");
            interrupted.await;
        }
        self.stop_kept().await;
        Ok(())
    }
}
