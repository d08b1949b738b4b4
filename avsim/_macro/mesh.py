"""What NM1 and the reduced model share: densities in cells, and speeds at the faces between them.

The mesh moves at the set speed, unless inflow, an exit or a speed zone fixes it to the road.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import routine
from avsim._macro.automated import AutomatedSolver, Fluid
from avsim._macro.protocol import Snapshot
from avsim._macro.window import Window

DENSITY, SPEED = range(2)  # The first rows of the window. Face i is the front of cell i.
TIME, ENTERED, LEFT, OWN = range(4)  # The first places of the clock, and the first that is free.


class Mesh(NamedTuple):
    """The cells and what is fixed to them."""

    cell: float
    speed: float  # v*, or 0.
    is_ring: bool
    set_speeds: Floats  # At each face.
    demand: Floats  # Times, and the vehicles due by each.


@dataclass
class MeshState:
    """A solution at one time."""

    window: Window
    clock: Floats


class MeshSolver(AutomatedSolver[MeshState]):
    """The automated-vehicle model on cells of equal length."""

    cell: float

    def _blank(self, rows: int, places: int) -> MeshState:
        """The starting densities, with so many rows and places on the clock."""
        window, clock = Window.around(self.scenario, self.start, self.cell, rows), np.zeros(places)
        if not self.features:
            window.forget_exit()
        clock[LEFT] = self.gone
        return MeshState(window, clock)

    def _frame_speed(self, fluid: Fluid) -> float:
        return 0.0 if self.features else fluid.set_speed

    def _mesh(self, window: Window, fluid: Fluid) -> Mesh:
        set_speeds = window.lowered(self.scenario.road.zone_rows(), fluid.set_speed)[1]
        return Mesh(self.cell, self._frame_speed(fluid), window.ring > 0, set_speeds, self.demand)

    def _refitted(self, window: Window, fluid: Fluid) -> Mesh:
        blank = np.zeros(len(window.rows))
        blank[SPEED] = fluid.set_speed
        window.refit(blank)
        return self._mesh(window, fluid)

    def _cell_speeds(self, window: Window, edge_speed: Floats) -> Floats:
        return 0.5 * (edge_speed[:-1] + edge_speed[1:])

    def _snapshot(self, state: MeshState, time: float) -> Snapshot:
        window, (entered, left) = state.window, state.clock[[ENTERED, LEFT]].tolist()
        fronts, density = window.rows[SPEED], window.rows[DENSITY].copy()
        edge_speed = np.append(fronts[-1 if window.ring else 0], fronts)
        speed, counts = (
            self._cell_speeds(window, edge_speed),
            (entered, left, self._waiting(time, entered)),
        )
        return Snapshot(time, window.edges, density, speed, edge_speed, *counts)


@routine
def due_by(demand: Floats, time: float) -> float:
    """The vehicles that want to have entered by this time."""
    low = min(max(int(np.searchsorted(demand[0], time)) - 1, 0), demand.shape[1] - 2)
    high = low + 1
    part = (time - demand[0, low]) / (demand[0, high] - demand[0, low])
    return demand[1, low] + part * (demand[1, high] - demand[1, low])
