use crate::{Store, StoreError, StoredRun};
use omm_node::{BusError, Node, Settings};
use omm_schemas::*;
use serde::Deserialize;
use std::{convert::Infallible, path::PathBuf};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct StorageSettings {
    /// Within the site's data directory, unless it is absolute.
    pub file: PathBuf,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self { file: "omm.db".into() }
    }
}

impl Settings for StorageSettings {}

pub async fn run(node: Node, mut store: Store) -> Result<Infallible, BusError> {
    let mut opens = node.serve::<OpenRun>().await?;
    let mut appends = node.serve::<AppendRecord>().await?;
    let mut closes = node.serve::<CloseRun>().await?;
    let mut finds = node.serve::<FindCalibration>().await?;
    let mut describes = node.serve::<DescribeRun>().await?;
    let mut pages = node.serve::<ReadPoints>().await?;
    let mut verdicts = node.serve::<SaveInspection>().await?;
    let mut attachments = node.serve::<AttachFile>().await?;
    let mut files = node.serve::<FindFile>().await?;
    let scope = node.scope();
    node.set_healthy("ready");
    loop {
        tokio::select! {
            request = appends.next() => {
                let stored = on_disk(&node, || store.append(scope, &request.body.run_id, &request.body.record));
                request.reply(stored.map(|()| Done {})).await;
            }
            request = opens.next() => {
                let stored = on_disk(&node, || store.open_run(&request.body.header));
                request.reply(stored.map(|()| Done {})).await;
            }
            request = closes.next() => {
                let stored = on_disk(&node, || store.close_run(scope, &request.body.run_id, &request.body.ending));
                request.reply(stored.map(|()| Done {})).await;
            }
            request = describes.next() => {
                let run = on_disk(&node, || store.run(&request.body.run_id));
                let info = |run: StoredRun| RunInfo { header: run.header, complete: run.complete, points: run.points, missed: run.missed };
                request.reply(run.map(info)).await;
            }
            request = pages.next() => {
                let page = on_disk(&node, || store.point_page(scope, &request.body));
                request.reply(page).await;
            }
            request = verdicts.next() => {
                let stored = on_disk(&node, || store.save_inspection(scope, &request.body.result));
                request.reply(stored.map(|()| Done {})).await;
            }
            request = attachments.next() => {
                let stored = on_disk(&node, || store.attach(scope, &request.body));
                request.reply(stored.map(|()| Done {})).await;
            }
            request = files.next() => {
                let found = on_disk(&node, || store.newest_file(scope, &request.body));
                request.reply(found.map(|content| FoundFile { content: content.map(Bytes) })).await;
            }
            request = finds.next() => {
                let found = on_disk(&node, || store.calibration(scope, &request.body.sensor_node));
                request.reply(found.map(|calibration| FoundCalibration { calibration })).await;
            }
        }
    }
}

fn on_disk<T>(node: &Node, work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, Fault> {
    match tokio::task::block_in_place(work) {
        Ok(outcome) => {
            node.set_healthy("ready");
            Ok(outcome)
        }
        Err(error @ (StoreError::Conflict(_) | StoreError::NoSuchRun(_))) => {
            Err(Fault::refusal(Alarm::STORAGE_FAULT, format!("the store refused: {error}")))
        }
        Err(error) => {
            let fault = Fault::new(FaultKind::Device, format!("the store failed: {error}"));
            node.set_fault(&fault);
            Err(fault.or_alarm(Alarm::STORAGE_FAULT))
        }
    }
}
