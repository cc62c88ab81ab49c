//! What an NC block asks of the machine.

use crate::arcs::Arc;

/// What reading one line gave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(clippy::large_enum_variant, reason = "it is never stored, and a box would be allocated for each block")]
pub enum Step {
    /// A macro statement. It has already run.
    Statement,
    Block(Block),
}

/// An NC block that has been read and waits for its turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Block {
    pub action: Action,
    /// Places that the axes go to first, at rapid: those of G28, G30 and M06.
    pub via_mm: [Option<[f64; 3]>; 2],
    /// In the main program's file. For a block of a cycle, it is the line of the call.
    pub line: usize,
    /// A block may have three.
    pub m_codes: [Option<u32>; 3],
    /// The control reads nothing further until this block has finished.
    pub stops_reading: bool,
    /// G31: the move ends where the probe makes contact. Report that with `Interpreter::skip`.
    pub stops_at_contact: bool,
    /// M06: the tool that is in the spindle once this block's moves are done.
    pub tool: Option<u32>,
    /// The machine position that the rotary axis turns to.
    pub rotary_deg: Option<f64>,
    /// The spindle's speed from this block on, positive under M03.
    pub spindle_rpm: f64,
}

impl Block {
    /// It does this and nothing else.
    pub fn plain(action: Action, line: usize, spindle_rpm: f64) -> Self {
        Self {
            action,
            via_mm: [None; 2],
            line,
            m_codes: [None; 3],
            stops_reading: false,
            stops_at_contact: false,
            tool: None,
            rotary_deg: None,
            spindle_rpm,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// A straight move to machine coordinates, at rapid when there is no feed.
    Move {
        to_mm: [f64; 3],
        feed_mm_min: Option<f64>,
    },
    /// An arc or helix to machine coordinates.
    Arc {
        to_mm: [f64; 3],
        feed_mm_min: f64,
        arc: Arc,
    },
    Dwell {
        seconds: f64,
    },
    /// The block only sets modes, or is a barrier.
    Nothing,
    /// M02 or M30.
    End,
}
