//! The variables that a program reads, and whose values only the control knows.

use super::Tracer;
use crate::{
    CommonVariables, Value,
    path::{Dialect, Source},
};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
};

/// A note names no more than these.
const MAX_NAMED: usize = 8;

#[derive(Default)]
pub(super) struct Variables {
    /// Those that the user stated and the program has not changed, and LinuxCNC's numbered parameters.
    held: BTreeMap<u32, f64>,
    written: BTreeSet<u32>,
    /// With the place where each was first read. Expressions read through a shared borrow.
    assumed: RefCell<BTreeMap<u32, Source>>,
}

impl Variables {
    pub(super) fn new(stated: &BTreeMap<u32, f64>) -> Self {
        Self { held: stated.clone(), ..Self::default() }
    }

    pub(super) fn note(&self) -> Option<String> {
        let assumed = self.assumed.borrow();
        let first = assumed.values().min()?;
        let mut names: Vec<String> = assumed.keys().take(MAX_NAMED).map(|number| format!("#{number}")).collect();
        names.extend((assumed.len() > MAX_NAMED).then(|| format!("{} more", assumed.len() - MAX_NAMED)));
        Some(format!(
            "{first}: only the control knows {}, taken here as unset or zero. --variable states a value",
            names.join(", ")
        ))
    }
}

impl Tracer {
    /// The value that is held here, or else the control's. An air run refuses one that it would have to assume.
    pub(super) fn variable(
        &self,
        number: u32,
        commons: &CommonVariables,
        on_control: impl FnOnce() -> Result<Value, String>,
    ) -> Result<Value, String> {
        if let Some(&value) = self.variables.held.get(&number) {
            return Ok(Some(value));
        }
        if self.air_run.is_some() && number > 33 && commons.get(number).ok().flatten().is_none() {
            return Err(format!("only the control knows #{number}. Write its value into the program"));
        }
        let value = if self.is_plain_parameter(number) { None } else { on_control()? };
        self.check_variable(number, value);
        Ok(value)
    }

    /// On LinuxCNC these are all free for the program. In Macro B some are offsets, alarms and timers.
    fn is_plain_parameter(&self, number: u32) -> bool {
        self.dialect == Dialect::LinuxCnc && (34..=5000).contains(&number)
    }

    /// Returns whether the value is kept here.
    pub(super) fn assign(&mut self, number: u32, value: Value) -> bool {
        let is_kept = self.is_plain_parameter(number);
        self.variables.written.insert(number);
        self.variables.held.remove(&number);
        self.variables.held.extend(value.filter(|_| is_kept).map(|value| (number, value)));
        is_kept
    }

    /// Remembers a variable whose value neither the program nor the user gave.
    fn check_variable(&self, number: u32, value: Value) {
        let is_assumed = match number {
            _ if self.variables.written.contains(&number) => false,
            _ if value.is_none() => true,
            2001..=2200 => value == Some(0.0) && !self.offsets.stated_lengths.contains(&(number - 2000)),
            5221..=5323 => value == Some(0.0) && !self.offsets.stated_work.contains(&((number - 5201) / 20)),
            5001..=5003 | 5041..=5043 => !self.is_known[(number % 20 - 1) as usize],
            3001 | 3901 | 3902 | 5021..=5023 | 5061..=5063 => true,
            _ => false,
        };
        if is_assumed {
            self.variables.assumed.borrow_mut().entry(number).or_insert(self.source);
        }
    }
}
