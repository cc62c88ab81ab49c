//! The operator of the laser ball bar.

use crate::{
    demo::{
        Options, site_file,
        stage::{Stage, approach},
    },
    failure::Failure,
    output::{create_directory, write_file},
};
use omm_cell_link::{ReadTruePath, Seat, SeatBar};
use omm_contour::{RESULTS, TRACE};
use omm_formats::{Unit, parse_table, parse_times};
use omm_geometry::Vector;
use omm_schemas::MachinePoint;
use omm_virtual_cell::{BALL_DEPTH_MM, BAR_FIXTURE_MM, BAR_REACH_MM, BarSettings, CellSettings};
use serde_json::Value;

/// The spindle nose at the programs' origin.
const ORIGIN: MachinePoint = MachinePoint::new(100.0, 50.0, -260.0);

pub struct Bench<'a> {
    stage: &'a mut Stage,
    bars: usize,
}

/// A recording with its verdict, and what the ball really did in each of its runs.
pub struct Measured {
    pub results: Value,
    pub points_mm: Vec<Vector>,
    pub times_s: Vec<f64>,
    pub truths_mm: Vec<Vec<Vector>>,
}

/// Sockets from which the bars meet at right angles at the origin.
pub fn bars() -> BarSettings {
    let socket = |(x, y): (f64, f64)| [ORIGIN.x_mm + x, ORIGIN.y_mm + y, ORIGIN.z_mm - BALL_DEPTH_MM - 191.0];
    BarSettings {
        sockets_mm: [(270.0, 0.0), (-135.0, 234.0), (-135.0, -234.0)].map(socket),
        eccentricity_mm: 0.0,
        spindle_error_um: 0.0,
    }
}

impl Bench<'_> {
    /// Sets up three bars, or one if there are encoders, and does the work.
    pub async fn with<T>(
        options: &Options,
        cell: CellSettings,
        encoders: &[&str],
        work: impl AsyncFnOnce(&mut Bench) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let bars = if encoders.is_empty() { 3 } else { 1 };
        let nodes = format!(
            "\n[nodes.lbb]\ndriver = \"virtual\"\naddress = \"CELL\"\nbars = {bars}\nfixture_mm = {BAR_FIXTURE_MM:?}\n\
             reach_mm = {BAR_REACH_MM:?}\nencoders = {encoders:?}\n\n[nodes.contour]\n{}",
            site_file::travel()
        );
        Stage::with(options, cell, &nodes, async |stage| {
            let mut bench = Bench { stage, bars };
            bench.set_up().await?;
            work(&mut bench).await
        })
        .await
    }

    async fn set_up(&mut self) -> Result<(), Failure> {
        for bar in 1..=self.bars {
            self.stage.run("datum", &format!("G65 P1150 A0 U{bar}.")).await?.completed()?;
        }
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            self.stage.operate(SeatBar { bar: 0, seat: Seat::Between(from, to) })?;
            self.stage.run("side", &format!("G65 P1150 A{}{}.", from + 1, to + 1)).await?.completed()?;
        }
        let start = MachinePoint { z_mm: ORIGIN.z_mm + 20.0, ..ORIGIN };
        self.stage.perform("approach", start, "").await?;
        for socket in self.sockets() {
            let argument = self.seat(socket)?;
            let call = format!("G65 P1151 K40. R30. Q{:.1}{argument}", start.z_mm);
            self.stage.perform("register", start, &call).await?.completed()?;
        }
        Ok(())
    }

    /// One for each run.
    fn sockets(&self) -> Vec<Option<usize>> {
        if self.bars == 3 { vec![None] } else { (0..3).map(Some).collect() }
    }

    /// Attaches the single bar, or all, and returns the argument that says so.
    fn seat(&mut self, socket: Option<usize>) -> Result<String, Failure> {
        (0..self.bars)
            .try_for_each(|bar| self.stage.operate(SeatBar { bar, seat: Seat::Spindle(socket.unwrap_or(bar)) }))?;
        Ok(socket.map(|socket| format!(" U{}.", socket + 1)).unwrap_or_default())
    }

    /// Runs the blocks between the two calls, after those of `before`, and writes the report as `NAME.html`.
    pub async fn measure(
        &mut self,
        name: &str,
        before: &str,
        arguments: &str,
        blocks: &str,
    ) -> Result<Measured, Failure> {
        let (directory, MachinePoint { x_mm, y_mm, z_mm }) = (self.stage.site.directory.clone(), ORIGIN);
        create_directory(&directory.join("programs"))?;
        write_file(&directory.join("programs/100.nc"), |out| writeln!(out, "{blocks}\nM30"))?;
        let (mut truths_mm, mut last) = (Vec::new(), None);
        for socket in self.sockets() {
            let start = format!("{}\nG10 L2 P1 X{x_mm:.1} Y{y_mm:.1} Z{z_mm:.1}\n{before}", approach(None, ORIGIN));
            let program = format!("{start}\nG65 P1152 {arguments}{}\n{blocks}\nG65 P1153", self.seat(socket)?);
            last = Some(self.stage.run(name, &program).await?.completed()?);
            truths_mm.push(
                self.stage.operate(ReadTruePath {})?.0.as_chunks::<3>().0.iter().copied().map(Vector::from).collect(),
            );
        }
        let run = last.ok_or_else(|| Failure::fault("no run was made"))?;
        let (trace, report) = (self.stage.file(&run, TRACE)?, self.stage.file(&run, "report.html")?);
        write_file(&directory.join(format!("{name}.html")), |out| out.write_all(&report))?;
        let unreadable = |flaw: omm_formats::Flaw| Failure::fault(flaw.in_file(TRACE.as_ref()));
        Ok(Measured {
            results: serde_json::from_slice(&self.stage.file(&run, RESULTS)?).map_err(Failure::fault)?,
            points_mm: parse_table(&trace, ["x", "y", "z"], Unit::Millimetre)
                .map_err(unreadable)?
                .into_iter()
                .map(Vector::from)
                .collect(),
            times_s: parse_times(&trace).map_err(unreadable)?,
            truths_mm,
        })
    }
}
