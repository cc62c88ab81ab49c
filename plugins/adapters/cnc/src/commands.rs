//! What the bus may ask of the control outside a cycle, and the guards on it.

use crate::{
    CncSettings, angles,
    loaded_cycles::LoadedCycles,
    mailbox::{self, Mailbox},
};
use omm_schemas::*;
use omm_sdk::{Capability, Control, DeviceError, DeviceResult, NcAlarm, ProgramState};
use std::collections::BTreeMap;
use tokio::task::block_in_place;

/// Above half of the coarsest increment, 0.0001 inch.
const READ_BACK_MM: f64 = 0.0013;

fn fault(error: DeviceError) -> Fault {
    Fault::new(if matches!(error, DeviceError::Link(_)) { FaultKind::Device } else { FaultKind::Refused }, error)
}

fn refuse_unless(holds: bool, cause: impl FnOnce() -> String) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(FaultKind::Refused, cause())) }
}

fn permit(control: &dyn Control, capability: Capability, allowed: bool, key: &str) -> Result<(), Fault> {
    refuse_unless(control.capabilities().contains(&capability), || capability.missing().to_string())?;
    refuse_unless(allowed, || format!("the site file does not allow this. Set {key} = true for the cnc node"))
}

/// For a cycle that writes a work offset itself.
pub(crate) fn permit_offsets(settings: &CncSettings, cycle: &CycleDeclaration) -> Result<(), Fault> {
    let Some(letter) = offset_letter(cycle) else {
        return Err(Fault::refusal(Alarm::OUTSIDE_LIMITS, format!("P{} declares no work offset to set", cycle.number)));
    };
    let cause = format!(
        "the site file does not allow writing a work offset. Set allow_write_offsets = true for the cnc node, or leave out {letter}"
    );
    refuse_unless(settings.allow_write_offsets, || cause).map_err(|fault| fault.or_alarm(Alarm::argument(letter)))
}

/// The argument with which a call asks for a work offset to be set.
pub(crate) fn offset_letter(cycle: &CycleDeclaration) -> Option<char> {
    Some(cycle.motion.legs()?.offsets.as_ref()?.first)
}

/// A control that fails to tell them has still told the position.
pub(crate) fn rotary_angles(control: &mut dyn Control) -> Option<RotaryAngles> {
    RotaryAngles::known(control.rotary_angles_deg().ok()?)
}

/// It only reads from the control.
pub(crate) async fn describe(
    control: &mut dyn Control,
    variable_base: u32,
    cycles: &mut LoadedCycles,
) -> Result<ControlInfo, Fault> {
    let info = block_in_place(|| ask_control(control, variable_base, cycles))?;
    cycles.wait_for_store().await;
    Ok(ControlInfo { cycle_version: cycles.set().map(CycleSet::version), replace_cycles: cycles.advice(), ..info })
}

fn ask_control(control: &mut dyn Control, variable_base: u32, cycles: &mut LoadedCycles) -> Result<ControlInfo, Fault> {
    fn noted<T>(problems: &mut BTreeMap<String, String>, field: &str, outcome: DeviceResult<T>) -> Option<T> {
        outcome.inspect_err(|error| drop(problems.insert(field.to_owned(), error.to_string()))).ok()
    }
    let (identity, mut problems) = (control.identify().map_err(fault)?, BTreeMap::new());
    let variables =
        control.capabilities().contains(&Capability::Cycles).then(|| foreign_variables(control, variable_base, cycles));
    let state = noted(&mut problems, "state", control.program_state());
    Ok(ControlInfo {
        alarm: state.and_then(|state| shown_alarm(control, state)),
        cycle_version: None,
        replace_cycles: None,
        model: identity.model,
        capabilities: control.capabilities().iter().map(|capability| capability.as_str().to_owned()).collect(),
        inch: identity.inch,
        state: state.map(|state| state.as_str().to_owned()),
        position: noted(&mut problems, "position", control.machine_position_mm()).map(Into::into),
        rotary: rotary_angles(control),
        foreign_variables: variables.and_then(|variables| noted(&mut problems, "foreign_variables", variables)),
        problems,
    })
}

/// The state is known already, so a control that does not tell its alarm is no fault.
pub(crate) fn shown_alarm(control: &mut dyn Control, state: ProgramState) -> Option<ControlAlarm> {
    if state != ProgramState::Alarm {
        return None;
    }
    let NcAlarm { number, text, line, block } = control.alarm().ok()??;
    Some(ControlAlarm { number, text, line, block })
}

