"""A run as its figures see it: its extent, its units, a sample of its paths, and Edie's boxes."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from avsim import Run, edie
from avsim._results import Floats, every, extent_of, recorded, round_up
from avsim_viz._view import View, road_view

_MOST_VEHICLES, _MOST_FRAMES = 200, 1500
_BOXES = 50  # Along each axis, at most.
_SHORTEST_BOX, _BRIEFEST_BOX = 50.0, 5.0  # m, s: smaller ones count single vehicles.


class Survey:
    """Each part is worked out when it is first asked for."""

    def __init__(self, run: Run) -> None:
        self.run = run = recorded(run)
        road = run.road
        low, high = (0.0, road.ring) if road.ring else extent_of(run.frames())[:2]
        if run.scenario and run.scenario.has_arrivals and road.length:
            low, high = min(low, 0.0), road.length
        self.low, self.high = low, high
        self.view = road_view(run.times[-1] - run.times[0], high - low)

    @cached_property
    def ids(self) -> np.ndarray:
        """The vehicles, in the order in which they drive."""
        run = self.run
        if len(run.vehicles) and run.status != "incomplete":
            ordered = run.vehicles.sort_values(["entry_time", "entry_x"], ascending=[True, False])
            return ordered["vehicle"].to_numpy()
        return pd.unique(np.concatenate([run.frame(at).vehicle for at in (0, run.times.size - 1)]))

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Evenly chosen vehicles at evenly chosen times."""
        run, parts = self.run, []
        chosen = pd.Index(self.ids[:: 1 + self.ids.size // _MOST_VEHICLES])
        for count, index in enumerate(every(1 + run.times.size // _MOST_FRAMES, run.times.size)):
            frame = run.frame(index)
            rows = np.flatnonzero(chosen.get_indexer(frame.vehicle) >= 0)
            when = np.full(rows.size, count), np.full(rows.size, frame.time)
            parts.append((*when, frame.vehicle[rows], frame.x[rows], frame.speed[rows]))
        columns = map(np.concatenate, zip(*parts, strict=True))
        names = ("frame", "time", "vehicle", "x", "speed")
        return pd.DataFrame(dict(zip(names, columns, strict=True)))

    @cached_property
    def moving(self) -> View:
        """It moves at the mean speed, if the traffic would be a thin diagonal band on the road."""
        table, road = self.sample, self.run.road
        positions = table.groupby("frame")["x"]
        span = (positions.max() - positions.min()).max()
        if (
            road.ring
            or road.zones
            or road.narrowings
            or road.has_ramps
            or not 0 < 2 * span < np.ptp(table["x"] if span > 0 else [0])
        ):
            return self.view
        drift = round(3.6 * np.nan_to_num(table["speed"].mean()), 1) / 3.6
        extent = np.ptp(table["x"] - drift * table["time"])
        if 1.8 * extent >= np.ptp(table["x"]):
            return self.view
        position = road_view(0.0, extent, drift).position
        return replace(self.view, position=position.change(f"{position.name} elapsed"), drift=drift)

    @cached_property
    def edges(self) -> tuple[Floats, Floats]:
        """Those of the boxes, in time and along the road."""
        times = self.run.times
        briefest = max(_BRIEFEST_BOX, np.median(np.diff(times)))
        along = _edges(self.low, max(self.high, self.low + 1.0), _SHORTEST_BOX)
        return _edges(times[0], times[-1], briefest), along

    @cached_property
    def boxes(self) -> pd.DataFrame:
        """Edie's flow, density and speed."""
        times, x = self.edges
        return edie(self.run, x=x.tolist(), time=times.tolist())

    def field(self, name: str) -> Floats:
        """The boxes' "density", "speed" or "flow" over time and position; NaN where empty."""
        values = self.boxes[name].where(self.boxes["time_spent"] > 0)
        return values.to_numpy().reshape(-1, self.edges[1].size - 1)


def _edges(low: float, high: float, least: float) -> Floats:
    """Equal boxes that fill the range, so that none at its end is partly unobserved."""
    size = round_up(max(least, (high - low) / _BOXES / 1.5))
    return np.linspace(low, high, max(1, round((high - low) / size)) + 1)
