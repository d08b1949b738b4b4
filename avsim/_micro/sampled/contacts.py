"""Who will touch whom, or leave the road, before the hold ends. Also each vehicle's gap ahead."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._laws.bodies import overlap
from avsim._laws.guard import slope_of
from avsim._laws.route import Roadway, Route, asphalt, is_plain, narrowest, route_of
from avsim._micro.sampled.motion import moved
from avsim._micro.sampled.records import Columns, Records
from avsim._micro.tally import GAP_SIGHT, tally_gap

_GRAZE = 1e-3  # m. A touch that is over before the bodies have moved this far may be missed.
_EDGE_STEPS = 16  # The times in a hold at which corners near an edge are looked at.
_HALVINGS = 40
_ROUNDING = 1e-9  # m
FOUND = np.dtype([("after", "f8"), ("x", "f8"), ("y", "f8"), ("row", "i8"), ("other", "i8")])


class Path(NamedTuple):
    """A body's motion from the anchor on."""

    state: tuple[float, float, float, float]
    ax: float
    ay: float
    length: float
    width: float


@kernel
def look_ahead(
    road: Roadway,
    places: Records,
    motion: Records,
    fleet: Columns,
    tally: Floats,
    sizes: tuple[float, float],
    start: int,
    stop: int,
) -> Records:
    """The contacts that begin within the hold. `sizes` are its span and the longest diagonal."""
    found = np.empty(16, FOUND)
    while True:
        count = _look(road, places, motion, fleet, tally, sizes, start, stop, found)
        if count <= found.size:
            return found[:count]
        found = np.empty(count, FOUND)


@routine
def _look(
    road: Roadway,
    places: Records,
    motion: Records,
    fleet: Columns,
    tally: Floats,
    sizes: tuple[float, float],
    start: int,
    stop: int,
    found: Records,
) -> int:
    count, (span, diagonal) = 0, sizes
    for i in range(start, stop):
        me, path = places[i], _path(places, motion, i)
        _tally_gap(places, tally, i)
        end = me.x + span * (me.u + 0.5 * span * path.ax)
        low, high, extent = _sweep(path, span)
        left, right = road.half_width, -road.half_width
        if not is_plain(road):
            left, right = narrowest(road, me.x - extent, end + extent, 0.0, 0.0)
        if low < right or high > left:
            route = route_of(road, me.x, me.y, fleet.ramp[me.row], fleet.exit[me.row])
            after = _leaves_road(road, route, path, span)
            if after >= 0.0:
                count = _note(found, count, after, path, path, me.row, -1)
        for j in range(i + 1, places.size):
            other = places[j]
            if other.x - 0.5 * diagonal > end + extent:  # Nobody moves backwards.
                break
            theirs = _path(places, motion, j)
            closing = max(0.0, me.u - other.u) + 0.5 * span * max(0.0, path.ax - theirs.ax)
            nearest = other.x - me.x - closing * span - extent
            if 2.0 * nearest > other.length + other.width or other.row == me.row:
                continue
            bottom, top, size = _sweep(theirs, span)
            if (bottom > high) | (top < low) | (nearest > size):
                continue
            after = _first_touch(path, theirs, span)
            if after >= 0.0:
                count = _note(found, count, after, path, theirs, me.row, other.row)
    return count


@inline
def _tally_gap(places: Records, tally: Floats, i: int) -> None:
    me = places[i]
    for j in range(i + 1, places.size):
        other = places[j]
        if other.x - me.x > GAP_SIGHT or other.row == me.row:
            return
        if 2.0 * abs(other.y - me.y) < me.width + other.width and other.x > me.x:
            gap = other.x - me.x - 0.5 * (me.length + other.length)
            tally_gap(tally, me.row, max(gap, 0.0), me.u - other.u)
            return


@inline
def _path(places: Records, motion: Records, index: int) -> Path:
    place = places[index]
    car = motion[place.row]
    return Path((place.x, place.y, place.u, place.w), car.ax, car.ay, place.length, place.width)


