"""The guard's rules, which keep vehicles apart and on the road. docs/guard.md has the proof.

u and w are the speeds along and across the road. A primed speed is the one at the end of a period.
The *fallback* is to brake fully and to shed w. Under it no vehicle's claims grow.
"""

import math
from typing import NamedTuple

from avsim._jit import inline, routine

MARGIN = 0.1  # m, kept between bodies.
_HALVINGS = 12


class Rules(NamedTuple):
    """What the guard counts on."""

    period: float  # T
    acceleration: float
    braking: float  # b
    lateral: float  # c
    slope: float  # k ≤ c/b, which |w|/u never exceeds.
    time_gap: float


class Body(NamedTuple):
    """A vehicle at the start of a period."""

    x: float
    y: float
    u: float
    w: float
    length: float
    width: float


@inline
def stopping_distance(speed: float, rate: float, period: float) -> float:
    """S(v, a): the way to rest when each command is held for a period."""
    whole = math.floor(speed * (1.0 / (rate * period)))
    return period * (speed * (whole + 0.5) - 0.5 * rate * period * whole * (whole + 1.0))


@inline
def drift(rules: Rules, w: float) -> float:
    """How far the fallback lets a vehicle move across, with the sign of w."""
    return math.copysign(stopping_distance(abs(w), rules.lateral, rules.period), w)


@inline
def slope_of(u: float, w: float) -> float:
    """|w|/u, the tangent of the heading. A vehicle at rest points along the road."""
    return abs(w) / u if u > 0.0 else 0.0


@inline
def reach(rules: Rules, length: float, width: float) -> float:
    """How far a body extends along the road from its centre, at any heading."""
    return 0.5 * (length + rules.slope * width)


@inline
def fallback(rules: Rules, u: float, w: float) -> tuple[float, float]:
    """u' and w' under the fallback."""
    shed = min(abs(w), rules.lateral * rules.period)
    return max(u - rules.braking * rules.period, 0.0), w - math.copysign(shed, w)


@inline
def next_stop(rules: Rules, x: float, u: float, next_u: float) -> float:
    """The stopping point after one more period."""
    moved = x + 0.5 * (u + next_u) * rules.period
    return moved + stopping_distance(next_u, rules.braking, rules.period)


@inline
def band(rules: Rules, body: Body) -> tuple[float, float]:
    """The least and greatest y that the body can reach under the fallback."""
    half = 0.5 * (body.width + body.length * slope_of(body.u, body.w))
    moved = drift(rules, body.w)
    return body.y + min(moved, 0.0) - half, body.y + max(moved, 0.0) + half


@inline
def next_band(rules: Rules, body: Body, next_u: float, next_w: float) -> tuple[float, float]:
    """The band after one more period, together with all that the body sweeps on the way."""
    slope = max(slope_of(body.u, body.w), slope_of(next_u, next_w))
    half = 0.5 * (body.width + body.length * slope)
    turn = 0.5 * body.w * rules.period
    end = turn + 0.5 * next_w * rules.period + drift(rules, next_w)
    return body.y + min(0.0, turn, end) - half, body.y + max(0.0, turn, end) + half


@inline
def fastest(rules: Rules, body: Body, place: float, stop: float) -> float:
    """The greatest u' that keeps the next x behind `place`, and the next stop behind `stop`.

    The stopping point counts with the time gap added. It is linear in u' between multiples of b T.
    """
    period, gap = rules.period, rules.time_gap
    room = stop - body.x - 0.5 * body.u * period
    if room <= 0.0:
        return 0.0
    step, offset = rules.braking * period * period, 0.5 + gap / period
    whole = math.floor(math.sqrt(offset * offset + 2.0 * room / step) - offset)
    speed = (room + 0.5 * step * whole * (whole + 1.0)) / ((whole + 1.0) * period + gap)
    return min(speed, 2.0 * (place - body.x) / period - body.u)


@routine
def nearest_sideways(
    rules: Rules, body: Body, next_u: float, wanted: float, low: float, high: float
) -> float:
    """The w' nearest to `wanted` whose next band lies between `low` and `high`.

    Those that do form an interval, as the band's top is convex in w' and its bottom concave.
    The fallback is in it.
    """
    bound = rules.slope * next_u
    unsafe = min(max(wanted, -bound), bound)
    bottom, top = next_band(rules, body, next_u, unsafe)
    if low <= bottom and top <= high:
        return unsafe
    safe = fallback(rules, body.u, body.w)[1]
    for _ in range(_HALVINGS):
        middle = 0.5 * (safe + unsafe)
        bottom, top = next_band(rules, body, next_u, middle)
        fits = (low <= bottom) & (top <= high)
        safe, unsafe = (middle if fits else safe), (unsafe if fits else middle)
    return safe
