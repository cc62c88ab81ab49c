//! What every route can reach.

use crate::{access::Access, board::Board, history::History};
use omm_kit::Catalogue;
use omm_schemas::Scope;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) struct Shared {
    pub scope: Scope,
    pub access: Access,
    pub history: History,
    pub catalogue: Catalogue,
    pub board: Mutex<Board>,
}

impl Shared {
    pub fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
