"""The engine of the lane-free controller, where it acts continuously."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Ints
from avsim._laws.bodies import may_touch, swellings
from avsim._laws.plane import plane_gains
from avsim._micro.engine import Contact, Halt
from avsim._micro.plane.halts import explain
from avsim._micro.plane.integrate import ARRIVED
from avsim._micro.plane.system import Setup
from avsim._micro.plane.tiles import WINDOW, Moved, Window
from avsim._micro.plane.transfer import Columns
from avsim._micro.threads import thread_count
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

_FIRST_STEP = 0.01  # s
_ERROR_SCALE = 1000.0  # The error allowed in a step, in m and m/s, over `solver.tolerance`.
_GREATEST_ERROR = 0.05


class PlaneEngine:
    """Stabilised Runge-Kutta steps for the equations of docs/lane-free.md."""

    name = "lane-free"

    def __init__(self, scenario: Scenario) -> None:
        self.steps = 0
        self.contacts: list[Contact] = []
        self._scenario, self._threads = scenario, thread_count()
        self._next_steps = np.array([_FIRST_STEP])  # One for each tile.

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        """Take up a fleet, and fill in its `acceleration` and `command`."""
        self._take_up(fleet, laws)
        if len(fleet):
            self._move(time, time)

    def advance(self, start: float, stop: float) -> Halt | None:
        """Move the fleet in place to exactly `stop`."""
        while start < stop and self._fleet.x.size:
            windows = math.ceil((stop - start) / self._window * (1 - 1e-9))
            end = stop if windows == 1 else start + (stop - start) / windows
            last = self._move(start, end)[-1]
            if last.outcome.status != ARRIVED:
                return explain(self._scenario, self._setup, self._fleet, last)
            start = end
        return None

    def state(self) -> dict[str, NDArray[Any]]:
        """The steps that come next."""
        return {"next_steps": self._next_steps}

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        """In place of the first `refresh`, go on from a saved `state`."""
        self._take_up(fleet, laws)
        self._next_steps = state["next_steps"]

    def _take_up(self, fleet: Fleet, laws: GainsInForce) -> None:
        self._setup = setup = _setup_of(self._scenario, laws, fleet)
        sizes = swellings(setup.gains, setup.viscous.min_gap, fleet.length, fleet.width)
        arrays = fleet.arrays() | {"swellings": sizes}
        self._fleet = Columns(*(arrays[name] for name in Columns._fields))
        self._reach = setup.viscous.free_gap * math.sqrt(sizes[0].max(initial=1))
        # Within a window, nobody may come round a small ring to meet another a second time.
        lap = (setup.ring - self._reach) / setup.gains.max_speed if setup.ring else math.inf
        self._window = min(WINDOW, lap)

    def _move(self, start: float, stop: float) -> list[Moved]:
        window = Window(self._setup, self._fleet, float(start), float(stop))
        groups = window.move(self._next_steps, self._reach, self._threads)
        self._next_steps = np.array([group.outcome.next_step for group in groups])
        self.steps += max(group.outcome.steps for group in groups)
        if touched := [group for group in groups if group.group.found[0]]:
            self.contacts += sorted(
                each for group in touched for each in group.contacts(self._fleet)
            )
        return groups


def _setup_of(scenario: Scenario, laws: GainsInForce, fleet: Fleet) -> Setup:
    road, faults, control = scenario.road, scenario.imperfections, laws.controller
    gains = plane_gains(control)
    is_limited = faults.max_acceleration or faults.max_deceleration
    return Setup(
        gains=gains,
        viscous=laws.viscous,
        pressure=laws.pressure,
        has_own_pressure=control.pressure is not None or control.pressure_law is not None,
        ring=float(road.ring),
        width=float(road.width),
        zones=road.zone_rows(),
        narrowings=road.narrowing_rows(),
        lag=float(faults.lag),
        max_acceleration=faults.max_acceleration or math.inf,
        max_deceleration=faults.max_deceleration or math.inf,
        is_ideal=not (faults.lag or is_limited) and bool(np.isnan(fleet.script[0]).all()),
        may_touch=may_touch(gains, laws.viscous.min_gap, fleet.length, fleet.width),
        stops_at_collision=scenario.on_collision == "stop",
        tolerance=min(_ERROR_SCALE * scenario.solver.tolerance, _GREATEST_ERROR),
    )
