"""The limits that vehicles must keep to when they are put on the road."""

from collections.abc import Callable

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._frame import BIDIRECTIONAL, LANE_FREE
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

# Names the vehicle at an index as the user knows it, such as "start.csv, line 4".
Describe = Callable[[int], str]


def check_fleet(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse vehicles that the model's state space does not hold."""
    check_vehicles(scenario, fleet, describe)
    if scenario.is_lane_free:
        from avsim._traffic.placement import check_plane

        check_plane(scenario, fleet, describe)
    else:
        _check_gaps(scenario, fleet, describe)


def check_vehicles(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse what is wrong with a vehicle whatever its neighbours are."""
    limit, road = scenario.controller.max_speed, scenario.road
    is_bound = np.isin(fleet.controller, (BIDIRECTIONAL, LANE_FREE))
    between = f"above 0 and below controller.max_speed ({limit * 3.6:g} km/h)"
    end = road.length if road.length and not road.ring else 1e12
    speed, set_speed = fleet.speed, fleet.set_speed
    rules = [
        ("x", (fleet.x > -1e12) & (fleet.x < end), f"before the road's end at {end:g} m"),
        ("speed", ~is_bound | (speed > 0) & (speed < limit), between),
        ("speed", (speed >= 0) & (speed < np.inf), "0 or more"),
        ("set_speed", ~is_bound | (set_speed > 0) & (set_speed < limit), between),
        ("set_speed", (set_speed > 0) & (set_speed < np.inf), "above 0"),
        ("length", fleet.length > 0, "above 0"),
        ("width", fleet.width > 0, "above 0"),
    ]
    for column, is_good, wanted in rules:
        for row in np.flatnonzero(~is_good)[:1]:
            value = getattr(fleet, column)[row]
            shown = f"{value:g} m/s ({value * 3.6:g} km/h)" if "speed" in column else f"{value:g} m"
            raise InputError(f"{describe(row)}: {column} is {shown}. Make it {wanted}.")


def gaps_ahead(x: Floats, ring: float) -> Floats:
    """The distance to the vehicle ahead in single file; infinite for an open road's leader."""
    return np.concatenate([x[-1:] + (ring or np.inf), x[:-1]]) - x


def _check_gaps(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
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
