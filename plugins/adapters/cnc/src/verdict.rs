//! The inspection that follows a cycle which declares one.

use omm_kit::Patience;
use omm_node::Node;
use omm_schemas::{declaration::Role, *};

/// Refuses, before any move, a model or tolerance that cannot be used.
pub(crate) async fn plan(
    node: &Node,
    inspection: Option<&Name>,
    cycle: &CycleDeclaration,
    call: &BeginCycle,
) -> Result<(), Fault> {
    let asked = cycle.letters_with(Role::Inspection).find(|letter| call.arguments.contains_key(&letter.to_string()));
    match (inspection, asked) {
        _ if !cycle.inspected => Ok(()),
        (None, None) => Ok(()),
        (None, Some(letter)) => {
            Err(Fault::refusal(Alarm::argument(letter), format!("{letter} needs [nodes.inspection] in the site file")))
        }
        (Some(inspection), _) => {
            let plan = PlanInspection { arguments: call.arguments.clone() };
            let planned = node.request(inspection, &call.run_id, &plan, Patience::of(call).for_storage()).await;
            planned.map(drop).map_err(|error| error.into_fault(Alarm::NO_SERVICE))
        }
    }
}

/// The verdict, the largest deviation and the profile. All are 0 when nothing was inspected.
pub(crate) async fn results(node: &Node, inspection: Option<&Name>, call: &BeginCycle) -> Result<[f64; 3], Fault> {
    let Some(inspection) = inspection else { return Ok([0.0; 3]) };
    let order = InspectRun { run_id: call.run_id.clone(), timeout_s: call.timeout_s };
    let inspected = node.request(inspection, &call.run_id, &order, Patience::of(call).for_service()).await;
    let result = inspected.map_err(|error| error.into_fault(Alarm::NO_SERVICE))?.result;
    Ok(result.map_or([0.0; 3], |result| [result.verdict.code().into(), result.largest_deviation_mm, result.profile_mm]))
}
