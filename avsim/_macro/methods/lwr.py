"""LWR, ρ_t + (ρ V(ρ))_x = 0, by MUSCL-Hancock with Godunov's flux. Second order where smooth.

The flow has a single peak, so Godunov's flux is the lesser of the demand behind a face and the
supply ahead of it. That also holds where the curve jumps, and at junctions.
"""

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel
from avsim._macro.curve import Tables, speed_at
from avsim._macro.human import Carriageway, HumanSolver, State
from avsim._macro.junctions import Junctions, cross
from avsim._macro.limiters import differences, monotonised_central
from avsim._macro.window import is_cramped


class Lwr(HumanSolver):
    """The first-order model of human traffic."""

    label, rank, look = "LWR", 60, ("#56b4e9", (0, (3, 3)), "X")
    description = "human drivers by the Lighthill-Whitham-Richards model, with the curve (4.9)."
    has_inertia = False
    seconds_per_update = 3e-8

    def _check_scope(self) -> None:
        start = self.start
        apart = np.abs(start.speed - self.curve.speed(start.density))[start.density > 0]
        if np.any(apart > 0.01 * self.top_speed):
            self.notes.append("The speed is always V(ρ), so the starting speeds are not used.")

    def _advance(self, state: State, grid: Carriageway, junctions: Junctions, step: float) -> int:
        return _steps(state.window.rows[0], grid, junctions, step)


@inline
def _flow(tables: Tables, curve: int, density: float) -> float:
    return max(density, 0.0) * speed_at(tables, curve, density)


@kernel
def _steps(density: Floats, grid: Carriageway, junctions: Junctions, step: float) -> int:
    n, ratio, tables, given = density.size, step / grid.cell, grid.tables, grid.given
    # At each face, as densities: what can come from behind, what fits ahead, and what arrives.
    demand, supply, taken = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    for k in range(junctions.due.shape[1]):
        for i in range(n):
            behind, ahead = differences(density, i, grid.is_ring)
            half = 0.5 * monotonised_central(behind, ahead)
            rear, front = density[i] - half, density[i] + half
            at_rear, at_front = grid.curves[0, i], grid.curves[1, i]
            loss = 0.5 * ratio * (_flow(tables, at_front, front) - _flow(tables, at_rear, rear))
            giving = ratio * _flow(tables, at_front, min(front - loss, tables.critical[at_front]))
            demand[i + 1] = min(giving, density[i], grid.caps[i])
            supply[i] = ratio * _flow(tables, at_rear, max(rear - loss, tables.critical[at_rear]))
        supply[n] = supply[0] if grid.is_ring else 0.0
        for i in range(n + 1):
            given[i] = taken[i] = min(demand[i], supply[i])
        for j, i in enumerate(junctions.face):
            if 0 <= i <= n:
                given[i], passing, joining = cross(junctions, j, k, grid.cell, demand[i], supply[i])
                taken[i] = passing + joining
        taken[0] = taken[n] if grid.is_ring else taken[0]
        for i in range(n):
            density[i] = (density[i] - given[i + 1]) + taken[i]
        if is_cramped(density, grid.margins):
            return k + 1
    return junctions.due.shape[1]
