use crate::machine::work;
use omm_kit::*;
use omm_node::{InvalidSetting, Settings, require};
use omm_schemas::{
    CycleDeclaration, Name,
    declaration::{Argument, Instrument},
};
use serde::Deserialize;
use std::{
    convert::Infallible,
    path::{Path, PathBuf},
};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThirdPartyCycle {
    pub declaration: PathBuf,
    /// The method.
    pub command: OutsideProgram,
    #[serde(default)]
    pub config: String,
    /// How far the point sensor's body reaches sideways from the beam.
    #[serde(default = "body_radius_mm")]
    pub body_radius_mm: f64,
    /// The sensor's front stays this far above every point measured within the body's reach.
    #[serde(default = "clearance_mm")]
    pub clearance_mm: f64,
    #[serde(default = "Peers::default_sensor")]
    pub sensor: Name,
    #[serde(default = "Peers::default_storage")]
    pub storage: Name,
}

fn body_radius_mm() -> f64 {
    50.0
}

fn clearance_mm() -> f64 {
    3.0
}

impl Settings for ThirdPartyCycle {
    fn validate(&self) -> Result<(), InvalidSetting> {
        self.command.validate()?;
        require((0.0..=500.0).contains(&self.body_radius_mm), "body_radius_mm", "from 0 to 500")?;
        require((0.0..=100.0).contains(&self.clearance_mm), "clearance_mm", "from 0 to 100")
    }
}

impl ThirdPartyCycle {
    fn peers(&self, cycle: &CycleDeclaration) -> Peers {
        match cycle.instrument {
            Instrument::Probe => Peers::of_probe(&self.storage),
            _ => Peers { sensor: self.sensor.clone(), storage: self.storage.clone() },
        }
    }
}

/// Refuses a declaration that asks for more than a method can do.
pub(crate) fn check_suits_method(cycle: &CycleDeclaration) -> Result<(), String> {
    let is_plain = cycle.motion.legs().is_some_and(|legs| !legs.turns && legs.offsets.is_none()) && !cycle.inspected;
    let has_k = cycle.argument('K').is_some_and(|k| !Argument::may_be_absent(k));
    match cycle.instrument {
        _ if !is_plain => Err("a method needs [motion.legs], without turns or offsets, and cannot be inspected".into()),
        _ if cycle.results.iter().any(|result| result.absent_if.is_some()) => {
            Err("a method gives every result. Leave out absent_if".into())
        }
        Instrument::PointSensor => Ok(()),
        Instrument::Probe if has_k => Ok(()),
        Instrument::Probe => Err("a cycle with the probe needs { letter = \"K\" }, without an `otherwise`".into()),
        _ => Err("a method's instrument is \"point_sensor\" or \"probe\"".into()),
    }
}

impl Plugin for ThirdPartyCycle {
    const NAME: &'static str = "cycle";

    fn describe(&self, directory: &Path) -> Description {
        let peers = Peers { sensor: self.sensor.clone(), storage: self.storage.clone() };
        Description {
            cycle_files: vec![directory.join(&self.declaration)],
            peers: Some(peers),
            ..Description::default()
        }
    }

    async fn run(&self, context: Context<'_>) -> Result<Infallible, StartError> {
        let cycle = context.declarations.first().ok_or_else(|| StartError::input("it declares no cycle"))?;
        check_suits_method(cycle).and_then(|()| self.command.find(context.directory)).map_err(StartError::input)?;
        // An interpreter starts without its script, which would otherwise be missed only at the first call.
        let script = self.command.0.get(1).filter(|word| word.ends_with(".py"));
        if let Some(file) = script.map(|script| context.directory.join(script)).filter(|file| !file.is_file()) {
            return Err(StartError::input(format!("{} does not exist. Check its `command`", file.display())));
        }
        serve(&context, self.peers(cycle), async |job| work(job, self, &context).await).await
    }

    async fn examine(&self, name: &Name, examination: &mut Examination<'_>) {
        let cycles = examination.cycles;
        match cycles.catalogue.iter().find(|cycle| cycle.third_party.is_some() && cycle.node == *name) {
            Some(cycle) if cycle.declaration.instrument == Instrument::Probe => {
                examination.check_probe(&self.storage).await
            }
            Some(cycle) => examination.check_calibrated_point_sensor(&self.peers(&cycle.declaration)).await,
            None => {}
        }
    }
}
