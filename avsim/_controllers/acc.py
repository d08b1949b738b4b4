"""Adaptive cruise control with a constant time gap."""

from typing import Annotated

from avsim._controllers._in_file import Neighbour, Own
from avsim._controllers._spec import Spec
from avsim._input.values import Length, NotNegative, Positive, Rate, RateSquared, Section, Time


class Acc(Section):
    """Adaptive cruise control with a constant time gap."""

    time_gap: Annotated[Time, Positive] = 1.2
    """The time gap to keep."""
    standstill_gap: Annotated[Length, Positive] = 2.0
    """From bumper to bumper."""
    gap_gain: Annotated[RateSquared, Positive] = 0.23
    """The gain on the error of the gap."""
    speed_gain: Annotated[Rate, NotNegative] = 0.8
    """The gain on the speed relative to the vehicle ahead."""
    cruise_gain: Annotated[Rate, Positive] = 0.4
    """The gain on the error from the set speed, on a clear road."""


def acc(
    me: Own,
    ahead: Neighbour,
    behind: Neighbour,
    time_gap: float,
    standstill_gap: float,
    gap_gain: float,
    speed_gain: float,
    cruise_gain: float,
) -> float:
    """Cruise control or a constant time gap, whichever asks for less."""
    spare = ahead.gap - standstill_gap - time_gap * me.speed
    following = gap_gain * spare + speed_gain * (ahead.speed - me.speed)
    return min(cruise_gain * (me.set_speed - me.speed), following)


SPEC = Spec(
    name="acc",
    label="ACC",
    about="Vehicles with adaptive cruise control.",
    colour="#e69f00",
    screen_colour="#f0d650",
    dashes=(0, (1.5, 1.5)),
    marker="^",
    gains=Acc,
    command=acc,
    is_baseline=True,
    entry_gap=lambda scenario, gains, approach: approach.keeping(
        scenario.acc.standstill_gap, scenario.acc.time_gap
    ),
)