fn foreign_variables(control: &mut dyn Control, base: u32, cycles: &mut LoadedCycles) -> DeviceResult<Vec<u32>> {
    let mut values = [None; mailbox::RESERVED as usize];
    control.read_variables(base, &mut values)?;
    let block = Mailbox(std::array::from_fn(|offset| values[offset]));
    cycles.see(&block);
    // Cycles of version 1 leave the last six alone, so those may still hold what newer ones wrote.
    let has_set = block.0[mailbox::SET].is_some_and(|set| set >= CycleSet::SHIPPED.0.into());
    let ours = match block.is_ours() {
        true if has_set => values.len(),
        true => mailbox::SET,
        false => 0,
    };
    Ok((base..)
        .zip(values)
        .skip(ours)
        .filter(|(_, value)| value.is_some_and(|value| value != 0.0))
        .map(|(number, _)| number)
        .collect())
}

pub(crate) fn send_program(
    control: &mut dyn Control,
    settings: &CncSettings,
    program: &SendProgram,
    in_cycle: bool,
) -> Result<Done, Fault> {
    permit(control, Capability::SendProgram, settings.allow_send_program, "allow_send_program")?;
    refuse_unless(!in_cycle, || {
        "a measuring cycle runs, and a download would keep it waiting. Send it afterwards".into()
    })?;
    control.send_program(&program.name, &program.text).map(|()| Done {}).map_err(fault)
}

pub(crate) fn read_offset(control: &mut dyn Control, number: u32) -> Result<WorkOffset, Fault> {
    control.read_work_offset_mm(number).map(|origin_mm| WorkOffset { number, origin: origin_mm.into() }).map_err(fault)
}

pub(crate) fn write_datum(
    control: &mut dyn Control,
    settings: &CncSettings,
    datum: &WriteDatum,
) -> Result<Datum, Fault> {
    let number = datum.offset.number;
    refuse_unless(datum.angle_deg.abs() <= 360.0, || format!("{} degrees is no rotation", datum.angle_deg))?;
    let before_deg = control.read_work_rotation_deg(number).map_err(fault)?;
    let has_variables = control.capabilities().contains(&Capability::Cycles);
    let angle_base = settings.angle_base.filter(|_| has_variables && before_deg.is_none() && (1..=6).contains(&number));
    angle_base.map(|base| angles::check_free(control, base)).transpose().map_err(fault)?;
    let offset = write_offset(control, settings, &datum.offset, before_deg.and(Some(datum.angle_deg)))?;
    if let Some(base) = angle_base {
        angles::keep(control, base, number, offset.origin, datum.angle_deg).map_err(fault)?;
    }
    match control.read_work_rotation_deg(number).map_err(fault)? {
        Some(after_deg) if (after_deg - datum.angle_deg).abs() > 1e-4 => Err(Fault::new(
            FaultKind::Device,
            format!(
                "the offset's rotation reads {after_deg} degrees after the write. Check it at the control before any cut"
            ),
        )),
        angle_deg => Ok(Datum { offset, angle_deg }),
    }
}

/// Without an angle, any rotation stays as it is.
pub(crate) fn write_offset(
    control: &mut dyn Control,
    settings: &CncSettings,
    order: &WriteWorkOffset,
    angle_deg: Option<f64>,
) -> Result<WorkOffset, Fault> {
    let WriteWorkOffset { number, shown, origin } = *order;
    let within = |one: MachinePoint, other: MachinePoint, limit_mm| {
        (one - other).to_array().iter().all(|mm| mm.abs() <= limit_mm)
    };
    permit(control, Capability::WorkOffsets, settings.allow_write_offsets, "allow_write_offsets")?;
    refuse_unless(within(origin, MachinePoint::default(), 20_000.0), || format!("{origin} is no place in a machine"))?;
    // After an alarm a program may still be resumed.
    let idle = control.program_state().map_err(fault)? == ProgramState::Idle;
    refuse_unless(idle, || {
        "a program is active or in alarm. Let it end, or press RESET, before an offset is written".into()
    })?;
    let before = read_offset(control, number)?.origin;
    refuse_unless(within(before, shown, 1e-6), || {
        format!("the offset has changed to {before:.4} since it was shown. Look again")
    })?;

    // A write that failed may still have changed some axes, so the control is asked either way.
    let written = match angle_deg {
        Some(angle_deg) => control.write_datum(number, origin.to_array(), angle_deg),
        None => control.write_work_offset_mm(number, origin.to_array()),
    };
    let state = match (read_offset(control, number), &written) {
        (Ok(after), _) if within(after.origin, origin, READ_BACK_MM) => return Ok(after),
        (Ok(after), Err(error)) if after.origin == before => return Err(fault(error.clone())),
        (Ok(after), _) => format!("it now reads {:.4}", after.origin),
        (Err(error), _) => format!("it cannot be read back: {error}"),
    };
    let cause = written.err().map_or("the control took the offset".into(), |error| error.to_string());
    Err(Fault::new(
        FaultKind::Device,
        format!("{cause}, and {state}. It was {before:.4}. Check it at the control before any cut"),
    ))
}
