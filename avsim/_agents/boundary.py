"""The two ends of an open road with a length: inflow and outflow."""

import math

import numpy as np

from avsim._agents.arrivals import Arrivals
from avsim._agents.traffic import Arrays, Traffic
from avsim._arrays import Ints
from avsim._errors import InputError
from avsim._laws.road import lowered
from avsim._micro.engine import same_time
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import rules_of

_RETRY = 0.1  # The seconds after which a waiting vehicle tries again.


class Boundary:
    """Keeps its own times, so that recording and the mesa step have no effect on it."""

    def __init__(self, traffic: Traffic) -> None:
        scenario = traffic.scenario
        self._traffic, self._inflow = traffic, scenario.inflow
        self._arrivals = Arrivals(scenario, self._inflow) if self._inflow else None
        self._end = 0.0 if scenario.road.ring else scenario.road.length or 0.0
        self.entered = self._attempts = 0
        self._next_entry = self._arrivals.next_after(0.0) if self._arrivals else math.inf
        self._next_exit = 1.0 if self._end else math.inf
        self._schedule()
        if self._inflow and (self._inflow.speed or 0) >= scenario.speed_limit:
            raise InputError("inflow.speed: keep it below controller.max_speed.")

    @property
    def waiting(self) -> int:
        """The vehicles that arrived before this instant, and have not been able to enter."""
        before = self._traffic.clock - same_time(self._traffic.clock)
        return max(0, self._arrivals.due_by(before) - self.entered) if self._arrivals else 0

    def leaving(self) -> Ints:
        """The indices of the vehicles that leave now: each whole second, all past the end."""
        if self._next_exit > self._now():
            return np.empty(0, dtype=np.int64)
        self._next_exit += 1.0
        self._schedule()
        return np.flatnonzero(self._traffic.fleet.x >= self._end)

    def let_in(self) -> list[int]:
        """Admit, in order of arrival, the vehicles that are due and fit. Gives their serials."""
        if not self._arrivals or self._next_entry > self._now():
            return []
        serials, due = [], self._arrivals.due_by(self._now())
        while self.entered < due and self._fits(newcomer := self._traffic.newcomer(0.0)):
            self._traffic.admit(newcomer)
            self.entered += 1
            serials.append(newcomer.serial.item())
        if self.entered < due:
            self._next_entry += _RETRY
        else:
            self._next_entry = self._arrivals.next_after(self._now())
        self._schedule()
        return serials

    def state(self) -> Arrays:
        """All that is needed to go on exactly."""
        values = [self.entered, self._attempts, self._next_entry, self._next_exit]
        return {"boundary": np.array(values, dtype=float)}

    def restore(self, state: Arrays) -> None:
        """Go on from a `state`."""
        entered, attempts, self._next_entry, self._next_exit = state["boundary"].tolist()
        self.entered, self._attempts = int(entered), int(attempts)
        self._schedule()

    def _schedule(self) -> None:
        """Note when something is next to be done. The model asks in every step."""
        self.next_time = min(self._next_entry, self._next_exit)

    def _now(self) -> float:
        return self._traffic.clock + same_time(self._traffic.clock)

    def _fits(self, newcomer: Fleet) -> bool:
        traffic, scenario = self._traffic, self._traffic.scenario
        allowed, _ = lowered(scenario.road.zone_rows(), 0.0, newcomer.set_speed[0], 0.0)
        newcomer.speed[0] = (self._inflow and self._inflow.speed) or allowed
        self._attempts += 1
        rules = rules_of(scenario)
        entry = rules.entry(scenario, traffic.laws, traffic.fleet, newcomer, self._attempts)
        if entry:
            newcomer.y[0], newcomer.speed[0] = entry
        return entry is not None
