"""ARZ, (4.7)-(4.9), by MUSCL-Hancock with Godunov's flux. Second order where smooth.

The unknowns are ρ and w = y/ρ = v - V(ρ), which travels with the vehicles and decays at the rate
1/δ. Each new w is a mass-weighted mean of old ones. That conserves y, and keeps w in its range
however empty the road is. The decay is exact, and split from the transport by Strang's method.
"""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import kernel, routine
from avsim._macro.curve import Curve, share, shares
from avsim._macro.human import ENTERED, LEFT, HumanSolver, State
from avsim._macro.limiters import differences, monotonised_central
from avsim._macro.window import EMPTY, is_cramped

# So thin a trace of slow traffic is the scheme's own smear, and must not hold up those behind it.
_TRACE = 1e-9
_REAR, _REAR_EXCESS, _FRONT, _FRONT_EXCESS, _TILT = range(5)  # The rows of `faces`.


class _Model(NamedTuple):
    curve: Curve
    exponent: float
    inflection: float  # The density at which ρV turns from concave to convex.
    relaxation: float


class Arz(HumanSolver):
    """The second-order model of human traffic, with sharp fronts."""

    label, rank, look = "ARZ", 40, ("#d55e00", "-", "v")
    description = "human drivers by the Aw-Rascle-Zhang model (4.7)-(4.9), with sharp fronts."
    seconds_per_update = 1.2e-7

    def _check_scope(self) -> None:
        start = self._snapshot(State(self.initial, np.zeros(2)), 0.0)
        used = start.density > _TRACE
        least = np.maximum.accumulate(self.initial.rows[1, used])  # No density slows them below w.
        if np.any(least[:-1] > start.speed[used][1:] + 1e-3 * self.top_speed):
            self.notes.append(
                "Some drivers start so far above V(ρ) that no density would slow them to the speed "
                "of traffic ahead. If they reach it before they relax, the density is unbounded."
            )

    def _advance(self, state: State, step: float, due: Floats) -> int:
        window, arz = state.window, self.scenario.arz
        inflection = arz.critical_density * (arz.exponent + 1) ** (1 / arz.exponent)
        model = _Model(self.curve, arz.exponent, inflection, arz.relaxation)
        free, ends = self._free_speeds(window), (window.ring > 0, window.margins)
        return _steps(model, window.rows, free, *ends, self.cell, step, due, state.counts)


@routine
def _scalar_flux(model: _Model, left: float, right: float, excess: float) -> float:
    """Godunov's flux of f = ρ (V + w) at a fixed w, with speeds as shares of the free speed.

    It is the least f between a rising pair of densities and the greatest between a falling pair.
    f can have a peak below the inflection and, if w > 0, a trough above it.
    """
    curve = model.curve
    sign = 1.0 if left > right else -1.0
    low = right if left > right else max(left, model.inflection)
    high = min(left, model.inflection) if left > right else right
    best = max(
        sign * left * (share(curve, left) + excess), sign * right * (share(curve, right) + excess)
    )
    if low < high and sign * (shares(curve, low)[1] + excess) > 0.0 > sign * (
        shares(curve, high)[1] + excess
    ):
        for _ in range(26):
            middle = 0.5 * (low + high)
            if sign * (shares(curve, middle)[1] + excess) > 0.0:
                low = middle
            else:
                high = middle
        best = max(best, sign * low * (share(curve, low) + excess))
    return sign * best


@routine
def _flux(
    model: _Model, behind: tuple[float, float, float], ahead: tuple[float, float, float]
) -> float:
    """The flow through a face, between two states (ρ, w, free speed).

    The state between the two waves has the w from behind and the speed from ahead.
    """
    curve, d = model.curve, model.exponent
    (left, excess, free), (middle, excess_ahead, free_ahead) = behind, ahead
    if middle > _TRACE and excess != excess_ahead:
        wanted = share(curve, middle) + (excess_ahead - excess) / free_ahead
        power = -d * math.log(min(max(wanted, 1e-17), 1.0))
        middle = curve.critical * power ** (1.0 / d)
    if abs(free - free_ahead) < 1e-6 * free:
        return free * _scalar_flux(model, left, middle, excess / free)
    demand = free * _scalar_flux(model, left, 0.0, excess / free)
    jam = max(middle, model.inflection)
    return min(demand, free_ahead * _scalar_flux(model, jam, middle, excess / free_ahead))


