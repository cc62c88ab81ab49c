use crate::{Store, StoreError, StoredRun, forward::Forwarder, intake::Intake, logs::Logs};
use omm_node::{BusError, InvalidSetting, Node, Request, Server, Settings, now_ns, require};
use omm_schemas::*;
use serde::Deserialize;
use std::{
    convert::Infallible,
    path::{Path, PathBuf},
    time::Duration,
};
use tokio::{runtime::Handle, sync::watch, time::Instant};

/// How often old runs are looked for, and the pause between two that are deleted.
const RETENTION_PERIOD: Duration = Duration::from_secs(3600);
const DELETION_PAUSE: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct StorageSettings {
    /// Within the site's data directory, unless it is absolute.
    pub file: PathBuf,
    /// Without it, runs are kept for ever.
    pub keep_days: Option<u32>,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self { file: "omm.db".into(), keep_days: None }
    }
}

impl Settings for StorageSettings {
    fn validate(&self) -> Result<(), InvalidSetting> {
        require(self.keep_days.is_none_or(|days| (1..=36_500).contains(&days)), "keep_days", "from 1 to 36500")
    }
}

pub enum PlantRole {
    Alone,
    /// With a connection of its own, on which a cut link holds up no record.
    Sends(Node),
    Receives,
}

/// Dropping the future closes the store and ends the forwarding, after which [`Store::checkpoint`] can follow.
pub async fn run(
    node: Node,
    mut store: Store,
    settings: &StorageSettings,
    data_directory: &Path,
    role: PlantRole,
) -> Result<Infallible, BusError> {
    let mut opens = node.serve::<OpenRun>().await?;
    let mut appends = node.serve::<AppendRecord>().await?;
    let mut closes = node.serve::<CloseRun>().await?;
    let mut finds = node.serve::<FindCalibration>().await?;
    let mut describes = node.serve::<DescribeRun>().await?;
    let mut pages = node.serve::<ReadPoints>().await?;
    let mut records = node.serve::<ReadRecords>().await?;
    let mut verdicts = node.serve::<SaveInspection>().await?;
    let mut attachments = node.serve::<AttachFile>().await?;
    let mut files = node.serve::<FindFile>().await?;
    let mut log_parts = node.serve::<AppendLog>().await?;
    let mut log_pages = node.serve::<ReadLog>().await?;
    let (mut greetings, mut parts, mut commits) = (None::<Server<DescribePlant>>, None, None);
    let (file, (status, mut forwarding)) = (data_directory.join(&settings.file), watch::channel(String::new()));
    let (mut intake, sends) =
        (Intake::new(file.parent().unwrap_or(data_directory).to_owned()), matches!(role, PlantRole::Sends(_)));
    let mut logs = Logs::beside(&file);
    crate::browse::start(&node, file.clone()).await?;
    match role {
        PlantRole::Alone => {}
        PlantRole::Sends(node) => {
            let forwarder = Forwarder { node, runtime: Handle::current(), file, status };
            std::thread::spawn(|| forwarder.run());
        }
        PlantRole::Receives => {
            greetings = Some(node.serve_machines().await?);
            (parts, commits) = (Some(node.serve_machines().await?), Some(node.serve_machines().await?));
        }
    }
    let (mut disk, mut next_deletion) = (Disk { fault: None }, Instant::now());
    let done = |()| Done {};
    loop {
        match &disk.fault {
            Some(cause) => node.set_fault(cause),
            None => node.set_healthy(format!("ready{}", *forwarding.borrow_and_update())),
        }
        tokio::select! {
            request = appends.next() => disk.write(request, |scope, order| store.append(scope, &order.run_id, &order.record).map(done)).await,
            request = opens.next() => disk.write(request, |_, order| store.open_run(&order.header).map(done)).await,
            request = closes.next() => disk.write(request, |scope, order| store.close_run(scope, &order.run_id, &order.ending).map(done)).await,
            request = verdicts.next() => disk.write(request, |scope, order| store.save_inspection(scope, &order.result).map(done)).await,
            request = attachments.next() => disk.write(request, |scope, order| store.attach(scope, order).map(done)).await,
            request = log_parts.next() => disk.write(request, |_, order| logs.append(order).map(done)).await,
            request = log_pages.next() => disk.read(request, |_, order| logs.page(order)).await,
            request = pages.next() => disk.read(request, |scope, order| store.point_page(scope, order)).await,
            request = records.next() => disk.read(request, |scope, order| store.record_page(scope, order)).await,
            request = describes.next() => {
                let info = |run: StoredRun| RunInfo { header: run.header, complete: run.complete, points: run.points, missed: run.missed };
                disk.read(request, |scope, order| store.run_of(Some(scope.machine.as_str()), &order.run_id).map(info)).await;
            }
            request = files.next() => {
                disk.read(request, |scope, order| Ok(FoundFile { content: store.newest_file(scope, order)?.map(Bytes) })).await;
            }
            request = finds.next() => {
                disk.read(request, |scope, order| Ok(FoundCalibration { calibration: store.calibration(scope, &order.sensor_node)? })).await;
            }
            Some(request) = next(&mut greetings) => disk.read(request, |_, _| store.plant_info()).await,
            Some(request) = next(&mut parts) => disk.read(request, |scope, part| intake.add(scope, part).map(done)).await,
            Some(request) = next(&mut commits) => disk.write(request, |scope, commit| intake.commit(&mut store, scope, commit)).await,
            Ok(()) = forwarding.changed() => {}
            () = tokio::time::sleep_until(next_deletion), if settings.keep_days.is_some() => {
                let forgotten = tokio::task::block_in_place(|| store.forget_one(settings.keep_days.unwrap_or(u32::MAX), now_ns(), sends));
                let forgotten = forgotten.inspect_err(|error| tracing::warn!("old runs cannot be deleted: {error}")).ok().flatten();
                next_deletion = Instant::now() + if forgotten.is_some() { DELETION_PAUSE } else { RETENTION_PERIOD };
                if let Some(name) = forgotten.and_then(|run_id| run_id.parse::<Name>().ok()) {
                    let _ = std::fs::remove_file(data_directory.join(format!("reports/{name}.html")));
                }
            }
        }
    }
}

async fn next<C: Command>(server: &mut Option<Server<C>>) -> Option<Request<'_, C>> {
    Some(server.as_mut()?.next().await)
}

struct Disk {
    /// It holds until something is written again, since a full disk can still be read.
    fault: Option<String>,
}

impl Disk {
    async fn write<C: Command>(
        &mut self,
        request: Request<'_, C>,
        work: impl FnOnce(&Scope, &C) -> Result<C::Reply, StoreError>,
    ) {
        let outcome = self.attempt(|| work(&request.scope, &request.body));
        self.fault.take_if(|_| outcome.is_ok());
        request.reply(outcome).await;
    }

    async fn read<C: Command>(
        &mut self,
        request: Request<'_, C>,
        work: impl FnOnce(&Scope, &C) -> Result<C::Reply, StoreError>,
    ) {
        let outcome = self.attempt(|| work(&request.scope, &request.body));
        request.reply(outcome).await;
    }

    fn attempt<T>(&mut self, work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, Fault> {
        tokio::task::block_in_place(work).map_err(|error| match error {
            StoreError::Conflict(_) | StoreError::NoSuchRun(_) => {
                Fault::refusal(Alarm::STORAGE_FAULT, format!("the store refused: {error}"))
            }
            _ => Fault::new(FaultKind::Device, self.fault.insert(format!("the store failed: {error}")))
                .or_alarm(Alarm::STORAGE_FAULT),
        })
    }
}
