"""Where vehicles come and go: the two ends of an open road, and the ramps."""

import math

import numpy as np

from avsim._agents.entrance import Entrance
from avsim._agents.traffic import Arrays, Traffic
from avsim._arrays import Ints
from avsim._micro.engine import same_time
from avsim._traffic.routes import choose_exits

_HARDEST = 10.0  # m/s²: no vehicle is taken to reach its exit sooner than this allows.
_NOBODY = np.empty(0, dtype=np.int64)


class Boundary:
    """Keeps its own times, so that recording and the mesa step have no effect on it."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._road = traffic, traffic.scenario.road
        sources = traffic.scenario.sources
        self._entrances = [Entrance(traffic, source, ramp) for ramp, source in sources.items()]
        self._end = 0.0 if self._road.ring else self._road.length or 0.0
        self._next_exit = 1.0 if self._end else math.inf
        self._taken, self._missed = np.zeros((2, len(self._road.off_ramps)), dtype=np.int64)
        self._plan_turns()
        self._schedule()

    @property
    def waiting(self) -> int:
        """The vehicles that arrived before this instant, and have not been able to enter."""
        return sum(entrance.waiting for entrance in self._entrances)

    def counts_by_place(self) -> dict[str, int]:
        """The counts for the main road and for each ramp, on a road that has ramps."""
        traffic, counts = self._traffic, dict[str, int]()
        queues = {entrance.ramp: entrance.waiting for entrance in self._entrances}
        for ramp in range(-1, len(self._road.on_ramps)):
            place = f"on_ramp_{ramp}" if ramp >= 0 else "main"
            entered, waiting = traffic.appeared_at[ramp], queues.get(ramp, 0)
            counts |= {f"due_{place}": entered + waiting, f"entered_{place}": entered}
            counts[f"waiting_{place}"] = waiting
        counts["left_main"] = traffic.left - int(self._taken.sum())
        for ramp, (taken, missed) in enumerate(zip(self._taken, self._missed, strict=True)):
            counts |= {f"left_off_ramp_{ramp}": int(taken), f"missed_off_ramp_{ramp}": int(missed)}
        return counts

    def leaving(self) -> Ints:
        """The indices of those that leave now: by a ramp, or each second by the road's end."""
        now, rows = self._now(), _NOBODY
        if self._road.off_ramps and min(self._next_turn, self._next_exit) <= now:
            rows = self._turning_off()
            self._plan_turns()
        if self._next_exit <= now:
            self._next_exit += 1.0
            rows = np.union1d(rows, np.flatnonzero(self._traffic.fleet.x >= self._end))
        self._schedule()
        return rows

    def let_in(self) -> list[int]:
        """Admit the vehicles that are due and fit. Gives their serials."""
        now, serials = self._now(), []
        for entrance in self._entrances:
            if entrance.next_time <= now:
                serials += entrance.let_in(now)
        self._schedule()
        return serials

    def state(self) -> Arrays:
        """All that is needed to go on exactly."""
        entrances = [(each.entered, each.attempts, each.next_time) for each in self._entrances]
        return {
            "entrances": np.array(entrances, dtype=float),
            "exit_times": np.array([self._next_exit, self._next_turn]),
            "exit_counts": np.array([self._taken, self._missed]),
        }

    def restore(self, state: Arrays) -> None:
        """Go on from a `state`."""
        for each, values in zip(self._entrances, state["entrances"].tolist(), strict=True):
            each.entered, each.attempts, each.next_time = int(values[0]), int(values[1]), values[2]
        self._next_exit, self._next_turn = state["exit_times"].tolist()
        self._taken, self._missed = state["exit_counts"].copy()
        self._schedule()

    def _turning_off(self) -> Ints:
        """Those at the end of their off-ramp who are on it. The others there choose again."""
        fleet, side = self._traffic.fleet, -0.5 * self._road.width
        rows = np.flatnonzero(fleet.x >= fleet.turn_x)
        if not rows.size:
            return rows
        ramps, y = fleet.exit[rows], fleet.y[rows]
        widths = np.array([*(ramp.width for ramp in self._road.off_ramps), 0.0])
        leaves = (y < side) & (y >= side - widths[ramps])
        misses = ~leaves & (ramps >= 0)
        np.add.at(self._taken, ramps[leaves], 1)
        np.add.at(self._missed, ramps[misses], 1)
        fleet.missed_exits[rows[misses]] += 1
        if not leaves.all():
            choose_exits(self._traffic.scenario, fleet, rows[~leaves])
            self._traffic.is_changed = True
        return rows[leaves]

    def _plan_turns(self) -> None:
        """Look again at the first sample at which a vehicle could turn off, or in a second."""
        self._next_turn = math.inf
        if self._road.off_ramps:
            traffic, fleet = self._traffic, self._traffic.fleet
            way = fleet.turn_x - fleet.x
            way, speed = way[way > 0], fleet.speed[way > 0]
            wait = ((np.sqrt(speed**2 + 2 * _HARDEST * way) - speed) / _HARDEST).min(initial=1.0)
            self._next_turn = traffic.next_sample(traffic.clock + max(wait, 1e-6))

    def _schedule(self) -> None:
        """Note when something is next to be done. The model asks in every step."""
        entries = (entrance.next_time for entrance in self._entrances)
        self.next_time = min(self._next_exit, self._next_turn, *entries)

    def _now(self) -> float:
        return self._traffic.clock + same_time(self._traffic.clock)
