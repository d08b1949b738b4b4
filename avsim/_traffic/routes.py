"""Which off-ramp each vehicle makes for."""

import numpy as np

from avsim._arrays import Ints
from avsim._numerics.noise import uniforms
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet


def choose_exits(scenario: Scenario, fleet: Fleet, rows: Ints) -> None:
    """Fill in `exit` and `turn_x` of these vehicles, from the ramps ahead: on a ring, for one lap.

    A vehicle draws once for each ramp that it comes to, and makes for the first that wins.
    """
    ramps, ring = scenario.road.off_ramps, scenario.road.ring
    if not ramps:
        return
    start, end, share = np.array([(ramp.start, ramp.end, ramp.share) for ramp in ramps]).T
    x = fleet.x[rows, None]  # A row for each vehicle, and a column for each ramp.
    laps = np.floor((x - end) / ring) + 1 if ring else np.zeros((rows.size, end.size))
    passages = laps.astype(np.int64) * end.size + np.arange(end.size)
    draws = uniforms(scenario.seed, fleet.serial[rows, None], passages)
    ends = end + ring * laps
    won = np.where((start + ring * laps > x) & (draws < share), ends, np.inf)
    has_exit = won.min(axis=1) < np.inf
    fleet.exit[rows] = np.where(has_exit, won.argmin(axis=1), -1)
    fleet.turn_x[rows] = np.where(has_exit, won.min(axis=1), ends.max(axis=1) if ring else np.inf)
