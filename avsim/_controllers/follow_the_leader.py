"""The ARZ model of human traffic, along each vehicle's path."""

from typing import Annotated

from pydantic import Field

from avsim._controllers._in_file import TOUCHING, Neighbour, Own
from avsim._controllers._spec import Spec
from avsim._input.values import Density, Number, Positive, Section, Speed, Time
from avsim._laws.equilibrium import equilibrium_speed


class Arz(Section):
    """Human traffic in ARZ, LWR and follow-the-leader, with V(ρ) of (4.9)."""

    free_speed: Annotated[Speed, Positive] = 102 / 3.6
    """v_f, the speed on an empty road."""
    critical_density: Annotated[Density, Positive] = 0.0333
    """ρc, the density of the greatest flow."""
    exponent: Annotated[Number, Field(ge=1)] = 2.34
    """d in (4.9)."""
    relaxation: Annotated[Time, Positive] = 20.0
    """δ, the time in which speed returns to V(ρ)."""


def follow_the_leader(
    me: Own,
    ahead: Neighbour,
    behind: Neighbour,
    critical_density: float,
    exponent: float,
    relaxation: float,
) -> float:
    """d(v - V)/dt = -(v - V)/δ, with V at ρ = 1/distance. In a zone's ramp V changes with x too."""
    density = 1.0 / max(ahead.distance, TOUCHING)
    target = equilibrium_speed(density, me.set_speed, critical_density, exponent)
    sensitivity = target * (density / critical_density) ** exponent * density
    zoning = target * me.speed * me.set_speed_slope / me.set_speed
    return sensitivity * (ahead.speed - me.speed) + zoning + (target - me.speed) / relaxation


def _speed(arz: Arz, density: float) -> float:
    return float(equilibrium_speed(density, arz.free_speed, arz.critical_density, arz.exponent))


SPEC = Spec(
    name="follow-the-leader",
    label="Follow-the-leader",
    about="Human drivers that follow the ARZ model.",
    colour="#cc79a7",
    screen_colour="#de8cbc",
    dashes=(0, (3, 1.5)),
    marker="v",
    gains=Arz,
    gains_table="arz",
    command=follow_the_leader,
    is_baseline=True,
    continuum="human",
    own_set_speed=lambda scenario: scenario.arz.free_speed,
    entry_gap=lambda scenario, gains, approach: (
        1 / scenario.arz.critical_density,
        min(approach.speed, _speed(scenario.arz, 1 / approach.distance)),
    ),
    steady_speed=lambda scenario, density, length: _speed(scenario.arz, density),
)
