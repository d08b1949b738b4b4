"""A place at which vehicles enter: the start of an open road, or that of an on-ramp."""

import math
from typing import Any

from avsim._agents.arrivals import Arrivals
from avsim._agents.traffic import Traffic
from avsim._laws.road import lowered
from avsim._micro.engine import same_time
from avsim._scenario.road import Source
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import rules_of

_RETRY = 0.1  # The seconds after which a waiting vehicle tries again.


class Entrance:
    """Vehicles enter in order of arrival. `ramp` is the on-ramp's index, or -1 for the inflow."""

    def __init__(self, traffic: Traffic, source: Source, ramp: int) -> None:
        self._traffic, self._source, self.ramp = traffic, source, ramp
        self._arrivals = Arrivals(traffic.scenario, source, ramp)
        self._rules, self._zones = rules_of(traffic.scenario), traffic.scenario.road.zone_rows()
        self.entered = self.attempts = 0
        self.next_time = traffic.next_sample(self._arrivals.next_after(0.0))
        self._head: tuple[Any, Fleet] | None = None  # The first in the queue, and what it rests on.

    @property
    def waiting(self) -> int:
        """The vehicles that arrived before this instant, and have not been able to enter."""
        before = self._traffic.clock - same_time(self._traffic.clock)
        return max(0, self._arrivals.due_by(before) - self.entered)

    def let_in(self, now: float) -> list[int]:
        """Admit the vehicles that are due and fit. Gives their serials."""
        serials, due = [], self._arrivals.due_by(now)
        while self.entered < due and self._fits(newcomer := self._first_in_queue()):
            serials.append(self._traffic.admit(newcomer))
            self.entered += 1
        later = self.next_time + _RETRY if self.entered < due else self._arrivals.next_after(now)
        self.next_time = self._traffic.next_sample(later)
        return serials

    def _first_in_queue(self) -> Fleet:
        traffic, road = self._traffic, self._traffic.scenario.road
        place = traffic.appeared_at[self.ramp], traffic.laws.controller.set_speed
        if self._head is None or self._head[0] != place:
            newcomer = traffic.newcomer(0.0, self.ramp)
            if self.ramp >= 0:
                newcomer.x[0] = road.on_ramps[self.ramp].start + 0.5 * newcomer.length[0]
            self._head = place, newcomer
        return self._head[1]

    def _fits(self, newcomer: Fleet) -> bool:
        """Whether it can enter now. If so it has its y, and a speed that suits its place."""
        traffic, scenario = self._traffic, self._traffic.scenario
        allowed, _ = lowered(self._zones, newcomer.x[0], newcomer.set_speed[0], scenario.road.ring)
        newcomer.speed[0] = self._source.speed or allowed
        self.attempts += 1
        given = scenario, traffic.laws, traffic.fleet, newcomer, self.attempts
        for y, speed, least_speed in self._rules.entries(*given):
            newcomer.y[0] = y
            if hasattr(traffic.engine, "entry_speed"):
                speed = traffic.settle().entry_speed(newcomer, speed)  # type: ignore[attr-defined]
            if not math.isnan(speed) and speed >= least_speed:
                newcomer.speed[0] = speed
                return True
        return False
