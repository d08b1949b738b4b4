"""The paper's controller, (2.34)-(2.36). Its gains are the table `[controller]`.

Its viscosity law is a table and no number, so engines call it by name and not as a `command`.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from avsim._arrays import Floats
from avsim._controllers._spec import GENTLE, Approach, Spec
from avsim._jit import inline
from avsim._laws.bidirectional import acceleration, gap_force
from avsim._laws.speed import inertia
from avsim._laws.viscosity import Law, interaction

if TYPE_CHECKING:
    from avsim._scenario.gains import GainsInForce
    from avsim._scenario.schema import Scenario

# An imperfect vehicle follows the law up to this share of the way from its limits.
MARGIN = 1e-3
EMERGENCY_BRAKING = 9.81  # m/s², where no max_deceleration is given.

Gap = tuple[float, float]  # The distance between two centres, and the rate at which it grows.


@inline
def exact(p: Any, tables: Floats, v: float, set_speed: float, ahead: Gap, behind: Gap) -> float:
    """The acceleration under the gains `p`. It is not finite outside the state space (2.37)."""
    if not 0.0 < v < p.max_speed:
        return math.nan
    force = _force(p, tables, ahead)
    if p.rear_weight > 0.0:
        force -= p.rear_weight * _force(p, tables, behind)
    return acceleration(force, v, set_speed, p.max_speed, p.friction)


@inline
def continued(p: Any, tables: Floats, v: float, set_speed: float, ahead: Gap, behind: Gap) -> float:
    """The law inside its margins, and a continuation of it for an imperfect vehicle beyond them."""
    slowest, fastest, near = margins(p, set_speed)
    inside = min(max(v, slowest), fastest)
    front, rear = (max(ahead[0], near), ahead[1]), (max(behind[0], near), behind[1])
    result = exact(p, tables, inside, set_speed, front, rear) - p.friction * max(v - inside, 0.0)
    if ahead[0] < near:
        braking = p.max_deceleration if p.max_deceleration < math.inf else EMERGENCY_BRAKING
        depth = min((near - ahead[0]) / (near - p.min_gap), 1.0)
        result -= depth * max(result + braking, 0.0)
    return result


@inline
def bounded(p: Any, command: float, v: float, age: float) -> float:
    """A command that takes `age` seconds to act, within what the range of speeds has room for.

    Unbounded, the law's push at a short distance would throw a late vehicle to any speed at all.
    A limit on acceleration or braking takes the place of the bound on its side.
    """
    room = p.max_speed - v
    if p.max_acceleration == math.inf:
        command = min(command, max(room / age, min(EMERGENCY_BRAKING, 100.0 * room)))
    if p.max_deceleration == math.inf:
        command = max(command, -max(v / age, EMERGENCY_BRAKING))
    return command


@inline
def is_outside(p: Any, v: float, set_speed: float, ahead: Gap, behind: Gap) -> bool:
    """Whether `continued` differs from the law."""
    slowest, fastest, near = margins(p, set_speed)
    is_near = ahead[0] < near or (p.rear_weight > 0.0 and behind[0] < near)
    return is_near or not slowest <= v <= fastest


@inline
def margins(p: Any, set_speed: float) -> tuple[float, float, float]:
    """The least speed, the greatest speed and the least distance at which the law is followed."""
    fastest = p.max_speed - MARGIN * (p.max_speed - set_speed)
    return MARGIN * set_speed, fastest, p.min_gap + MARGIN * (p.free_gap - p.min_gap)


@inline
def _force(p: Any, tables: Floats, gap: Gap) -> float:
    distance, opening = gap
    if distance >= p.free_gap:
        return 0.0
    push, damping = interaction(Law(tables[0], p.free_gap, p.min_gap, p.viscous_scale), distance)
    if not p.one_law:
        push = interaction(Law(tables[1], p.free_gap, p.min_gap, p.pressure_scale), distance)[0]
    return gap_force(push, damping, opening, p.friction)


def _tolerates(gains: "GainsInForce", distance: float, speed: float, set_speed: float) -> bool:
    """Whether the pressure across this distance is gentle on a vehicle."""
    control = gains.controller
    if distance <= gains.pressure.min_gap:
        return False
    with np.errstate(divide="ignore"):
        q = inertia(np.float64(speed), set_speed, control.max_speed)
    return bool(control.friction * interaction(gains.pressure, distance)[0] <= GENTLE * min(q, 1.0))


def _entry_gap(_: "Scenario", gains: "GainsInForce", approach: Approach) -> tuple[float, float]:
    distance, speed = approach.distance, approach.speed_ahead
    if distance >= gains.viscous.free_gap:
        return gains.viscous.free_gap, approach.speed
    # Viscosity is in range, so the speeds must match.
    can_match = 0 < speed < gains.controller.max_speed
    has_room = can_match and _tolerates(gains, distance, speed, approach.set_speed)
    return distance if has_room else math.inf, speed


SPEC = Spec(
    name="bidirectional",
    label="Bidirectional",
    about="Automated vehicles in single file.",
    colour="#0072b2",
    screen_colour="#56b4e9",
    defaults={},
    is_bounded=True,
    has_forces=True,
    continuum="automated",
    set_speed_limit=lambda control: control.max_speed,
    entry_gap=_entry_gap,
    tolerates=_tolerates,
)
