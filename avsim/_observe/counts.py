"""Fields from cumulative counts, for traffic that flows along a road.

N(x, t), the vehicles that have passed x by the time t, is taken at each cell's edge, and is
straight between one passage and the next. A cell holds the difference of N at its two edges, so no
vehicle is lost or counted twice. Its speed is its length over the time that one value of N takes to
cross it. Steady traffic then has its own flow in every cell, however its speed varies on the way.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avsim import _limits
from avsim._arrays import Floats
from avsim._frame import Frame
from avsim._observe.observers import along_road

_PARTS = np.arange(4) / 4  # A path is a cubic between two frames, drawn as so many straight lines.
_CRAWL = 0.1  # m/s. Before its first frame and after its last, a vehicle is at least this fast.
_LONE = 2.0  # s: the headway of a vehicle that has no neighbour.


class Sighting(NamedTuple):
    """The vehicles at one time, with their speeds along the road."""

    time: float
    vehicle: NDArray[Any]
    x: Floats
    speed: Floats

    @classmethod
    def of(cls, frame: Frame) -> "Sighting":
        """Those of a frame."""
        return cls(frame.time, frame.vehicle, frame.x, along_road(frame))


def counted_fields(
    sightings: Iterable[Sighting],
    times: Floats,
    edges: Floats,
    mass: float,
    ring: float,
    is_fed: bool,
) -> tuple[Floats, Floats]:
    """Density and speed over (times, cells). `is_fed` says that more were about to enter."""
    seen = list(sightings)
    rows, most = [], _limits.FIELD_VALUES // edges.size
    for path in _paths(seen):
        first, last = (math.floor(path[1][end] / ring) if ring else 0 for end in (0, -1))
        laps = range(first - 1, last + 2) if ring else [0]
        rows += [_passages(*path, edges + lap * ring) for lap in laps]
        remedy = 'Use a longer cell, or the observer "edie".'
        _limits.check_limit(len(rows), most, "The vehicles to count at each edge", remedy)
    if not rows:
        return np.zeros((times.size, edges.size - 1)), np.full((times.size, edges.size - 1), np.nan)
    passages = _continued(np.sort(rows, axis=0), seen[-1].time)
    if is_fed:
        headway = passages[-1, 0] - passages[-2, 0] if len(rows) > 1 else _LONE
        coming = passages[-1] + max(headway, seen[-1].time - passages[-1, 0] + 1e-9)
        passages = np.vstack([passages, coming])
    # The first and the last vehicle reach half a headway further.
    halves = np.diff(passages, axis=0)[[0, -1]] / 2 if len(passages) > 1 else (_LONE / 2,) * 2
    before = np.minimum.accumulate((passages[0] - halves[0])[::-1])[::-1]
    after = np.maximum.accumulate(passages[-1] + halves[1])
    levels = np.concatenate([[0.0], np.arange(len(passages)) + 0.5, [len(passages)]])
    counts = np.array(
        [np.interp(times, at, levels) for at in np.vstack([before, passages, after]).T]
    )
    middle, travel = (counts[:-1] + counts[1:]) / 2, np.diff(passages, axis=1).T
    taken = np.array(
        [np.interp(n, levels[1:-1], own) for n, own in zip(middle, travel, strict=True)]
    )
    density = mass * np.maximum(counts[:-1] - counts[1:], 0.0).T / np.diff(edges)
    return density, np.where(density > 0, np.diff(edges) / taken.T, np.nan)


def _continued(passages: Floats, end: float) -> Floats:
    """After the `end`, let each vehicle slow down and speed up where the one before it did."""
    for row in np.flatnonzero((passages[1:, 1] <= end) & (passages[1:, -1] > end)) + 1:
        own, ahead = passages[row], passages[row - 1]
        last = int(np.searchsorted(own, end, side="right")) - 1
        pace = (own[last] - own[last - 1]) / (ahead[last] - ahead[last - 1])
        later = own[last] + pace * (ahead[last + 1 :] - ahead[last])
        if later[0] > end - 0.1 * (later[0] - own[last]):  # If not, it has been held up.
            own[last + 1 :] = later
    return np.sort(passages, axis=0)


def _paths(seen: list[Sighting]) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each vehicle's times, positions and speeds."""
    time = np.repeat([each.time for each in seen], [each.x.size for each in seen])
    if not time.size:
        return
    columns = zip(*(each[1:] for each in seen if each.x.size), strict=True)
    vehicle, x, speed = map(np.concatenate, columns)
    codes = np.unique(vehicle, return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield time[rows], x[rows], speed[rows]


def _passages(time: Floats, x: Floats, speed: Floats, edges: Floats) -> Floats:
    """When one vehicle passes each edge. Outside its record it keeps its first or last speed."""
    span, move = np.diff(time)[:, None], np.diff(x)[:, None]
    early, late = (np.nan_to_num(end[:, None] * span - move) for end in (speed[:-1], speed[1:]))
    bend = _PARTS * (1 - _PARTS) * (early * (1 - _PARTS) - late * _PARTS)
    places = np.maximum.accumulate(np.append(x[:-1, None] + move * _PARTS + bend, x[-1]))
    passages = np.interp(edges, places, np.append(time[:-1, None] + span * _PARTS, time[-1]))
    passages += np.minimum(edges - places[0], 0.0) / np.fmax(speed[0], _CRAWL)
    return passages + np.maximum(edges - places[-1], 0.0) / np.fmax(speed[-1], _CRAWL)
