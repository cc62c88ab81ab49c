//! One process for each node name.

use crate::{failure::Failure, output::create_directory, site::Site};
use std::{
    fs::{File, TryLockError},
    time::{Duration, Instant},
};

/// The nodes of a supervisor that was killed need a moment to notice and end.
const PATIENCE: Duration = Duration::from_secs(2);

/// The name is this process's until the claim is dropped or the process ends, however it ends.
pub struct Claim {
    _in_data: File,
    #[cfg(target_os = "linux")]
    _on_bus: std::os::unix::net::UnixDatagram,
}

/// It is claimed in the data folder and, on Linux, for the bus's address, which two site files may share.
pub async fn claim_name(site: &Site, name: &str) -> Result<Claim, Failure> {
    let directory = site.data_directory.join("locks");
    create_directory(&directory)?;
    let path = directory.join(format!("{}.{}.{name}", site.scope.site, site.scope.machine));
    let unusable = |error| {
        Failure::input(format!(
            "cannot lock {}: {error}. Set data_dir to a local folder that this user may write",
            path.display()
        ))
    };
    let (file, started) = (File::create(&path).map_err(unusable)?, Instant::now());
    loop {
        match file.try_lock() {
            #[cfg(target_os = "linux")]
            Ok(()) => return Ok(Claim { _in_data: file, _on_bus: claim_on_bus(site, name).await? }),
            #[cfg(not(target_os = "linux"))]
            Ok(()) => return Ok(Claim { _in_data: file }),
            Err(TryLockError::Error(error)) => return Err(unusable(error)),
            Err(TryLockError::WouldBlock) if started.elapsed() < PATIENCE => tokio::time::sleep(PATIENCE / 40).await,
            Err(TryLockError::WouldBlock) => {
                return Err(Failure::fault(format!(
                    "the {name} of {} already runs. Stop it first",
                    site.file.display()
                )));
            }
        }
    }
}

/// An abstract socket belongs to a network namespace, as the loopback port does. It is never read.
#[cfg(target_os = "linux")]
async fn claim_on_bus(site: &Site, name: &str) -> Result<std::os::unix::net::UnixDatagram, Failure> {
    use sha2::{Digest, Sha256};
    use std::os::{linux::net::SocketAddrExt, unix::net};
    let owner = Sha256::digest(format!("{}/{}/{}/{name}", site.bus, site.scope.site, site.scope.machine));
    let (address, started) =
        (net::SocketAddr::from_abstract_name(format!("omm-{owner:x}")).map_err(Failure::fault)?, Instant::now());
    loop {
        match net::UnixDatagram::bind_addr(&address) {
            Ok(socket) => return Ok(socket),
            Err(error) if error.kind() != std::io::ErrorKind::AddrInUse => {
                return Err(Failure::fault(format!("cannot claim the name {name}: {error}")));
            }
            Err(_) if started.elapsed() < PATIENCE => tokio::time::sleep(PATIENCE / 40).await,
            Err(_) => {
                return Err(Failure::fault(format!(
                    "a {name} already runs on {}, from another site file. Stop it first",
                    site.bus
                )));
            }
        }
    }
}
