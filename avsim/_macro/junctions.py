"""The faces at which traffic enters or leaves: the road's two ends, and its ramps."""

from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import inline
from avsim._macro.window import Window
from avsim._scenario.schema import Scenario


class Junctions(NamedTuple):
    """A row for each junction, as kernels take them. Face i is the rear of the window's cell i."""

    face: Ints
    turning: Floats  # The share of the arriving traffic that leaves the road.
    priority: Floats  # The share of the room ahead that entering traffic can claim.
    due: Floats  # The vehicles that want to have entered by the end of each step.
    entered: Floats
    left: Floats


class RoadEnds:
    """The junctions of a scenario. Those that share a face are one."""

    def __init__(self, scenario: Scenario, window: Window, demand: Floats) -> None:
        road, horizon = scenario.road, demand[0, -1]
        last = int(window.exit) if road.length else 0

        def face(x: float) -> int:
            found = window.first + window.face_at(x)
            return found or last if road.ring else found

        self._demands = [(0, demand)] if window.entry == 0 and not road.ring else []
        widths, exits = [], [(last, 1.0)] if road.length and not road.ring else []
        for ramp in road.on_ramps:
            self._demands.append((face(ramp.start), np.stack(ramp.cumulative(horizon))))
            widths.append((face(ramp.start), ramp.width))
        exits += [(face(ramp.end), ramp.share) for ramp in road.off_ramps]
        self._faces = np.unique([at for at, _ in self._demands + exits]).astype(np.int64)
        staying, beside = np.ones(self._faces.size), np.zeros(self._faces.size)
        for at, share in exits:
            staying[self._faces == at] *= 1 - share
        for at, width in widths:
            beside[self._faces == at] += width
        self._turning, self._priority = 1 - staying, beside / (road.width + beside)

    def __len__(self) -> int:
        return self._faces.size

    def due(self, times: Floats) -> Floats:
        """For each junction, the vehicles that want to have entered by each time."""
        due = np.zeros((len(self), times.size))
        for at, table in self._demands:
            due[self._faces == at] += np.interp(times, *table)
        return due

    def within(self, window: Window, ends: Floats, entered: Floats, left: Floats) -> Junctions:
        """The junctions for the steps that end at the times `ends`."""
        faces = self._faces - window.first
        return Junctions(faces, self._turning, self._priority, self.due(ends), entered, left)


@inline
def cross(
    junctions: Junctions, j: int, step: int, cell: float, demand: float, supply: float
) -> tuple[float, float, float]:
    """What leaves the cell behind junction j, what of that goes on, and what enters beside it.

    All are densities. Where both streams want more than there is room for, each has its share
    (Daganzo's merge). Vehicles that turn off wait in line with those that go on.
    """
    staying = 1.0 - junctions.turning[j]
    waiting = max(junctions.due[j, step] - junctions.entered[j], 0.0) / cell
    joining = min(waiting, max(supply - staying * demand, junctions.priority[j] * supply))
    leaving = min(demand, (supply - joining) / staying) if staying > 0.0 else demand
    junctions.entered[j] += joining * cell
    junctions.left[j] += (leaving - staying * leaving) * cell
    return leaving, staying * leaving, joining
