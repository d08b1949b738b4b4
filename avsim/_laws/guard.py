"""The guard's rules, which keep vehicles apart and on the road. docs/guard.md has the proof.

u and w are the speeds along and across the road. A primed speed is the one at the end of a period.
The *fallback* is to brake fully and to shed w. Under it no vehicle's claims grow.
"""

import math
from typing import NamedTuple

from avsim._jit import inline

MARGIN = 0.1  # m, kept between bodies.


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
def _greatest_speed(room: float, rate: float, period: float, gap: float) -> float:
    """The greatest v for which v T/2 + S(v, rate) + gap v fits in `room`.

    That sum is linear in v between the multiples of rate × T.
    """
    room, step, offset = max(room, 0.0), rate * period * period, 0.5 + gap * (1.0 / period)
    whole = math.floor(math.sqrt(offset * offset + room * (2.0 / step)) - offset)
    return (room + 0.5 * step * whole * (whole + 1.0)) / ((whole + 1.0) * period + gap)


@inline
def fastest(rules: Rules, body: Body, place: float, stop: float) -> float:
    """The greatest u' that keeps the next x behind `place`, and the next stop behind `stop`."""
    room = stop - body.x - 0.5 * body.u * rules.period
    speed = _greatest_speed(room, rules.braking, rules.period, rules.time_gap)
    return min(speed, (place - body.x) * (2.0 / rules.period) - body.u)


@inline
def nearest_sideways(
    rules: Rules, body: Body, next_u: float, wanted: float, low: float, high: float
) -> float:
    """The w' nearest to `wanted` that keeps the body between `low` and `high`.

    That covers its path in this period and its next band, at the steeper of its two headings.
    The fallback is always allowed.
    """
    if next_u <= 0.0:
        return 0.0
    side, period = math.copysign(1.0, wanted), rules.period
    left, right = high - body.y - 0.5 * body.width, body.y - low - 0.5 * body.width
    ahead, behind = (left, right) if side > 0.0 else (right, left)
    carried = 0.5 * side * body.w * period  # No turn of w takes the centre further than this.
    swing = 0.5 * body.length / next_u  # How far the ends stick out, for each m/s of w'.
    stuck_out = 0.5 * body.length * slope_of(body.u, body.w)
    speed = min(abs(wanted), rules.slope * next_u)
    spare = min(ahead - max(carried, 0.0), behind - max(-carried, 0.0))
    way = carried + 0.5 * speed * period + stopping_distance(speed, rules.lateral, period)
    if swing * speed > spare or way + max(stuck_out, swing * speed) > ahead:
        room = ahead - carried
        speed = min(speed, spare / swing, _greatest_speed(room, rules.lateral, period, swing))
        speed = min(speed, _greatest_speed(room - stuck_out, rules.lateral, period, 0.0))
    return side * max(speed, side * fallback(rules, body.u, body.w)[1], 0.0)
