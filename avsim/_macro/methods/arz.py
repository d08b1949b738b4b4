"""ARZ, (4.7)-(4.9), by MUSCL-Hancock with Godunov's flux. Second order where smooth.

The unknowns are ρ and w = y/ρ = v - V(ρ), which travels with the vehicles and decays at the rate
1/δ. Each new w is a mass-weighted mean of old ones. That conserves y, and keeps w in its range
however empty the road is. The decay is exact, and split from the transport by Strang's method.
"""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._macro.curve import Tables, density_at, speed_and_wave, speed_at
from avsim._macro.human import Carriageway, HumanSolver, State
from avsim._macro.junctions import Junctions, cross
from avsim._macro.limiters import differences, monotonised_central
from avsim._macro.window import EMPTY, is_cramped

# So thin a trace of slow traffic is the scheme's own smear, and must not hold up those behind it.
_TRACE = 1e-9
_REAR, _REAR_EXCESS, _FRONT, _FRONT_EXCESS, _TILT = range(5)  # The rows of `faces`.


class Arz(HumanSolver):
    """The second-order model of human traffic, with sharp fronts."""

    label, rank, look = "ARZ", 40, ("#d55e00", "-", "v")
    description = "human drivers by the Aw-Rascle-Zhang model (4.7)-(4.9), with sharp fronts."
    seconds_per_update = 1.2e-7

    def _check_scope(self) -> None:
        start = self._snapshot(self._first_state(), 0.0)
        used = start.density > _TRACE
        least = np.maximum.accumulate(self.initial.rows[1, used])  # No density slows them below w.
        if np.any(least[:-1] > start.speed[used][1:] + 1e-3 * self.top_speed):
            self.notes.append(
                "Some drivers start so far above V(ρ) that no density would slow them to the speed "
                "of traffic ahead. If they reach it before they relax, the density is unbounded."
            )

    def _advance(self, state: State, grid: Carriageway, junctions: Junctions, step: float) -> int:
        return _steps(state.window.rows, grid, junctions, step, self.scenario.arz.relaxation)


@routine
def _scalar_flux(tables: Tables, curve: int, left: float, right: float, excess: float) -> float:
    """Godunov's flux of f = ρ (V + w) at a fixed w.

    It is the least f between a rising pair of densities and the greatest between a falling pair.
    f can have a peak below the inflection and, if w > 0, a trough above it.
    """
    sign = 1.0 if left > right else -1.0
    low = right if left > right else max(left, tables.inflection[curve])
    high = min(left, tables.inflection[curve]) if left > right else right
    best = sign * left * (speed_at(tables, curve, left) + excess)
    best = max(best, sign * right * (speed_at(tables, curve, right) + excess))
    rises = low < high and sign * (speed_and_wave(tables, curve, low)[1] + excess) > 0.0
    if rises and sign * (speed_and_wave(tables, curve, high)[1] + excess) < 0.0:
        for _ in range(26):
            middle = 0.5 * (low + high)
            if sign * (speed_and_wave(tables, curve, middle)[1] + excess) > 0.0:
                low = middle
            else:
                high = middle
        best = max(best, sign * low * (speed_at(tables, curve, low) + excess))
    return sign * best


@inline
def _between(grid: Carriageway, faces: Floats, i: int, excess: float) -> float:
    """The density between the two waves at cell i's rear: it has this w, and that cell's speed."""
    density, curve = faces[_REAR, i], grid.curves[0, i]
    if density <= _TRACE or excess == faces[_REAR_EXCESS, i]:
        return density
    speed = speed_at(grid.tables, curve, density) + faces[_REAR_EXCESS, i] - excess
    return density_at(grid.tables, curve, speed, density)


@routine
def _demand(grid: Carriageway, faces: Floats, i: int) -> float:
    """The greatest flow out of cell i."""
    density, excess = faces[_FRONT, i], faces[_FRONT_EXCESS, i]
    return _scalar_flux(grid.tables, grid.curves[1, i], density, 0.0, excess)


@routine
def _supply(grid: Carriageway, faces: Floats, i: int, excess: float) -> float:
    """The greatest flow into cell i of traffic with this w."""
    curve, middle = grid.curves[0, i], _between(grid, faces, i, excess)
    jam = max(middle, grid.tables.inflection[curve])
    return _scalar_flux(grid.tables, curve, jam, middle, excess)


