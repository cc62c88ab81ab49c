//! The control's part of `omm doctor`.

use omm_kit::{CycleSettings, Examination, Severity};
use omm_schemas::{ControlInfo, DescribeControl, Name, declaration::Instrument};

pub(crate) async fn check_control(name: &Name, examination: &mut Examination<'_>) {
    if !examination.alive.contains(name) {
        return;
    }
    let info = match examination.ask(name, &DescribeControl {}).await {
        Ok(info) => info,
        Err(cause) => return examination.note("link", Severity::Fault, Err(cause)),
    };
    let problem = |field: &str| info.problems.get(field).cloned().unwrap_or_default();
    examination.note(
        "link",
        Severity::Fault,
        Ok(format!("{} answers, and can do: {}", info.model, info.capabilities.join(", "))),
    );
    let state = match info.state.as_deref() {
        Some("alarm") => Err(info.alarm.as_ref().map_or_else(
            || "the control is in alarm or emergency stop. Clear it".into(),
            |alarm| format!("the control shows {alarm}. Clear it"),
        )),
        state => state.map(str::to_owned).ok_or_else(|| problem("state")),
    };
    examination.note("program", Severity::NotReady, state);
    let position =
        info.position.map(|position| format!("{position:.4} mm. Compare it with the control's machine position"));
    examination.note("position", Severity::NotReady, position.ok_or_else(|| problem("position")));
    if info.capabilities.iter().any(|capability| capability == "cycles") {
        let units = match info.inch {
            Some(true) => Err("the control works in inches. The cycles need a metric machine, in G21".into()),
            _ => Ok("millimetres".into()),
        };
        examination.note("units", Severity::NotReady, units);
        examination.note(
            "variables",
            Severity::NotReady,
            variables(&info).map_err(|cause| cause.unwrap_or_else(|| problem("foreign_variables"))),
        );
        let known = |version| format!("those that ran last are of version {version}, as the site file exports them");
        let sound = info.cycle_version.map_or("none has run yet".into(), known);
        examination.note("cycles", Severity::NotReady, info.replace_cycles.clone().map_or(Ok(sound), Err));
        examination.note("guards", Severity::NotReady, Ok(guards(examination.cycles)));
    }
}

/// The checks that the cycles cannot make, for want of a setting.
fn guards(cycles: &CycleSettings) -> String {
    let has_probe =
        cycles.catalogue.iter().any(|cycle| cycle.is_served && cycle.declaration.may_use(Instrument::Probe));
    let checks = [
        (cycles.travel_mm.is_none(), "the travel (travel_mm)"),
        (cycles.tools.all() == [None; 4], "the tool in the spindle (tools)"),
        (has_probe && cycles.probe_ready_input.is_none(), "that the probe is alive (probe_ready_input)"),
    ];
    let lacking: Vec<&str> = checks.into_iter().filter(|(is_off, _)| *is_off).map(|(_, check)| check).collect();
    match &lacking[..] {
        [] => "the cycles have the settings for all their checks".into(),
        lacking => format!("until [cycles] states them, the cycles cannot check {}", lacking.join(", or ")),
    }
}

fn variables(info: &ControlInfo) -> Result<String, Option<String>> {
    match &info.foreign_variables.as_ref().ok_or(None)?[..] {
        [] => Ok("the cycles' variables exist, and hold nothing of another program's now".into()),
        used => {
            let numbers: Vec<String> = used.iter().take(8).map(|number| format!("#{number}")).collect();
            Err(Some(format!(
                "another program uses {}. Set variable_base to 50 free variables, and export the cycles again",
                numbers.join(", ")
            )))
        }
    }
}
