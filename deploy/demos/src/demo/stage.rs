//! A demo's site while it is up, and the operator at its control.

use super::{
    Options,
    live_view::{LiveView, Running},
    site_file,
    usage::peak_memory_mb,
};
use crate::{
    failure::{Exit, Failure},
    output::write_file,
    site::Site,
    supervisor::Supervisor,
};
use indicatif::{ProgressBar, ProgressStyle};

use omm_cell_link::{Call, CellClient, Panel, ReadPanel, RunState, StartProgram};
use omm_node::Observer;
use omm_schemas::{
    Alarm, CycleEnded, Health, Heartbeat, MachineDirection, MachineOffset, MachinePoint, Mounting, MountingFit,
    Progress,
};
use omm_storage::{Store, StoredRun};
use omm_virtual_cell::{Cell, CellSettings};
use serde::Serialize;
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};
use tokio::time::timeout;

/// The safety height of the paper's table 5.
pub const SAFETY_Z_MM: f64 = -220.0;
const START_PATIENCE: Duration = Duration::from_secs(120);
const LOOK_PERIOD: Duration = Duration::from_millis(40);

pub struct Stage {
    pub site: Site,
    pub settings: CellSettings,
    /// A twin of the cell that runs, to judge the results by.
    pub truth: Cell,
    supervisor: Supervisor,
    observer: Observer,
    control: CellClient,
    pids: BTreeMap<String, u32>,
}

/// How a program ended.
pub struct Performance {
    /// Absent if the cycle was refused before a run began.
    pub run: Option<StoredRun>,
    pub panel: Panel,
    pub wall_time_s: f64,
    pub stop: Option<Failure>,
    /// What the PC says of a cycle that stopped, with the remedy.
    pub cause: Option<String>,
}

impl Performance {
    pub fn completed(self) -> Result<StoredRun, Failure> {
        match self.stop {
            None => self.run.ok_or_else(|| Failure::fault("the program ended and no run was stored")),
            Some(failure) => Err(failure),
        }
    }
}

#[derive(Clone, Copy, Serialize)]
pub struct CalibrationFigures {
    pub rms_mm: f64,
    /// Of the spot at stand-off, against the truth.
    pub spot_error_mm: f64,
    pub spot_uncertainty_mm: f64,
}

impl CalibrationFigures {
    pub fn row(&self) -> Vec<String> {
        let [error, uncertainty, rms] = [self.spot_error_mm, self.spot_uncertainty_mm, self.rms_mm].map(|mm| mm * 1e3);
        row![
            "Calibration",
            format!("spot {error:.2} um from the truth (uncertainty {uncertainty:.2} um), residuals {rms:.2} um RMS")
        ]
    }
}

impl Stage {
    /// Starts the site, does the work, and stops the site whatever came of it.
    pub async fn with<T>(
        options: &Options,
        mut settings: CellSettings,
        nodes: &str,
        work: impl AsyncFnOnce(&mut Stage) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        options.view.stop_kept().await;
        site_file::prepare(&options.out).await?;
        let mut ports = site_file::Ports::beside(options.bus);
        let bus = options.bus.map_or_else(|| ports.free(), Ok)?;
        let nodes = nodes.to_owned() + &options.view.node(|| ports.free())?;
        settings.listen = ports.free()?.address();
        let site = site_file::write(&options.out, "virtual", bus, &settings, &nodes)?;
        Self::on(site, settings, &options.view, work).await
    }

    /// As [`Self::with`], for a site that is written already. `settings` are those of its cell.
    pub async fn on<T>(
        site: Site,
        settings: CellSettings,
        view: &LiveView,
        work: impl AsyncFnOnce(&mut Stage) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let supervisor = Supervisor::start(&site).await?;
        let truth = Cell::new(
            &settings,
            &site.directory,
            omm_virtual_cell::control_with(&site.cycles).map_err(Failure::input)?,
        )
        .map_err(Failure::input)?;
        let (observer, control) = (Observer::connect(&site.bus).await?, CellClient::new(settings.listen));
        let mut stage = Stage { site, settings, truth, supervisor, observer, control, pids: BTreeMap::new() };
        let outcome = async {
            stage.wait_until_healthy().await?;
            work(&mut stage).await
        }
        .await;
        drop(stage.observer);
        if outcome.is_ok() {
            view.retire(Running::Site(Box::new(stage.supervisor))).await;
        } else {
            stage.supervisor.stop().await;
        }
        outcome
    }

