//! The height of a step, from one reading on each of its faces.
use omm_method::{Machine, Refusal, Results};

const NO_SURFACE: u32 = 3190;

fn step_height(machine: &Machine) -> Result<Results, Refusal> {
    let second_spot = machine.start.moved(machine.argument('D')?, machine.argument('E')?, 0.0);
    let [upper, lower] = machine.measure([machine.start, second_spot]);
    let upper = upper.ok_or(Refusal::new(NO_SURFACE, "the sensor saw nothing at the first spot"))?;
    let lower = lower.ok_or(Refusal::new(NO_SURFACE, "the sensor saw nothing at the second spot"))?;
    Ok(vec![
        ("height_mm", upper.place.z_mm - lower.place.z_mm),
        ("uncertainty_mm", upper.uncertainty_mm.hypot(lower.uncertainty_mm)),
    ])
}

fn main() {
    omm_method::run(step_height)
}
