"""The height of a step, from one reading on each of its faces."""

import math

from omm_method import Machine, Refusal, run

NO_SURFACE = 3190


def step_height(machine: Machine) -> dict[str, float]:
    second_spot = machine.start.moved(x_mm=machine.arguments["D"], y_mm=machine.arguments["E"])
    upper, lower = machine.measure([machine.start, second_spot])
    if upper is None or lower is None:
        raise Refusal(NO_SURFACE, f"the sensor saw nothing at the {'first' if upper is None else 'second'} spot")
    return {
        "height_mm": upper.place.z_mm - lower.place.z_mm,
        "uncertainty_mm": math.hypot(upper.uncertainty_mm, lower.uncertainty_mm),
    }


if __name__ == "__main__":
    run(step_height)
