"""The paper's integrator: explicit Heun steps, sized by their distance from Euler's, (4.1)-(4.4).

Its unknowns are the paper's: positions relative to the set speed, over the length scale r, and
w = v/v* - 1. It is second order, and slow wherever viscosity is stiff.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._jit import kernel, routine
from avsim._micro.engine import Halt
from avsim._micro.general_form import (
    Gains,
    Platoon,
    accelerate,
    gains_of,
    platoon_of,
    tally_gaps,
)
from avsim._micro.tally import GAP, tally_motion, tally_step
from avsim._numerics.step_control import next_step, squared_error
from avsim._progress import notices
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet

_TIME, _STEP, _STEPS = range(3)
_DONE, _BUSY, _STUCK, _TOUCHED = range(4)
_WORK_PER_CALL = 5_000_000  # Vehicle-steps between returns to Python, which sees Ctrl-C.
_SLOW_WORK = 2e10  # Vehicle-steps that take about ten minutes.


class EulerHeunEngine:
    """See `Engine`."""

    name = "euler-heun"

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._control = np.array([0.0, 1e-6, 0.0])
        self._has_warned = False

    @property
    def steps(self) -> int:
        return int(self._control[_STEPS])

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        self._take_up(fleet, laws, gaps_ahead(fleet.x, self._scenario.road.ring))
        if len(fleet):
            _begin(self._gains, self._cars, self._gap)
        fleet.command[:] = fleet.acceleration

    def advance(self, start: float, stop: float) -> Halt | None:
        scenario, control, fleet = self._scenario, self._control, self._fleet
        length = scenario.scales.length if scenario.scales else 1000.0
        scales = (length, scenario.controller.set_speed, scenario.solver.tolerance)
        control[_TIME], status = start, _BUSY if len(fleet) else _DONE
        while status == _BUSY:
            status = _advance(self._gains, self._cars, self._gap, self._work, control, scales, stop)
            self._warn_if_slow(status)
        fleet.command[:] = fleet.acceleration
        if status == _DONE:
            return None
        if status == _TOUCHED:
            row = int(fleet.tally[GAP].argmin())
            return Halt(
                control[_TIME], ((row - 1) % len(fleet), row), "collided", is_collision=True
            )
        row = int(np.abs(fleet.acceleration).argmax())
        cause = 'the Euler-Heun step fell below the clock\'s precision. Use solver.method = "auto".'
        return Halt(control[_TIME], (row,), cause)

    def state(self) -> dict[str, NDArray[Any]]:
        return {"control": self._control, "gap": self._gap}

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        self._control = state["control"].copy()
        self._take_up(fleet, laws, state["gap"].copy())

    def _take_up(self, fleet: Fleet, laws: GainsInForce, gap: Floats) -> None:
        self._fleet, self._gains, self._cars = fleet, gains_of(laws), platoon_of(fleet)
        self._gap, self._work = gap, np.empty((5, len(fleet)))

    def _warn_if_slow(self, status: int) -> None:
        steps = (self._scenario.duration - self._control[_TIME]) / self._control[_STEP]
        if status == _BUSY and not self._has_warned and steps * len(self._fleet) > _SLOW_WORK:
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


@kernel
def _advance(
    gains: Gains,
    cars: Platoon,
    gap: Floats,
    work: Floats,
    control: Floats,
    scales: tuple[float, float, float],
    stop: float,
) -> int:
    n, (length, speed, tolerance) = gap.size, scales
    euler_gap, euler_v, new_a, heun_gap, heun_v = work[0], work[1], work[2], work[3], work[4]
    for _ in range(1 + _WORK_PER_CALL // n):
        t = control[_TIME]
        h = min(control[_STEP], stop - t)
        if t + h == t:
            return _STUCK
        a, v = cars.acceleration, cars.speed
        is_inside = _stage(gains, gap, v, h, v, a, a, euler_gap, euler_v)
        if is_inside:
            accelerate(gains, euler_gap, euler_v, cars.set_speed, new_a)
            is_inside = _stage(gains, gap, v, h, euler_v, a, new_a, heun_gap, heun_v)
        if not is_inside:
            control[_STEP] = h / 2
            continue
        total = 0.0
        for i in range(n):
            x, w = (cars.x[i] - speed * t) / length, v[i] / speed - 1.0
            euler_x = x + h * (v[i] - speed) / length
            total += squared_error(x, euler_x, euler_x + h * h * a[i] / (2 * length), tolerance)
            total += squared_error(w, euler_v[i] / speed - 1.0, heun_v[i] / speed - 1.0, tolerance)
        error = math.sqrt(total / (2 * n))
        if error > 1.0 or h == control[_STEP]:  # A step that was cut short says little of the next.
            control[_STEP] = next_step(h, error)
        if error > 1.0:
            continue
        accelerate(gains, heun_gap, heun_v, cars.set_speed, new_a)
        for i in range(n):
            cars.x[i] += 0.5 * h * (v[i] + euler_v[i])
            tally_step(cars.tally, i, h, heun_v[i], a[i], new_a[i])
            gap[i], v[i], a[i] = heun_gap[i], heun_v[i], new_a[i]
        tally_gaps(cars, gap, 0, n)
        control[_TIME] = stop if h == stop - t else min(t + h, stop)
        control[_STEPS] += 1
        for i in range(n):
            if cars.tally[GAP, i] <= 0.0:
                return _TOUCHED
        if control[_TIME] == stop:
            return _DONE
    return _BUSY


@routine
def _stage(
    gains: Gains,
    gap: Floats,
    v: Floats,
    h: float,
    v2: Floats,
    a1: Floats,
    a2: Floats,
    new_gap: Floats,
    new_v: Floats,
) -> bool:
    """Step along the mean of two slopes. Says whether the result lies in the state space (2.37)."""
    is_inside = True
    for i in range(gap.size):
        new_gap[i] = gap[i] + 0.5 * h * ((v[i - 1] - v[i]) + (v2[i - 1] - v2[i]))
        new_v[i] = v[i] + 0.5 * h * (a1[i] + a2[i])
        is_inside &= new_gap[i] > gains.law.min_gap * (1 + 1e-10) and 0 < new_v[i] < gains.max_speed
    return is_inside
