//! Past runs, asked of the storage node. An answer is kept for a moment, however many pages are open.

use omm_node::{Node, RequestError};
use omm_schemas::*;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::sync::Mutex;

const PATIENCE: Duration = Duration::from_secs(1);
const FILE_PATIENCE: Duration = Duration::from_secs(10);
const FRESH: Duration = Duration::from_secs(3);
const MAX_REPORT_BYTES: usize = 64 << 20;

pub(crate) type Runs = Result<Arc<RunList>, String>;

pub(crate) struct History {
    node: Node,
    storage: Name,
    kept: Mutex<Vec<(ListRuns, Instant, Runs)>>,
}

impl History {
    pub fn new(node: Node, storage: Name) -> Self {
        Self { node, storage, kept: Mutex::default() }
    }

    pub async fn list(&self, query: ListRuns) -> Runs {
        {
            let mut kept = self.kept.lock().await;
            kept.retain(|(_, asked, _)| asked.elapsed() < FRESH);
            if let Some((.., runs)) = kept.iter().find(|(asked, ..)| *asked == query) {
                return runs.clone();
            }
        }
        let runs = self
            .node
            .request_once(&self.storage, &query, PATIENCE)
            .await
            .map(Arc::new)
            .map_err(|error| error.to_string());
        self.kept.lock().await.push((query, Instant::now(), runs.clone()));
        runs
    }

    pub async fn report(&self, machine: String, run_id: String) -> Result<Vec<u8>, RequestError> {
        let (mut read, mut page) = (ReadFile { machine, run_id, name: REPORT_FILE.into(), offset: 0 }, Vec::new());
        loop {
            let FilePart { length, part } = self.node.request_once(&self.storage, &read, FILE_PATIENCE).await?;
            if length > MAX_REPORT_BYTES as u64 || part.0.is_empty() {
                let remedy = "the report is empty or too large to show here. `omm runs files` writes it";
                return Err(RequestError::Fault(Fault::new(FaultKind::Refused, remedy)));
            }
            page.extend(part.0);
            read.offset = page.len() as u64;
            if read.offset >= length {
                return Ok(page);
            }
        }
    }
}
