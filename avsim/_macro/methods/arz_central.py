"""ARZ by the paper's staggered central scheme, (4.12)-(4.17). Second order at a fixed δτ/δξ.

Each step averages neighbouring cells, so a shorter step smears the solution more. The implicit
stages are linear in y and solved in closed form. Two guards make it safe at an empty road, and
are idle elsewhere: y/ρ is held in its starting range, and a cell gives no more than it has.
"""

from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel
from avsim._macro import scope
from avsim._macro.curve import Tables, speed_at
from avsim._macro.human import Carriageway, HumanSolver, State
from avsim._macro.junctions import Junctions
from avsim._macro.limiters import minmod
from avsim._macro.protocol import Unsupported
from avsim._macro.window import is_cramped

_TINY = 1e-100


class _Model(NamedTuple):
    tables: Tables
    least_excess: float
    greatest_excess: float


class ArzCentral(HumanSolver):
    """The second-order model of human traffic, as the paper solves it."""

    label, rank, look = "ARZ, central scheme", 50, ("#cc79a7", (0, (3, 1.5)), "P")
    description = "the ARZ model by the central scheme (4.12)-(4.17)."
    is_usual, refined_against = False, "arz"
    courant_limit, courant = 0.5, 0.45
    seconds_per_update = 3e-8

    def _check_scope(self) -> None:
        features = scope.road_features(self.scenario, self.start, self.top_speed)
        if features:
            raise Unsupported(
                "The central scheme's cells shift at every step, so it cannot take "
                f"{' or '.join(features)}. `arz` can."
            )
        self.initial.forget_exit()  # The scheme's smear outruns the traffic.

    def _advance(self, state: State, grid: Carriageway, junctions: Junctions, step: float) -> int:
        window, model = state.window, _Model(grid.tables, *self.excess)
        sizes, count = (
            (step / self.cell, step / self.scenario.arz.relaxation),
            junctions.due.shape[1],
        )
        taken = _steps(model, window.rows, window.margins, *sizes, state.steps, count)
        window.origin = 0.5 * self.cell * ((state.steps + taken) % 2)
        return taken


@inline
def _excess(model: _Model, density: float, y: float) -> float:
    return min(max(y / max(density, _TINY), model.least_excess), model.greatest_excess)


@inline
def _flux(model: _Model, density: float, y: float) -> tuple[float, float]:
    """f(U) of (4.11)."""
    excess = _excess(model, density, y)
    flow = max(density, 0.0) * (speed_at(model.tables, 0, density) + excess)
    return flow, flow * excess


@inline
def _slope(values: Floats, i: int) -> float:
    return minmod(values[i + 1] - values[i], values[i + 2] - values[i + 1])


@kernel
def _steps(
    model: _Model,
    rows: Floats,
    margins: tuple[int, int],
    ratio: float,
    decay: float,
    done: int,
    count: int,
) -> int:
    """`ratio` is δτ/δξ and `decay` is δτ/δ. The indices wrap: an open road's ends are empty."""
    n = rows.shape[1]
    # Cell i is at index i + 1, between copies of the last and the first.
    work = np.zeros((8, n + 2))
    rho, y, flow, y_flow = work[0], work[1], work[2], work[3]
    rear, front, y_rear, y_front = work[4], work[5], work[6], work[7]
    for i in range(n):
        rho[i + 1], y[i + 1] = rows[0, i], rows[0, i] * rows[1, i]
    half, third, whole = 1 / (1 + decay / 2), 1 / (1 + decay / 3), 1 / (1 + decay / 4)
    taken = 0
    while taken < count and not (taken and is_cramped(rho[1 : n + 1], margins)):
        rho[0], rho[n + 1], y[0], y[n + 1] = rho[n], rho[1], y[n], y[1]
        for i in range(n + 2):
            flow[i], y_flow[i] = _flux(model, rho[i], y[i])
        # The terms of (4.12) that each cell gives to the new cells over its rear and its front.
        for i in range(n):
            here, y_here, y_rate = rho[i + 1], y[i + 1], ratio * _slope(y_flow, i)
            midway = here - 0.5 * ratio * _slope(flow, i), (y_here - 0.5 * y_rate) * half
            moved, y_moved = _flux(model, midway[0], midway[1])
            kept = min(max(0.5 * here - 0.125 * _slope(rho, i) - ratio * moved, 0.0), here)
            rear[i + 1], front[i + 1] = kept, here - kept
            y_half = 0.5 * y_here - 0.375 * decay * (y_here - y_rate * (1 / 3)) * third
            y_shift = 0.125 * _slope(y, i) + ratio * y_moved
            y_rear[i + 1], y_front[i + 1] = y_half - y_shift, y_half + y_shift
        front[0], y_front[0], rear[n + 1], y_rear[n + 1] = front[n], y_front[n], rear[1], y_rear[1]
        # The grid moves half a cell forward on even steps, and back on odd ones.
        shift = 1 - (done + taken) % 2
        behind, ahead = front[shift:], rear[shift + 1 :]
        y_behind, y_ahead = y_front[shift:], y_rear[shift + 1 :]
        for i in range(n):
            density, value = behind[i] + ahead[i], (y_behind[i] + y_ahead[i]) * whole
            rho[i + 1] = density if density > _TINY else 0.0
            y[i + 1] = value if abs(value) > _TINY else 0.0  # Subnormals are slow.
        taken += 1
    for i in range(n):
        rows[0, i], rows[1, i] = rho[i + 1], _excess(model, rho[i + 1], y[i + 1])
    return taken
