//! Starts a site afresh when its router no longer routes. A process that hangs is one that nobody else restarts.

use crate::{
    failure::Exit,
    site::{SUPERVISOR, Site},
};
use omm_node::Observer;
use omm_schemas::{Kind, Name};
use std::{
    convert::Infallible,
    sync::mpsc::{Receiver, RecvTimeoutError, sync_channel},
    time::Duration,
};

const TICK: Duration = Duration::from_secs(1);
/// Counted one by one, so that a PC that was suspended has lost only one.
const SILENT_TICKS: u32 = 20;

/// Listens for the supervisor's own heartbeat, by way of the router, until it is dropped.
pub async fn watch(site: &Site) -> Infallible {
    let key = site.scope.key(&Name::literal(SUPERVISOR), Kind::State, "heartbeat");
    let (heard, beats) = sync_channel(1);
    // Whatever holds the router may hold the runtime's threads too.
    std::thread::spawn(move || restart_on_silence(&beats));
    loop {
        if let Ok(heartbeats) = async { Observer::connect(&site.bus).await?.subscribe_raw(&key).await }.await {
            loop {
                heartbeats.next().await;
                let _ = heard.try_send(());
            }
        }
        tokio::time::sleep(TICK).await;
    }
}

fn restart_on_silence(beats: &Receiver<()>) {
    let mut silent = 0;
    while silent < SILENT_TICKS {
        silent = match beats.recv_timeout(TICK) {
            Ok(()) => 0,
            Err(RecvTimeoutError::Timeout) => silent + 1,
            Err(RecvTimeoutError::Disconnected) => return,
        };
    }
    tracing::warn!("the router has passed nothing on for {SILENT_TICKS} s, so the site starts again");
    // That closes the nodes' pipes, at which they end.
    #[cfg(unix)]
    if let Ok(program) = std::env::current_exe() {
        use std::os::unix::process::CommandExt;
        let error = std::process::Command::new(program).args(std::env::args_os().skip(1)).exec();
        tracing::warn!("it cannot be started from within: {error}");
    }
    std::process::exit(Exit::Fault as i32)
}
