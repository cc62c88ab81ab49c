use crate::{MonitorSettings, access::Access, board::Board, history::History, listener, routes, shared::Shared};
use omm_kit::Catalogue;
use omm_node::{BusError, Node};
use omm_schemas::{KEY_PREFIX, Name};
use std::{
    convert::Infallible,
    path::Path,
    sync::{Arc, Mutex},
    time::Instant,
};
use tokio::net::TcpListener;

pub struct Monitor {
    settings: MonitorSettings,
    access: Access,
    listener: TcpListener,
    catalogue: Catalogue,
}

impl Monitor {
    /// Files are relative to `directory`.
    pub async fn open(settings: &MonitorSettings, directory: &Path) -> Result<Self, String> {
        let (access, address) = (Access::load(settings, directory)?, settings.listen);
        let listener = TcpListener::bind(address).await;
        let listener = listener.map_err(|error| format!("cannot listen on {address}: {error}. Choose another port"))?;
        Ok(Self { settings: settings.clone(), access, listener, catalogue: Catalogue::default() })
    }

    /// For the runs of a machine that does not label them, and for what the page follows from run to run.
    pub fn knowing(self, catalogue: Catalogue) -> Self {
        Self { catalogue, ..self }
    }

    /// The `expected` machines are shown even if they have never been heard.
    pub async fn run(self, node: Node, expected: &[Name]) -> Result<Infallible, BusError> {
        let (scope, tls) = (node.scope().clone(), self.access.tls.clone());
        let messages = node.observer().subscribe_raw(&format!("{KEY_PREFIX}/{}/**", scope.site)).await?;
        let board = Mutex::new(Board::new(&scope.machine, expected));
        let history = History::new(node.clone(), self.settings.storage.clone());
        let shared = Arc::new(Shared { scope, access: self.access, history, catalogue: self.catalogue, board });
        tokio::spawn(listener::serve(self.listener, tls, routes::all(shared.clone())));
        node.set_healthy(self.settings.url());
        loop {
            let message = messages.next().await;
            let taken = shared.board().take(&message, &shared.catalogue, Instant::now());
            if let Err(cause) = taken {
                node.count_bad_message(&message.key, &cause);
            }
        }
    }
}
