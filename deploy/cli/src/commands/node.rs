use super::interrupted;
use crate::{
    child,
    failure::Failure,
    site::{DEFAULT_FILE, NodeEntry, Site, claim_name},
};
use omm_kit::Duty;
use omm_node::Endpoint;
use omm_schemas::Name;
use std::{path::PathBuf, time::Duration};

/// How long a storage node that stops waits for a reader of an older state, such as a backup.
const READER_PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(after_help = "Example: omm node storage --site site.toml")]
pub struct RunNode {
    /// A node of the site file
    name: Name,
    /// The site file, or its folder
    #[arg(long, value_name = "FILE", default_value = DEFAULT_FILE)]
    site: PathBuf,
    /// End when standard input closes
    #[arg(long, hide = true)]
    supervised: bool,
    /// Only be examined, on this bus in place of the site's
    #[arg(long, hide = true)]
    examined_on: Option<Endpoint>,
}

impl RunNode {
    pub async fn run(self) -> Result<(), Failure> {
        match self.serve().await {
            Err(failure) if self.supervised => failure.tell_parent(),
            outcome => outcome,
        }
    }

    async fn serve(&self) -> Result<(), Failure> {
        let site = Site::load(&self.site)?;
        let node = site.node(&self.name)?;
        let duty = self.examined_on.map_or(Duty::Work, |bus| Duty::BeExamined { bus });
        let keeps_store = duty == Duty::Work && site.store_of(node).is_some();
        if self.supervised && !keeps_store {
            child::end_with_parent();
        }
        let _name = match claim_name(&site, self.name.as_str()).await {
            // As bad input it reaches the doctor's findings, and the node is not started again.
            Err(failure) if duty != Duty::Work => return Err(Failure::input(failure)),
            claim => claim?,
        };
        if keeps_store {
            return self.serve_store(&site, node).await;
        }
        let Err(failure) = site.run(node, duty).await;
        Err(failure)
    }

    /// Unlike the other nodes, this one has work to do when it is told to stop.
    async fn serve_store(&self, site: &Site, node: &NodeEntry) -> Result<(), Failure> {
        let interrupted = interrupted()?;
        let released = child::released_by_parent(self.supervised);
        tokio::select! {
            Err(failure) = site.run(node, Duty::Work) => return Err(failure),
            () = interrupted => {}
            () = released => {}
        }
        site.store_of(node).map_or(Ok(()), |store| store.close(READER_PATIENCE))
    }
}
