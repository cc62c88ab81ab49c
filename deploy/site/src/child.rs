//! How a child process of omm's tells its parent why it failed, and ends with it.

use crate::failure::Failure;
use std::{io, process::ExitStatus, time::Duration};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    process::Child,
};

/// Begins the line with the cause. A plugin in the child may print other lines, which are dropped.
pub const CAUSE_MARK: &str = "omm failed: ";
/// The longest that a child may work on after it is told to stop.
pub const WINDING_UP: Duration = Duration::from_secs(20);

/// Waits for a child whose standard output is piped.
pub async fn wait(child: &mut Child) -> io::Result<(ExitStatus, Option<String>)> {
    let (output, mut cause) = (child.stdout.take(), None);
    let status = {
        let mut read = std::pin::pin!(async {
            let (mut output, mut line) = (BufReader::new(output?), Vec::new());
            while (&mut output).take(1 << 16).read_until(b'\n', &mut line).await.ok()? > 0 {
                cause =
                    String::from_utf8_lossy(&line).trim().strip_prefix(CAUSE_MARK).map(str::to_owned).or(cause.take());
                line.clear();
            }
            Some(())
        });
        tokio::select! {
            _ = &mut read => child.wait().await?,
            // A process that the child started may keep the pipe open.
            status = child.wait() => {
                let _ = tokio::time::timeout(Duration::from_millis(200), read).await;
                status?
            }
        }
    };
    Ok((status, cause))
}

/// Ends this process when its standard input closes, as it does however the parent ends. The
/// watch has a thread of its own, so that it works even when a driver hangs.
pub fn end_with_parent() {
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0)
    });
}

/// As [`end_with_parent`], for a process that has work to do before it ends: the future tells it to, and it is
/// ended only after [`WINDING_UP`]. Unless the process is `supervised`, that never happens.
pub fn released_by_parent(supervised: bool) -> impl Future<Output = ()> {
    let (release, released) = tokio::sync::oneshot::channel();
    if supervised {
        std::thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            let _ = release.send(());
            std::thread::sleep(WINDING_UP);
            std::process::exit(0)
        });
    }
    async {
        if released.await.is_err() {
            std::future::pending().await
        }
    }
}

/// Waits for Ctrl-C or a request to terminate. The handlers are in place when this returns.
pub fn interrupted() -> Result<impl Future<Output = ()>, Failure> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Failure::fault)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Failure::fault)?;
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
