"""The lane-free law as one vehicle's command, to be held for a period.

The law is defined only inside its limits, and grows without bound towards them. A real vehicle can
cross them. So each measurement is first moved to the nearest value inside, and the command is
bounded. Where neither is needed, this is exactly the law of `plane.py`.
"""

import math
from typing import Any, NamedTuple

from avsim._jit import inline
from avsim._laws import plane
from avsim._laws.bodies import pair_weights, swelling
from avsim._laws.plane import PlaneGains
from avsim._laws.viscosity import Law, interaction

_INSIDE = 0.01  # The share of each range by which measurements are kept from its end.
_CRAWL = 1.0  # m/s. Below this the law would hardly start or steer, so it acts as it does here.
_GRAVITY = 9.81  # m/s². A command is bounded by this,
_GREATEST_CHANGE = 1.0  # or by so many m/s in a period, so that short periods give the law itself.
_NEARBY = 1e-3  # m, over which an edge's slope is taken.


class Forces(NamedTuple):
    """All constants of the law."""

    gains: PlaneGains
    viscous: Law
    pressure: Law
    has_own_pressure: bool


def drive(me: Any, others: Any, road: Any, memory: Any, law: Forces) -> tuple[float, float, bool]:
    """The accelerations along and across the road, and whether the law had to be continued."""
    gains, speed = law.gains, math.sqrt(me.vx * me.vx + me.vy * me.vy)
    slowest = min(_CRAWL, 0.5 * me.set_speed)
    v = min(max(speed, slowest), gains.max_speed - _INSIDE * (gains.max_speed - me.set_speed))
    sin, cos = (me.vy / speed, me.vx / speed) if me.vx > 0.0 else (0.0, 1.0)
    straighter = plane.sin_cos((1.0 - _INSIDE) * gains.max_heading)
    is_turned = cos < straighter[1]
    if is_turned:
        sin, cos = math.copysign(straighter[0], sin), straighter[1]

    along, across = plane.friction_forces(gains, v * cos, v * sin, me.set_speed)
    edge_x, edge_y, is_at_edge = _edges(gains, me, road)
    pair_x, pair_y, is_close = _neighbours(law, me, others)
    along, across = along + edge_x + pair_x, across + edge_y + pair_y

    bound = max(_GRAVITY, _GREATEST_CHANGE / me.period)
    wanted = plane.speed_rate(gains, v, sin, cos, me.set_speed, along)
    rate = max(-bound, min(wanted, bound, (gains.max_speed - speed) / me.period))
    turning = v * plane.heading_rate(gains, v, sin, cos, me.set_speed, across, rate)
    sideways = max(-bound, min(turning, bound))
    is_continued = is_turned or is_at_edge or is_close
    is_continued = is_continued or v != speed or rate != wanted or sideways != turning
    return rate * cos - sideways * sin, rate * sin + sideways * cos, is_continued


@inline
def _edges(gains: PlaneGains, me: Any, road: Any) -> tuple[float, float, bool]:
    least = _INSIDE * gains.edge_range
    left, right = road.left - me.y - 0.5 * me.width, me.y - road.right - 0.5 * me.width
    along = across = 0.0
    if left < gains.edge_range:
        push = plane.edge_push(gains, max(left, least))
        along = push * (road.left_at(_NEARBY) - road.left_at(-_NEARBY)) / (2.0 * _NEARBY)
        across = -push
    if right < gains.edge_range:
        push = plane.edge_push(gains, max(right, least))
        along -= push * (road.right_at(_NEARBY) - road.right_at(-_NEARBY)) / (2.0 * _NEARBY)
        across += push
    return along, across, min(left, right) < least


@inline
def _neighbours(law: Forces, me: Any, others: Any) -> tuple[float, float, bool]:
    gains, min_gap, free_gap = law.gains, law.viscous.min_gap, law.viscous.free_gap
    least = min_gap + 0.1 * _INSIDE * (free_gap - min_gap)
    own = swelling(gains, min_gap, me.length, me.width)
    alike = pair_weights(gains, own, own)
    along, across, is_close = 0.0, 0.0, False
    for other in others:
        weights = alike
        if other.length != me.length or other.width != me.width:
            weights = pair_weights(gains, own, swelling(gains, min_gap, other.length, other.width))
        apart = plane.distance(other.dx, other.dy, weights[0], weights[1])
        if apart >= free_gap:
            continue
        is_close |= apart < least
        push, damping = interaction(law.viscous, max(apart, least))
        if law.has_own_pressure:
            push = interaction(law.pressure, max(apart, least))[0]
        if gains.rear_weight != 1.0:
            share = plane.attention(gains, min_gap, other.dx, weights[0])
            push, damping = share * push, share * damping
        offset, opening = (other.dx, other.dy), (other.vx - me.vx, other.vy - me.vy)
        pressure = plane.pressure_forces(gains, offset, weights, max(apart, 1e-9), push)
        viscous = plane.viscous_forces(opening, damping)
        along, across = along + pressure[0] + viscous[0], across + pressure[1] + viscous[1]
    return along, across, is_close
