//! Work offsets, shifts, and the tools' lengths and radii.

use super::{Point, Setup, codes::Words};
use crate::{Value, modal::Modal};
use std::collections::BTreeMap;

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
}

impl Offsets {
    pub fn new(setup: &Setup, modal: &mut Modal) -> Self {
        let mut offsets = Self { work: 1, radii_mm: setup.radii_mm.clone(), ..Self::default() };
        for (&number, &origin_mm) in &setup.work_offsets_mm {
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
        let length_mm = length_mm(modal, modal.tool_offset_number).map_or(0.0, |mm| *mm * self.length_sign);
        Point::from(*self.work_mm(modal, self.work)) + self.local_mm + self.g92_mm + Point::z() * length_mm
    }

    /// G10. `axes_mm` are its X, Y and Z.
    pub fn write(&mut self, modal: &mut Modal, words: &Words, axes_mm: [Value; 3], adds: bool) -> Result<(), String> {
        let set = |old: &mut f64, new: Value| *old = new.map_or(*old, |new| if adds { *old + new } else { new });
        let r_mm = words.get('R').map(|r| r * modal.mm_per_unit());
        match (words.whole('L')?, words.whole('P')?, axes_mm) {
            (Some(2), _, _) if r_mm.is_some_and(|r| r != 0.0) => {
                return Err("a work offset with a rotation R is not supported".into());
            }
            (Some(2), Some(number @ 1..=6), _) => {
                self.work_mm(modal, number).iter_mut().zip(axes_mm).for_each(|(old, new)| set(old, new))
            }
            (Some(1), Some(number), [None, None, z_mm @ Some(_)]) => {
                length_mm(modal, number).into_iter().for_each(|old| set(old, z_mm));
                set(self.radii_mm.entry(number).or_default(), r_mm);
            }
            (Some(10), Some(number), [None, None, None]) => {
                length_mm(modal, number).into_iter().for_each(|old| set(old, r_mm))
            }
            (Some(12), Some(number), [None, None, None]) => set(self.radii_mm.entry(number).or_default(), r_mm),
            _ => {
                return Err(
                    "this G10 is not supported. Those that are: L2 P1 to P6, L1 with Z, and L10 and L12 with R".into(),
                );
            }
        }
        Ok(())
    }
}

fn length_mm(modal: &mut Modal, number: u32) -> Option<&mut f64> {
    modal.tool_lengths_mm.get_mut((number as usize).wrapping_sub(1))
}
