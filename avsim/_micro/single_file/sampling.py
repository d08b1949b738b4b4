"""One sample: measurement ─► noise ─► controller ─► guard. Its command is held until the next.

A sample is provisional until time moves on. So a change from outside at that very instant is seen
by it, and memory is written only once.
"""

import math
from typing import Any

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws import guard
from avsim._laws.actuator import limited
from avsim._micro import tally as tallies
from avsim._micro.single_file import records
from avsim._micro.single_file.queue import add_entry, stamp
from avsim._micro.single_file.records import SEEN, START, Design, System
from avsim._micro.single_file.sensing import look, respond, rounding
from avsim._numerics.noise import normal


@routine
def sample(design: Design, system: System) -> bool:
    """Run the held controllers, if a sample is due or a vehicle is new. False on a failure."""
    p, cars, clock, seen = design.settings, system.cars, system.clock, system.seen[0]
    time, memory = clock.time, system.memory
    if clock.sample * p.period <= time + rounding(time):
        if p.is_traced:
            clock.is_changed = 1
        else:
            add_entry(system, clock.sample * p.period, p.period, 1.0)
        clock.sample += 1
    clock.is_sample = (clock.sample - 1) * p.period >= time - rounding(time)
    for i in range(cars.size):
        car = cars[i]
        if not (car.is_held and (clock.is_sample or car.is_new)):
            continue
        look(cars, i, p.ring, time, seen)
        _feel(p, cars, i, seen)
        if car.is_imperfect:
            _add_noise(p, seen, car.serial, clock.sample - 1)
        for k in range(memory.shape[1]):
            seen[SEEN + k] = memory[0, k, i]
        car.held = respond(design, system, i)
        if math.isnan(car.held):
            return False
        for k in range(memory.shape[1]):
            memory[1, k, i] = seen[SEEN + k]
        if p.has_guard:
            safe = _safe_command(p, system, i)
            wanted = limited(car.held, p.max_acceleration, p.max_deceleration)
            car.is_guarded = wanted > safe + 1e-9
            car.held = min(car.held, safe) if wanted > safe else car.held
    return True


@routine
def keep_sample(p: Any, system: System, tally: Floats) -> None:
    """Make the sample of the instant that has just been left final."""
    for i in range(system.cars.size):
        car = system.cars[i]
        if car.is_held:
            for k in range(system.memory.shape[1]):
                system.memory[0, k, i] = system.memory[1, k, i]
        if p.has_guard and not car.is_scripted:
            tally[tallies.COMMANDS, i] += 1.0
            tally[tallies.GUARDED_COMMANDS, i] += car.is_guarded


@inline
def _feel(p: Any, cars: Any, i: int, seen: Floats) -> None:
    last = cars.size - 1
    ahead, behind = cars[i - 1 if i > 0 else last], cars[i + 1 if i < last else 0]
    seen[records.PERIOD], seen[records.ACCELERATION] = p.period, cars[i].felt
    seen[records.AHEAD_ACCELERATION] = ahead.felt if i > 0 or p.ring > 0.0 else 0.0
    seen[records.BEHIND_ACCELERATION] = behind.felt if i < last or p.ring > 0.0 else 0.0


@inline
def _add_noise(p: Any, seen: Floats, serial: int, number: int) -> None:
    if p.position_noise > 0.0:
        for entry in (records.AHEAD, records.BEHIND):
            seen[entry] += p.position_noise * normal(p.seed, serial, number, entry)
    if p.speed_noise > 0.0:
        own = p.speed_noise * normal(p.seed, serial, number, records.SPEED)
        seen[records.SPEED] += own
        for entry in (records.AHEAD_SPEED, records.BEHIND_SPEED):
            if seen[entry - 1] < math.inf:
                seen[entry] += p.speed_noise * normal(p.seed, serial, number, entry) - own


@routine
def _safe_command(p: Any, system: System, i: int) -> float:
    """The greatest command after which vehicle i can still stop behind the one ahead.

    That one is taken to brake fully from now on. Under a lag τ, the point x + τ v has the speed
    v + τ a and obeys each command at once, and the vehicle never passes it.
    """
    cars, clock, braking = system.cars, system.clock, p.max_deceleration
    if i == 0 and p.ring == 0.0:
        return math.inf
    car, ahead = cars[i], cars[i - 1 if i > 0 else cars.size - 1]
    room = ahead.x - car.x + (p.ring if i == 0 else 0.0) - 0.5 * (car.length + ahead.length)
    stop = room - guard.MARGIN + ahead.speed * ahead.speed / (2.0 * braking)
    x, u, period = p.lag * car.speed, max(car.speed + p.lag * car.actuator, 0.0), p.period
    if car.is_new:  # Its first command also stands in for those that were never issued.
        period += p.delay
    elif car.is_queued:
        begin = clock.time - p.delay
        for entry in range(clock.oldest, clock.newest):
            end = max(begin, stamp(system, entry + 1, START))
            a = limited(
                system.queue[entry % system.queue.shape[0], i, 0], p.max_acceleration, braking
            )
            span = min(end - begin, u / -a) if a < 0.0 else end - begin
            x, u, begin = x + span * (u + 0.5 * span * a), max(u + span * a, 0.0), end
    rules = guard.Rules(period, p.max_acceleration, braking, 0.0, 0.0, p.time_gap)
    fastest = guard.fastest(rules, guard.Body(x, 0.0, u, 0.0, 0.0, 0.0), math.inf, stop)
    return max((fastest - u) / period, -braking) if fastest > 0.0 else -braking
