"""Density and speed in equal cells, kept only where there is traffic."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._macro.protocol import Snapshot
from avsim._observe.flow import cell_means, speed_of
from avsim._scenario.road import Road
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


def cells_of(rows: list[Row]) -> range:
    """The cells that any of these rows holds."""
    held = [row for row in rows if row.density.size]
    first = min((row.first for row in held), default=0)
    return range(first, max((row.first + row.density.size for row in held), default=1))


class Strip:
    """A row for each time so far. Cell k begins at k `cell` + `drift` × time."""

    def __init__(self, cell: float, road: Road, drift: float = 0.0) -> None:
        self.cell, self.ring, self.drift = cell, road.ring, drift
        # A vehicle is seen for a moment beyond the road's end, where no cell should be.
        self._end = round(road.length / cell) if road.length else math.inf
        self.rows: list[Row] = []

    def add(self, time: float, state: State) -> None:
        """Append the cell means of a state."""
        places, origin = edges_of(state), self.drift * time
        if self.ring:
            first, end = 0, round(self.ring / self.cell)
        else:
            low, high = (places[[0, -1]] - origin) / self.cell if places.size else (0, 0)
            first, end = math.floor(low), math.floor(high) + 1
        edges = origin + self.cell * np.arange(first, end + 1)
        density, flow = means_of(state, edges, self.ring)
        self.add_means(first, density, speed_of(density, flow, state.speed))

    def add_means(self, first: int, density: Floats, speed: Floats) -> None:
        """Append cell means, which begin at cell `first`."""
        is_held = (density > EMPTY) & (first + np.arange(density.size) < self._end)
        held = np.flatnonzero(is_held | bool(self.ring))
        kept = slice(held[0], held[-1] + 1) if held.size else slice(0, 0)
        density, flow = np.where(is_held[kept], (density[kept], (density * speed)[kept]), 0.0)
        self.rows.append(Row(first + int(kept.start), density, flow))

    def dense(self, rows: Ints, cells: range, merge: int = 1) -> tuple[Floats, Floats]:
        """Density and speed over (rows, cells), with each `merge` cells made one.

        Both are NaN at a time that was not reached, and the speed is NaN on an empty road.
        """
        count = math.ceil(len(cells) / merge)
        cells = range(cells.start, cells.start + count * merge)
        density, flow = np.full((2, rows.size, count), np.nan)
        for index, row in enumerate(rows[rows < len(self.rows)].tolist()):
            values = np.reshape(self.rows[row].within(cells), (2, count, merge))
            density[index], flow[index] = values.mean(axis=-1)
        return density, flow / np.where(density > 0, density, np.nan)
