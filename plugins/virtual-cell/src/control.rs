//! The control: it reads a program ahead of the axes, on a clock that its caller advances.

use crate::{CellSettings, PROBE_TOOL, TRAVEL_MM, axes::Axes, space::Space};
use omm_cell_link::{Panel, RunState};
use omm_nc::{
    Action, Block, Interpreter, LookAhead, MachineState, NcError, Stop,
    path::{Move, Source},
};
use parry3d_f64::math::Vector;

/// Assumed: the time to read one line, and the least that a block takes.
const LINE_S: f64 = 0.0001;
const BLOCK_S: f64 = 0.001;
const TOOL_CHANGE_S: f64 = 4.0;
const ROTARY_DEG_S: f64 = 120.0;
const ROTARY_RAMP_S: f64 = 0.2;

pub(crate) struct Control {
    pub interpreter: Interpreter,
    pub axes: Axes,
    pub now_s: f64,
    panel: Panel,
    depth: usize,
    look_ahead: LookAhead,
    next_line_s: f64,
    /// With the time at which it ends.
    running_block: Option<(Block, f64)>,
}

impl Control {
    pub fn new(settings: &CellSettings, interpreter: Interpreter) -> Self {
        Self {
            interpreter,
            axes: Axes::new(settings),
            now_s: 0.0,
            panel: Panel {
                state: RunState::Idle,
                cycle_time_s: 0.0,
                position_mm: [0.0; 3],
                moves: 0,
                lowest_z_mm: 0.0,
            },
            depth: settings.look_ahead,
            look_ahead: LookAhead::new(settings.look_ahead),
            next_line_s: 0.0,
            running_block: None,
        }
    }

    pub fn panel(&self) -> Panel {
        Panel { position_mm: self.axes.readout_mm(), ..self.panel.clone() }
    }

    pub fn is_running(&self) -> bool {
        self.panel.state == RunState::Running
    }

    pub fn reset(&mut self) {
        self.halt(RunState::Idle);
        self.interpreter.commons.clear_volatile();
    }

    pub fn start(&mut self, text: &str) -> Result<(), NcError> {
        let main = self.interpreter.library.load(text)?;
        self.reset();
        let position_mm = self.axes.readout_mm();
        self.interpreter.start(main, position_mm)?;
        self.look_ahead = LookAhead::new(self.depth);
        self.panel =
            Panel { state: RunState::Running, cycle_time_s: 0.0, position_mm, moves: 0, lowest_z_mm: position_mm[2] };
        Ok(())
    }

    fn halt(&mut self, state: RunState) {
        self.axes.stop();
        self.axes.spindle_rpm = 0.0;
        (self.panel.state, self.running_block) = (state, None);
    }

    pub fn advance(&mut self, seconds: f64, space: &mut Space) {
        let until_s = self.now_s + seconds;
        while self.is_running() && self.now_s < until_s {
            if self.running_block.is_none()
                && let Some(block) = self.look_ahead.begin_block()
            {
                self.begin(block, space);
                continue;
            }
            let line_s = if self.look_ahead.can_read() { self.next_line_s.max(self.now_s) } else { f64::INFINITY };
            let block_s = self.running_block.map_or(f64::INFINITY, |(_, end_s)| end_s);
            let next_s = line_s.min(block_s).min(until_s);
            self.axes.advance(next_s - self.now_s);
            self.panel.cycle_time_s += next_s - self.now_s;
            self.now_s = next_s;
            if let Some((block, _)) = self.running_block.take_if(|_| next_s == block_s) {
                self.axes.finish_move();
                self.look_ahead.finish_block(&block);
            } else if next_s == line_s {
                self.read_line();
            }
        }
        self.axes.advance(until_s - self.now_s);
        self.now_s = until_s;
    }

    /// Moves as another control reports, and settles. After a collision it moves no more.
    pub fn follow(&mut self, to_mm: [f64; 3], space: &mut Space) -> Result<(), String> {
        if self.panel.state == RunState::Idle && self.axes.commanded() != to_mm.into() {
            match self.begin_move(to_mm, None, space, false) {
                Ok(seconds) => self.axes.advance(seconds + 1.0),
                Err(state) => self.halt(state),
            }
            self.axes.finish_move();
        }
        if self.panel.state == RunState::Idle { Ok(()) } else { Err(self.panel.state.to_string()) }
    }

    /// The move's duration in seconds, or what stops it.
    fn begin_move(
        &mut self,
        to_mm: [f64; 3],
        feed_mm_min: Option<f64>,
        space: &Space,
        armed: bool,
    ) -> Result<f64, RunState> {
        self.check_way(self.axes.actual(), to_mm, space, armed)?;
        self.panel.moves += 1;
        Ok(self.axes.begin_move(to_mm.into(), feed_mm_min))
    }

