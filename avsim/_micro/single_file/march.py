"""The single-file kernel: error-controlled steps that end on every sample, stop and collision."""

import math
from typing import Any

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._micro.single_file import explicit, monitor, records
from avsim._micro.single_file.dynamics import evaluate, is_bound, linearise
from avsim._micro.single_file.monitor import REST, first_event, note, note_instant, note_step
from avsim._micro.single_file.queue import horizon, issue, keep_trace, trace
from avsim._micro.single_file.records import Design, System
from avsim._micro.single_file.rodas import ERROR_SCALE, attempt
from avsim._micro.single_file.sampling import keep_sample, sample
from avsim._micro.single_file.sensing import rounding

ARRIVED, PAUSED, QUEUE_FULL, COLLIDED, UNDEFINED, STALLED = range(6)

_LEAST_EXPLICIT_STEP = 1e-3  # s. Shorter ones may be a sign of stiffness.
_VEHICLE_STEPS = 300_000  # In one call, so that Ctrl-C is heard within a moment.


@kernel
def march(design: Design, system: System, matrix: Floats, tally: Floats, stop: float) -> int:
    """Move the system towards `stop`, and say why it went no further."""
    clock = system.clock
    for _ in range(2 + _VEHICLE_STEPS // (system.cars.size + 1)):
        if clock.newest - clock.oldest + 3 > system.stamps.shape[0]:
            return QUEUE_FULL
        if not clock.is_settled:
            if not _settle(design, system):
                return UNDEFINED
            hit = note_instant(system.cars, design.settings.ring, tally)
            if hit >= 0:
                clock.row = hit
                return COLLIDED
        if clock.time >= stop - rounding(stop):
            clock.time, clock.is_settled = stop, 1
            return ARRIVED
        clock.is_settled = 0
        if not _step(design, system, matrix, tally, stop):
            return STALLED
    return PAUSED


@routine
def _settle(design: Design, system: System) -> bool:
    """Find the commands and accelerations with which the vehicles leave the present instant."""
    p, cars, clock = design.settings, system.cars, system.clock
    if p.counts_collisions and monitor.match_speeds(cars, p.ring):
        clock.is_changed = 1
    for car in cars:
        if car.speed <= REST and not is_bound(car) and (car.speed < 0.0 or car.acceleration < 0.0):
            car.speed, car.felt, car.last_acceleration = 0.0, 0.0, math.nan
        car.trial_x, car.trial_speed, car.trial_actuator = car.x, car.speed, car.actuator
        car.is_stopped = car.is_outside = False
    if p.period > 0.0 and not sample(design, system):
        return False
    if not (issue(design, system) and evaluate(design, system, clock.time)):
        return False
    for car in cars:
        car.is_stopped = car.speed == 0.0 and car.trial_acceleration <= 0.0
        car.acceleration = 0.0 if car.is_stopped else car.trial_acceleration
        car.command = car.trial_command
        if car.is_scripted:
            car.actuator, car.last_acceleration = car.acceleration, math.nan
        elif car.is_outside:
            note(clock, records.OUTSIDE, car)
    if p.counts_collisions:
        monitor.block(cars, p.ring)
    for car in cars:  # The step's first stage takes these as they are.
        car.trial_acceleration = car.acceleration
    return True


@routine
def _step(design: Design, system: System, matrix: Floats, tally: Floats, stop: float) -> bool:
    """Take one step. False if none can be found, or if far too many were needed of late."""
    p, clock = design.settings, system.clock
    is_explicit, fastest = clock.may_be_explicit and clock.step > _LEAST_EXPLICIT_STEP, 0.0
    if is_explicit:
        explicit.begin(design, system, matrix)
    else:
        fastest = linearise(design, system)
    if clock.is_changed and fastest > 0.0:
        # The method would damp a sudden transient unseen, and the tally must see it.
        clock.step = min(clock.step, max(0.2 / fastest, 1e-9))
    end = horizon(design, system)
    end = stop if end >= stop - rounding(stop) else end
    left, growth, clock.row = end - clock.time, 5.0, -1
    h, is_first = _fitted(clock.step, left), True
    while True:
        if is_explicit:
            error = explicit.attempt(design, system, matrix, h)
        else:
            error = attempt(design, system, matrix, h, is_first)
        is_first = False
        if p.is_traced and error <= 1.0:
            error = max(error, trace(design, system, h) / (p.tolerance * ERROR_SCALE))
        factor = min(growth, max(0.2, 0.85 / math.sqrt(math.sqrt(error + 1e-30))))
        if error <= 1.0:
            share = first_event(system.cars, p.ring, h)
            if share == 1.0:
                break
            h *= share
        else:
            clock.step, growth = h * factor, 1.0
            h = _fitted(clock.step, left)
        if _is_exhausted(design, system) or clock.step < 2.0 * rounding(clock.time):
            return False
    # A step that was cut short says little about how long the next can be.
    proposal = max(h * factor, clock.step) if factor >= 1.0 else h * factor
    clock.step = min(proposal, clock.longest_step)
    note_step(system.cars, p, tally, h, h * fastest < 2.0)
    _accept(p, system, tally, h)
    clock.time = end if h == left else clock.time + h
    return h == left or not _is_exhausted(design, system)


@inline
def _fitted(step: float, left: float) -> float:
    """A step near the one proposed that leaves no sliver of the time that is left."""
    return left if left <= 1.05 * step else min(step, 0.5 * left)


@routine
def _accept(p: Any, system: System, tally: Floats, h: float) -> None:
    clock = system.clock
    if clock.is_sample:
        keep_sample(p, system, tally)
    clock.is_changed = p.is_traced and keep_trace(system, h, p.tolerance * ERROR_SCALE)
    for car in system.cars:
        if car.is_scripted and car.is_stopped and car.command * h < -1e-6:
            note(clock, records.REVERSING, car)
        if car.age > 0.0 and not car.is_scripted:
            monitor.watch_swings(clock, car)
        car.x, car.speed, car.actuator = car.trial_x, car.trial_speed, car.trial_actuator
        car.acceleration = car.felt = car.trial_acceleration
        car.last_acceleration = math.nan if car.is_scripted or car.is_blocked else car.acceleration
        car.is_new = False
    clock.steps += 1


@routine
def _is_exhausted(design: Design, system: System) -> bool:
    """Count one try. Smooth motion needs a small part of what is allowed in each second."""
    clock = system.clock
    if clock.time > clock.effort_time + 1.0:
        clock.effort_time, clock.effort = clock.time, 0
    clock.effort += 1
    strictness = max(1.0, math.sqrt(math.sqrt(1e-6 / design.settings.tolerance)))
    return clock.effort > (20_000 + 200 * system.cars.size) * strictness
