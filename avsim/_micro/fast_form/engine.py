"""The engine for the fast form. Platoons that are far apart take their own steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._micro.engine import Halt
from avsim._micro.fast_form import bdf, march, windows
from avsim._micro.general_form import gains_of, platoon_of
from avsim._micro.tally import COLLISION_TIME, GAP
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet

# The errors allowed in one step for a tolerance of 1, in m and m/s.
_POSITION_ERROR, _SPEED_ERROR = 100.0, 1000.0
_GROUP_SIZE = 128  # Fewer vehicles than this do not repay steps of their own.
# Groups are made where neither could reach the other within the first of these times, in seconds,
# and joined once one could within the second.
_PART_AT, _JOIN_AT = 1.5, 1.0


class FastFormEngine:
    """See `Engine`."""

    name = "fast form"

    def __init__(self, scenario: Scenario) -> None:
        self._ring, tolerance = scenario.road.ring, scenario.solver.tolerance
        self._tolerances = _POSITION_ERROR * tolerance, _SPEED_ERROR * tolerance
        self.steps = 0

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        n, gap = len(fleet), gaps_ahead(fleet.x, self._ring)
        self._take_up(fleet, laws, time)
        phi = np.empty(n)
        if n:
            march.begin(self._gains, self._cars, gap, phi)
        fleet.command[:] = fleet.acceleration
        bounds = self._groups(gap) if n else np.zeros(1, dtype=np.int64)
        gap[bounds[1:-1]] = np.inf
        controls = np.zeros((bounds.size - 1, bdf.CONTROLS))
        differences = np.zeros((bdf.MAX_ORDER + 1, n))
        self._remember(bdf.Memory(gap, np.zeros(n), phi, differences, bounds, controls))

    def advance(self, start: float, stop: float) -> Halt | None:
        clock, end = start - self._epoch, stop - self._epoch
        halt = self._advance_apart(clock, end) if self._memory.bounds.size > 2 else self._move(end)
        self._fleet.command[:] = self._fleet.acceleration
        return halt

    def state(self) -> dict[str, NDArray[Any]]:
        return self._memory._asdict() | {"epoch": np.array(self._epoch)}

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        self._take_up(fleet, laws, float(state["epoch"]))
        self._remember(bdf.Memory(*(state[name].copy() for name in bdf.Memory._fields)))

    def _take_up(self, fleet: Fleet, laws: GainsInForce, epoch: float) -> None:
        self._fleet, self._gains, self._cars = fleet, gains_of(laws), platoon_of(fleet)
        self._epoch = epoch

    def _remember(self, memory: bdf.Memory) -> None:
        self._memory = memory
        work = np.zeros((bdf.WORK_ROWS, np.diff(memory.bounds).max(initial=0) + 2))
        self._system = bdf.System(self._gains, self._cars, memory, work, self._tolerances)
        self._room = windows.make_room(self._system)

    def _move(self, end: float) -> Halt | None:
        outcome = march.BUSY
        while outcome == march.BUSY:
            outcome, steps = march.advance(self._system, self._room, end)
            self.steps += steps
        return None if outcome == march.DONE else self._halt(outcome)

    def _halt(self, group: int) -> Halt:
        memory, law = self._memory, self._gains.law
        first, end = memory.bounds[group : group + 2]
        time, row = (
            self._epoch + memory.controls[group, bdf.CLOCK],
            first + memory.gap[first:end].argmin(),
        )
        if memory.gap[row] < law.min_gap * (1 + 1e-6):
            cause = (
                "the gap is within rounding of 1/max_density. Raise controller.viscosity, or use "
                'viscosity_law = "barrier", which keeps vehicles further from it.'
            )
            return Halt(time, ((row - 1) % len(self._fleet), row), cause)
        row = first + np.abs(self._fleet.acceleration[first:end]).argmax()
        cause = (
            "the step fell below the clock's precision. Raise solver.tolerance, or soften the "
            "start."
        )
        return Halt(time, (row,), cause)

    def _seconds_apart(self, gap: Floats) -> Floats:
        """The least time in which these gaps could close to the range of interaction."""
        return (gap - self._gains.law.free_gap) / self._gains.max_speed

    def _groups(self, gap: Floats) -> Ints:
        is_cut = (self._seconds_apart(gap) >= _PART_AT) & (self._ring == 0)
        cuts = np.flatnonzero(is_cut[: gap.size - _GROUP_SIZE // 2])
        blocks, firsts = np.unique(cuts // _GROUP_SIZE, return_index=True)
        return np.concatenate([[0], cuts[firsts[blocks > 0]], [gap.size]]).astype(np.int64)

    def _advance_apart(self, clock: float, end: float) -> Halt | None:
        """Move the groups, each time for no longer than they are sure to stay out of range."""
        cars = self._cars
        while clock < end:
            horizon = self._join_groups()
            before = [array.copy() for array in cars[:3]]
            rounds = np.ceil((end - clock) / horizon)
            until = clock + (end - clock) / rounds if rounds > 1 else end
            if halt := self._move(until):
                for array, saved in zip(cars[:3], before, strict=True):
                    array[:] = saved  # The groups' clocks differ, so go back to when they agreed.
                return Halt(self._epoch + clock, halt.rows, halt.cause)
            clock = until
            self._tally_between_groups()
        return None

    def _join_groups(self) -> float:
        """Join groups that come near. Gives the time for which the rest stay apart."""
        memory, x = self._memory, self._fleet.x
        heads = memory.bounds[1:-1]
        gap = x[heads - 1] - x[heads]
        seconds = self._seconds_apart(gap)
        is_near = seconds < _JOIN_AT
        if is_near.any():
            memory.gap[heads[is_near]] = gap[is_near]
            memory.controls[:-1][is_near, bdf.ORDER] = 0
            is_kept = np.concatenate([[True], ~is_near, [True]])
            bounds, controls = memory.bounds[is_kept], memory.controls[is_kept[:-1]]
            self._remember(memory._replace(bounds=bounds, controls=controls))
        return seconds[~is_near].min(initial=np.inf)

    def _tally_between_groups(self) -> None:
        cars, heads = self._cars, self._memory.bounds[1:-1]
        bodies = (cars.length[heads - 1] + cars.length[heads]) / 2
        clearance = cars.x[heads - 1] - cars.x[heads] - bodies
        closing = np.maximum(cars.speed[heads] - cars.speed[heads - 1], 0.0)
        with np.errstate(divide="ignore"):
            for row, values in ((GAP, clearance), (COLLISION_TIME, clearance / closing)):
                cars.tally[row, heads] = np.minimum(cars.tally[row, heads], values)
