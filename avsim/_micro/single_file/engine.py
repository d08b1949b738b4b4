"""The engine for every single-file case that the fast form does not cover."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim import _limits
from avsim._arrays import Ints
from avsim._micro.engine import Halt
from avsim._micro.single_file import march as outcomes
from avsim._micro.single_file.diagnosis import announce, explain, warn_if_too_stiff
from avsim._micro.single_file.drivers import Drivers
from avsim._micro.single_file.march import march
from avsim._micro.single_file.records import CAR, CLOCK, SEEN, Design, System
from avsim._micro.single_file.rodas import MATRIX_ROWS
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

_QUEUE_VALUES = 200_000_000
_SCRIPT = ("script_mean", "script_swing", "script_frequency", "script_start")


class SingleFileEngine:
    """Integrates positions, speeds and actuators with Rodas4. See `Engine` for the methods."""

    name = "rodas4"
    _fleet: Fleet
    _design: Design
    _system: System

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._gains: GainsInForce | None = None
        self._drivers = Drivers(scenario, scenario.specs)
        faults = scenario.imperfections
        self._is_queued = bool(faults.sampling_period or faults.delay)
        if self._is_queued:
            key = "sampling_period" if faults.sampling_period else "delay"
            steps = scenario.duration / getattr(faults, key)
            remedy = "No step can be longer than it: raise it, or set it to 0."
            what = f"imperfections.{key}, the steps in the run"
            _limits.check_limit(steps, _limits.CONTROL_STEPS, what, remedy)

    @property
    def steps(self) -> int:
        """Accepted steps so far."""
        return int(self._system.clock.steps) if self._gains else 0

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        """Take up a fleet after a change from outside."""
        is_first = self._gains is None
        if is_first:
            self._system = self._empty_system(time)
            source = np.full(len(fleet), -1)
        if source is not None:
            self._rearrange(source)
        self._adopt(fleet, laws)
        self._load(fleet)
        self._system.clock.is_changed = 1
        self._run(time, time)  # The next `advance` meets any obstacle again, and reports it.
        if is_first and self._is_queued:
            warn_if_too_stiff(self._design, self._system)

    def advance(self, start: float, stop: float) -> Halt | None:
        """Move the fleet in place to exactly `stop`."""
        outcome = self._run(start, stop)
        if outcome == outcomes.ARRIVED:
            return None
        row, fault = self._system.clock.row, ""
        if outcome != outcomes.COLLIDED and row >= 0:
            code = int(self._fleet.controller[row])
            fault = self._drivers.explain(code, self._design, self._system.seen[1])
        return explain(outcome, self._design, self._system, fault)

    def state(self) -> dict[str, NDArray[Any]]:
        """The records as their bits, and the queue of commands."""
        cars, clock, queue, stamps, _ = self._system
        cars = cars.copy()
        cars["address"] = 0  # It is good in this process alone.
        return {
            "cars": cars.view(np.int64),
            "clock": np.array([clock], CLOCK).view(np.int64),
            "queue": queue.copy(),
            "stamps": stamps.copy(),
        }

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        """Go on from a saved `state`."""
        cars, clock, queue, stamps = (
            np.array(state[key]) for key in ("cars", "clock", "queue", "stamps")
        )
        seen = np.zeros((2, SEEN))
        self._system = System(cars.view(CAR), clock.view(CLOCK)[0], queue, stamps, seen)
        self._adopt(fleet, laws)

    def _empty_system(self, time: float) -> System:
        """Its one entry holds the commands that act until the first ones issued arrive."""
        period = self._scenario.imperfections.sampling_period
        clock = np.zeros(1, CLOCK)[0]
        clock.step, clock.effort_time = 1e-3, time
        clock.sample = math.ceil(time / period - 1e-9) if period else 0
        clock.outside_serial = clock.held_serial = -1
        width = (1 if period else 4) if self._is_queued else 0
        stamps = np.tile([time, 1.0, 0.0], (4, 1))
        return System(np.zeros(0, CAR), clock, np.zeros((4, 0, width)), stamps, np.zeros((2, SEEN)))

    def _rearrange(self, source: Ints) -> None:
        old, kept = self._system, source >= 0
        cars = np.zeros(source.size, CAR)
        cars["is_new"], cars["last_acceleration"] = 1, np.nan
        # As plain bytes, records are copied many times faster.
        raw = np.dtype((np.void, CAR.itemsize))
        cars.view(raw)[kept] = old.cars.view(raw)[source[kept]]
        queue = np.zeros((old.queue.shape[0], source.size, old.queue.shape[2]))
        queue[:, kept] = old.queue[:, source[kept]]
        self._system = old._replace(cars=cars, queue=queue)

    def _adopt(self, fleet: Fleet, laws: GainsInForce) -> None:
        cars, clock = self._system.cars, self._system.clock
        clock.longest_step = self._drivers.assign(cars, fleet.controller, fleet.set_speed)
        if laws is not self._gains or not self._drivers.is_in(self._design):
            self._design = self._drivers.design(laws)
        self._fleet, self._gains = fleet, laws
        self._matrix = np.zeros((MATRIX_ROWS, len(fleet)))

    def _load(self, fleet: Fleet) -> None:
        cars = self._system.cars
        for name in ("x", "speed", "length", "serial"):
            cars[name] = getattr(fleet, name)
        for name, row in zip(_SCRIPT, fleet.script, strict=True):
            cars[name] = row
        cars["is_scripted"] = ~np.isnan(fleet.script[0])
        is_queued = cars["is_imperfect"] & self._is_queued
        cars["is_new"] |= is_queued != cars["is_queued"]
        cars["is_queued"] = is_queued
        cars["lag"] = cars["is_imperfect"] * self._scenario.imperfections.lag

    def _run(self, start: float, stop: float) -> int:
        fleet, clock = self._fleet, self._system.clock
        clock.time = start
        noted = clock.outside_serial, clock.held_serial
        outcome = outcomes.PAUSED
        while outcome in (outcomes.PAUSED, outcomes.QUEUE_FULL):
            if outcome == outcomes.QUEUE_FULL:
                self._grow_queue()
            outcome = march(self._design, self._system, self._matrix, fleet.tally, float(stop))
        for name in ("x", "speed", "acceleration", "command"):
            getattr(fleet, name)[:] = self._system.cars[name]
        if noted != (clock.outside_serial, clock.held_serial):
            announce(fleet, clock, *noted)
        return outcome

    def _grow_queue(self) -> None:
        """Doubled by repeating it, every entry is still at its number modulo the capacity."""
        old = self._system
        what = "imperfections.delay, the numbers that hold the commands under way"
        remedy = "Shorten the delay, or give a longer sampling_period."
        _limits.check_limit(2 * old.queue.size + 2 * old.stamps.size, _QUEUE_VALUES, what, remedy)
        queue, stamps = np.concatenate([old.queue] * 2), np.concatenate([old.stamps] * 2)
        self._system = old._replace(queue=queue, stamps=stamps)
