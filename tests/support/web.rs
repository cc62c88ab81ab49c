//! A monitor's routes, over bare HTTP.

use super::{LiveSite, RAMP, wait_for, write_strips};
use omm_node::Endpoint;
use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
};

/// A site with a monitor, and an inspection of the ramp.
pub fn watched(cell_settings: &str) -> (LiveSite, SocketAddr) {
    let address = Endpoint::free().unwrap().address();
    let site = LiveSite::start_with("", cell_settings, |directory| {
        write_strips(&directory.join("part.stl"), RAMP);
        super::replace_node(directory, "digitizing", &format!("[nodes.monitor]\nlisten = '{address}'\n{INSPECTION}"));
    });
    (site, address)
}

pub const INSPECTION: &str =
    "[nodes.inspection]\nmodel = { file = 'part.stl', tolerance_mm = 0.05, align = 'none', origin_mm = [0, 0, -560] }";

/// The status and the whole answer.
pub fn exchange(mut stream: impl Read + Write, request: &str, headers: &str) -> (u16, String) {
    // In one piece, since a server that expects TLS hangs up at the first.
    stream.write_all(format!("{request} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n").as_bytes()).unwrap();
    let mut answer = Vec::new();
    let _ = stream.read_to_end(&mut answer);
    let answer = String::from_utf8_lossy(&answer).into_owned();
    (answer.get(9..12).and_then(|code| code.parse().ok()).unwrap_or(0), answer)
}

pub fn get(address: SocketAddr, path: &str) -> (u16, String) {
    exchange(TcpStream::connect(address).unwrap(), &format!("GET {path}"), &format!("Host: {address}"))
}

/// Waits until the answer has all of these.
#[track_caller]
pub fn wait_for_page(address: SocketAddr, path: &str, texts: &[&str]) -> String {
    let mut missing = Vec::new();
    wait_for(&format!("{path} to be complete"), || {
        let page = get(address, path).1;
        let absent: Vec<_> = texts.iter().filter(|text| !page.contains(**text)).collect();
        if absent != missing {
            println!("{path} lacks {absent:?}");
            missing = absent;
        }
        missing.is_empty().then_some(page)
    })
}

/// Trusts one authority, and shows no certificate.
pub fn tls_stream(address: &str, authority: &std::path::Path) -> impl Read + Write + use<> {
    use tokio_rustls::rustls::{
        self,
        pki_types::{CertificateDer, pem::PemObject},
    };
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(authority).unwrap()).unwrap();
    #[allow(deprecated, reason = "ring is the provider of the link to the plant too")]
    let config = rustls::ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    let client = rustls::ClientConnection::new(config.into(), "127.0.0.1".try_into().unwrap()).unwrap();
    rustls::StreamOwned::new(client, TcpStream::connect(address).unwrap())
}
