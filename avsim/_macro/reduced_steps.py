"""Variable-step BDF2 for the reduced model, in terms of what crosses each face, to keep mass.

Face i is the front of cell i. Its speed solves β(v) = (G_i - G_{i+1}) / (δx (ρ_i + ρ_{i+1})/2), and
its density is the upwind cell's, times a limited factor from the start of the step. Newton's method
treats the speeds as unknowns too, because β⁻¹ saturates and would throw it off. Eliminating them
leaves a tridiagonal system. Beyond the ends of an open road G is 0.
"""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._laws.speed import beta, inertia, inverse_beta
from avsim._macro.automated import ARRIVED, PAUSED, STALLED, Fluid, law_at
from avsim._macro.limiters import differences, minmod
from avsim._macro.mesh import DENSITY, ENTERED, LEFT, OWN, SPEED, TIME, Mesh, due_by
from avsim._macro.window import CALL_WORK, EMPTY, is_cramped
from avsim._numerics.tridiagonal import factorise, solve

# The window's further rows. RATE and BEND are divided differences of ρ in time; MOVED crossed the
# face in the last step, as a density.
RATE, BEND, MOVED, ROWS = range(2, 6)
NEXT, LAST, CLOCK = range(OWN, OWN + 3)  # The clock also holds two step sizes.
# Work rows. What crosses a face is CROSSING + BY_REAR δρ_i + BY_FRONT δρ_{i+1}, and the change of
# its speed is built in the same way from the three rows that start at _SPEEDING.
_TILT, _CARRIED, _PREDICTED, _CROSSING, _BY_REAR, _BY_FRONT, _SPEEDING = range(2, 9)
_LOWER, _DIAGONAL, _UPPER, _CHANGE, _FACTORS = range(11, 16)


@inline
def _face(fluid: Fluid, grid: Mesh, density: Floats, i: int) -> tuple[float, float, float, float]:
    """The density ahead of face i, the β that the face needs, and its derivatives by both ρ."""
    ahead = density[i + 1] if i + 1 < density.size else (density[0] if grid.is_ring else 0.0)
    push, kappa = law_at(fluid.pressure, density[i])
    push_ahead, kappa_ahead = law_at(fluid.pressure, ahead)
    inverse = 1.0 / max(density[i] + ahead, EMPTY)
    scale = 2.0 * inverse / grid.cell
    wanted = (push - push_ahead) * scale
    return ahead, wanted, kappa * scale - wanted * inverse, -kappa_ahead * scale - wanted * inverse


@kernel
def settle_speeds(fluid: Fluid, grid: Mesh, rows: Floats) -> None:
    """Set the speeds that belong to the densities."""
    for i in range(rows.shape[1]):
        wanted = _face(fluid, grid, rows[DENSITY], i)[1]
        rows[SPEED, i] = inverse_beta(wanted, grid.set_speeds[i], fluid.max_speed)


@kernel
def face_densities(density: Floats, is_ring: bool) -> Floats:
    """The density that each face carries forwards."""
    carried = np.empty(density.size)
    for i in range(density.size):
        behind, ahead = differences(density, i, is_ring)
        carried[i] = density[i] + 0.5 * minmod(behind, ahead)
    return carried


@routine
def _linearise(fluid: Fluid, grid: Mesh, work: Floats, ratio: float) -> None:
    n = work.shape[1]
    for i in range(n):
        ahead, wanted, by_rear, by_front = _face(fluid, grid, work[DENSITY], i)
        set_speed = grid.set_speeds[i]
        if wanted == 0.0:
            work[SPEED, i] = set_speed
        v = work[SPEED, i]
        ease = 1.0 / inertia(v, set_speed, fluid.max_speed)
        speeding = (wanted - beta(v, set_speed, fluid.max_speed)) * ease
        work[_SPEEDING, i] = speeding
        work[_SPEEDING + 1, i], work[_SPEEDING + 2, i] = by_rear * ease, by_front * ease
        forward = grid.speed == 0.0 or wanted >= 0.0
        factor = ratio * (1.0 + work[_TILT, i] if forward else 1.0 - work[_TILT, (i + 1) % n])
        carrier, w = factor * (work[DENSITY, i] if forward else ahead), v - grid.speed
        work[_CROSSING, i] = work[_CARRIED, i] + carrier * (w + speeding)
        work[_BY_REAR, i] = carrier * by_rear * ease + (factor * max(w, 0.0) if forward else 0.0)
        work[_BY_FRONT, i] = carrier * by_front * ease + (0.0 if forward else factor * min(w, 0.0))


@routine
def _entry(
    fluid: Fluid, grid: Mesh, first: float, step: float, wanting: float
) -> tuple[float, float]:
    """What enters in a step, as a density, and its derivative by the `first` cell's density.

    Nothing pushes from behind, so traffic enters at no more than the entry density.
    """
    push, kappa = law_at(fluid.pressure, first)
    scale = 2.0 / (max(first, EMPTY) * grid.cell)
    v = inverse_beta(-push * scale, grid.set_speeds[0], fluid.max_speed)
    carrier = step * fluid.entry_density / grid.cell
    if wanting <= carrier * v:
        return wanting, 0.0
    return carrier * v, -carrier * kappa * scale / inertia(v, grid.set_speeds[0], fluid.max_speed)


