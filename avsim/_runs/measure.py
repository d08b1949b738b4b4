"""A traffic engineer's measurements on any run: Edie's boxes, detectors and cumulative counts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._input import units
from avsim._observe.edie import edie_sums
from avsim._observe.legs import legs_of
from avsim._observe.loops import Loop, loops_at
from avsim._runs.arguments import Quantity, RunSource, quantities, quantity, recorded
from avsim._runs.result import Run
from avsim._scenario.road import Detectors, Road


def edie(
    run: RunSource, *, x: Sequence[Quantity], time: Sequence[Quantity] | None = None
) -> pd.DataFrame:
    """Measure flow, density and speed in boxes of road and time, by Edie's definitions.

    Flow is the distance that all vehicles drive in a box, over its length times its duration.
    Density is the time that they spend in it, over the same. Both count the road's whole width.
    Vehicles are taken to move at a constant speed between recorded times.

    Args:
        run: A `Run`, or its folder.
        x: The boxes' edges along the road, in m or with units. Two edges give one box.
        time: Their edges in time, in s or with units. Default: the run's start and end.

    Returns:
        A `DataFrame` with a row for each box: `start_time`, `end_time` and `time_spent` (s),
        `start_x`, `end_x` and `distance` (m), `flow` (veh/s), `density` (veh/m) and `speed` (m/s).

    >>> import avsim
    >>> run = avsim.run("ring", overrides={"duration": "20 s"})
    >>> box = avsim.edie(run, x=[0, "1 km"])
    >>> round(1000 * float(box.density[0]))  # veh/km
    55
    """
    run = recorded(run)
    start, end = run.times[0], run.times[-1]
    x_edges = _edges("x", x, units.LENGTH)
    time_edges = _edges("time", (start, end) if time is None else time, units.TIME)
    slack = 1e-9 * (end - start)
    if time_edges[0] < start - slack or time_edges[-1] > end + slack:
        raise InputError(f"time: the run covers {start:g} to {end:g} s. Keep the boxes in that.")
    ring = run.road.ring
    if ring and np.ptp(x_edges) > ring * (1 + 1e-12):
        raise InputError(f"x: the ring is {ring:g} m long. Keep the boxes within one lap.")
    _check_on_road(run.road, "x", x_edges[-1])
    boxes = (time_edges.size - 1) * (x_edges.size - 1)
    _limits.check_limit(boxes, _limits.CELLS, "The boxes", "Make them larger.")
    sums = edie_sums(
        run.frames(), time_edges, x_edges, mass=run.mass, ring=ring, vehicles=_comings(run)
    )
    row, column = np.indices(sums.distance.shape).reshape(2, -1)
    corners = {
        "start_time": time_edges[row],
        "end_time": time_edges[row + 1],
        "start_x": x_edges[column],
        "end_x": x_edges[column + 1],
    }
    names = ("flow", "density", "speed", "time_spent", "distance")
    return pd.DataFrame(corners | {name: getattr(sums, name).ravel() for name in names})


def detectors(
    run: RunSource, positions: Sequence[Quantity] | None = None, *, period: Quantity | None = None
) -> pd.DataFrame:
    """Measure traffic as loop detectors across the whole road would.

    Args:
        run: A `Run`, or its folder.
        positions: In m or with units. Default: those in the scenario's [detectors].
        period: The time over which each reading counts, in s or with a unit. Default: as in
            [detectors]. Periods begin at its multiples, so the first and last may be shorter.

    Returns:
        A `DataFrame` with a row for each detector and period. It has the `count`, `flow` (veh/s),
        `time_mean_speed` and `space_mean_speed` (m/s), `density` (veh/m), and `occupancy`, which
        is the share of the time for which a vehicle covers the detector.

    >>> import avsim
    >>> run = avsim.run("ring", overrides={"duration": "20 s"})
    >>> avsim.detectors(run, ["500 m"], period="10 s")["count"].tolist()
    [16.0, 17.0]
    """
    run = recorded(run)
    period = planned_detectors(run).period if period is None else period
    period = quantity("period", period, units.TIME, positive=True)
    places, span = _places(run, positions), run.times[-1] - run.times[0]
    check_detectors(run.road, places, period, span)
    start, end, slack = run.times[0], run.times[-1], 1e-9 * span
    inner = np.arange(math.floor((start + slack) / period) + 1, math.ceil((end - slack) / period))
    edges = np.hstack([start, period * inner, end])
    readings = [loop.readings(edges, run.mass) for loop in _loops(run, places)]
    return pd.concat(readings, ignore_index=True)


def cumulative_counts(run: RunSource, positions: Sequence[Quantity] | None = None) -> pd.DataFrame:
    """List each passage of a vehicle at some positions, to draw cumulative curves from.

    Args:
        run: A `Run`, or its folder.
        positions: In m or with units. Default: those in the scenario's [detectors].

    Returns:
        A `DataFrame` with a row for each passage: `position` (m), `time` (s), `vehicle`, `speed`
        (m/s), and the `count` of vehicles that have passed there so far.

    >>> import avsim
    >>> run = avsim.run("ring", overrides={"duration": "20 s"})
    >>> int(avsim.cumulative_counts(run, ["500 m"])["count"].max())
    33
    """
    run = recorded(run)
    tables = []
    for loop in _loops(run, _places(run, positions)):
        table = loop.passages()
        table.insert(0, "position", loop.position)
        table["count"] = run.mass * table.pop("sign").cumsum()
        tables.append(table)
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _edges(name: str, values: Sequence[Quantity], dimension: units.Dimension) -> Floats:
    edges = np.array(quantities(name, values, dimension))
    if edges.size < 2 or np.any(np.diff(edges) <= 0):
        raise InputError(f"{name}: give two or more edges, each greater than the one before.")
    return edges


def planned_detectors(run: Run) -> Detectors:
    """The scenario's detectors, with any changes that `observe` was given."""
    planned = run.scenario.detectors if run.scenario else Detectors()
    return Detectors(**dict(planned) | run.summary.get("detectors", {}))


def _places(run: Run, positions: Sequence[Quantity] | None) -> list[float]:
    given = planned_detectors(run).positions if positions is None else positions
    places = list(dict.fromkeys(quantities("positions", given, units.LENGTH)))
    if not places:
        raise InputError("positions: the run has no detectors. Give their positions.")
    _check_on_road(run.road, "positions", max(places))
    return places


def check_detectors(road: Road, positions: Sequence[float], period: float, span: float) -> None:
    """Refuse detectors that lie off the road, or that give too many readings in `span` seconds."""
    _check_on_road(road, "detectors", max(positions, default=0.0))
    readings = max(len(positions), 1) * span / period
    _limits.check_limit(readings, _limits.CELLS, "The readings", "Raise period.")


def _check_on_road(road: Road, name: str, x: float) -> None:
    end = road.length
    if end and not road.ring and x > end * (1 + 1e-12):
        raise InputError(f"{name}: {x:g} m is past the road's end. Keep to {end:g} m or less.")


def _loops(run: Run, places: list[float]) -> list[Loop]:
    return loops_at(places, legs_of(run.frames(), _comings(run)), run.road.ring)


def _comings(run: Run) -> pd.DataFrame | None:
    """The table of entries and exits, where they can lie between frames."""
    # An interrupted run lists only the vehicles that had left.
    return run.vehicles if len(run.vehicles) else None
