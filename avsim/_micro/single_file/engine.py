"""The engine for every single-file case that the fast form does not cover."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim import _limits
from avsim._arrays import Ints
from avsim._micro.engine import Contact, Halt, contact_between
from avsim._micro.single_file import march as outcomes
from avsim._micro.single_file.diagnosis import announce, explain, warn_if_too_stiff
from avsim._micro.single_file.drivers import Drivers
from avsim._micro.single_file.explicit import WORK_ROWS
from avsim._micro.single_file.march import march
from avsim._micro.single_file.records import CAR, CLOCK, INLINED, SEEN, Design, System
from avsim._micro.single_file.rodas import MATRIX_ROWS
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

_QUEUE_VALUES = 200_000_000
_NONE = np.zeros(0)
_SCRIPT = ("script_mean", "script_swing", "script_frequency", "script_start")


class SingleFileEngine:
    """Integrates positions, speeds and actuators with error control. See `Engine`."""

    _fleet: Fleet
    _design: Design
    _system: System

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._gains: GainsInForce | None = None
        self._drivers = Drivers(scenario, scenario.specs)
        self.contacts: list[Contact] = []
        key = "sampling_period" if self._drivers.period else "delay"
        if shortest := self._drivers.period or self._drivers.faults.delay:
            remedy = "No step can be longer than it: raise it, or set it to 0."
            what = f"imperfections.{key}, the steps in the run"
            _limits.check_limit(scenario.duration / shortest, _limits.CONTROL_STEPS, what, remedy)

    @property
    def name(self) -> str:
        """That of the method for the vehicles that are on the road."""
        return "dormand-prince" if self._system.clock.may_be_explicit else "rodas4"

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
        self._system.clock.is_changed, self._system.clock.is_settled = 1, 0
        self._run(time, time)  # The next `advance` meets any obstacle again, and reports it.
        if is_first and (self._drivers.period or self._drivers.faults.delay):
            warn_if_too_stiff(self._design, self._system)

    def advance(self, start: float, stop: float) -> Halt | None:
        """Move the fleet in place to exactly `stop`."""
        outcome = self._run(start, stop)
        if outcome == outcomes.ARRIVED:
            return None
        row, fault = self._system.clock.row, ""
        if outcome != outcomes.COLLIDED and row >= 0:
            code, memory = int(self._fleet.controller[row]), self._fleet.memory[:, row]
            fault = self._drivers.explain(code, self._design, self._system.seen[1], memory)
        return explain(outcome, self._design, self._system, fault)

    def state(self) -> dict[str, NDArray[Any]]:
        """The records as their bytes, and the queue of commands."""
        system = self._system
        cars = system.cars.view(np.uint8).copy()
        cars.view(CAR)["address"] = 0  # It is good in this process alone.
        return {
            "cars": cars,
            "clock": np.array([system.clock], CLOCK).view(np.int64),
            "queue": system.queue.copy(),
            "stamps": system.stamps.copy(),
            "memory": system.memory.copy(),
            "period": np.array(self._drivers.period),  # Its vehicles may all have left.
        }

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        """Go on from a saved `state`."""
        cars, clock, queue, stamps = (
            np.array(state[key]) for key in ("cars", "clock", "queue", "stamps")
        )
        self._drivers.period = float(state["period"])
        self._system = System(cars.view(CAR), clock.view(CLOCK)[0], queue, stamps, _NONE, _NONE)
        self._adopt(fleet, laws)
        self._system.memory[:] = state["memory"]

    def _empty_system(self, time: float) -> System:
        """Its one entry holds the commands that act until the first ones issued arrive."""
        drivers, clock = self._drivers, np.zeros(1, CLOCK)[0]
        clock.step, clock.effort_time, clock.noted_serial = 1e-3, time, -1
        clock.sample = math.ceil(time / drivers.period - 1e-9) if drivers.period else 0
        # Where the vehicles are no longer the paper's, its law must not end a run.
        clock.is_continued = not drivers.faults.is_off or self._scenario.on_collision == "count"
        width = 4 if drivers.is_traced else int(drivers.faults.delay > 0)
        stamps = np.tile([time, 1.0, 0.0], (4, 1))
        return System(np.zeros(0, CAR), clock, np.zeros((4, 0, width)), stamps, _NONE, _NONE)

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
        memory, seen = np.array([fleet.memory] * 2), np.zeros((2, SEEN + len(fleet.memory)))
        self._system = self._system._replace(memory=memory, seen=seen)
        self._matrix = np.zeros((max(MATRIX_ROWS, WORK_ROWS), len(fleet) + 1))

    def _load(self, fleet: Fleet) -> None:
        cars, clock = self._system.cars, self._system.clock
        for name in ("x", "speed", "length", "serial"):
            cars[name] = getattr(fleet, name)
        for name, row in zip(_SCRIPT, fleet.script, strict=True):
            cars[name] = row
        cars["is_scripted"] = ~np.isnan(fleet.script[0])
        cars["commanded"] = fleet.commanded[0]
        clock.is_continued |= not np.isnan(fleet.commanded[0]).all()
        cars["is_continued"] = clock.is_continued
        rows = np.flatnonzero(cars["is_scripted"])
        clock.first_scripted, clock.last_scripted = rows[[0, -1]] if rows.size else (0, -1)
        is_plain = not (self._design.zones.size or self._design.settings.counts_collisions)
        is_prompt_idm = (cars["route"] == INLINED) & (cars["age"] == 0)
        clock.may_be_explicit = bool(cars.size and is_plain and is_prompt_idm.all())

    def _run(self, start: float, stop: float) -> int:
        fleet, cars, clock = self._fleet, self._system.cars, self._system.clock
        clock["time"], noted = start, clock["noted_serial"].tolist()
        while True:
            outcome = march(self._design, self._system, self._matrix, fleet.tally, float(stop))
            for name in ("x", "speed", "acceleration", "command"):
                getattr(fleet, name)[:] = cars[name]
            if outcome == outcomes.QUEUE_FULL:
                self._grow_queue()
            elif outcome == outcomes.COLLIDED and self._design.settings.counts_collisions:
                cars["is_touching"][clock.row] = True
                rows, ring = ((clock.row - 1) % cars.size, clock.row), self._scenario.road.ring
                self.contacts.append(contact_between(fleet, rows, float(clock.time), ring))
            elif outcome != outcomes.PAUSED:
                break
        fleet.memory[:], fleet.guarded[:] = self._system.memory[0], cars["is_guarded"]
        if noted != clock["noted_serial"].tolist():
            announce(fleet, clock, noted)
        return outcome

    def _grow_queue(self) -> None:
        """Doubled by repeating it, every entry is still at its number modulo the capacity."""
        old = self._system
        what = "imperfections.delay, the numbers that hold the commands under way"
        remedy = "Shorten the delay, or give a longer sampling_period."
        _limits.check_limit(2 * old.queue.size + 2 * old.stamps.size, _QUEUE_VALUES, what, remedy)
        queue, stamps = np.concatenate([old.queue] * 2), np.concatenate([old.stamps] * 2)
        self._system = old._replace(queue=queue, stamps=stamps)