@routine
def _newton(
    fluid: Fluid, grid: Mesh, old: Floats, work: Floats, sizes: tuple[float, float, float, float]
) -> float:
    """Solve a step in `work`, and return what has entered, or NaN if that fails."""
    step, ratio, wanting, enough = sizes
    n, density, change = old.size, work[DENSITY], work[_CHANGE]
    lower, upper, factors = work[_LOWER], work[_UPPER], work[_FACTORS:]
    for _ in range(20):
        _linearise(fluid, grid, work, ratio)
        entering, by_first = _entry(fluid, grid, density[0], step, wanting)
        arriving, by_rear, by_front = entering, 0.0, by_first
        if grid.is_ring:
            arriving, by_rear = work[_CROSSING, -1], work[_BY_REAR, -1]
            by_front = work[_BY_FRONT, -1]
        else:
            work[_BY_FRONT, n - 1] = work[_SPEEDING + 2, n - 1] = 0.0
        for i in range(n):
            lower[i], upper[i] = -by_rear, work[_BY_FRONT, i]
            work[_DIAGONAL, i] = 1.0 + work[_BY_REAR, i] - by_front
            change[i] = (old[i] - density[i]) + (arriving - work[_CROSSING, i])
            arriving, by_rear, by_front = work[_CROSSING, i], work[_BY_REAR, i], work[_BY_FRONT, i]
        factorise(lower, work[_DIAGONAL], upper, factors, n)
        solve(lower, upper, factors, change, n)
        size, is_settled = 0.0, True
        for i in range(n):
            here, ahead, v = change[i], change[i + 1 if i + 1 < n else 0], work[SPEED, i]
            work[_CROSSING, i] += work[_BY_REAR, i] * here + work[_BY_FRONT, i] * ahead
            dv = work[_SPEEDING, i] + work[_SPEEDING + 1, i] * here + work[_SPEEDING + 2, i] * ahead
            work[SPEED, i] = v + min(max(dv, -0.7 * v), 0.7 * (fluid.max_speed - v))
            room = 0.9 * (fluid.max_density - density[i])
            is_settled &= abs(dv) < 1e-2 * min(v, fluid.max_speed - v)
            is_settled &= -1e-3 * EMPTY - density[i] < here < room
            density[i] += min(here, room)
            density[i] = density[i] if density[i] > 1e-100 else 0.0
            size += abs(here)
        if not size < math.inf:
            break
        if is_settled and size < enough:
            return entering + by_first * change[0]
    return math.nan


@routine
def _predict(
    fluid: Fluid, grid: Mesh, rows: Floats, work: Floats, step: float, last: float
) -> float:
    """Extrapolate to the end of a step, and return the weight of its new rate in BDF2."""
    growth = step / last if last > 0.0 else 0.0
    for i in range(rows.shape[1]):
        density = rows[DENSITY, i]
        guess = work[_PREDICTED, i] = density + step * (
            rows[RATE, i] + (step + last) * rows[BEND, i]
        )
        work[DENSITY, i] = min(max(guess, 0.0), 0.5 * (density + fluid.max_density))
        work[SPEED, i] = rows[SPEED, i]
        behind, ahead = differences(rows[DENSITY], i, grid.is_ring)
        work[_TILT, i] = 0.5 * minmod(behind, ahead) / max(density, EMPTY)
        carried = rows[MOVED, i] * growth * growth / (1.0 + 2.0 * growth)
        # A cell that the traffic has just left must not be overdrawn.
        work[_CARRIED, i] = min(carried, density) if grid.speed == 0.0 else carried
    return (1.0 + growth) / (1.0 + 2.0 * growth)


@kernel
def advance(
    fluid: Fluid,
    grid: Mesh,
    rows: Floats,
    margins: tuple[int, int],
    clock: Floats,
    tolerance: float,
    longest: float,
    end: float,
) -> tuple[int, int]:
    """Step towards `end`, with each step's error below `tolerance` times the mass.

    Returns the status and the number of steps.
    """
    n, taken = rows.shape[1], 0
    work = np.empty((_FACTORS + 2, n))
    for _ in range(1 + CALL_WORK // (5 * n)):
        remaining, last = end - clock[TIME], clock[LAST]
        if remaining <= 1e-14 * end:
            return ARRIVED, taken
        if clock[NEXT] < 1e-13 * (clock[TIME] + grid.cell / fluid.max_speed):
            return STALLED, taken
        step = remaining / np.ceil(remaining / min(clock[NEXT], longest) * (1.0 - 1e-9))
        ratio = _predict(fluid, grid, rows, work, step, last) * step / grid.cell
        allowed = 1.0 / fluid.pressure.free_gap
        for i in range(n):
            allowed += rows[DENSITY, i]
        allowed *= tolerance
        wanting = max(due_by(grid.demand, clock[TIME] + step) - clock[ENTERED], 0.0) / grid.cell
        entering = _newton(fluid, grid, rows[DENSITY], work, (step, ratio, wanting, 0.3 * allowed))
        if math.isnan(entering):
            clock[NEXT] = 0.25 * step
            continue
        error = 1e-30
        for i in range(n):
            error += 0.2 * abs(work[DENSITY, i] - work[_PREDICTED, i]) / allowed
        clock[NEXT] = step * min(max(0.8 * error ** (-1 / 3), 0.2), 2.0)
        if error > 1.0:
            continue
        for i in range(n):
            rate = (work[DENSITY, i] - rows[DENSITY, i]) / step
            rows[BEND, i] = (rate - rows[RATE, i]) / (step + last) if last > 0.0 else 0.0
            rows[DENSITY, i], rows[SPEED, i], rows[RATE, i] = work[DENSITY, i], work[SPEED, i], rate
            rows[MOVED, i] = work[_CROSSING, i] if abs(work[_CROSSING, i]) > 1e-100 else 0.0
        clock[TIME], clock[LAST], taken = clock[TIME] + step, step, taken + 1
        clock[ENTERED] += entering * grid.cell
        if not grid.is_ring and margins[1] == 0:
            clock[LEFT] += rows[MOVED, n - 1] * grid.cell
        if is_cramped(rows[DENSITY], margins):
            break
    return PAUSED, taken
