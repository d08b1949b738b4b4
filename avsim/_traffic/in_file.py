"""The `Rules` of single file."""

import numpy as np

from avsim._controllers import flags, spec_of
from avsim._controllers._spec import Approach
from avsim._errors import InputError
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import Describe, Entry, approach_speed
from avsim._traffic.traits import Stream, generator


def place(scenario: Scenario, fleet: Fleet, is_generated: bool) -> None:
    """Shift generated vehicles at random."""
    if is_generated:
        shifts = generator(scenario, Stream.POSITIONS).uniform(-1, 1, len(fleet))
        fleet.x += scenario.vehicles.position_spread * shifts


def check_places(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse a gap that is too short."""
    gaps = gaps_ahead(fleet.x, scenario.road.ring)
    is_automated = flags("is_fluid")[fleet.controller]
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


def entries(
    scenario: Scenario, laws: GainsInForce, fleet: Fleet, newcomer: Fleet, attempt: int
) -> list[Entry]:
    """How the newcomer can enter behind the last vehicle, at a speed that suits it."""
    if not len(fleet):
        return [Entry(0.0, newcomer.speed[0])]
    gap, ahead, wanted = fleet.x[-1] - newcomer.x[0], fleet.speed[-1], newcomer.speed[0]
    bodies = (fleet.length[-1] + newcomer.length[0]) / 2
    last, own = spec_of(fleet.controller[-1]), spec_of(newcomer.controller[0])
    if gap <= bodies or not last.tolerates(laws, gap, ahead, fleet.set_speed[-1]):
        return []
    approach = Approach(gap, bodies, wanted, newcomer.set_speed[0], ahead)
    needed, wanted = own.entry_gap(scenario, laws, approach)
    return [Entry(0.0, min(wanted, approach_speed(ahead, gap - needed)))] if gap >= needed else []
