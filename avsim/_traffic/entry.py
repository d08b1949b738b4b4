"""Whether, and how fast, a vehicle may enter behind a single file."""

import math

import numpy as np

from avsim._frame import ACC, BIDIRECTIONAL, FOLLOW_THE_LEADER
from avsim._laws.speed import inertia
from avsim._laws.viscosity import interaction
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.profile import human_speed

_GENTLE = 1.0  # m/s²: an entry forces no harder a reaction than this.


def free_entry(scenario: Scenario, laws: GainsInForce, fleet: Fleet, newcomer: Fleet) -> bool:
    """Whether the newcomer can enter now. If so, its speed is lowered to suit the vehicle ahead."""
    if not len(fleet):
        return True
    gap, ahead, wanted = fleet.x[-1] - newcomer.x[0], fleet.speed[-1], newcomer.speed[0]
    bodies, kind = (fleet.length[-1] + newcomer.length[0]) / 2, newcomer.controller[0]
    if gap <= bodies:
        return False
    if fleet.controller[-1] == BIDIRECTIONAL and not _is_gentle(laws, gap, fleet):
        return False
    if kind == BIDIRECTIONAL:
        if gap < laws.viscous.free_gap:  # Viscosity is in range, so the speeds must match.
            newcomer.speed[0] = ahead
            return 0 < ahead < laws.controller.max_speed and _is_gentle(laws, gap, newcomer)
        needed = laws.viscous.free_gap
    elif kind == FOLLOW_THE_LEADER:
        needed, wanted = (
            1 / scenario.arz.critical_density,
            min(wanted, human_speed(scenario, 1 / gap)),
        )
    else:
        driver = scenario.acc if kind == ACC else scenario.idm
        needed = bodies + driver.standstill_gap + driver.time_gap * min(wanted, ahead)
    if gap < needed:
        return False
    # It can slow to the speed ahead within the room that it has to spare.
    newcomer.speed[0] = min(wanted, math.sqrt(ahead**2 + 2 * _GENTLE * (gap - needed)))
    return True


def _is_gentle(laws: GainsInForce, gap: float, vehicles: Fleet) -> bool:
    """Whether the pressure across a gap is gentle on the last of the `vehicles`."""
    control = laws.controller
    if gap <= laws.pressure.min_gap:
        return False
    with np.errstate(divide="ignore"):
        q = inertia(vehicles.speed[-1], vehicles.set_speed[-1], control.max_speed)
    return bool(control.friction * interaction(laws.pressure, gap)[0] <= _GENTLE * min(q, 1.0))
