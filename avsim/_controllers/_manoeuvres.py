"""What any driver on the plane must see to: room at its sides, a way that ends, and steering.

A vehicle moves sideways only while it moves on, and its nose and tail swing out as it turns. So it
must stop well short of whatever it will have to drive round.
"""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from avsim._controllers._on_plane import Me, Others, Road

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario

CLEARANCE = 0.25  # m, kept at each side.
CRAWL = 1.0  # m/s
_REACTION, _BRAKING = 0.4, 4.0  # s and m/s² that are counted on in a vehicle behind.
_SETTLING = 3.5  # Response times in which an offset is taken up. Fewer would overshoot.
_NEARBY = 100.0  # m


class Steering(NamedTuple):
    """How a vehicle can turn."""

    slope: float  # The tangent of its greatest heading.
    response: float  # The time in which it takes up a lateral speed.


def steering_of(scenario: "Scenario") -> dict[str, float]:
    """The fields of `Steering`. A long period or delay needs a slower response to be stable."""
    faults = scenario.imperfections
    response = max(0.4, faults.sampling_period + 1.5 * faults.delay)
    return {"slope": math.tan(scenario.controller.max_heading), "response": response}


def first_ahead(others: Others) -> int:
    """The index of the first vehicle whose centre is ahead."""
    low, high = 0, len(others)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if others[middle].dx > 0.0 else (middle + 1, high)
    return low


def gap_to(me: Me, other: Any) -> float:
    """From bumper to bumper, ahead or behind. It is negative for a vehicle alongside."""
    return abs(other.dx) - 0.5 * (me.length + other.length)


def half_span(body: Any) -> float:
    """How far `me` or another reaches across the road from its centre, at its heading."""
    swing = body.length * abs(body.vy) / max(body.vx, abs(body.vy)) if body.vy != 0.0 else 0.0
    return 0.5 * (body.width + swing)


def can_line_up(me: Me, other: Any) -> bool:
    """Whether the rear one of the two could stop behind the other, were they in one line."""
    rear, front = (me.vx, other.vx) if other.dx > 0.0 else (other.vx, me.vx)
    needed = _REACTION * rear + (rear * rear - front * front) / (2.0 * _BRAKING)
    return abs(other.dx) - 0.5 * (me.length + other.length) > max(needed, 0.0)


def edges(me: Me, road: Road, far: float) -> tuple[float, float]:
    """The left and right of the asphalt that it may use, from its tail to `far` ahead."""
    left, right = road.narrowest(-0.5 * me.length, far)
    (entry, exit), side = road.course[1], -0.5 * road.width
    if entry.width > 0.0 and me.x + far < entry.end:
        right = side - entry.width
    if exit.width > 0.0 and me.x - 0.5 * me.length >= exit.start:
        is_past, is_on = me.x + far >= exit.end, me.y < side
        right = side - exit.width if is_on or not is_past else right
    return left, right


def way_ends(me: Me, road: Road, far: float) -> tuple[float, float]:
    """The gap to where an edge crosses its path within `far`, and the shift that avoids that."""
    near, top, bottom = 0.0, me.y + 0.5 * me.width, me.y - 0.5 * me.width
    left, right = edges(me, road, far)
    if top <= left and bottom >= right:
        return math.inf, 0.0
    shift = left - top - CLEARANCE if top > left else right - bottom + CLEARANCE
    while far - near > 0.25:
        middle = 0.5 * (near + far)
        left, right = edges(me, road, middle)
        near, far = (middle, far) if top <= left and bottom >= right else (near, middle)
    return near - 0.5 * me.length, shift


def turning_room(me: Me, steering: Steering, shift: float) -> float:
    """The length of road in which it can move so far sideways, from rest."""
    return me.length + 1.2 * abs(shift) / min(steering.slope, 0.25 * 4.5 / me.length)


