"""The Intelligent Driver Model of Treiber, Hennecke and Helbing."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from avsim._controllers._in_file import TOUCHING, Neighbour, Own
from avsim._controllers._spec import Spec
from avsim._input.values import Acceleration, Length, Number, Positive, Section, Time


class Idm(Section):
    """The Intelligent Driver Model, for human drivers. Its desired speed is the set speed."""

    time_gap: Annotated[Time, Positive] = 1.5
    """T, the time gap that drivers want."""
    standstill_gap: Annotated[Length, Positive] = 2.0
    """s0, from bumper to bumper."""
    acceleration: Annotated[Acceleration, Positive] = 1.0
    """a, the greatest acceleration."""
    deceleration: Annotated[Acceleration, Positive] = 1.5
    """b, the comfortable deceleration."""
    exponent: Annotated[Number, Field(ge=1)] = 4.0
    """δ, how acceleration falls near the desired speed."""


class Driver(NamedTuple):
    """One driver's values of `Idm`."""

    time_gap: float
    standstill_gap: float
    acceleration: float
    deceleration: float
    exponent: float


def idm_acceleration(
    driver: Driver, v: float, set_speed: float, gap: float, speed_ahead: float
) -> float:
    """a (1 - (v/v*)^δ - (g*/g)²), where g* is the gap that the driver wants."""
    time_gap, standstill_gap, acceleration, deceleration, exponent = driver
    dynamic = v * (time_gap - (speed_ahead - v) / (2.0 * math.sqrt(acceleration * deceleration)))
    crowding = (standstill_gap + max(dynamic, 0.0)) / max(gap, TOUCHING)
    ratio = max(v, 0.0) / set_speed
    haste = (ratio * ratio) * (ratio * ratio) if exponent == 4.0 else ratio**exponent
    return acceleration * (1.0 - haste - crowding * crowding)


def idm(
    me: Own,
    ahead: Neighbour,
    behind: Neighbour,
    time_gap: float,
    standstill_gap: float,
    acceleration: float,
    deceleration: float,
    exponent: float,
) -> float:
    """The model behind the one vehicle ahead."""
    driver = Driver(time_gap, standstill_gap, acceleration, deceleration, exponent)
    return idm_acceleration(driver, me.speed, me.set_speed, ahead.gap, ahead.speed)


SPEC = Spec(
    name="idm",
    label="IDM",
    about="Human drivers.",
    colour="#d55e00",
    screen_colour="#f58030",
    dashes=(0, (5, 2)),
    marker="s",
    gains=Idm,
    command=idm,
    is_baseline=True,
    entry_gap=lambda scenario, gains, approach: approach.keeping(
        scenario.idm.standstill_gap, scenario.idm.time_gap
    ),
)
