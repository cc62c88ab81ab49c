//! Connecting and listening.

use crate::{credentials::Credentials, link};
use std::{net::SocketAddr, sync::Arc, time::Duration};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::timeout,
};
use tokio_rustls::{TlsAcceptor, rustls::pki_types::ServerName};
use zenoh_link_commons::{LinkManagerUnicastTrait, LinkUnicast, ListenersUnicastIP, NewLinkChannelSender};
use zenoh_protocol::core::{EndPoint, Locator};
use zenoh_result::ZResult;

const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(10);
/// More wait in the kernel's queue, so that strangers cannot use up the process's files.
const MAX_HANDSHAKES: usize = 128;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

pub struct LinkManagerUnicastTls {
    accepted: NewLinkChannelSender,
    listeners: ListenersUnicastIP,
}

impl LinkManagerUnicastTls {
    pub fn new(accepted: NewLinkChannelSender) -> Self {
        Self { accepted, listeners: ListenersUnicastIP::new() }
    }
}

#[async_trait::async_trait]
impl LinkManagerUnicastTrait for LinkManagerUnicastTls {
    async fn new_link(&self, endpoint: EndPoint) -> ZResult<LinkUnicast> {
        let (address, connector) = (endpoint.address().as_str(), Credentials::read(&endpoint)?.connector()?);
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host).trim_matches(['[', ']']);
        let name = ServerName::try_from(host.to_owned())?;
        let connected = async { connector.connect(name, TcpStream::connect(address).await?).await };
        link::over(timeout(HANDSHAKE_PATIENCE, connected).await??.into())
    }

    async fn new_listener(&self, endpoint: EndPoint) -> ZResult<Locator> {
        let acceptor = Credentials::read(&endpoint)?.acceptor()?;
        let address = first_address(&endpoint).await?;
        let serving = serve(TcpListener::bind(address).await?, acceptor, self.accepted.clone());
        let (locator, stop) = (endpoint.to_locator(), self.listeners.token.child_token());
        let until_stopped = stop.clone().run_until_cancelled_owned(serving);
        self.listeners.add_listener(endpoint, address, async { until_stopped.await.unwrap_or(Ok(())) }, stop).await?;
        Ok(locator)
    }

    async fn del_listener(&self, endpoint: &EndPoint) -> ZResult<()> {
        self.listeners.del_listener(first_address(endpoint).await?).await
    }

    async fn get_listeners(&self) -> Vec<EndPoint> {
        self.listeners.get_endpoints()
    }

    async fn get_locators(&self) -> Vec<Locator> {
        self.listeners.get_locators()
    }

    async fn get_locators_noloopback(&self) -> Vec<Locator> {
        self.listeners.get_locators_noloopback()
    }
}

async fn first_address(endpoint: &EndPoint) -> ZResult<SocketAddr> {
    Ok(tokio::net::lookup_host(endpoint.address().as_str()).await?.next().ok_or("the host has no address")?)
}

/// Each handshake has a task, so that a slow or refused peer holds up no other. Every warning is a refusal.
async fn serve(listener: TcpListener, acceptor: TlsAcceptor, accepted: NewLinkChannelSender) -> ZResult<()> {
    let handshakes = Arc::new(Semaphore::new(MAX_HANDSHAKES));
    loop {
        let turn = handshakes.clone().acquire_owned().await?;
        match listener.accept().await {
            Ok((socket, peer)) => {
                let (handshake, accepted) = (timeout(HANDSHAKE_PATIENCE, acceptor.accept(socket)), accepted.clone());
                tokio::spawn(async move {
                    match async { link::over(handshake.await.map_err(|_| "no handshake in time")??.into()) }.await {
                        Ok(link) => drop(accepted.send_async(link).await),
                        Err(error) => tracing::warn!("from {}: {error}", peer.ip()),
                    }
                    drop(turn);
                });
            }
            Err(error) => {
                tracing::warn!("for a cause on this computer: {error}");
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }
}
