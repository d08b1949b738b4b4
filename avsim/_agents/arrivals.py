"""When the vehicles of an inflow or an on-ramp want to enter."""

import math

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._scenario.road import Source, source_key
from avsim._scenario.schema import Scenario
from avsim._traffic.traits import Stream, generator

_BLOCK = 1024


class Arrivals:
    """Arrival times, made a block at a time. They depend on the scenario alone."""

    def __init__(self, scenario: Scenario, source: Source, ramp: int) -> None:
        self._scenario, self._ramp, self._is_random = scenario, ramp, source.arrivals == "random"
        demanded = source.cumulative(scenario.duration)[1][-1]
        what = f"The vehicles of {source_key(ramp)}.demand"
        _limits.check_limit(demanded, _limits.DEMAND, what, "Lower it.")
        # A model may be stepped past the scenario's duration.
        self._times, self._demanded = source.cumulative(1e6 * scenario.duration)
        self._blocks = self._before_block = 0
        self._reached = 0.0
        self._block: Floats = np.empty(0)

    def due_by(self, time: float) -> int:
        """The arrivals up to `time`, which may not fall from call to call."""
        while not self._block.size or self._block[-1] <= time:
            self._draw_block()
        return self._before_block + int(np.searchsorted(self._block, time, side="right"))

    def next_after(self, time: float) -> float:
        """The time of the first arrival after `time`, or infinity."""
        due = self.due_by(time)
        return float(self._block[due - self._before_block])

    def _draw_block(self) -> None:
        """In units of cumulative demand, arrivals come at ½, 1½, ..., or at random at rate 1."""
        self._before_block += self._block.size
        if self._is_random:
            rng = generator(self._scenario, Stream.ARRIVALS, self._blocks, self._ramp)
            levels = self._reached + np.cumsum(rng.exponential(size=_BLOCK))
        else:
            levels = self._before_block + np.arange(_BLOCK, dtype=float) + 0.5
        self._blocks, self._reached = self._blocks + 1, levels[-1]
        self._block = np.interp(levels, self._demanded, self._times, right=math.inf)
