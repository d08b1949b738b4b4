"""What each agent measures, and the default observation that is made from it."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import kernel
from avsim._laws.road import lowered
from avsim._laws.route import Roadway, guides, roadway_of, route_of
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

BOUND = 5.0  # No number of the default observation is larger, either way.
_ALONG, _ACROSS = 10.0, 2.0  # m/s: the units of speed differences.
_MEASURES = 10  # `Situation`'s fields from x to gap.


class _Reach(NamedTuple):
    sight: float
    neighbours: int  # Each way.
    usual_speed: float
    has_width: bool


class Senses:
    """Measures the traffic of one scenario. `size` is the length of the default observation."""

    def __init__(self, scenario: Scenario, sight: float, neighbours: int) -> None:
        has_width = scenario.road.layout.has_width
        self.size = 11 + 10 * neighbours if has_width else 4 + 6 * neighbours
        self._road, self._zones = roadway_of(scenario.road), scenario.road.zone_rows()
        self._reach = _Reach(sight, neighbours, float(scenario.controller.set_speed), has_width)

    def read(self, fleet: Fleet, rows: Ints) -> tuple[Floats, np.ndarray]:
        """For each of these vehicles, a row of measures and its default observation."""
        measures = np.empty((rows.size, _MEASURES))
        seen = np.zeros((rows.size, self.size), np.float32)
        motion = fleet.x, fleet.y, fleet.speed, fleet.heading
        traits = fleet.set_speed, fleet.length, fleet.width, fleet.ramp, fleet.exit
        _look(self._reach, self._road, self._zones, motion, traits, rows, measures, seen)
        return measures, seen


@kernel
def _look(
    reach: _Reach,
    road: Roadway,
    zones: Floats,
    motion: tuple[Floats, Floats, Floats, Floats],
    traits: tuple[Floats, Floats, Floats, Ints, Ints],
    rows: Ints,
    measures: Floats,
    seen: np.ndarray,
) -> None:
    x, y, speed, heading = motion
    set_speed, length, width, on_ramp, off_ramp = traits
    sight, count, breadth = reach.sight, reach.neighbours, 2.0 * road.half_width
    vx, vy = np.empty(x.size), np.empty(x.size)
    for j in range(x.size):
        vx[j], vy[j] = speed[j] * math.cos(heading[j]), speed[j] * math.sin(heading[j])
    # The nearest ahead and behind, in order, with a spare place for the one that drops out.
    nearest, apart = np.zeros((2, count + 1), np.int64), np.empty((2, count + 1))
    for agent in range(rows.size):
        i, out = rows[agent], seen[agent]
        gap, leader = math.inf, i
        apart[:] = math.inf
        for j in range(x.size):
            dx = x[j] - x[i]
            if road.ring > 0.0:
                dx -= road.ring * math.floor(dx / road.ring + 0.5)
            if j == i or abs(dx) > sight:
                continue
            is_in_path = not reach.has_width or abs(y[j] - y[i]) < 0.5 * (width[i] + width[j])
            between = dx - 0.5 * (length[i] + length[j])
            if dx >= 0.0 and is_in_path and between < gap:
                gap, leader = between, j
            side, k = int(dx < 0.0), count
            while k > 0 and apart[side, k - 1] > abs(dx):
                nearest[side, k], apart[side, k] = nearest[side, k - 1], apart[side, k - 1]
                k -= 1
            nearest[side, k], apart[side, k] = j, abs(dx)

        wanted = lowered(zones, x[i], set_speed[i], road.ring)[0]
        route = route_of(road, x[i], y[i], on_ramp[i], off_ramp[i])
        left, right = guides(road, route, x[i])
        own = x[i], y[i], vx[i], vy[i], wanted, length[i], width[i], left, right, gap
        for k in range(_MEASURES):
            measures[agent, k] = own[k]

        out[0], out[1] = vx[i] / reach.usual_speed, (wanted - vx[i]) / _ALONG
        out[2], out[3] = min(gap / sight, 1.0), (vx[leader] - vx[i]) / _ALONG
        at = 4
        if reach.has_width:
            out[4], at = vy[i] / _ACROSS, 11
            for k in range(3):
                left, right = guides(road, route, x[i] + 0.5 * k * sight)
                out[5 + 2 * k] = (left - y[i] - 0.5 * width[i]) / breadth
                out[6 + 2 * k] = (y[i] - right - 0.5 * width[i]) / breadth
        for side in range(2):
            for k in range(count):
                if apart[side, k] < math.inf:
                    j = nearest[side, k]
                    out[at], out[at + 1] = 1.0, (1 - 2 * side) * apart[side, k] / sight
                    out[at + 2] = (vx[j] - vx[i]) / _ALONG
                    if reach.has_width:
                        out[at + 3] = (y[j] - y[i]) / breadth
                        out[at + 4] = (vy[j] - vy[i]) / _ACROSS
                at += 5 if reach.has_width else 3
        for k in range(out.size):
            out[k] = min(max(out[k], -BOUND), BOUND)
