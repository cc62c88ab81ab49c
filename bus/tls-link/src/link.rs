//! One connection.

use crate::TLS_LOCATOR_PREFIX;
use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, SystemTime},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf},
    net::TcpStream,
    sync::Mutex,
    time::timeout,
};
use tokio_rustls::TlsStream;
use zenoh_link_commons::{LinkAuthId, LinkUnicast, LinkUnicastTrait};
use zenoh_protocol::{
    core::{Locator, Priority},
    transport::BatchSize,
};
use zenoh_result::ZResult;

/// A peer that takes nothing for this long is given up. Zenoh allows a silent one as much.
const WRITE_PATIENCE: Duration = Duration::from_secs(10);
const CLOSE_PATIENCE: Duration = Duration::from_secs(1);

/// The halves share a lock that is held for each poll, so neither waits for the other's data.
struct Link {
    reader: Mutex<ReadHalf<TlsStream<TcpStream>>>,
    writer: Mutex<WriteHalf<TlsStream<TcpStream>>>,
    local: Locator,
    remote: Locator,
    peer: LinkAuthId,
    /// In seconds since 1970.
    valid_until: i64,
}

/// After the handshake, in which the peer's certificate was checked.
pub(crate) fn over(stream: TlsStream<TcpStream>) -> ZResult<LinkUnicast> {
    let (socket, session) = stream.get_ref();
    socket.set_nodelay(true)?;
    let locator = |address: SocketAddr| Locator::new(TLS_LOCATOR_PREFIX, address.to_string(), "");
    let (local, remote) = (locator(socket.local_addr()?)?, locator(socket.peer_addr()?)?);

    let chain = session.peer_certificates().unwrap_or_default().iter();
    let chain = chain.map(|der| Ok(x509_parser::parse_x509_certificate(der)?.1)).collect::<ZResult<Vec<_>>>()?;
    let valid_until = chain.iter().map(|certificate| certificate.validity().not_after.timestamp()).min();
    let valid_until = valid_until.ok_or("the peer has shown no certificate")?;
    let name = chain[0].subject().iter_common_name().find_map(|name| name.as_str().ok());
    let peer = LinkAuthId::Tls(name.map(str::to_owned));

    let (reader, writer) = tokio::io::split(stream);
    let link = Link { reader: reader.into(), writer: writer.into(), local, remote, peer, valid_until };
    Ok(LinkUnicast::from(Arc::new(link) as Arc<dyn LinkUnicastTrait>))
}

impl Link {
    /// Zenoh reads a keep-alive every few seconds, and closes a link at its first error.
    fn require_valid_certificate(&self) -> ZResult<()> {
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs() as i64);
        if now > self.valid_until { Err("the peer's certificate has expired".into()) } else { Ok(()) }
    }
}

#[async_trait::async_trait]
impl LinkUnicastTrait for Link {
    async fn read(&self, buffer: &mut [u8], _: Option<Priority>) -> ZResult<usize> {
        let count = self.reader.lock().await.read(buffer).await?;
        self.require_valid_certificate().map(|()| count)
    }

    async fn read_exact(&self, buffer: &mut [u8], _: Option<Priority>) -> ZResult<()> {
        self.reader.lock().await.read_exact(buffer).await?;
        self.require_valid_certificate()
    }

    async fn write(&self, buffer: &[u8], priority: Option<Priority>) -> ZResult<usize> {
        self.write_all(buffer, priority).await.map(|()| buffer.len())
    }

    async fn write_all(&self, buffer: &[u8], _: Option<Priority>) -> ZResult<()> {
        let written = async {
            let mut writer = self.writer.lock().await;
            writer.write_all(buffer).await?;
            // Or else rustls keeps what a full socket did not take until the next write.
            writer.flush().await
        };
        Ok(timeout(WRITE_PATIENCE, written).await??)
    }

    async fn close(&self) -> ZResult<()> {
        // The peer may be gone, and the socket closes with this value anyway.
        let _ = timeout(CLOSE_PATIENCE, async { self.writer.lock().await.shutdown().await }).await;
        Ok(())
    }

    fn get_auth_id(&self) -> &LinkAuthId {
        &self.peer
    }

    fn get_src(&self) -> &Locator {
        &self.local
    }

    fn get_dst(&self) -> &Locator {
        &self.remote
    }

    /// No access rule names one. With several, Zenoh would apply and log each rule once for each.
    fn get_interface_names(&self) -> Vec<String> {
        Vec::new()
    }

    fn get_mtu(&self) -> BatchSize {
        BatchSize::MAX
    }

    fn is_reliable(&self) -> bool {
        true
    }

    fn is_streamed(&self) -> bool {
        true
    }
}
