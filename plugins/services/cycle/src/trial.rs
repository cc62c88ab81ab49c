//! Runs a method with no machine, for `omm plugin check`. Its readings are pretended.

use crate::{
    machine::check_wish,
    method::{Found, Method, Wish, failed},
    plugin::check_suits_method,
};
use omm_dialects::{Dialect, LegLimits, check_call};
use omm_kit::{CycleSettings, OutsideProgram};
use omm_schemas::*;
use std::{path::PathBuf, time::Duration};

/// The pretended machine starts this far below Q, and its sensor sees this far below the spindle nose.
const BELOW_MM: f64 = 200.0;
/// Half the stand-off of the shortest lens, for a call without K.
const DEFAULT_K_MM: f64 = 9.0;
const UNCERTAINTY_MM: f64 = 0.002;
const BALL_RADIUS_MM: f64 = 3.0;
const MAX_WISHES: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Surface {
    Level,
    /// The point sensor sees nothing anywhere.
    Missing,
}

pub struct Trial {
    declaration: CycleDeclaration,
    call: BeginCycle,
    program: OutsideProgram,
    directory: PathBuf,
    config: String,
    patience: Duration,
}

impl Trial {
    /// Refuses a declaration that a site would, or that a dialect cannot express. `cycles` are those of the build.
    pub fn new(
        text: &str,
        mut cycles: CycleSettings,
        (program, directory, config): (OutsideProgram, PathBuf, String),
        patience: Duration,
    ) -> Result<Self, String> {
        let declaration = omm_dialects::read_declaration(text).map_err(|error| error.to_string())?;
        cycles.catalogue.add_third_party(text, &declaration.name.parse()?)?;
        check_suits_method(&declaration)?;
        [Dialect::Fanuc, Dialect::Linuxcnc].into_iter().try_for_each(|dialect| cycles.export(dialect).map(drop))?;
        let example =
            declaration.example.as_deref().ok_or("it has no `example`. Give it the arguments of a call that works")?;
        let given = omm_nc::parse_arguments(example).map_err(|cause| format!("its example: {cause}"))?;
        let start = MachinePoint::new(0.0, 0.0, given.get(&'Q').copied().unwrap_or_default() - BELOW_MM);
        let given = given.into_iter().map(|(letter, value)| (letter.to_string(), value)).collect();
        let arguments =
            check_call(&declaration, &given, start).map_err(|fault| format!("its example: {}", fault.message))?;
        let call = BeginCycle::without_handshake("trial".into(), declaration.number, arguments, start, patience);
        Ok(Self { declaration, call, program, directory, config, patience })
    }

    async fn start(&self) -> Result<Method<'_>, Fault> {
        Method::start((&self.program, &self.directory, &self.config), &self.declaration, &self.call, self.patience)
            .await
    }

    /// Fails unless the method starts, and speaks this omm's protocol.
    pub async fn greet(&self) -> Result<(), Fault> {
        self.start().await.map(drop)
    }

    /// All that the method asked for and concluded, as text that two runs can be compared by.
    pub async fn run(&self, surface: Surface) -> Result<String, Fault> {
        let motion = self.declaration.motion.legs().ok_or_else(|| failed("is declared without [motion.legs]"))?;
        let limits = LegLimits::of(motion, &self.call, DEFAULT_K_MM, [[f64::MIN, f64::MAX]; 3]);
        let below = |nose: MachinePoint| nose + MachineOffset::new(0.0, 0.0, -BELOW_MM);
        let seen = |nose: &MachinePoint| {
            let spot = below(MachinePoint { z_mm: self.call.start.z_mm, ..*nose });
            (surface == Surface::Level).then_some((spot, UNCERTAINTY_MM))
        };
        let halfway = |&[start, end]: &[MachinePoint; 2]| -> Found {
            Some((below(start + (end - start).to_array().map(|mm| mm / 2.0).into()), BALL_RADIUS_MM))
        };
        let mut method = self.start().await?;
        let mut story = String::new();
        for _ in 0..MAX_WISHES {
            let wish = method.next_wish().await?;
            check_wish(&wish, self.declaration.instrument, &limits)?;
            story += &format!("{wish:?}\n");
            match wish {
                Wish::Measure(places) => method.tell(&places.iter().map(seen).collect::<Vec<_>>()).await?,
                Wish::Touch(ways) => method.tell(&ways.iter().map(halfway).collect::<Vec<_>>()).await?,
                Wish::Conclude(_) => return Ok(story),
            }
        }
        Err(failed(format!("has not ended after {MAX_WISHES} requests")))
    }

    /// A probe that finds nothing stops the cycle by itself, and its method never hears of it.
    pub fn can_miss(&self) -> bool {
        self.declaration.instrument == declaration::Instrument::PointSensor
    }
}
