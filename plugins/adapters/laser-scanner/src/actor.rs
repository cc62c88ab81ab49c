use crate::{
    Driver, LaserScannerSettings,
    keyence::{Keyence, RATES_HZ},
    stream::Stream,
};
use omm_cell_link::{CellClient, FindScanner};
use omm_host::{DeviceThread, Kind, NativePlugin};
use omm_node::{BusError, Node, cell_address};
use omm_schemas::*;
use omm_sdk::{Clock, Identity, LineScanner, PcClock};
use std::{convert::Infallible, path::Path, time::Duration};

/// How long the adapter stays idle before it checks on the scanner.
const HEALTH_PERIOD: Duration = Duration::from_secs(1);
/// A scan that nobody has read for this long is given up.
const UNREAD: Duration = Duration::from_secs(60);
const CALL_LIMIT: Duration = Duration::from_secs(60);

/// A driver on a thread of its own. If a plugin crashes or hangs, only this node ends.
pub struct Scanner(DeviceThread<Stream>);

/// Loads the driver, which connects on its first call and again after a failed one.
/// Files are relative to `directory`.
pub fn open(settings: &LaserScannerSettings, directory: &Path) -> Result<Scanner, String> {
    let (settings, directory) = (settings.clone(), directory.to_owned());
    let make = move || {
        let address = settings.address.clone().unwrap_or_default();
        let head = |serial, simulated| Identity { model: "LJ-V7080".into(), serial, lens: String::new(), simulated };
        let (device, clock): (Box<dyn LineScanner>, Box<dyn Clock>) = match settings.driver {
            Driver::Keyence => {
                let identity = head(settings.serial.clone().unwrap_or_default(), false);
                (Box::new(Keyence::new(Box::new(move || Ok((address.clone(), identity.clone()))))), Box::new(PcClock))
            }
            Driver::Virtual => {
                let cell = cell_address(&address).ok_or("the cell has no address")?;
                let locate = move || {
                    let (port, serial) = CellClient::new(cell).call(FindScanner {})?;
                    Ok((std::net::SocketAddr::new(cell.ip(), port).to_string(), head(serial, true)))
                };
                (Box::new(Keyence::new(Box::new(locate))), Box::new(CellClient::new(cell)))
            }
            Driver::Plugin => {
                let library = settings.library.clone().unwrap_or_default();
                let plugin = NativePlugin::load(&directory, &library)?;
                let Kind::LineScanner(methods) = plugin.kind else {
                    return Err(format!(
                        "{} is a plugin for a {}, and laser-scanner needs a line scanner",
                        library.display(),
                        plugin.kind.name()
                    ));
                };
                (Box::new(plugin.sensor(methods, settings.config.as_deref().unwrap_or_default())?), Box::new(PcClock))
            }
        };
        let rates_hz = if settings.driver == Driver::Plugin { Vec::new() } else { RATES_HZ.to_vec() };
        Ok(Stream { settings, device, clock, rates_hz, scan: None })
    };
    DeviceThread::spawn(make).map(Scanner)
}

impl Scanner {
    fn call<T: Send + 'static>(&self, call: impl FnOnce(&mut Stream) -> T + Send + 'static) -> T {
        tokio::task::block_in_place(|| self.0.call(CALL_LIMIT, call))
            .unwrap_or_else(|stuck| stuck.restart("the scanner's driver"))
    }
}

pub async fn run(node: Node, scanner: Scanner) -> Result<Infallible, BusError> {
    let mut describes = node.serve::<DescribeScanner>().await?;
    let mut starts = node.serve::<StartScan>().await?;
    let mut reads = node.serve::<ReadProfiles>().await?;
    let mut stops = node.serve::<StopScan>().await?;
    let mut idle = Duration::ZERO;
    loop {
        tokio::select! {
            request = reads.next() => {
                let order = request.body.clone();
                request.reply(scanner.call(move |stream| stream.read(&order))).await;
            }
            request = starts.next() => {
                let order = request.body.clone();
                request.reply(scanner.call(move |stream| stream.start(&order))).await;
                idle = UNREAD;
            }
            request = stops.next() => {
                let order = request.body.clone();
                request.reply(scanner.call(move |stream| stream.stop(&order))).await;
                idle = HEALTH_PERIOD;
            }
            request = describes.next() => request.reply(scanner.call(Stream::describe)).await,
            () = tokio::time::sleep(idle) => {
                let info = scanner.call(|stream| {
                    if stream.is_scanning() {
                        stream.abandon();
                    }
                    stream.describe()
                });
                idle = if info.is_ok() { HEALTH_PERIOD } else { HEALTH_PERIOD / 5 };
                info.map_or_else(|fault| node.set_fault(fault.message), |info| node.set_healthy(info.id));
            }
        }
    }
}
