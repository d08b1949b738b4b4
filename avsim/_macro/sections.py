"""Which speed-density curve holds where, on a road whose speed limit and width vary."""

from collections.abc import Callable

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._macro.curve import Curve, Tables, tabulate
from avsim._macro.window import Window
from avsim._scenario.road import Road

_MOST_LEVELS = 1024  # Of the speed limit, and of the width. Each has a table.


class Sections:
    """`curve_for` gives the curve at a speed limit and a width. Without a limit it is `speed`."""

    def __init__(self, road: Road, speed: float, curve_for: Callable[[float, float], Curve]):
        self._road, self.speed, self._curve_for = road, speed, curve_for
        self.open_road = curve_for(speed, road.width)
        self._levels = np.empty(0)
        self._latest: tuple[tuple[int, int], Tables, Ints] | None = None

    def bottlenecks(self) -> list[Curve]:
        """The curve inside each zone and each narrowing."""
        road, speed = self._road, self.speed
        places = [(min(zone.speed_limit, speed), road.width) for zone in road.zones]
        places += [(speed, part.width) for part in road.narrowings]
        return [self._curve_for(*place) for place in places]

    def within(self, window: Window) -> tuple[Tables, Ints]:
        """The tables, and two rows: which holds just inside the rear and the front of each cell."""
        cells, road = (window.first, window.rows.shape[1]), self._road
        if self._latest and self._latest[0] == cells:
            return self._latest[1:]
        limits = _levelled(window.lowered(road.zone_rows(), self.speed))
        widths = _levelled(window.lowered(road.narrowing_rows(), road.width))
        beside = np.zeros(limits.shape)
        for ramp in road.on_ramps:
            beside[:, window.face_at(ramp.start) : window.face_at(ramp.end)] += ramp.width
        places = np.stack([limits, widths, beside]).reshape(3, -1)
        if np.ptp(places, axis=1).any():
            levels, which = np.unique(places, axis=1, return_inverse=True)
        else:
            levels, which = places[:, :1], np.zeros(limits.size, np.int64)
        if self._latest and np.array_equal(levels, self._levels):
            tables = self._latest[1]
        else:
            tables = tabulate(
                [self._curve_for(v, w).widened(1 + more / w) for v, w, more in levels.T]
            )
        self._levels, self._latest = levels, (cells, tables, which.reshape(2, -1))
        return self._latest[1:]


def _levelled(values: Floats) -> Floats:
    """Make the two sides of a face equal where they differ by rounding, and bound the levels."""
    if not np.ptp(values):
        return values
    behind = np.roll(values[1], 1)
    values[0] = np.where(np.isclose(values[0], behind, rtol=1e-6), behind, values[0])
    if np.unique(values).size > _MOST_LEVELS:
        step = np.ptp(values) / _MOST_LEVELS
        values = values.max() - step * np.round((values.max() - values) / step)
    return values
