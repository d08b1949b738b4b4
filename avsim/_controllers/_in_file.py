"""What a controller in single file is given: `command(me, ahead, behind, ...)`."""

from collections import namedtuple
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

from avsim._controllers._spec import USUAL_PERIOD, Spec
from avsim._layout import Layout

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario

TOUCHING = 1e-3  # m. A law that divides by a gap takes it to be at least this.


class Own(NamedTuple):
    """The vehicle that is being controlled."""

    speed: float
    set_speed: float  # Lowered inside a speed zone.
    x: float
    length: float
    time: float
    set_speed_slope: float  # Along the road, in the ramp of a zone.


class Neighbour(NamedTuple):
    """The vehicle ahead or behind. A missing one is infinitely far away, at the same speed."""

    exists: bool
    gap: float  # From bumper to bumper.
    distance: float  # From centre to centre.
    speed: float
    length: float


# A controller that runs at samples is also told the period, and the accelerations just before.
SampledOwn = namedtuple("SampledOwn", (*Own._fields, "acceleration", "period"))  # type: ignore[misc]
SampledNeighbour = namedtuple("SampledNeighbour", (*Neighbour._fields, "acceleration"))  # type: ignore[misc]


def steady_speed(spec: Spec, scenario: "Scenario", density: float, length: float) -> float:
    """The speed of evenly spaced, identical vehicles of this length."""
    from scipy.optimize import brentq

    if spec.steady_speed:
        return spec.steady_speed(scenario, density, length)
    wanted, program = scenario.controller.set_speed, spec.program(scenario, Layout.SINGLE_FILE)
    if program is None:
        return wanted

    def command(speed: float) -> float:
        assert spec.command is not None
        other = SampledNeighbour._make((True, 1 / density - length, 1 / density, speed, length, 0))
        me = SampledOwn._make((speed, wanted, 0.0, length, 0.0, 0.0, 0.0, USUAL_PERIOD))
        memory = [SimpleNamespace(**program.memory)] if program.memory else []
        return spec.command(me, other, other, *memory, **program.parameters)

    if command(wanted) >= 0:
        return wanted
    return brentq(command, 0.0, wanted) if command(0.0) > 0 else 0.0
