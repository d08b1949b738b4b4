"""One step of Dormand and Prince's explicit method of order 5(4), for a file of IDM drivers.

They are not stiff, and all obey one formula. So the step needs no Jacobian, and works on rows of
numbers in loops that vectorise. Column i + 1 is vehicle i, and column 0 is ahead of the first.
Its estimate of the error overlooks a jump, so speed zones are left to Rodas4.
"""

import math
from typing import Any

import numpy as np

from avsim._arrays import Floats
from avsim._controllers.idm import Driver, idm_acceleration
from avsim._jit import inline, routine
from avsim._micro.single_file import records
from avsim._micro.single_file.dynamics import script
from avsim._micro.single_file.records import Design, System
from avsim._micro.single_file.rodas import ERROR_SCALE

_STAGES = 7
# The rows. An acceleration is the command, kept between _FLOOR and _CEILING.
_GAP, _WANTED, _FLOOR, _CEILING, _MOVED, _SPEED = range(6)
_RATE = _SPEED + _STAGES
WORK_ROWS = _RATE + _STAGES
_TIMES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],  # The step's end.
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],  # Its error.
    ]
)
# The estimate is too low where the law or a limit has a corner. This makes up for that, so that
# errors there are about those of Rodas4 at the same tolerance.
_STRICTNESS = 40.0
_GLANCE = 1e-7  # s, over which the jerk is a finite difference.


@routine
def begin(design: Design, system: System, work: Floats) -> None:
    """Take up the present state, and give each vehicle's jerk as its only slope."""
    p, cars = design.settings, system.cars
    ahead = cars[cars.size - 1]
    for i in range(cars.size):
        car, j = cars[i], i + 1
        work[_GAP, j] = ahead.x - car.x - 0.5 * (car.length + ahead.length)
        work[_WANTED, j], work[_SPEED, j], work[_RATE, j] = (
            car.set_speed,
            car.speed,
            car.acceleration,
        )
        _confine(p, car, car.commanded, work, j)
        ahead = car
    work[_GAP, 1] += p.ring if p.ring > 0.0 else math.inf
    _combine(work, 1, _GLANCE / _A[1, 0], cars.size)
    _accelerate(design, system, work, 1, _GLANCE)
    for i in range(cars.size):
        slopes, change = cars[i].slopes, work[_RATE + 1, i + 1] - work[_RATE, i + 1]
        for entry in range(records.VARYING):
            slopes[entry] = 0.0
        slopes[records.TIME] = change / _GLANCE if abs(change) < 1e-3 else 0.0  # Or it jumps.


@routine
def attempt(design: Design, system: System, work: Floats, h: float) -> float:
    """Try a step, and leave its end as the trial state. It is good if the result is at most 1."""
    cars, last = system.cars, _STAGES - 1
    for stage in range(1, _STAGES):
        _combine(work, stage, h, cars.size)
        _accelerate(design, system, work, stage, _TIMES[stage] * h)
    worst, allowed = 0.0, design.settings.tolerance * ERROR_SCALE / (_STRICTNESS * h)
    for i in range(cars.size):
        car, j, x, v = cars[i], i + 1, 0.0, 0.0
        car.trial_x, car.trial_speed = car.x + work[_MOVED, j], work[_SPEED + last, j]
        car.trial_acceleration = work[_RATE + last, j]
        for stage in range(_STAGES):
            x += _A[_STAGES, stage] * work[_SPEED + stage, j]
            v += _A[_STAGES, stage] * work[_RATE + stage, j]
        if not abs(x) + abs(v) <= worst:
            worst, system.clock.other = abs(x) + abs(v), i
            if math.isnan(worst):
                return math.inf
    return worst / (allowed + 1e-15)


@inline
def _confine(p: Any, car: Any, dictated: float, work: Floats, j: int) -> None:
    """Set the floor and the ceiling. Both are the `dictated` acceleration, unless that is NaN."""
    is_limited = car.is_imperfect and not car.is_scripted
    low, high = (-p.max_deceleration, p.max_acceleration) if is_limited else (-math.inf, math.inf)
    low = 0.0 if car.is_stopped else low
    if not math.isnan(dictated):
        low = high = min(max(dictated, low), high)
    work[_FLOOR, j], work[_CEILING, j] = low, high


@routine
def _combine(work: Floats, stage: int, h: float, count: int) -> None:
    """A stage's speeds, and how far it is from the start of the step."""
    moved, speed, start = work[_MOVED, 1:], work[_SPEED + stage, 1:], work[_SPEED, 1:]
    for i in range(count):
        moved[i], speed[i] = 0.0, start[i]
    for earlier in range(stage):
        v, a, weight = work[_SPEED + earlier, 1:], work[_RATE + earlier, 1:], h * _A[stage, earlier]
        for i in range(count):
            moved[i] += weight * v[i]
            speed[i] += weight * a[i]
    work[_MOVED, 0], work[_SPEED + stage, 0] = moved[count - 1], speed[count - 1]


@routine
def _accelerate(design: Design, system: System, work: Floats, stage: int, elapsed: float) -> None:
    p, cars, clock = design.settings, system.cars, system.clock
    for i in range(clock.first_scripted, clock.last_scripted + 1):
        if cars[i].is_scripted:
            _confine(p, cars[i], script(cars[i], clock.time + elapsed)[0], work, i + 1)
    k = design.parameters[cars[0].first_parameter :]
    if k[4] == 4.0:  # As a constant, the usual exponent leaves no call of pow in the loop.
        _follow(Driver(k[0], k[1], k[2], k[3], 4.0), work, stage, cars.size)
    else:
        _follow(Driver(k[0], k[1], k[2], k[3], k[4]), work, stage, cars.size)


@inline
def _follow(driver: Driver, work: Floats, stage: int, count: int) -> None:
    gap, wanted, floor, ceiling = work[_GAP], work[_WANTED], work[_FLOOR], work[_CEILING]
    moved, speed, rate = work[_MOVED], work[_SPEED + stage], work[_RATE + stage]
    for i in range(count):
        j = np.uint64(i + 1)  # Unsigned indices cannot wrap around.
        a = idm_acceleration(driver, speed[j], wanted[j], gap[j] + (moved[i] - moved[j]), speed[i])
        rate[j] = min(max(a, floor[j]), ceiling[j])
