"""What happens inside a step: vehicles that stop or touch, and each one's extremes."""

import math
from typing import Any

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._micro import tally as tallies
from avsim._micro.single_file import records
from avsim._micro.single_file.dynamics import is_bound
from avsim._micro.tally import tally_gap, tally_motion, tally_step
from avsim._numerics.hermite import crossing, lowest

TOUCH = 1e-8  # m. Bodies this close have collided.
REST = 1e-8  # m/s. A vehicle this slow, and slowing, has stopped.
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
        if i > 0 or ring > 0.0:
            p0, d0, p1, d1 = _clearance(cars, i, ring)
            least, at = lowest(p0, h * d0, p1, h * d1)
            if least < -TOUCH:
                share = min(share, crossing(p0, h * d0, p1, h * d1, 0.0, at))
        if not (is_bound(car) or car.is_stopped):
            p0, d0, p1, d1 = car.speed, car.acceleration, car.trial_speed, car.trial_acceleration
            least, at = lowest(p0, h * d0, p1, h * d1)
            if least < -REST:
                share = min(share, crossing(p0, h * d0, p1, h * d1, -0.5 * REST, at))
    return share


@routine
def note_instant(cars: Any, ring: float, tally: Floats) -> int:
    """Tally the present state. Returns a vehicle that touches the one ahead, or -1."""
    hit = -1
    for i in range(cars.size):
        car = cars[i]
        jerk = 0.0 if car.is_stopped else car.trial_jerk
        tally_motion(tally, i, car.speed, car.acceleration, jerk)
        if i > 0 or ring > 0.0:
            clearance, opening, _, _ = _clearance(cars, i, ring)
            if clearance <= TOUCH:
                clearance, hit = 0.0, i if hit < 0 else hit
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
        if is_resolved and car.lag == 0.0 and not car.is_stopped:
            tally_motion(tally, i, v0, a0, _jerk(cars, i))
        if h > _BRIEF:
            tally_step(tally, i, h, max(v1, 0.0), a0, a1)
            # The acceleration is a parabola whose mean is the change of speed over h.
            bulge = (v1 - v0) / h - 0.5 * (a0 + a1)
            tally[tallies.SQUARES, i] += h * bulge * (a0 + a1 + 1.2 * bulge)
        if car.is_queued and p.sampling_period > 0.0 and not math.isnan(car.last_acceleration):
            # A held command jumps; its jerk is the jump spread over the sampling period.
            jerk = (a0 - car.last_acceleration) / p.sampling_period
            tally_motion(tally, i, v0, a0, jerk)
            tally[tallies.JERK_SQUARES, i] += p.sampling_period * jerk * jerk
