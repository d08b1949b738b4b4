"""How well a road serves its demand: throughput, delay and queues, for vehicles and for fields."""

import math

import numpy as np

from avsim._arrays import Bools, Floats
from avsim._laws.bodies import road_at
from avsim._scenario.road import Road

QUEUING = 0.5  # Traffic below this share of the speed that it wants is in a queue.
_SPEEDING_UP = (0.0, 100.0, 200.0, 300.0)  # m back, where a lower limit still explains a low speed.
_THIN = 5e-3  # veh/m. Thinner traffic is no queue, however slow.


def wanted_speeds(road: Road, x: Floats, set_speed: Floats | float) -> Floats:
    """The set speed at each place, or a zone's lower limit."""
    speeds = np.full(x.shape, set_speed, dtype=float)
    return road_at(road.zone_rows(), np.array(x), speeds, road.ring)[0] if road.zones else speeds


def time_losing(vehicles: Floats | float, speed: Floats, wanted: Floats) -> float:
    """The seconds that these vehicles together lose in each second, against their wanted speeds."""
    return float(np.sum(vehicles * (1 - speed / wanted)))


def delay(times: Floats, losing: Floats, waiting: Floats, served: float) -> float:
    """The time lost on the road and waiting to enter it, for each of the vehicles `served`."""
    return float(np.trapezoid(losing + waiting, times) / served) if served > 0 else math.nan


def throughput(times: Floats, left: Floats) -> float:
    """The rate at which vehicles leave, from the first one's exit on. `left` counts them so far."""
    if not left[-1] >= 2:
        return math.nan
    row = int(np.argmax(left >= 0.5))
    first = np.interp(0.5, left[max(row - 1, 0) : row + 1], times[max(row - 1, 0) : row + 1])
    return float((left[-1] - 0.5) / (times[-1] - first)) if first < times[-1] else math.nan


def is_queuing(road: Road, x: Floats, density: Floats, speed: Floats, set_speed: float) -> Bools:
    """Whether each cell is part of a queue. Traffic that speeds up after a zone is not."""
    lately = np.min([wanted_speeds(road, x - back, set_speed) for back in _SPEEDING_UP], axis=0)
    return (density > _THIN) & (speed < QUEUING * lately)
