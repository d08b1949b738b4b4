"""The limits that vehicles must keep to when they are put on the road."""

import numpy as np

from avsim._arrays import Floats
from avsim._controllers import flags
from avsim._errors import InputError
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import Describe, rules_of


def check_fleet(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse vehicles that the model's state space does not hold."""
    check_vehicles(scenario, fleet, describe)
    rules_of(scenario).check_places(scenario, fleet, describe)


def check_vehicles(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse what is wrong with a vehicle whatever its neighbours are."""
    limit, road = scenario.controller.max_speed, scenario.road
    is_bound = flags("is_bounded")[fleet.controller]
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
