"""What happens inside a step: vehicles that stop or touch, and each one's extremes."""

import math
from typing import Any

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._micro import tally as tallies
from avsim._micro.single_file import records
from avsim._micro.single_file.dynamics import is_bound
from avsim._micro.single_file.queue import is_jump
from avsim._micro.single_file.rodas import ERROR_SCALE
from avsim._micro.tally import tally_gap, tally_motion, tally_step
from avsim._numerics.hermite import crossing, lowest

TOUCH = 1e-8  # m. Bodies this close have collided.
REST = 1e-8  # m/s. A vehicle this slow, and slowing, has stopped.
_PARTED = 0.01  # m. Bodies that have been this far apart can collide anew.
_OVERRUN = 1e-4  # m/s². A blocked vehicle is let go before it wants this much less.
_SWING, _SWINGS = 0.5, 8  # Chatter is turns past so many m/s², and so many in a row.
_BRIEF = 1e-7  # s. Over a shorter step, differences of acceleration are mostly rounding.


@inline
def _clearance(cars: Any, i: int, ring: float) -> tuple[float, float, float, float]:
    """The free distance ahead of vehicle i and its rate of change, before and after the step."""
    car, ahead = cars[i], cars[i - 1 if i > 0 else cars.size - 1]
    offset = (ring if i == 0 else 0.0) - 0.5 * (car.length + ahead.length)
    before, after = ahead.x - car.x + offset, ahead.trial_x - car.trial_x + offset
    return before, ahead.speed - car.speed, after, ahead.trial_speed - car.trial_speed


@routine
def first_event(cars: Any, ring: float, h: float) -> float:
    """The share of the tried step that passes before a vehicle stops or touches another."""
    share = 1.0
    for i in range(cars.size):
        car = cars[i]
        if car.is_blocked:
            if car.trial_overrun < -_OVERRUN and h > 1e-4:
                reached = (car.overrun + 0.5 * _OVERRUN) / (car.overrun - car.trial_overrun)
                share = min(share, max(reached, 0.1))
        elif i > 0 or ring > 0.0:
            p0, d0, p1, d1 = _clearance(cars, i, ring)
            level = min(p0, 0.0) - 0.5 * TOUCH if car.is_touching else 0.0
            if min(p0, p1) - h * (abs(d0) + abs(d1)) < level:
                least, at = lowest(p0, h * d0, p1, h * d1)
                if least < level - TOUCH:
                    share = min(share, crossing(p0, h * d0, p1, h * d1, level, at))
        if not (is_bound(car) or car.is_stopped):
            p0, d0, p1, d1 = car.speed, car.acceleration, car.trial_speed, car.trial_acceleration
            if min(p0, p1) - h * (abs(d0) + abs(d1)) < 0.0:
                least, at = lowest(p0, h * d0, p1, h * d1)
                if least < -REST:
                    share = min(share, crossing(p0, h * d0, p1, h * d1, -0.5 * REST, at))
    return share


@routine
def match_speeds(cars: Any, ring: float) -> bool:
    """Slow each vehicle that has run into the one ahead to its speed. Says whether any was."""
    has_jump = False
    for turn in range(2 * cars.size):  # A pile-up may span a ring's end.
        i = turn % cars.size
        car, (clearance, opening, _, _) = cars[i], _clearance(cars, i, ring)
        car.is_blocked = False
        car.is_touching &= (i > 0 or ring > 0.0) and clearance < _PARTED
        if car.is_touching and clearance <= TOUCH and opening < 0.0:
            car.speed, has_jump = cars[i - 1].speed, has_jump or opening < -REST
    return has_jump


@routine
def block(cars: Any, ring: float) -> None:
    """Find the vehicles that would now drive on into the one that they touch."""
    for turn in range(2 * cars.size):
        i = turn % cars.size
        car, (clearance, opening, _, _) = cars[i], _clearance(cars, i, ring)
        if car.is_touching and clearance <= TOUCH and opening <= REST:
            wanted, most = max(car.trial_acceleration, car.acceleration), cars[i - 1].acceleration
            car.is_blocked, car.overrun = wanted >= most, wanted - most
            car.acceleration = min(wanted, most)


@routine
def note_instant(cars: Any, ring: float, tally: Floats) -> int:
    """Tally the present state. Returns a vehicle that has just hit the one ahead, or -1."""
    hit = -1
    for i in range(cars.size):
        car = cars[i]
        jerk = 0.0 if car.is_stopped or car.is_blocked else car.trial_jerk
        tally_motion(tally, i, car.speed, car.acceleration, jerk)
        if i > 0 or ring > 0.0:
            clearance, opening, _, _ = _clearance(cars, i, ring)
            if clearance <= TOUCH:
                clearance, hit = 0.0, i if hit < 0 and not car.is_touching else hit
            tally_gap(tally, i, clearance, -opening)
    return hit


