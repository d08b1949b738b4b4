"""Edie's flow, density and speed on a grid of space-time boxes.

Flow is the distance travelled in a box over the box's area, density is the time spent in it over
its area, and speed is their ratio. The sums are exact for trajectories that are straight between
frames.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from avsim import _limits
from avsim._arrays import Floats
from avsim._frame import Frame
from avsim._jit import kernel, routine
from avsim._observe.legs import legs_of

# Legs times edges. Python does this much in a few milliseconds, and numba takes a second to start.
_LITTLE_WORK = 2000


@dataclass(frozen=True)
class EdieSums:
    """What the vehicles did in each box. Arrays run over (time, x), and cover all lanes."""

    time_edges: Floats
    x_edges: Floats
    time_spent: Floats  # veh s
    distance: Floats  # veh m

    @property
    def area(self) -> Floats:
        """Each box's duration times its length."""
        return np.outer(np.diff(self.time_edges), np.diff(self.x_edges))

    @property
    def density(self) -> Floats:
        """In veh/m."""
        return self.time_spent / self.area

    @property
    def flow(self) -> Floats:
        """In veh/s."""
        return self.distance / self.area

    @property
    def speed(self) -> Floats:
        """The space-mean speed in m/s, or NaN in an empty box."""
        return self.distance / np.where(self.time_spent > 0, self.time_spent, np.nan)


def edie_sums(
    frames: Iterable[Frame],
    time_edges: Floats,
    x_edges: Floats,
    *,
    mass: float = 1.0,
    ring: float = 0.0,
    vehicles: pd.DataFrame | None = None,
) -> EdieSums:
    """Sum over the boxes between increasing edges, which need not be even.

    Each particle counts as `mass` vehicles. On a ring of length `ring`, the x edges may begin
    anywhere and span at most one lap. A run's table of `vehicles` adds what was driven between
    an entry or an exit and the nearest frame.
    """
    time_edges, x_edges = np.array(time_edges, dtype=float), np.array(x_edges, dtype=float)
    shape = (time_edges.size - 1, x_edges.size - 1)
    _limits.check_limit(math.prod(shape), _limits.FIELD_VALUES, "Boxes", "Make them larger.")
    sums = np.zeros((2, *shape))
    for legs in legs_of(frames, vehicles):
        is_little = legs.t0.size * sum(shape) < _LITTLE_WORK
        add = getattr(_add_legs, "py_func", _add_legs) if is_little else _add_legs
        add(legs.t0, legs.t1, legs.x0, legs.x1, time_edges, x_edges, float(ring), sums)
    # A leg that ends on an edge may reach past it by rounding, which leaves that box empty.
    sums *= mass * (sums[0] > 1e-12 * np.diff(time_edges)[:, None])
    return EdieSums(time_edges, x_edges, sums[0], sums[1])


@kernel
def _add_legs(
    t0: Floats,
    t1: Floats,
    x0: Floats,
    x1: Floats,
    time_edges: Floats,
    x_edges: Floats,
    ring: float,
    sums: Floats,
) -> None:
    """Cut each leg at the time edges, and add each piece once for every lap that it touches."""
    for i in range(t0.size):
        speed = (x1[i] - x0[i]) / (t1[i] - t0[i])
        row = _box_at(time_edges, t0[i])
        while row < time_edges.size - 1 and time_edges[row] < t1[i]:
            start, end = max(t0[i], time_edges[row]), min(t1[i], time_edges[row + 1])
            if end > start:
                a, b = x0[i] + speed * (start - t0[i]), x0[i] + speed * (end - t0[i])
                low, high = min(a, b), max(a, b)
                first = last = 0
                if ring > 0.0:
                    first = math.floor((low - x_edges[0]) / ring)
                    last = math.floor((high - x_edges[0]) / ring)
                for lap in range(first, last + 1):
                    shift = lap * ring
                    _add_piece(low - shift, high - shift, end - start, speed, x_edges, sums, row)
            row += 1


@routine
def _add_piece(
    low: float, high: float, duration: float, speed: float, edges: Floats, sums: Floats, row: int
) -> None:
    """Share a piece's duration among the cells from low to high, in proportion to the overlap."""
    if high < edges[0] or low >= edges[edges.size - 1]:
        return
    cell = _box_at(edges, low)
    while cell < edges.size - 1 and edges[cell] <= high:
        overlap = min(high, edges[cell + 1]) - max(low, edges[cell])
        time = duration * overlap / (high - low) if high > low else duration
        sums[0, row, cell] += time
        sums[1, row, cell] += time * speed
        cell += 1


@routine
def _box_at(edges: Floats, value: float) -> int:
    """The box that holds `value`, or the nearest one. A box includes its lower edge."""
    return min(max(int(np.searchsorted(edges, value, side="right")) - 1, 0), edges.size - 2)
