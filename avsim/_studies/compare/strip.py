"""Density and speed in equal cells, kept only where there is traffic."""

import copy
import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._macro.protocol import Snapshot
from avsim._observe.flow import cell_means, speed_of
from avsim._scenario.schema import Scenario
from avsim._studies.compare.rows import density_and_speed, held_part
from avsim._traffic.profile import Profile

State = Profile | Snapshot

EMPTY = 1e-12  # veh/m. Less than this is rounding.


class Row(NamedTuple):
    """The cells `first`, `first` + 1, ... at one time."""

    first: int
    density: Floats
    flow: Floats

    def within(self, cells: range) -> tuple[Floats, Floats]:
        """Density and flow in these cells."""
        values = np.zeros((2, len(cells)))
        low, high = max(self.first, cells.start), min(self.first + self.density.size, cells.stop)
        if low < high:
            own = slice(low - self.first, high - self.first)
            values[:, low - cells.start : high - cells.start] = self.density[own], self.flow[own]
        return values[0], values[1]


def means_of(state: State, edges: Floats, ring: float) -> tuple[Floats, Floats]:
    """Mean density and flow between `edges`."""
    if isinstance(state, Snapshot):
        return state.averaged(edges, ring)
    return cell_means(state, edges, ring)


def edges_of(state: State) -> Floats:
    """The places between which a state is constant or straight."""
    return state.edges if isinstance(state, Snapshot) else state.x


def cells_of(rows: Sequence[Row]) -> range:
    """The cells that any of these rows holds."""
    held = [row for row in rows if row.density.size]
    first = min((row.first for row in held), default=0)
    return range(first, max((row.first + row.density.size for row in held), default=1))


def mean_row(rows: Sequence[Row]) -> Row:
    """The mean of several rows."""
    cells = cells_of(rows)
    return Row(cells.start, *np.mean([row.within(cells) for row in rows], axis=0))


class Strip:
    """A row for each time so far. Cell k begins at k `cell` + `drift` × time."""

    def __init__(self, cell: float, scenario: Scenario, drift: float = 0.0) -> None:
        road = scenario.road
        self.cell, self.ring, self.drift = cell, road.ring, drift
        # A vehicle is seen for a moment beyond the road's end, where no cell should be.
        self._end = (
            round(road.length / cell) if road.length and (road.ring or not drift) else math.inf
        )
        self._start = 0 if road.ring or scenario.has_arrivals else -sys.maxsize
        self.rows: list[Row] = []

    def add(self, time: float, state: State) -> None:
        """Append the cell means of a state."""
        places, origin = edges_of(state), self.drift * time
        if places.size < 2:
            return self.add_means(0, *np.zeros((2, round(self.ring / self.cell))))
        if self.ring:
            first, end = 0, round(self.ring / self.cell)
        else:
            low, high = (places[0] - origin) / self.cell, (places[-1] - origin) / self.cell
            first, end = math.floor(low), math.floor(high) + 1
        edges = origin + self.cell * np.arange(first, end + 1)
        x, density, speed = map(np.ascontiguousarray, (places, state.density, state.speed))
        self.add_means(first, *density_and_speed(x, density, speed, edges, float(self.ring)))
        return None

    def add_vehicles(self, time: float, x: Floats, speed: Floats) -> None:
        """Append the cell means of vehicles that are each spread over one cell's length."""
        place = (x - self.drift * time) / self.cell - 0.5
        rear = np.floor(place).astype(np.int64)
        cells, shares = np.append(rear, rear + 1), np.append(rear + 1 - place, place - rear)
        first, count = (0, int(self._end)) if self.ring else (cells.min(initial=sys.maxsize), 0)
        cells = cells % count if self.ring else cells - first
        density, flow = (
            np.bincount(cells, shares * weight, count) / self.cell
            for weight in (1.0, np.tile(speed, 2))
        )
        self.add_means(int(first) if x.size else 0, density, speed_of(density, flow, speed))

    def add_means(self, first: int, density: Floats, speed: Floats) -> None:
        """Append cell means, which begin at cell `first`."""
        low, high = max(self._start - first, 0), int(min(self._end - first, density.size))
        density, speed = np.ascontiguousarray(density), np.ascontiguousarray(speed)
        skipped, density, flow = held_part(density, speed, low, high, EMPTY, bool(self.ring))
        self.rows.append(Row(first + skipped, density, flow))

    def like(self, rows: list[Row]) -> "Strip":
        """A strip on the same cells, with other rows."""
        other = copy.copy(self)
        other.rows = rows
        return other

    def smoothed(self, deviation: float) -> "Strip":
        """Its convolution with a Gaussian. A ring wraps it, and a road's own ends mirror it."""
        from scipy.ndimage import gaussian_filter1d

        reach, rows = math.ceil(4 * deviation / self.cell), []
        for row in self.rows:
            low, high = row.first - reach, row.first + row.density.size + reach
            cells = range(max(low, self._start), int(min(high, self._end)))
            mode = "wrap" if self.ring else "reflect"
            values = (
                gaussian_filter1d(np.array(row.within(cells)), deviation / self.cell, mode=mode)
                if len(cells)
                else np.zeros((2, 0))
            )
            rows.append(Row(cells.start, *values) if row.density.size else row)
        return self.like(rows)

    def dense(self, rows: Ints, cells: range, merge: int = 1) -> tuple[Floats, Floats]:
        """Density and speed over (rows, cells), with each `merge` cells made one.

        Both are NaN at a time that was not reached, and the speed is NaN on an empty road.
        """
        count = math.ceil(len(cells) / merge)
        cells = range(cells.start, cells.start + count * merge)
        density, flow = np.full((2, rows.size, count), np.nan)
        for index, row in enumerate(rows[rows < len(self.rows)].tolist()):
            values = np.array(self.rows[row].within(cells))
            density[index], flow[index] = (
                values if merge == 1 else values.reshape(2, count, merge).mean(axis=-1)
            )
        return density, flow / np.where(density > 0, density, np.nan)