@inline
def _sweep(path: Path, span: float) -> tuple[float, float, float]:
    """The least and greatest y of the body in the hold, and its extent along the road."""
    _, y, u, w = path.state
    _, end, next_u, next_w = moved(path.state, path.ax, path.ay, span)
    slope = max(slope_of(u, w), slope_of(next_u, next_w))
    half, turn = 0.5 * (path.width + path.length * slope), y + 0.5 * span * w
    extent = 0.5 * (path.length + slope * path.width)
    return min(y, turn, end) - half, max(y, turn, end) + half, extent


@inline
def _pose(path: Path, after: float) -> tuple[float, float, float]:
    x, y, u, w = moved(path.state, path.ax, path.ay, after)
    return x, y, math.atan(w / u) if u > 0.0 else 0.0


@routine
def _touch(first: Path, second: Path, after: float, swollen: float) -> bool:
    (x, y, heading), (other_x, other_y, other_heading) = _pose(first, after), _pose(second, after)
    own = (first.length + 2.0 * swollen, first.width + 2.0 * swollen, heading)
    return overlap(other_x - x, other_y - y, own, (second.length, second.width, other_heading))


@routine
def _turn(path: Path, begin: float, end: float) -> float:
    """How far a corner moves about the centre. w/u is monotone, but jumps to 0 at rest."""
    first, middle, last = _pose(path, begin), _pose(path, 0.5 * (begin + end)), _pose(path, end)
    angle = abs(middle[2] - first[2]) + abs(last[2] - middle[2])
    return 0.5 * (path.length + path.width) * angle


@routine
def _first_touch(first: Path, second: Path, span: float) -> float:
    """When two bodies that are apart first touch, or -1.

    A stretch of time is passed over if they are further apart than they can move within it.
    """
    if _touch(first, second, 0.0, 0.0):
        return -1.0
    du, dw = second.state[2] - first.state[2], second.state[3] - first.state[3]
    dax, day = second.ax - first.ax, second.ay - first.ay
    speed = max(math.hypot(du, dw), math.hypot(du + dax * span, dw + day * span))
    begin, step = 0.0, span
    while begin < span:
        end = min(begin + step, span)
        way = speed * (end - begin) + _turn(first, begin, end) + _turn(second, begin, end)
        if _touch(first, second, begin, way):
            if way > _GRAZE and step > 1e-5 * span:
                step *= 0.5
                continue
            if _touch(first, second, end, 0.0):
                for _ in range(_HALVINGS):
                    middle = 0.5 * (begin + end)
                    touches = _touch(first, second, middle, 0.0)
                    begin, end = (begin, middle) if touches else (middle, end)
                return end
        begin, step = end, 2.0 * step
    return -1.0


@routine
def _is_off(road: Roadway, route: Route, path: Path, after: float) -> bool:
    x, y, u, w = moved(path.state, path.ax, path.ay, after)
    speed = math.sqrt(u * u + w * w)
    cos, sin = (u / speed, w / speed) if u > 0.0 else (1.0, 0.0)
    for along in (-0.5 * path.length, 0.5 * path.length):
        for across in (-0.5 * path.width, 0.5 * path.width):
            left, right = asphalt(road, route, x + along * cos - across * sin)
            if not right - _ROUNDING <= y + along * sin + across * cos <= left + _ROUNDING:
                return True
    return False


@routine
def _leaves_road(road: Roadway, route: Route, path: Path, span: float) -> float:
    """When a corner of a body that is on the road first crosses an edge, or -1."""
    if _is_off(road, route, path, 0.0):
        return -1.0
    for step in range(_EDGE_STEPS):
        begin, end = span * step / _EDGE_STEPS, span * (step + 1) / _EDGE_STEPS
        if _is_off(road, route, path, end):
            for _ in range(_HALVINGS):
                middle = 0.5 * (begin + end)
                is_off = _is_off(road, route, path, middle)
                begin, end = (begin, middle) if is_off else (middle, end)
            return end
    return -1.0


@routine
def _note(
    found: Records, count: int, after: float, first: Path, second: Path, row: int, other: int
) -> int:
    """x is noted as an offset from the first vehicle's anchor, as the line wraps it on a ring."""
    if count < found.size:
        own, theirs, entry = _pose(first, after), _pose(second, after), found[count]
        entry.x, entry.y = 0.5 * (own[0] + theirs[0]) - first.state[0], 0.5 * (own[1] + theirs[1])
        entry.after, entry.row, entry.other = after, row, other
    return count + 1
