"""Write a measuring cycle's method, and leave the moves, the sensor, the store and the bus to omm.

Lengths are millimetres, and places are machine coordinates. After a restart omm runs the method again and gives it
the same answers, so it must depend on nothing else: no clock, no random numbers, no file that changes.
"""

import math
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Contact", "Machine", "Place", "Point", "Refusal", "run"]

PROTOCOL = 1


@dataclass(frozen=True)
class Place:
    x_mm: float
    y_mm: float
    z_mm: float

    def moved(self, x_mm: float = 0.0, y_mm: float = 0.0, z_mm: float = 0.0) -> "Place":
        return Place(self.x_mm + x_mm, self.y_mm + y_mm, self.z_mm + z_mm)


@dataclass(frozen=True)
class Point:
    """Where the point sensor's beam met a surface. The uncertainty is standard (k = 1), along the beam."""

    place: Place
    uncertainty_mm: float


@dataclass(frozen=True)
class Contact:
    """The probe's ball as it touched. The surface is one radius from its centre."""

    centre: Place
    radius_mm: float


class Refusal(Exception):
    """Ends the cycle with a retract and an alarm that the declaration lists, or that of one of its arguments."""

    def __init__(self, alarm: int, cause: str) -> None:
        super().__init__(cause)
        self.alarm = alarm


@dataclass(frozen=True)
class Machine:
    start: Place
    """The spindle nose at the call."""
    arguments: Mapping[str, float]
    """By letter, with the declaration's defaults."""

    def measure(self, places: Iterable[Place]) -> list[Point | None]:
        """Sends the spindle nose to each place, looks up and down for the surface within K, and measures it.

        Places that are asked for together are all checked before the first move.
        """
        found = _ask("measure", places)
        return [None if math.isnan(place.z_mm) else Point(place, uncertainty) for place, uncertainty in found]

    def touch(self, ways: Iterable[tuple[Place, Place]]) -> list[Contact]:
        """Moves the spindle nose to each start with the probe armed, and then towards its end until the probe touches.

        An obstacle, or no contact, ends the cycle with its alarm.
        """
        return [Contact(centre, radius) for centre, radius in _ask("touch", (place for way in ways for place in way))]


def run(method: Callable[[Machine], Mapping[str, float]]) -> None:
    """Runs the method for one call. It returns figures by name, which must include every declared result."""
    _say(f"protocol {PROTOCOL}")
    words = _listen()
    machine = Machine(Place(*map(float, words[:3])), {word[0]: float(word[2:]) for word in words[3:]})
    try:
        _say("results " + " ".join(f"{name}={float(value)!r}" for name, value in method(machine).items()))
    except Refusal as refusal:
        _say(f"refuse {refusal.alarm} {refusal}")
    except Exception as error:
        traceback.print_exc()
        _say(f"fail {error!r}")


def _say(line: str) -> None:
    """The first line break ends anything that the method has printed without one."""
    print("\nomm " + " ".join(line.split()), flush=True)


def _listen() -> list[str]:
    """The words after the first. omm closes the input when the cycle has ended."""
    line = sys.stdin.readline()
    if not line:
        sys.exit(0)
    return line.split()[1:]


def _ask(verb: str, places: Iterable[Place]) -> list[tuple[Place, float]]:
    _say(verb + "".join(f" {float(mm)!r}" for place in places for mm in (place.x_mm, place.y_mm, place.z_mm)))
    numbers = [float(word) for word in _listen()]
    return [(Place(*numbers[first : first + 3]), numbers[first + 3]) for first in range(0, len(numbers), 4)]
