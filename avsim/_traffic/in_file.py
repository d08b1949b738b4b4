"""The `Rules` of single file."""

import numpy as np

from avsim._errors import InputError
from avsim._frame import ACC, BIDIRECTIONAL, FOLLOW_THE_LEADER
from avsim._laws.speed import inertia
from avsim._laws.viscosity import interaction
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet
from avsim._traffic.profile import human_speed
from avsim._traffic.rules import GENTLE, Describe, Entry, approach_speed
from avsim._traffic.traits import Stream, generator


def place(scenario: Scenario, fleet: Fleet, is_generated: bool) -> None:
    """Shift generated vehicles at random."""
    if is_generated:
        shifts = generator(scenario, Stream.POSITIONS).uniform(-1, 1, len(fleet))
        fleet.x += scenario.vehicles.position_spread * shifts


def check_places(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse a gap that is too short."""
    gaps = gaps_ahead(fleet.x, scenario.road.ring)
    is_automated = fleet.controller == BIDIRECTIONAL
    least = fleet.mass / scenario.controller.max_density * (is_automated | np.roll(is_automated, 1))
    bodies = (fleet.length + np.roll(fleet.length, 1)) / 2
    # Closer to the least gap than this, a position's last digit would decide the force.
    for row in np.flatnonzero(gaps <= np.maximum(least * (1 + 1e-9), bodies))[:1]:
        pair = f"{describe(row)} is {gaps[row]:g} m behind {describe((row - 1) % len(fleet))}"
        if least[row] >= bodies[row]:
            reason = f"controller.max_density needs more than {least[row]:g} m"
        else:
            reason = f"their lengths need more than {bodies[row]:g} m"
        around = ", around the ring," if row == 0 else ""
        longer = ", or raise road.length" if scenario.road.ring else ""
        raise InputError(f"{pair}{around} which is too close: {reason}. Move them apart{longer}.")


def entry(
    scenario: Scenario, laws: GainsInForce, fleet: Fleet, newcomer: Fleet, attempt: int
) -> Entry | None:
    """How the newcomer can enter behind the last vehicle, at a speed that suits it."""
    if not len(fleet):
        return Entry(0.0, newcomer.speed[0])
    gap, ahead, wanted = fleet.x[-1] - newcomer.x[0], fleet.speed[-1], newcomer.speed[0]
    bodies, kind = (fleet.length[-1] + newcomer.length[0]) / 2, newcomer.controller[0]
    if gap <= bodies:
        return None
    if fleet.controller[-1] == BIDIRECTIONAL and not _is_gentle(laws, gap, fleet):
        return None
    if kind == BIDIRECTIONAL:
        if gap < laws.viscous.free_gap:  # Viscosity is in range, so the speeds must match.
            newcomer.speed[0] = ahead
            is_free = 0 < ahead < laws.controller.max_speed and _is_gentle(laws, gap, newcomer)
            return Entry(0.0, ahead) if is_free else None
        needed = laws.viscous.free_gap
    elif kind == FOLLOW_THE_LEADER:
        needed, wanted = (
            1 / scenario.arz.critical_density,
            min(wanted, human_speed(scenario, 1 / gap)),
        )
    else:
        driver = scenario.acc if kind == ACC else scenario.idm
        needed = bodies + driver.standstill_gap + driver.time_gap * min(wanted, ahead)
    return Entry(0.0, min(wanted, approach_speed(ahead, gap - needed))) if gap >= needed else None


def _is_gentle(laws: GainsInForce, gap: float, vehicles: Fleet) -> bool:
    """Whether the pressure across a gap is gentle on the last of the `vehicles`."""
    control = laws.controller
    if gap <= laws.pressure.min_gap:
        return False
    with np.errstate(divide="ignore"):
        q = inertia(vehicles.speed[-1], vehicles.set_speed[-1], control.max_speed)
    return bool(control.friction * interaction(laws.pressure, gap)[0] <= GENTLE * min(q, 1.0))
