"""The two edges of the plane, as they are for each vehicle.

A ramp is a strip beside the right edge. A vehicle's *route* is the ramp that it is still on and the
one that it makes for. Every function here gives the y of a left and a right edge, in metres.
"""

import math
from typing import Any, NamedTuple

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws.road import smooth_step

STEEPEST_TAPER = 1.875  # The greatest slope of `smooth_step`.
_APPROACH = 400.0  # m over which a vehicle is led to the right before its off-ramp,
_KERBSIDE = 3.5  # m, into a space as wide as this.
_OPENING, _CROSSING = 0.3, 0.6  # Shares of a ramp's length.


class Roadway(NamedTuple):
    """The road's shape, as kernels take it."""

    half_width: float
    ring: float  # 0 on an open road.
    lanes: int
    narrowings: Floats  # Rows of start, end, taper, and how far the left and right edges move in.
    on_ramps: Floats  # Rows of start, end and width,
    off_ramps: Floats  # and likewise.


class Strip(NamedTuple):
    """A ramp on one vehicle's lap of the road. Its width is 0 if there is none."""

    start: float
    end: float
    width: float


class Route(NamedTuple):
    """The ramps that concern one vehicle."""

    entry: Strip
    exit: Strip


def roadway_of(road: Any) -> Roadway:
    """The shape of a scenario's `road` table."""
    import numpy as np

    narrowings = [(p.start, p.end, p.ramp, *p.insets(road.width)) for p in road.narrowings]
    on_ramps, off_ramps = (
        np.array([(p.start, p.end, p.width) for p in ramps], dtype=float).reshape(-1, 3)
        for ramps in (road.on_ramps, road.off_ramps)
    )
    rows = np.array(narrowings, dtype=float).reshape(-1, 5)
    return Roadway(0.5 * road.width, float(road.ring), road.lanes or 1, rows, on_ramps, off_ramps)


@inline
def is_plain(road: Roadway) -> bool:
    """Whether both edges are straight lines."""
    return road.narrowings.shape[0] + road.on_ramps.shape[0] + road.off_ramps.shape[0] == 0


@inline
def route_of(road: Roadway, x: float, y: float, on_ramp: int, off_ramp: int) -> Route:
    """The route of a vehicle at (x, y), from the indices of its ramps or -1."""
    entry = exit = Strip(0.0, 0.0, 0.0)
    if on_ramp >= 0:
        entry = _nearest(road.on_ramps, on_ramp, x, road.ring)
    if off_ramp >= 0:
        exit = _nearest(road.off_ramps, off_ramp, x, road.ring)
        if x >= exit.end and (y >= -road.half_width or on_ramp >= 0):
            exit = Strip(exit.start + road.ring, exit.end + road.ring, exit.width * (road.ring > 0))
    return Route(entry, exit)


@inline
def _nearest(ramps: Floats, index: int, x: float, ring: float) -> Strip:
    start, end = ramps[index, 0], ramps[index, 1]
    lap = ring * math.floor((x - 0.5 * (start + end)) / ring + 0.5) if ring > 0.0 else 0.0
    return Strip(start + lap, end + lap, ramps[index, 2])


@inline
def closed(ahead: float, taper: float) -> float:
    """The share of its way that an edge has moved in, this far before its taper ends."""
    return 1.0 if ahead <= 0.0 else (0.0 if ahead >= taper else 1.0 - smooth_step(ahead / taper))


@routine
def narrowest(
    road: Roadway, near: float, far: float, run: float = 0.0, least_taper: float = 0.0
) -> tuple[float, float]:
    """The main road's edges where each is furthest in, between two places.

    Tapers that lie ahead are drawn out to `least_taper`, and to `run` times their depth.
    """
    left = right = 0.0
    rows = road.narrowings
    for row in range(rows.shape[0]):
        offset = 0.5 * (near + far - rows[row, 0] - rows[row, 1])
        if road.ring > 0.0:
            offset -= road.ring * math.floor(offset / road.ring + 0.5)
        taper = rows[row, 2]
        if offset < 0.0:
            taper = max(taper, least_taper, run * max(rows[row, 3], rows[row, 4]))
        share = closed(abs(offset) - 0.5 * (rows[row, 1] - rows[row, 0] + far - near), taper)
        left, right = max(left, share * rows[row, 3]), max(right, share * rows[row, 4])
    return road.half_width - left, right - road.half_width


@routine
def guides(road: Roadway, route: Route, x: float) -> tuple[float, float]:
    """The edges that a controller is shown. They lead smoothly off one ramp and onto the other."""
    left, right = narrowest(road, x, x, 0.0, 0.0)
    entry, exit, side = route.entry, route.exit, -road.half_width
    if entry.width > 0.0 and x < entry.end:
        taper = _CROSSING * (entry.end - entry.start)
        right = side - entry.width * (1.0 - closed(entry.end - x, taper))
    if exit.width > 0.0:
        length, kerbside = exit.end - exit.start, min(side + _KERBSIDE, road.half_width)
        if x <= exit.start:
            guide = left - (left - kerbside) * closed(exit.start - x, _APPROACH)
            return min(left, max(guide, right + _KERBSIDE)), right
        crossed = closed(exit.start + _CROSSING * length - x, _CROSSING * length)
        opened = closed(exit.start + _OPENING * length - x, _OPENING * length)
        left, right = kerbside - (kerbside - side) * crossed, side - exit.width * opened
    return left, right


@routine
def asphalt(road: Roadway, route: Route, x: float) -> tuple[float, float]:
    """The edges of all that may be driven on. An off-ramp runs on for those who take it."""
    left, right = narrowest(road, x, x, 0.0, 0.0)
    for ramps in (road.on_ramps, road.off_ramps):
        for index in range(ramps.shape[0]):
            strip = _nearest(ramps, index, x, road.ring)
            if strip.start <= x <= strip.end:
                right = min(right, -road.half_width - strip.width)
    if route.entry.width > 0.0 and x <= route.entry.end:
        right = min(right, -road.half_width - route.entry.width)
    if route.exit.width > 0.0 and x >= route.exit.start:
        right = min(right, -road.half_width - route.exit.width)
    return left, right