@inline
def _jerk(cars: Any, i: int) -> float:
    """The rate of change of vehicle i's limited command at the start of the step."""
    last = cars.size - 1
    car, ahead, behind = cars[i], cars[i - 1 if i > 0 else last], cars[i + 1 if i < last else 0]
    s, v, a = car.slopes, car.speed, car.acceleration
    return (
        s[records.AHEAD] * (ahead.speed - v)
        + s[records.BEHIND] * (v - behind.speed)
        + s[records.AHEAD_SPEED] * (ahead.acceleration - a)
        + s[records.BEHIND_SPEED] * (behind.acceleration - a)
        + (s[records.X] * v + s[records.SPEED] * a + s[records.TIME])
    )


@routine
def note_step(cars: Any, p: Any, tally: Floats, h: float, is_resolved: bool) -> None:
    """Tally an accepted step, between its ends too.

    Unless the step resolves the fastest reaction, slopes would magnify its error into false jerk.
    """
    for i in range(cars.size):
        car = cars[i]
        if i > 0 or p.ring > 0.0:
            p0, d0, p1, d1 = _clearance(cars, i, p.ring)
            tally_gap(tally, i, max(lowest(p0, h * d0, p1, h * d1)[0], 0.0), 0.0)
        v0, a0, v1, a1 = car.speed, car.acceleration, car.trial_speed, car.trial_acceleration
        if a0 < 0.0 < a1:
            tally_motion(tally, i, max(lowest(v0, h * a0, v1, h * a1)[0], 0.0), 0.0, 0.0)
        elif a1 < 0.0 < a0:
            tally_motion(tally, i, -lowest(-v0, -h * a0, -v1, -h * a1)[0], 0.0, 0.0)
        has_slopes = car.lag == 0.0 and not (car.is_stopped or car.is_blocked)
        jerk = _jerk(cars, i) if has_slopes else 0.0
        if is_resolved:
            tally_motion(tally, i, v0, a0, jerk)
        if has_slopes and is_jump(a1 - a0, h * jerk, h, p.tolerance * ERROR_SCALE):
            # Its jerk is infinite, and is left out as that of an event's start is.
            tally_step(tally, i, h, max(v1, 0.0), a1, a1)
        elif h > _BRIEF:
            tally_step(tally, i, h, max(v1, 0.0), a0, a1)
            _note_bulge(tally, i, car, h, is_resolved)
        if car.is_held and not math.isnan(car.last_acceleration):
            # A held command jumps; its jerk is the jump spread over the sampling period.
            jerk = (a0 - car.last_acceleration) / p.period
            tally_motion(tally, i, v0, a0, jerk)
            tally[tallies.JERK_SQUARES, i] += p.period * jerk * jerk


@inline
def _note_bulge(tally: Floats, i: int, car: Any, h: float, is_resolved: bool) -> None:
    """The acceleration is no line but a parabola, whose mean is the change of speed over h."""
    a0, a1 = car.acceleration, car.trial_acceleration
    bulge = (car.trial_speed - car.speed) / h - 0.5 * (a0 + a1)
    tally[tallies.SQUARES, i] += h * bulge * (a0 + a1 + 1.2 * bulge)
    if is_resolved and h > 1e-3:
        tally[tallies.JERK_SQUARES, i] += 12.0 * bulge * bulge / h
        if abs(a1 - a0) < 6.0 * abs(bulge):
            peak = 0.5 * (a0 + a1) + 1.5 * bulge + (a1 - a0) ** 2 / (24.0 * bulge)
            tally_motion(tally, i, car.speed, peak, 0.0)


@inline
def note(clock: Any, kind: int, car: Any) -> None:
    """Keep the first time and vehicle for a kind of note."""
    if clock.noted_serial[kind] < 0:
        clock.noted_time[kind], clock.noted_serial[kind] = clock.time, car.serial


@inline
def watch_swings(clock: Any, car: Any) -> None:
    """Note a vehicle that turns from braking to accelerating and back as fast as it can react."""
    sign = 1 if car.acceleration > 0.0 else -1
    if abs(car.acceleration) > _SWING and sign != car.swing:
        is_quick = clock.time - car.swing_time < min(10.0 * car.age, 3.0)
        car.swing, car.swing_time, car.swings = sign, clock.time, (car.swings + 1) * is_quick
        if car.swings >= _SWINGS:
            note(clock, records.CHATTER, car)
