"""The paper's controller under the paper's integrator, (4.1)-(4.4).

Its unknowns are the paper's: positions relative to the set speed, over the length scale r, and
w = v/v* - 1. It is second order, and slow wherever viscosity is stiff.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._jit import kernel, routine
from avsim._micro.engine import Halt
from avsim._micro.general_form import Gains, Platoon, accelerate, gains_of, platoon_of, tally_gaps
from avsim._micro.tally import GAP, tally_motion, tally_step
from avsim._numerics.euler_heun import ARRIVED, CLOCK, PAUSED, STOPPED, squared_error, stepper
from avsim._progress import notices
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet

_WORK_PER_CALL = 5_000_000  # Vehicle-steps between returns to Python, which sees Ctrl-C.
_SLOW_WORK = 2e10  # Vehicle-steps that take about ten minutes.


class _Stage(NamedTuple):
    gap: Floats
    speed: Floats
    acceleration: Floats


class _System(NamedTuple):
    gains: Gains
    cars: Platoon
    gap: Floats
    euler: _Stage
    heun: _Stage
    length: float  # The scales of the unknowns.
    speed: float
    tolerance: float


class EulerHeunEngine:
    """See `Engine`."""

    name = "euler-heun"

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._clock = np.array([(0.0, 1e-6, 0)], CLOCK)[0]
        self._has_warned = False

    @property
    def steps(self) -> int:
        return int(self._clock.steps)

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        self._take_up(fleet, laws, gaps_ahead(fleet.x, self._scenario.road.ring))
        if len(fleet):
            _begin(self._system.gains, self._system.cars, self._system.gap)
        fleet.command[:] = fleet.acceleration

    def advance(self, start: float, stop: float) -> Halt | None:
        clock, fleet = self._clock, self._fleet
        clock.time, status = start, PAUSED if len(fleet) else ARRIVED
        while status == PAUSED:
            status = _advance(self._system, clock, float(stop))
            self._warn_if_slow(status)
        fleet.command[:] = fleet.acceleration
        if status == ARRIVED:
            return None
        if status == STOPPED:
            row = int(fleet.tally[GAP].argmin())
            return Halt(clock.time, ((row - 1) % len(fleet), row), "collided", is_collision=True)
        row = int(np.abs(fleet.acceleration).argmax())
        cause = 'the Euler-Heun step fell below the clock\'s precision. Use solver.method = "auto".'
        return Halt(clock.time, (row,), cause)

    def state(self) -> dict[str, NDArray[Any]]:
        return {"clock": np.array([self._clock], CLOCK).view(np.int64), "gap": self._system.gap}

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        self._clock = state["clock"].copy().view(CLOCK)[0]
        self._take_up(fleet, laws, state["gap"].copy())

    def _take_up(self, fleet: Fleet, laws: GainsInForce, gap: Floats) -> None:
        scenario, stages = self._scenario, (_Stage(*rows) for rows in np.empty((2, 3, gap.size)))
        length = scenario.scales.length if scenario.scales else 1000.0
        scales = length, scenario.controller.set_speed, scenario.solver.tolerance
        self._fleet = fleet
        self._system = _System._make((gains_of(laws), platoon_of(fleet), gap, *stages, *scales))

    def _warn_if_slow(self, status: int) -> None:
        steps = (self._scenario.duration - self._clock.time) / self._clock.step
        if status == PAUSED and not self._has_warned and steps * len(self._fleet) > _SLOW_WORK:
            self._has_warned = True
            notices.info(
                "At its present step Euler-Heun needs %.0e more steps. "
                'solver.method = "auto" is far faster on these stiff equations.',
                steps,
            )


@kernel
def _begin(gains: Gains, cars: Platoon, gap: Floats) -> None:
    accelerate(gains, gap, cars.speed, cars.set_speed, cars.acceleration)
    tally_gaps(cars, gap, 0, gap.size)
    for i in range(gap.size):
        tally_motion(cars.tally, i, cars.speed[i], cars.acceleration[i], 0.0)


@routine
def _attempt(system: _System, time: float, h: float) -> float:
    gains, cars, euler, heun = system.gains, system.cars, system.euler, system.heun
    a, v, speed = cars.acceleration, cars.speed, system.speed
    if not _stage(system, h, v, a, euler):
        return math.inf
    accelerate(gains, euler.gap, euler.speed, cars.set_speed, euler.acceleration)
    if not _stage(system, h, euler.speed, euler.acceleration, heun):
        return math.inf
    total, length, tolerance = 0.0, system.length, system.tolerance
    for i in range(v.size):
        x, w = (cars.x[i] - speed * time) / length, v[i] / speed - 1.0
        euler_x = x + h * (v[i] - speed) / length
        total += squared_error(x, euler_x, euler_x + h * h * a[i] / (2 * length), tolerance)
        total += squared_error(w, euler.speed[i] / speed - 1, heun.speed[i] / speed - 1, tolerance)
    return math.sqrt(total / (2 * v.size))


@routine
def _stage(system: _System, h: float, v2: Floats, a2: Floats, new: _Stage) -> bool:
    """Step along the mean of the present slope and another. Says whether that stays in (2.37)."""
    gains, gap, v, a = system.gains, system.gap, system.cars.speed, system.cars.acceleration
    is_inside, least = True, gains.law.min_gap * (1 + 1e-10)
    for i in range(gap.size):
        new.gap[i] = gap[i] + 0.5 * h * ((v[i - 1] - v[i]) + (v2[i - 1] - v2[i]))
        new.speed[i] = v[i] + 0.5 * h * (a[i] + a2[i])
        is_inside &= new.gap[i] > least and 0 < new.speed[i] < gains.max_speed
    return is_inside


@routine
def _accept(system: _System, h: float) -> bool:
    cars, gap, heun = system.cars, system.gap, system.heun
    a, v, is_apart = cars.acceleration, cars.speed, True
    accelerate(system.gains, heun.gap, heun.speed, cars.set_speed, heun.acceleration)
    for i in range(v.size):
        cars.x[i] += 0.5 * h * (v[i] + system.euler.speed[i])
        tally_step(cars.tally, i, h, heun.speed[i], a[i], heun.acceleration[i])
        gap[i], v[i], a[i] = heun.gap[i], heun.speed[i], heun.acceleration[i]
    tally_gaps(cars, gap, 0, v.size)
    for i in range(v.size):
        is_apart &= cars.tally[GAP, i] > 0.0
    return is_apart


_march = stepper(_attempt, _accept)


@kernel
def _advance(system: _System, clock: Any, stop: float) -> int:
    return _march(system, clock, stop, 1 + _WORK_PER_CALL // system.gap.size)