    async fn wait_until_healthy(&mut self) -> Result<(), Failure> {
        let heartbeats = self.observer.subscribe::<Heartbeat>().await?;
        let deadline = tokio::time::Instant::now() + START_PATIENCE;
        while let Some(node) = self.site.nodes.iter().find(|node| !self.pids.contains_key(node.name.as_str())) {
            tokio::select! {
                (_, message) = heartbeats.next() => self.pids.extend((message.body.health == Health::Ok).then_some((message.body.node, message.body.pid))),
                refusal = self.supervisor.refusal() => return Err(refusal.into()),
                () = tokio::time::sleep_until(deadline) => return Err(Failure::fault(format!("the node {} did not become healthy", node.name))),
            }
        }
        Ok(())
    }

    pub fn operate<C: Call>(&mut self, call: C) -> Result<C::Answer, Failure> {
        self.control.call(call).map_err(Failure::fault)
    }

    /// A file that is kept with a run.
    pub fn file(&self, run: &StoredRun, name: &str) -> Result<Vec<u8>, Failure> {
        self.store()?
            .file(run, name)
            .map_err(Failure::fault)?
            .ok_or_else(|| Failure::fault(format!("the run has no {name}")))
    }

    pub fn store(&self) -> Result<Store, Failure> {
        let file = self.site.store_file()?;
        Store::open_read_only(&file).map_err(|error| Failure::input(error.of_file(&file)))
    }

    pub fn newest_run(&self) -> Result<Option<StoredRun>, Failure> {
        Ok(self.store()?.runs(1).map_err(Failure::fault)?.pop())
    }

    /// The largest that any process of the site has been. Only Linux tells.
    pub fn peak_memory_mb(&self) -> Option<f64> {
        self.pids.values().copied().chain([std::process::id()]).filter_map(peak_memory_mb).reduce(f64::max)
    }

    /// Where the spindle must be for the spot, at stand-off, to lie at `spot`.
    pub fn spindle_for(&self, mounting: &Mounting, spot: MachinePoint) -> MachinePoint {
        MachinePoint::default() + (spot - mounting.spot(MachinePoint::default(), self.settings.optics().stand_off_mm))
    }

    /// Calibrates on the cell's sphere, knowing only its centre and the nominal mounting.
    pub async fn calibrate(&mut self) -> Result<(MountingFit, CalibrationFigures), Failure> {
        let ([a, b, c], d) = (self.settings.sphere_centre_mm, self.settings.sphere_diameter_mm);
        let nominal = Mounting { offset: self.settings.sensor_offset_mm.into(), direction: MachineDirection::DOWN };
        let start = self.spindle_for(&nominal, MachinePoint::new(a, b, c) + MachineOffset::new(0.0, 0.0, d / 2.0));
        let call = format!("G65 P1121 A{a:.4} B{b:.4} C{c:.4} D{d:.4} M3000. Q{SAFETY_Z_MM:.0}. Y1.");
        let run = self.perform("calibrate", start, &call).await?.completed()?;
        let fit = run.new_calibration.ok_or_else(|| Failure::fault("the calibration was not stored"))?.fit;
        let spot = |mounting: &Mounting| self.spindle_for(mounting, MachinePoint::default());
        let figures = CalibrationFigures {
            rms_mm: fit.rms_mm,
            spot_error_mm: (spot(&fit.mounting) - spot(&self.truth.true_mounting())).length_mm(),
            spot_uncertainty_mm: omm_geometry::beam::spot_uncertainty_mm(&fit, self.settings.optics().stand_off_mm),
        };
        Ok((fit, figures))
    }

