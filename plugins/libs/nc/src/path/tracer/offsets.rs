//! Work offsets, shifts, and the tools' lengths and radii.

use super::Tracer;
use crate::{
    Value,
    modal::Modal,
    path::{Dialect, Point, Setup, codes::Words},
};
use std::collections::{BTreeMap, BTreeSet};

/// G54 to G59 and the lengths are kept in [`Modal`], where macros read and write them.
#[derive(Default)]
pub(super) struct Offsets {
    /// As [`Setup`] numbers them.
    pub work: u32,
    further_mm: BTreeMap<u32, [f64; 3]>,
    /// 1 under G43, -1 under G44, and otherwise 0.
    pub length_sign: f64,
    pub local_mm: Point,
    pub g92_mm: Point,
    pub radii_mm: BTreeMap<u32, f64>,
    pub stated_lengths: Vec<u32>,
    pub stated_work: Vec<u32>,
    length_wear_mm: BTreeMap<u32, f64>,
    radius_wear_mm: BTreeMap<u32, f64>,
    /// The D numbers that G10 L12 or L13 has set.
    written_radii: BTreeSet<u32>,
}

impl Offsets {
    pub fn new(setup: &Setup, modal: &mut Modal) -> Self {
        let mut offsets = Self { work: 1, radii_mm: setup.radii_mm.clone(), ..Self::default() };
        for (&number, &origin_mm) in &setup.work_offsets_mm {
            offsets.stated_work.push(number);
            *offsets.work_mm(modal, number) = origin_mm;
        }
        for (&number, &mm) in &setup.lengths_mm {
            offsets.stated_lengths.push(number);
            length_mm(modal, number).into_iter().for_each(|length| *length = mm);
        }
        offsets
    }

    pub fn work_mm<'a>(&'a mut self, modal: &'a mut Modal, number: u32) -> &'a mut [f64; 3] {
        modal
            .work_offsets_mm
            .get_mut((number as usize).wrapping_sub(1))
            .unwrap_or_else(|| self.further_mm.entry(number).or_default())
    }

    pub fn origin_mm(&mut self, modal: &mut Modal) -> Point {
        let wear_mm = self.length_wear_mm.get(&modal.tool_offset_number).unwrap_or(&0.0);
        let length_mm = length_mm(modal, modal.tool_offset_number).map_or(0.0, |mm| (*mm + wear_mm) * self.length_sign);
        Point::from(*self.work_mm(modal, self.work)) + self.local_mm + self.g92_mm + Point::z() * length_mm
    }

    /// Whether the user or a G10 has given the active work offset.
    pub fn is_work_stated(&mut self, modal: &mut Modal) -> bool {
        self.stated_work.contains(&self.work) || *self.work_mm(modal, self.work) != [0.0; 3]
    }
}

impl Tracer {
    /// G10. `axes_mm` are its X, Y and Z.
    pub(super) fn write_offset(&mut self, modal: &mut Modal, words: &Words, axes_mm: [Value; 3]) -> Result<(), String> {
        let adds = self.is_incremental && self.dialect != Dialect::LinuxCnc;
        let set = |old: &mut f64, new: Value| *old = new.map_or(*old, |new| if adds { *old + new } else { new });
        let r_mm = words.get('R').map(|r| r * modal.mm_per_unit());
        let has_macro_b = self.dialect.has_macro_b();
        let offsets = &mut self.offsets;
        match (words.whole('L')?, words.whole('P')?, axes_mm) {
            (Some(2 | 20), _, _) if r_mm.is_some_and(|r| r != 0.0) => {
                return Err("a work offset with a rotation R is not supported".into());
            }
            (Some(2), Some(number @ 1..=6), _) => {
                offsets.work_mm(modal, number).iter_mut().zip(axes_mm).for_each(|(old, new)| set(old, new))
            }
            (Some(20), Some(number @ 1..=300), _) if has_macro_b => {
                offsets.work_mm(modal, 6 + number).iter_mut().zip(axes_mm).for_each(|(old, new)| set(old, new));
                self.assume_dialect(
                    "work by G10",
                    "G10 L20 is taken to set G54.1. On LinuxCNC it sets the tool's place",
                );
            }
            (Some(1), Some(number), [None, None, z_mm @ Some(_)]) => {
                length_mm(modal, number).into_iter().for_each(|old| set(old, z_mm));
                set(offsets.radii_mm.entry(number).or_default(), r_mm);
            }
            (Some(10), Some(number), [None, None, None]) if has_macro_b => {
                length_mm(modal, number).into_iter().for_each(|old| set(old, r_mm))
            }
            (Some(11), Some(number), [None, None, None]) if has_macro_b => {
                set(offsets.length_wear_mm.entry(number).or_default(), r_mm)
            }
            (Some(kind @ (12 | 13)), Some(number), [None, None, None]) if has_macro_b => {
                let table = if kind == 12 { &mut offsets.radii_mm } else { &mut offsets.radius_wear_mm };
                let radius_share = if self.conventions.dialect == Some(Dialect::Haas) { 0.5 } else { 1.0 };
                set(table.entry(number).or_default(), r_mm.map(|mm| mm * radius_share));
                offsets.written_radii.insert(number);
            }
            _ => {
                return Err("this G10 is not supported. Those that are: L2 P1 to P6, L1 with Z, and on a FANUC or a Haas L20, and L10 to L13 with R".into());
            }
        }
        Ok(())
    }

    /// The radius under a D, with its wear. `None` if nobody gave either.
    pub(super) fn radius_mm(&mut self, number: u32) -> Value {
        if self.offsets.written_radii.contains(&number) {
            match self.conventions.dialect {
                Some(Dialect::Haas) => self.note(
                    "radius by G10",
                    "G10 is taken to give a diameter, as a Haas does unless its setting 40 is changed",
                ),
                _ => {
                    self.assume_dialect("radius by G10", "G10 is taken to give a radius. On a Haas it gives a diameter")
                }
            }
        }
        let radius_mm = self.offsets.radii_mm.get(&number).copied();
        let Some(&wear_mm) = self.offsets.radius_wear_mm.get(&number) else { return radius_mm };
        if radius_mm.is_none() {
            self.note("radius", &format!("the radius D{number} is not stated, so only its wear is followed"));
        }
        Some(radius_mm.unwrap_or(0.0) + wear_mm)
    }
}

fn length_mm(modal: &mut Modal, number: u32) -> Option<&mut f64> {
    modal.tool_lengths_mm.get_mut((number as usize).wrapping_sub(1))
}