def is_stalled(others: Others, index: int) -> bool:
    """Whether this vehicle, or the head of the queue that it stands in, stops on a clear road."""
    head = others[index]
    if head.ax > 0.0 or head.vx > CRAWL - 4.0 * head.ax:
        return False
    for k in range(index + 1, len(others)):
        other = others[k]
        gap = other.dx - head.dx - 0.5 * (other.length + head.length)
        if gap > 25.0 + 2.0 * head.vx:
            break
        if abs(other.dy - head.dy) < 0.5 * (other.width + head.width) + 2.0 * CLEARANCE:
            if other.vx > 0.0 or other.ax > 0.0 or gap > 6.0 or k > index + 12:
                return False
            head = other
    return True


def to_let_in(me: Me, others: Others, first: int, road: Road, braking: float) -> int:
    """The nearest vehicle ahead that an edge will soon force into its path, or -1.

    It must be possible to fall in behind that vehicle by `braking` no harder than this.
    """
    shape, side = road.course[0], -0.5 * road.width
    if len(shape.narrowings) + len(shape.on_ramps) == 0:
        return -1
    for k in range(first, len(others)):
        other = others[k]
        if other.dx > _NEARBY:
            break
        y, half, closing = me.y + other.dy, 0.5 * other.width, me.vx - other.vx
        gap = gap_to(me, other)
        if closing < -CRAWL or 2.0 * braking * gap <= max(closing, 0.0) ** 2:
            continue
        soon = 40.0 + 4.0 * other.length + 5.0 * other.vx
        left, right = road.narrowest(other.dx, other.dx + soon)
        forced = y
        if y + half > left:
            forced = min(left - half, y - 0.5 * other.width) - 3.0 * CLEARANCE
        elif y - half < right and right > side:
            forced = max(right + half, y + 0.5 * other.width) + 3.0 * CLEARANCE
        elif y - half < side:
            for ramp in range(len(shape.on_ramps)):
                rest = shape.on_ramps[ramp, 1] - me.x - other.dx
                rest = rest % shape.ring if shape.ring > 0.0 else rest
                forced = side + half + 3.0 * CLEARANCE if 0.0 <= rest < soon else forced
        if forced != y and abs(forced - me.y) < half + 0.5 * me.width + CLEARANCE:
            return k
    return -1


def steer(
    me: Me, others: Others, first: int, road: Road, steering: Steering, wanted: float, along: float
) -> float:
    """The acceleration towards a `wanted` lateral speed, as far as the room at its sides allows."""
    settling, half = _SETTLING * steering.response, 0.5 * me.width
    left, right = edges(me, road, 0.5 * me.length + steering.response * me.vx)
    left, right = left - me.y - half, me.y - right - half
    swing_left, swing_right = left, right
    for step in (1, -1):
        k = first if step > 0 else first - 1
        while 0 <= k < len(others) and abs(others[k].dx) < _NEARBY:
            other = others[k]
            k += step
            if can_line_up(me, other) and gap_to(me, other) > CLEARANCE:
                continue
            room = abs(other.dy) - half - half_span(other)
            if abs(other.dy) < half + 0.5 * other.width and gap_to(me, other) > 0.0:
                continue
            swing = room if gap_to(me, other) < CLEARANCE else math.inf
            if other.dy > 0.0:
                left = min(left, room + settling * min(other.vy, 0.0))
                swing_left = min(swing_left, swing)
            else:
                right = min(right, room - settling * max(other.vy, 0.0))
                swing_right = min(swing_right, swing)
    most, least = (left - CLEARANCE) / settling, (CLEARANCE - right) / settling
    wanted = min(max(wanted, least), most) if least <= most else 0.5 * (least + most)
    slope = min(steering.slope, 1.5 * max(min(swing_left, swing_right), 0.0) / me.length)
    bound = slope * max(me.vx + max(along, 0.0) * me.period, 0.0)
    keeping_heading = along * me.vy / me.vx if me.vx > 0.0 and along < 0.0 else 0.0
    return (min(max(wanted, -bound), bound) - me.vy) / steering.response + keeping_heading


def speed_towards(offset: float, steering: Steering, fastest: float) -> float:
    """The lateral speed that takes up an offset without overshoot."""
    return min(max(offset / (_SETTLING * steering.response), -fastest), fastest)