    /// Writes `NAME.nc`, which moves to `start` and makes the call, and runs it.
    pub async fn perform(&mut self, name: &str, start: MachinePoint, call: &str) -> Result<Performance, Failure> {
        self.run(name, &format!("{}\n{call}", approach(None, start))).await
    }

    /// Writes `NAME.nc` with these blocks, and runs it.
    pub async fn run(&mut self, name: &str, blocks: &str) -> Result<Performance, Failure> {
        let text = format!("%\nO0001({})\n{blocks}\nM30\n%\n", name.to_uppercase());
        write_file(&self.site.directory.join(format!("{name}.nc")), |out| out.write_all(text.as_bytes()))?;
        self.play(name, text).await
    }

    /// Runs a whole program as it is. The progress bar gets the name.
    pub async fn play(&mut self, name: &str, text: String) -> Result<Performance, Failure> {
        let earlier = self.newest_run()?.map(|run| run.run_id);
        let (progress, endings) =
            (self.observer.subscribe::<Progress>().await?, self.observer.subscribe::<CycleEnded>().await?);
        let style =
            ProgressStyle::with_template("{prefix:12} {wide_bar} {pos}/{len}, {eta} left").map_err(Failure::fault)?;
        let bar = ProgressBar::new(0).with_style(style).with_prefix(name.to_owned());

        let started = Instant::now();
        self.operate(StartProgram { text })?;
        let mut cause = None;
        let mut looks = tokio::time::interval(LOOK_PERIOD);
        let panel = loop {
            tokio::select! {
                (_, message) = progress.next() => {
                    bar.set_length(message.body.points_total.into());
                    bar.set_position(message.body.points_done.into());
                }
                // Taken as they come, so that a long program's last ending finds room.
                (_, message) = endings.next() => cause = message.body.cause,
                _ = looks.tick() => match self.operate(ReadPanel {})? {
                    Panel { state: RunState::Running, .. } => {}
                    panel => break panel,
                },
            }
        };
        let wall_time_s = started.elapsed().as_secs_f64();
        bar.finish_and_clear();

        let newest = || Ok::<_, Failure>(self.newest_run()?.filter(|run| Some(&run.run_id) != earlier.as_ref()));
        let mut run = newest()?;
        if panel.state != RunState::Idle {
            while cause.is_none()
                && let Ok((_, message)) = timeout(Duration::from_secs(1), endings.next()).await
            {
                cause = message.body.cause;
            }
            // The site stays up until the cause has reached the store.
            for _ in 0..25 {
                if run.as_ref().is_some_and(|run| !run.complete && run.cause.is_none()) {
                    tokio::time::sleep(LOOK_PERIOD).await;
                    run = newest()?;
                }
            }
        }
        Ok(Performance { stop: stop_of(&panel, cause.clone()), cause, run, panel, wall_time_s })
    }
}

/// Blocks that go to a start by way of the safety height, and change the tool there.
pub fn approach(tool: Option<u32>, MachinePoint { x_mm, y_mm, z_mm }: MachinePoint) -> String {
    let change = tool.map(|tool| format!("T{tool} M06\n")).unwrap_or_default();
    format!("G21 G90 G53 Z{SAFETY_Z_MM:.0}.\n{change}G53 X{x_mm:.3} Y{y_mm:.3}\nG53 Z{z_mm:.3}")
}

fn stop_of(panel: &Panel, cause: Option<String>) -> Option<Failure> {
    match &panel.state {
        RunState::Idle | RunState::Running => None,
        RunState::Alarm { number, .. } => Some(Failure::new(
            Exit::of(Alarm(*number)),
            cause.map_or_else(|| format!("{panel} - {}", Alarm(*number).remedy()), |cause| format!("NC {cause}")),
        )),
        RunState::ProgramError(_) | RunState::Overtravel(_) => {
            Some(Failure::input(format!("{panel}. Check the cycle's size and K")))
        }
        RunState::Collision(_) => Some(Failure::fault(format!("simulated {panel}. Use a smaller K or a longer lens"))),
    }
}