@routine
def _reconstruct(
    curve: Curve, rows: Floats, free: Floats, is_ring: bool, ratio: float, faces: Floats
) -> None:
    """Fill `faces` with ρ and w at each cell's rear and front half a step later, and w's slope."""
    density, excess = rows[0], rows[1]
    for i in range(density.size):
        behind, ahead = differences(density, i, is_ring)
        half, tilt = 0.5 * monotonised_central(behind, ahead), 0.0
        if min(density[i] - behind, density[i] + ahead) > EMPTY:
            behind, ahead = differences(excess, i, is_ring)
            tilt = 0.5 * monotonised_central(behind, ahead)
        rear, front = density[i] - half, density[i] + half
        rear_speed = max(free[0, i] * share(curve, rear) + excess[i] - tilt, 0.0)
        front_speed = max(free[1, i] * share(curve, front) + excess[i] + tilt, 0.0)
        loss = 0.5 * ratio * (front * front_speed - rear * rear_speed)
        carried = excess[i] - 0.5 * ratio * (rear_speed + front_speed) * tilt
        faces[_REAR, i], faces[_REAR_EXCESS, i] = max(rear - loss, 0.0), carried - tilt
        faces[_FRONT, i], faces[_FRONT_EXCESS, i] = max(front - loss, 0.0), carried + tilt
        faces[_TILT, i] = tilt


@kernel
def _steps(
    model: _Model,
    rows: Floats,
    free: Floats,
    is_ring: bool,
    margins: tuple[int, int],
    cell: float,
    step: float,
    due: Floats,
    counts: Floats,
) -> int:
    density, excess = rows[0], rows[1]
    n, ratio, decay = density.size, step / cell, math.exp(-0.5 * step / model.relaxation)
    faces, leaving, leaving_excess = np.empty((5, n)), np.empty(n), np.empty(n)
    for k in range(due.size):
        for i in range(n):
            excess[i] = excess[i] * decay if abs(excess[i]) > 1e-14 else 0.0
        _reconstruct(model.curve, rows, free, is_ring, ratio, faces)
        for i in range(n):
            j, is_end = (i + 1) % n, i == n - 1 and not is_ring
            leaving[i], leaving_excess[i] = 0.0, excess[i]
            if density[i] > 1e-100 and not (is_end and margins[1]):
                behind = faces[_FRONT, i], faces[_FRONT_EXCESS, i], free[1, i]
                ahead = faces[_REAR, j], faces[_REAR_EXCESS, j], free[0, j]
                flow = _flux(model, behind, (0.0, 0.0, free[1, i]) if is_end else ahead)
                leaving[i] = min(max(ratio * flow, 0.0), density[i])
                # The mean w of the part that leaves, and then of the part that stays.
                part = leaving[i] / density[i]
                leaving_excess[i] += faces[_TILT, i] * (1.0 - part)
                excess[i] -= faces[_TILT, i] * part
        arriving, arriving_excess = leaving[n - 1], leaving_excess[n - 1]
        if not is_ring:
            queue = (model.curve.critical, 0.0, free[0, 0])
            supply = _flux(model, queue, (faces[_REAR, 0], faces[_REAR_EXCESS, 0], free[0, 0]))
            arriving = max(min((due[k] - counts[ENTERED]) / cell, ratio * supply), 0.0)
            arriving_excess = 0.0
            counts[ENTERED] += arriving * cell
            counts[LEFT] += leaving[n - 1] * cell
        for i in range(n):
            density[i] = (density[i] - leaving[i]) + arriving
            if arriving > 0.0:
                excess[i] += arriving / density[i] * (arriving_excess - excess[i])
            excess[i] *= decay
            arriving, arriving_excess = leaving[i], leaving_excess[i]
        if is_cramped(density, margins):
            return k + 1
    return due.size
