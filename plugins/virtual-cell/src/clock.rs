//! The cell shared between its ports, with its clock tied to the wall's.
//!
//! At the virtual pace only device calls advance the clock, so results do not depend on how fast
//! the PC is. When the calls stop, the clock runs in real time, and the macro's timeout with it.

use crate::{Cell, CellSettings, Pace};
use omm_linuxcnc::Machine;
use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

/// A PC that is silent for longer than this is no longer waited for.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct SharedCell {
    pub pace: Pace,
    clocked: Arc<Mutex<Clocked>>,
    /// The control that the axes follow, if it is not the cell's own.
    leader: Option<Arc<Mutex<Machine>>>,
}

struct Clocked {
    cell: Cell,
    /// The wall time up to which the cell's clock has run.
    caught_up: Instant,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl SharedCell {
    pub fn new(cell: Cell, settings: &CellSettings) -> Self {
        let leader =
            settings.follow_linuxcnc.map(|address| Arc::new(Mutex::new(Machine::new(&address.to_string(), "EMC"))));
        Self { pace: settings.pace, clocked: Arc::new(Mutex::new(Clocked { cell, caught_up: Instant::now() })), leader }
    }

    /// Does one call's work, and takes as long as the pace demands.
    pub fn call<T>(&self, work: impl FnOnce(&mut Cell) -> T) -> T {
        let mut clocked = lock(&self.clocked);
        let behind =
            clocked.caught_up.elapsed().saturating_sub(if self.pace == Pace::Real { Duration::ZERO } else { GRACE });
        clocked.cell.advance(behind.as_secs_f64());
        clocked.caught_up += behind;

        let before_s = clocked.cell.now_s();
        let answer = work(&mut clocked.cell);
        let took = Duration::from_secs_f64(clocked.cell.now_s() - before_s);
        // An idle machine answers in real time too, so that polling it costs the PC nothing.
        let wait = if self.pace == Pace::Real || !clocked.cell.is_running() { took } else { Duration::ZERO };
        if !took.is_zero() {
            clocked.caught_up = clocked.caught_up.max(Instant::now()) + wait;
        }
        drop(clocked);
        std::thread::sleep(wait);
        answer
    }

    /// Brings the axes to where the control that they follow is now.
    pub fn follow_leader(&self) -> Result<(), String> {
        let Some(leader) = &self.leader else { return Ok(()) };
        // Held throughout, so that an older position cannot overtake a newer one.
        let mut leader = lock(leader);
        let (tool, a_deg) =
            leader.tool().and_then(|tool| Ok((tool, leader.rotary_deg()?))).map_err(|error| error.to_string())?;
        let position_mm = leader.position_mm().map_err(|error| error.to_string())?;
        self.call(|cell| {
            cell.follow_tool(tool);
            cell.follow_rotary(a_deg);
            cell.follow(position_mm)
        })
    }

    /// Distance, quality and signal for each capture.
    pub fn take_captures(&self, count: u32) -> Result<Vec<f64>, String> {
        self.follow_leader()?;
        self.call(|cell| cell.take_captures(count))
    }
}
