"""The vehicles' equations and their linearisation.

    command ─► sampling and delay ─► limits ─► lag ─► no reversing ─► dv/dt

A script takes the place of all but the last link.
"""

import math
from typing import Any

from avsim._jit import inline, routine
from avsim._laws.actuator import lagged, limited, scripted
from avsim._micro.single_file import records
from avsim._micro.single_file.command import command
from avsim._micro.single_file.queue import arriving, locate
from avsim._micro.single_file.records import Design, System
from avsim._micro.single_file.sensing import decide, look

_NUDGE = 3e-8  # The relative size of a finite difference.
_SMOOTH = 1e-3  # m/s²


@inline
def is_bound(car: Any) -> bool:
    """Whether the bidirectional law alone moves this vehicle, so that 0 < v < vmax must hold."""
    return car.route == records.PAPER and not (car.is_continued or car.is_scripted)


@inline
def _limited(p: Any, car: Any, value: float) -> float:
    return limited(value, p.max_acceleration, p.max_deceleration) if car.is_imperfect else value


@inline
def script(car: Any, time: float) -> tuple[float, float]:
    """The acceleration that an event dictates, and its rate of change."""
    elapsed = time - car.script_start
    return scripted(car.script_mean, car.script_swing, car.script_frequency, elapsed)


@routine
def evaluate(design: Design, system: System, time: float) -> bool:
    """Fill in the command, acceleration and jerk of the trial state. False if one is undefined."""
    p, cars = design.settings, system.cars
    slot, share = locate(system, time, p.delay)
    for i in range(cars.size):
        car = cars[i]
        car.trial_jerk = 0.0
        if car.is_scripted:
            a = car.trial_command = script(car, time)[0]
        else:
            if car.is_queued:
                car.trial_command = arriving(system, slot, share, i)[0]
            else:
                car.trial_command = decide(design, system, i, time)
                if math.isnan(car.trial_command):
                    return False
            target = _limited(p, car, car.trial_command)
            a, car.trial_jerk = lagged(target, car.trial_actuator, car.lag)
        car.trial_acceleration = max(a, 0.0) if car.is_stopped else a
    if p.counts_collisions:
        _pass_back(cars)
    return True


@routine
def _pass_back(cars: Any) -> None:
    """Give each blocked vehicle the acceleration of the one ahead, round a ring's end too."""
    for car in cars:
        car.trial_overrun = car.trial_acceleration
    for i in range(2 * cars.size):
        if cars[i % cars.size].is_blocked:
            cars[i % cars.size].trial_acceleration = cars[(i - 1) % cars.size].trial_acceleration
    for car in cars:
        car.trial_overrun -= car.trial_acceleration


@routine
def linearise(design: Design, system: System) -> float:
    """Fill in the slopes at the present state, which must be the trial state too.

    Returns the fastest rate at which a vehicle reacts to speeds, in 1/s.
    """
    p, cars, time = design.settings, system.cars, system.clock.time
    slot, share = locate(system, time, p.delay)
    fastest = 0.0
    for i in range(cars.size):
        car, slopes = cars[i], cars[i].slopes
        for entry in range(records.VARYING):
            slopes[entry] = 0.0
        if car.is_scripted:
            slopes[records.TIME] = script(car, time)[1]
        elif _limited(p, car, car.command) != car.command:
            continue
        elif car.is_queued:
            slopes[records.TIME] = arriving(system, slot, share, i)[1]
        elif not car.is_held and math.isnan(car.commanded):
            look(cars, i, p.ring, time, system.seen[0])
            _differentiate(design, car, system.seen[0])
            matching = slopes[records.AHEAD_SPEED] + slopes[records.BEHIND_SPEED]
            fastest = max(fastest, matching - slopes[records.SPEED])
    return fastest


@inline
def _differentiate(design: Design, car: Any, seen: Any) -> None:
    """Finite differences in relative speeds and distances, so that stiff terms cancel exactly."""
    p, may_read_all = design.settings, car.route == records.BY_ADDRESS
    for entry in range(records.VARYING):
        value, scale = seen[entry], 10.0
        if entry == records.SPEED:
            if is_bound(car):
                scale = min(value, p.max_speed - value)
        elif entry <= records.BEHIND_SPEED:
            is_distance = entry == records.AHEAD or entry == records.BEHIND
            is_missing = seen[entry if is_distance else entry - 1] == math.inf
            if is_missing or (entry >= records.BEHIND and car.route == records.INLINED):
                continue
            if is_distance:
                scale = value - p.min_gap if is_bound(car) else value
        elif not (may_read_all or (entry == records.X and design.zones.shape[0] > 0)):
            continue
        nudge, slope = max(_NUDGE * scale, 1e-14 * abs(value)), math.inf
        for side in (1.0, -1.0):
            seen[entry] = value + side * nudge
            change = command(design, car, seen) - car.command
            if abs(change) < abs(slope) * nudge:
                slope = change / (seen[entry] - value)
            if abs(change) < _SMOOTH:  # Or the command may jump on this side.
                break
        seen[entry] = value
        car.slopes[entry] = slope if abs(slope) < math.inf else 0.0
