//! What a plugin is given for its part of `omm doctor`. It moves nothing and writes nothing.

use crate::{CycleSettings, PROBE_CALIBRATION, Peers, ProbeCalibration, check_figures};
use omm_node::{Node, RequestError};
use omm_schemas::*;
use serde::{Serialize, de::DeserializeOwned};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    time::Duration,
};

/// In the order in which they should be mended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    BadInput,
    /// Of a device or the bus.
    Fault,
    NotReady,
}

#[derive(Serialize)]
pub struct Finding {
    pub name: String,
    pub passed: bool,
    /// What was found, or the cause with its remedy.
    pub detail: String,
    #[serde(skip)]
    pub severity: Severity,
}

pub struct Examination<'a> {
    pub cycles: &'a CycleSettings,
    /// Paths in the site file are relative to this.
    pub directory: &'a Path,
    /// The nodes that answer.
    pub alive: BTreeSet<Name>,
    pub findings: Vec<Finding>,
    pub client: Node,
    listed: BTreeSet<Name>,
    /// Several services may share a point sensor, which is examined once.
    point_sensors: BTreeMap<Name, Option<SensorInfo>>,
    calibrated_sensors: BTreeSet<Name>,
}

impl<'a> Examination<'a> {
    /// Above the longest that a driver takes to give up on its device.
    pub const PATIENCE: Duration = Duration::from_secs(15);

    /// `listed` are the nodes of the site file.
    pub fn new(client: Node, cycles: &'a CycleSettings, directory: &'a Path, listed: BTreeSet<Name>) -> Self {
        Self {
            cycles,
            directory,
            alive: BTreeSet::new(),
            findings: Vec::new(),
            client,
            listed,
            point_sensors: BTreeMap::new(),
            calibrated_sensors: BTreeSet::new(),
        }
    }

    pub fn note(&mut self, name: &str, severity: Severity, outcome: Result<String, String>) {
        let passed = outcome.is_ok();
        self.findings.push(Finding {
            name: name.to_owned(),
            passed,
            detail: outcome.unwrap_or_else(|cause| cause),
            severity,
        });
    }

    /// A node that is listed and silent has its finding already.
    pub fn can_ask(&mut self, check: &str, node: &Name) -> bool {
        if !self.listed.contains(node) {
            let cause = format!("a service needs the node {node}. Add [nodes.{node}] to the site file");
            self.note(check, Severity::BadInput, Err(cause));
        }
        self.alive.contains(node)
    }

    /// A device may come up a moment after its node, so a fault is given a second chance.
    pub async fn ask<C: Command>(&self, node: &Name, command: &C) -> Result<C::Reply, String> {
        if let Ok(reply) = self.client.request_once(node, command, Self::PATIENCE).await {
            return Ok(reply);
        }
        tokio::time::sleep(Duration::from_millis(500)).await;
        self.client.request_once(node, command, Self::PATIENCE).await.map_err(|error| match error {
            // No cycle runs, so the alarm that one would raise is beside the point.
            RequestError::Fault(fault) => fault.message,
            other => other.to_string(),
        })
    }

    /// Asks a device what it is, and notes that in the words of `describe`.
    pub async fn check_device<C: Command>(
        &mut self,
        check: &str,
        node: &Name,
        question: &C,
        describe: impl FnOnce(&C::Reply) -> Result<String, String>,
    ) -> Option<C::Reply> {
        if !self.can_ask(check, node) {
            return None;
        }
        let described = self.ask(node, question).await.and_then(|reply| Ok((describe(&reply)?, reply)));
        self.note(check, Severity::Fault, described.as_ref().map(|(text, _)| text.clone()).map_err(Clone::clone));
        described.ok().map(|(_, reply)| reply)
    }

    /// A calibration that `cycle` keeps as a file. `describe` gives `None` for that of another sensor.
    pub async fn check_calibration_file<T: DeserializeOwned>(
        &mut self,
        check: &str,
        peers: &Peers,
        file: &str,
        cycle: u32,
        describe: impl FnOnce(T) -> Option<String>,
    ) {
        if !self.can_ask(check, &peers.storage) {
            return;
        }
        let found =
            self.ask(&peers.storage, &FindFile { sensor_node: peers.sensor.to_string(), name: file.into() }).await;
        let read = |found: FoundFile| serde_json::from_slice(&found.content?.0).ok().and_then(describe);
        let remedy = format!("there is none of this sensor. Run P{}", self.cycles.program(cycle));
        self.note(check, Severity::NotReady, found.and_then(|found| read(found).ok_or(remedy)));
    }

    pub async fn check_probe(&mut self, storage: &Name) {
        let check = "probe calibration";
        let describe =
            |found: ProbeCalibration| Some(format!("from run {}, radius {:.4} mm", found.run_id, found.radius_mm));
        if self.findings.iter().all(|finding| finding.name != check) {
            self.check_calibration_file(
                check,
                &Peers::of_probe(storage),
                PROBE_CALIBRATION,
                CALIBRATE_PROBE_CYCLE,
                describe,
            )
            .await;
        }
    }

    pub async fn check_point_sensor(&mut self, sensor: &Name) -> Option<SensorInfo> {
        if let Some(known) = self.point_sensors.get(sensor) {
            return known.clone();
        }
        let describe = |info: &SensorInfo| {
            check_figures(info)?;
            Ok(format!("{}: stand-off {} mm, depth of field {} mm", info.id, info.stand_off_mm, info.depth_of_field_mm))
        };
        let info = self.check_device("sensor", sensor, &DescribeSensor {}, describe).await;
        self.point_sensors.insert(sensor.clone(), info.clone());
        info
    }

    pub async fn check_calibrated_point_sensor(&mut self, peers: &Peers) {
        let Some(info) = self.check_point_sensor(&peers.sensor).await else { return };
        if !self.calibrated_sensors.insert(peers.sensor.clone()) || !self.can_ask("calibration", &peers.storage) {
            return;
        }
        let found = self.ask(&peers.storage, &FindCalibration { sensor_node: peers.sensor.to_string() }).await;
        let outcome = match found.map(|found| found.calibration) {
            Err(cause) => return self.note("calibration", Severity::Fault, Err(cause)),
            Ok(None) => Err("there is none. Run the sphere calibration cycle".into()),
            Ok(Some(other)) if other.sensor != info.id => {
                Err(format!("the last one was of {}. Run the sphere calibration cycle", other.sensor))
            }
            Ok(Some(calibration)) => {
                Ok(format!("from run {}, residuals {:.2} um RMS", calibration.run_id, calibration.fit.rms_mm * 1e3))
            }
        };
        self.note("calibration", Severity::NotReady, outcome);
    }
}