@routine
def _flux(grid: Carriageway, faces: Floats, i: int, j: int) -> float:
    """The flow from cell i into cell j."""
    curve, excess = grid.curves[1, i], faces[_FRONT_EXCESS, i]
    if curve != grid.curves[0, j]:
        return min(_demand(grid, faces, i), _supply(grid, faces, j, excess))
    middle = _between(grid, faces, j, excess)
    return _scalar_flux(grid.tables, curve, faces[_FRONT, i], middle, excess)


@routine
def _reconstruct(grid: Carriageway, rows: Floats, ratio: float, faces: Floats) -> None:
    """Fill `faces` with ρ and w at each cell's rear and front half a step later, and w's slope."""
    density, excess, tables = rows[0], rows[1], grid.tables
    for i in range(density.size):
        behind, ahead = differences(density, i, grid.is_ring)
        half, tilt = 0.5 * monotonised_central(behind, ahead), 0.0
        if min(density[i] - behind, density[i] + ahead) > EMPTY:
            behind, ahead = differences(excess, i, grid.is_ring)
            tilt = 0.5 * monotonised_central(behind, ahead)
        rear, front = density[i] - half, density[i] + half
        rear_speed = max(speed_at(tables, grid.curves[0, i], rear) + excess[i] - tilt, 0.0)
        front_speed = max(speed_at(tables, grid.curves[1, i], front) + excess[i] + tilt, 0.0)
        loss = 0.5 * ratio * (front * front_speed - rear * rear_speed)
        carried = excess[i] - 0.5 * ratio * (rear_speed + front_speed) * tilt
        faces[_REAR, i], faces[_REAR_EXCESS, i] = max(rear - loss, 0.0), carried - tilt
        faces[_FRONT, i], faces[_FRONT_EXCESS, i] = max(front - loss, 0.0), carried + tilt
        faces[_TILT, i] = tilt


@kernel
def _steps(
    rows: Floats, grid: Carriageway, junctions: Junctions, step: float, relaxation: float
) -> int:
    density, excess, given = rows[0], rows[1], grid.given
    n, ratio, decay = density.size, step / grid.cell, math.exp(-0.5 * step / relaxation)
    # At each face, as densities: what passes from the cell behind, and what joins it with w = 0.
    faces, passing, joining = np.empty((5, n)), np.zeros(n + 1), np.zeros(n + 1)
    carried = np.zeros(n + 1)  # The mean w of what passes.
    for k in range(junctions.due.shape[1]):
        for i in range(n):
            excess[i] = excess[i] * decay if abs(excess[i]) > 1e-14 else 0.0
        _reconstruct(grid, rows, ratio, faces)
        for i in range(n):
            flow = 0.0
            if density[i] > 1e-100 and (i + 1 < n or grid.is_ring):
                flow = ratio * _flux(grid, faces, i, i + 1 if i + 1 < n else 0)
            given[i + 1] = passing[i + 1] = min(max(flow, 0.0), density[i], grid.caps[i])
        for j, i in enumerate(junctions.face):
            if 0 <= i <= n:
                demand = behind = 0.0
                if i > 0 and density[i - 1] > _TRACE:
                    behind = faces[_FRONT_EXCESS, i - 1]
                if i > 0:
                    demand = max(ratio * _demand(grid, faces, i - 1), 0.0)
                    demand = min(demand, density[i - 1], grid.caps[i - 1])
                supply = max(ratio * _supply(grid, faces, i % n, behind), 0.0)
                given[i], passing[i], joining[i] = cross(junctions, j, k, grid.cell, demand, supply)
        for i in range(n):  # The mean w of the part that leaves, and then of the part that stays.
            part = given[i + 1] / density[i] if density[i] > 1e-100 else 0.0
            carried[i + 1] = excess[i] + faces[_TILT, i] * (1.0 - part)
            excess[i] -= faces[_TILT, i] * part
        if grid.is_ring:
            passing[0], joining[0], carried[0] = passing[n], joining[n], carried[n]
        for i in range(n):
            arriving = passing[i] + joining[i]
            density[i] = (density[i] - given[i + 1]) + arriving
            if arriving > 0.0:
                excess[i] += (passing[i] * carried[i] - arriving * excess[i]) / density[i]
            excess[i] *= decay
        if is_cramped(density, grid.margins):
            return k + 1
    return junctions.due.shape[1]