    fn begin_arc(&mut self, arc: Move, space: &Space) -> Result<f64, RunState> {
        let mut from = self.axes.actual();
        for chord in 1..=72 {
            let to_mm: [f64; 3] = arc.point(f64::from(chord) / 72.0).into();
            self.check_way(std::mem::replace(&mut from, self.axes.in_space(to_mm.into())), to_mm, space, false)?;
        }
        self.panel.moves += 1;
        Ok(self.axes.begin_arc(arc))
    }

    fn check_way(&mut self, from: Vector, to_mm: [f64; 3], space: &Space, armed: bool) -> Result<(), RunState> {
        let place = omm_schemas::MachinePoint::from(to_mm);
        if !TRAVEL_MM.iter().zip(&to_mm).all(|(travel, coordinate)| travel.contains(coordinate)) {
            return Err(RunState::ProgramError(format!("overtravel: {place} is beyond the machine's limits")));
        }
        if let Some(solid) = space.obstacle(from, self.axes.in_space(to_mm.into()), armed) {
            return Err(RunState::Collision(format!("the sensor hits {solid} on its way to {place}")));
        }
        self.panel.lowest_z_mm = self.panel.lowest_z_mm.min(to_mm[2]);
        Ok(())
    }

    fn read_line(&mut self) {
        self.next_line_s = self.now_s + LINE_S;
        let machine = MachineState { position_mm: self.axes.readout_mm(), time_s: self.now_s };
        match self.look_ahead.read(&mut self.interpreter, &machine) {
            Ok(()) => {}
            Err(Stop::Alarm { number, text }) => self.halt(RunState::Alarm { number, text }),
            Err(Stop::Error(error)) => self.halt(RunState::ProgramError(error.to_string())),
        }
    }

    fn begin(&mut self, block: Block, space: &mut Space) {
        self.axes.spindle_rpm = block.spindle_rpm;
        let seconds = match block.action {
            Action::End => return self.halt(RunState::Idle),
            Action::Nothing => 0.0,
            Action::Dwell { seconds } => seconds,
            Action::Arc { to_mm, feed_mm_min, arc } => {
                let (from_mm, to_mm) = (self.axes.commanded().to_array().into(), to_mm.into());
                let (source, feed_mm_min) = (Source::default(), Some(feed_mm_min));
                match self
                    .begin_arc(Move { source, from_mm, to_mm, feed_mm_min, arc: Some(arc), is_placed: true }, space)
                {
                    Ok(seconds) => seconds,
                    Err(state) => return self.halt(state),
                }
            }
            Action::Move { mut to_mm, feed_mm_min } => {
                if block.stops_at_contact && space.tool == PROBE_TOOL {
                    to_mm = self.end_of_skip(to_mm.into(), feed_mm_min.unwrap_or_default(), space);
                }
                match self.begin_move(to_mm, feed_mm_min, space, block.stops_at_contact) {
                    Ok(seconds) => seconds,
                    Err(state) => return self.halt(state),
                }
            }
        };
        let turn_s =
            block.rotary_deg.map_or(0.0, |a_deg| (a_deg - space.scene.a_deg).abs() / ROTARY_DEG_S + ROTARY_RAMP_S);
        if let Some(solid) =
            block.rotary_deg.and_then(|a_deg| space.turn(a_deg + self.axes.rotary_error_deg(), self.axes.actual()))
        {
            return self.halt(RunState::Collision(format!("{solid} hits the tool as it turns")));
        }
        let change_s =
            block.tool.filter(|&tool| std::mem::replace(&mut space.tool, tool) != tool).map_or(0.0, |_| TOOL_CHANGE_S);
        self.running_block = Some((block, self.now_s + turn_s + change_s + seconds.max(BLOCK_S)));
    }

    /// Where a G31 comes to rest: beyond the contact, by the lag and the braking distance.
    fn end_of_skip(&mut self, target: Vector, feed_mm_min: f64, space: &mut Space) -> [f64; 3] {
        let from = Vector::from(self.axes.readout_mm());
        let (direction, length_mm) = (target - from).normalize_and_length();
        let Some(share) = space.ball_contact(self.axes.in_space(from), self.axes.in_space(target)) else {
            return target.into();
        };
        let latched_mm = share * length_mm + space.probe.lateness_mm();
        let stopped_mm = (latched_mm + Axes::overrun_mm(feed_mm_min)).min(length_mm);
        let stopped = Axes::rounded_mm(from + direction * stopped_mm);
        self.interpreter.skip(self.axes.latch_mm(from + direction * latched_mm, direction), stopped);
        stopped
    }
}
