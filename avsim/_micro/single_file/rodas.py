"""One step of Rodas4, Hairer and Wanner's L-stable Rosenbrock method of order 4(3).

Each stage solves (1/(γh) - J) k = r for three unknowns a vehicle. Eliminating the position's and
the actuator's increments leaves one tridiagonal system, cyclic on a ring, for those of the speeds.
"""

import math
from typing import Any

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._micro.single_file import records
from avsim._micro.single_file.dynamics import evaluate, is_bound
from avsim._micro.single_file.records import Design, System
from avsim._numerics.tridiagonal import factorise, solve

# A step may be wrong by the tolerance times this many metres, m/s and m/s².
ERROR_SCALE = 10.0
MATRIX_ROWS = 6


def _triangle(*rows: list[float]) -> Floats:
    return np.array([row + [0.0] * (6 - len(row)) for row in rows])


_GAMMA = 0.25
_TIMES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0, 1.0])
_DRIFTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_A = _triangle(
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _FIFTH,
    [*_FIFTH, 1.0],
    [*_FIFTH, 1.0, 1.0],  # The step's end. The last increment is its error.
)
_C = _triangle(
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
    [
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ],
)


@routine
def attempt(design: Design, system: System, matrix: Floats, h: float, is_first: bool) -> float:
    """Try a step, and leave its end as the trial state. It is good if the result is at most 1.

    At the first try, the trial state is the present one with its accelerations.
    """
    cars, g = system.cars, 1.0 / (_GAMMA * h)
    if cars.size == 0:  # An empty road has no matrix to factorise.
        return 0.0
    _assemble(cars, matrix, g)
    for stage in range(7):
        for car in cars:
            x, v, actuator = _combined(car, _A, stage)
            car.trial_x, car.trial_speed = car.x + x, car.speed + v
            car.trial_actuator = car.actuator + actuator
        is_known = is_first and stage == 0
        if not (is_known or evaluate(design, system, system.clock.time + _TIMES[stage] * h)):
            return math.inf
        if stage < 6:
            _solve_stage(cars, matrix, stage, h, design.settings.lag > 0.0)
    return _error(design.settings, system)


@inline
def _combined(car: Any, weights: Floats, stage: int) -> tuple[float, float, float]:
    x = v = actuator = 0.0
    for j in range(stage):
        weight = weights[stage, j]
        x += weight * car.stages[j, 0]
        v += weight * car.stages[j, 1]
        actuator += weight * car.stages[j, 2]
    return x, v, actuator


@inline
def _lag(car: Any) -> float:
    return 0.0 if car.is_scripted else car.lag


@inline
def _reach(car: Any, g: float) -> float:
    """The share of a change in the command that reaches the speed's equation."""
    return 0.0 if car.is_stopped else 1.0 / (1.0 + g * _lag(car))


@inline
def _assemble(cars: Any, matrix: Floats, g: float) -> None:
    inverse = 1.0 / g
    for i in range(cars.size):
        s, reach = cars[i].slopes, _reach(cars[i], g)
        lower = -reach * (s[records.AHEAD_SPEED] + s[records.AHEAD] * inverse)
        upper = -reach * (s[records.BEHIND_SPEED] - s[records.BEHIND] * inverse)
        own = g - reach * (s[records.SPEED] + s[records.X] * inverse)
        matrix[0, i], matrix[1, i], matrix[2, i] = lower, own - lower - upper, upper
        if cars[i].is_blocked:  # Its speed's increment is that of the vehicle ahead.
            matrix[0, i], matrix[1, i], matrix[2, i] = -g, g, 0.0
    factorise(matrix[0], matrix[1], matrix[2], matrix[4:], cars.size)


@routine
def _response(cars: Any, i: int, stage: int, elapsed: float) -> float:
    """The change in vehicle i's command under the stage's increments of position and speed."""
    last = cars.size - 1
    ahead, behind = cars[i - 1 if i > 0 else last].stages, cars[i + 1 if i < last else 0].stages
    s, x, v = cars[i].slopes, cars[i].stages[stage, 0], cars[i].stages[stage, 1]
    return (
        s[records.AHEAD] * (ahead[stage, 0] - x)
        + s[records.BEHIND] * (x - behind[stage, 0])
        + s[records.AHEAD_SPEED] * (ahead[stage, 1] - v)
        + s[records.BEHIND_SPEED] * (behind[stage, 1] - v)
        + (s[records.X] * x + s[records.SPEED] * v + s[records.TIME] * elapsed)
    )


@inline
def _solve_stage(cars: Any, matrix: Floats, stage: int, h: float, has_lag: bool) -> None:
    rate, g, elapsed, side = 1.0 / h, 1.0 / (_GAMMA * h), _DRIFTS[stage] * h, matrix[3]
    for i in range(cars.size):
        car, k = cars[i], cars[i].stages
        x, v, actuator = _combined(car, _C, stage)
        k[stage, 0], k[stage, 1] = (car.trial_speed + x * rate) * _GAMMA * h, 0.0
        k[stage, 2] = _lag(car) * (car.trial_jerk + actuator * rate)
        side[i] = car.trial_acceleration + v * rate
    for i in range(cars.size):
        known = cars[i].stages[stage, 2] + _response(cars, i, stage, elapsed)
        side[i] = 0.0 if cars[i].is_blocked else side[i] + _reach(cars[i], g) * known
    solve(matrix[0], matrix[2], matrix[4:], side, cars.size)
    for i in range(cars.size):
        cars[i].stages[stage, 0] += side[i] * _GAMMA * h
        cars[i].stages[stage, 1] = side[i]
    for i in range(cars.size if has_lag else 0):
        k, lag = cars[i].stages, _lag(cars[i])
        if lag > 0.0:
            k[stage, 2] = (k[stage, 2] + _response(cars, i, stage, elapsed)) / (1.0 + g * lag)


@inline
def _error(p: Any, system: System) -> float:
    worst, allowed = 0.0, p.tolerance * ERROR_SCALE
    for i in range(system.cars.size):
        car, k = system.cars[i], system.cars[i].stages
        room = 1.0
        if is_bound(car):  # Near a limit, what happens next depends on the distance from it.
            room = min(1.0, 1e-3 + 10.0 * min(car.speed, p.max_speed - car.speed))
        noise = 1e-15 * abs(car.x)
        error = abs(k[5, 0]) / (allowed + noise) + abs(k[5, 1]) / (allowed * room + noise)
        error += abs(k[5, 2]) / (allowed + p.tolerance * abs(car.actuator) + noise)
        if math.isnan(error):
            return math.inf
        if error > worst:
            worst, system.clock.other = error, i
    return worst
