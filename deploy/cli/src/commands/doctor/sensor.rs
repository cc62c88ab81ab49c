use super::Examination;
use crate::{conformance::check_figures, failure::Exit, site::Plugin};
use omm_schemas::{DescribeSensor, FindCalibration, Name, SensorInfo};
use std::collections::BTreeMap;

impl Examination<'_> {
    pub(super) async fn check_sensors(&mut self) {
        // Each sensor node, with the storage node that should hold its calibration.
        let mut sensors: BTreeMap<&Name, Option<&Name>> = BTreeMap::new();
        for node in &self.site.nodes {
            let (sensor, storage) = match &node.plugin {
                #[cfg(feature = "ch-sensor")]
                Plugin::ChSensor(_) => (&node.name, None),
                #[cfg(feature = "calibration")]
                Plugin::Calibration(settings) => (&settings.sensor, Some(&settings.storage)),
                #[cfg(feature = "digitizing")]
                Plugin::Digitizing(settings) => (&settings.sensor, Some(&settings.storage)),
                Plugin::External(_) if node.name.as_str() == "ch-sensor" => (&node.name, None),
                _ => continue,
            };
            let known = sensors.entry(sensor).or_default();
            *known = storage.or(*known);
        }
        for (sensor, storage) in sensors {
            if !self.can_ask("sensor", sensor) {
                continue;
            }
            let info = self.ask(sensor, &DescribeSensor {}).await.and_then(|info| check_figures(&info).map(|()| info));
            let describe = |info: &SensorInfo| {
                format!("{}: stand-off {} mm, depth of field {} mm", info.id, info.stand_off_mm, info.depth_of_field_mm)
            };
            self.note("sensor", Exit::Fault, info.as_ref().map(describe).map_err(Clone::clone));
            if let Some((info, storage)) =
                info.ok().zip(storage).filter(|(_, storage)| self.can_ask("calibration", storage))
            {
                self.check_calibration(sensor, &info, storage).await;
            }
        }
    }

    /// A node that is listed and silent has its finding already.
    pub(super) fn can_ask(&mut self, check: &str, node: &Name) -> bool {
        if self.site.node(node).is_err() {
            self.note(
                check,
                Exit::BadInput,
                Err(format!("a service needs the node {node}. Add [nodes.{node}] to the site file")),
            );
        }
        self.alive.contains(node)
    }

    async fn check_calibration(&mut self, sensor: &Name, info: &SensorInfo, storage: &Name) {
        let outcome = match self
            .ask(storage, &FindCalibration { sensor_node: sensor.to_string() })
            .await
            .map(|found| found.calibration)
        {
            Err(cause) => return self.note("calibration", Exit::Fault, Err(cause)),
            Ok(None) => Err("there is none. Run the sphere calibration cycle".into()),
            Ok(Some(other)) if other.sensor != info.id => {
                Err(format!("the last one was of {}. Run the sphere calibration cycle", other.sensor))
            }
            Ok(Some(calibration)) => {
                Ok(format!("from run {}, residuals {:.2} um RMS", calibration.run_id, calibration.fit.rms_mm * 1e3))
            }
        };
        self.note("calibration", Exit::Negative, outcome);
    }
}
