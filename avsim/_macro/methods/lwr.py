"""LWR, ρ_t + (ρ V(ρ))_x = 0, by MUSCL-Hancock with Godunov's flux. Second order where smooth.

The flow has a single peak, so Godunov's flux is the lesser of the demand behind a face and the
supply ahead of it. That also holds where the free speed jumps, and at the road's two ends.
"""

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel
from avsim._macro.curve import Curve, share
from avsim._macro.human import ENTERED, LEFT, HumanSolver, State
from avsim._macro.limiters import differences, monotonised_central
from avsim._macro.window import is_cramped
from avsim._traffic.profile import human_speed


class Lwr(HumanSolver):
    """The first-order model of human traffic."""

    label, rank, look = "LWR", 60, ("#56b4e9", (0, (3, 3)), "X")
    description = "human drivers by the Lighthill-Whitham-Richards model, with the curve (4.9)."
    has_inertia = False
    seconds_per_update = 3e-8

    def _check_scope(self) -> None:
        start = self.start
        apart = np.abs(start.speed - human_speed(self.scenario, start.density))[start.density > 0]
        if np.any(apart > 0.01 * self.scenario.arz.free_speed):
            self.notes.append("The speed is always V(ρ), so the starting speeds are not used.")

    def _advance(self, state: State, step: float, due: Floats) -> int:
        window = state.window
        free, ends = self._free_speeds(window), (window.ring > 0, window.margins)
        return _steps(self.curve, window.rows[0], free, *ends, self.cell, step, due, state.counts)


@inline
def _flow(curve: Curve, density: float) -> float:
    return max(density, 0.0) * share(curve, density)


@kernel
def _steps(
    curve: Curve,
    density: Floats,
    free: Floats,
    is_ring: bool,
    margins: tuple[int, int],
    cell: float,
    step: float,
    due: Floats,
    counts: Floats,
) -> int:
    n, ratio = density.size, step / cell
    # What each cell can give and take in a step, as a density.
    demand, supply = np.empty(n), np.empty(n + 1)
    for k in range(due.size):
        for i in range(n):
            behind, ahead = differences(density, i, is_ring)
            half = 0.5 * monotonised_central(behind, ahead)
            rear, front = density[i] - half, density[i] + half
            loss = (
                0.5 * ratio * (free[1, i] * _flow(curve, front) - free[0, i] * _flow(curve, rear))
            )
            giving = ratio * free[1, i] * _flow(curve, min(front - loss, curve.critical))
            demand[i] = min(giving, density[i])
            supply[i] = ratio * free[0, i] * _flow(curve, max(rear - loss, curve.critical))
        if is_ring:
            supply[n] = supply[0]
            arriving = min(demand[n - 1], supply[0])
        else:
            supply[n] = np.inf if margins[1] == 0 else 0.0
            arriving = min(max(due[k] - counts[ENTERED], 0.0) / cell, supply[0])
            counts[ENTERED] += arriving * cell
            counts[LEFT] += min(demand[n - 1], supply[n]) * cell
        for i in range(n):
            leaving = min(demand[i], supply[i + 1])
            density[i] = (density[i] - leaving) + arriving
            arriving = leaving
        if is_cramped(density, margins):
            return k + 1
    return due.size
