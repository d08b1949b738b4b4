"""The paper's controller (2.34)-(2.36) as it is written, for vehicles in single file."""

from typing import Any, NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws.bidirectional import acceleration, gap_force
from avsim._laws.viscosity import Law, interaction
from avsim._micro.tally import tally_gap
from avsim._scenario.gains import GainsInForce
from avsim._traffic.fleet import Fleet


class Gains(NamedTuple):
    """The controller's constants."""

    law: Law
    friction: float
    max_speed: float


class Platoon(NamedTuple):
    """The arrays of a fleet that these integrators use, front first."""

    x: Floats
    speed: Floats
    acceleration: Floats
    set_speed: Floats
    length: Floats
    tally: Floats


def gains_of(laws: GainsInForce) -> Gains:
    """The constants as kernels take them."""
    return Gains(laws.viscous, laws.controller.friction, laws.controller.max_speed)


def platoon_of(fleet: Fleet) -> Platoon:
    """The fleet as kernels take it."""
    return Platoon(*(getattr(fleet, name) for name in Platoon._fields))


@routine
def accelerate(gains: Gains, gap: Floats, v: Floats, set_speed: Floats, a: Floats) -> None:
    """Fill `a` with the accelerations.

    gap[i] lies ahead of vehicle i. gap[0] closes a ring, and is infinite on an open road.
    """
    n, sigma = v.size, gains.friction
    behind = 0.0
    for i in range(n, -1, -1):
        at = i if i < n else 0
        push, damping = interaction(gains.law, gap[at])
        ahead = gap_force(push, damping, v[at - 1] - v[at], sigma)
        if i < n:
            a[i] = acceleration(ahead - behind, v[i], set_speed[i], gains.max_speed, sigma)
        behind = ahead


@routine
def tally_gaps(cars: Platoon, gap: Floats, first: int, end: int) -> None:
    """Note the gaps ahead of the vehicles from `first` to before `end`."""
    _tally_gap(cars, gap, first, first - 1)
    for i in range(first + 1, end):  # Unsigned indices cannot wrap around, so this vectorises.
        _tally_gap(cars, gap, np.uint64(i), np.uint64(i - 1))


@inline
def _tally_gap(cars: Platoon, gap: Floats, i: Any, ahead: Any) -> None:
    clearance = gap[i] - 0.5 * (cars.length[i] + cars.length[ahead])
    tally_gap(cars.tally, i, clearance, cars.speed[i] - cars.speed[ahead])
