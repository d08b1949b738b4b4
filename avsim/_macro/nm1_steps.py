"""The steps of NM1, (3.5)-(3.13), and the limits on their size."""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._laws.speed import beta, inertia
from avsim._macro.automated import ARRIVED, PAUSED, STALLED, UNSTABLE, Fluid, law_at, speed_near
from avsim._macro.mesh import DENSITY, ENTERED, LEFT, OWN, SPEED, TIME, Mesh, due_by
from avsim._macro.window import CALL_WORK, EMPTY, is_cramped

BETA, ROWS = range(2, 4)  # The window's further row.
_FLUX, _NEW, _PUSH, _VISCOSITY, _MOMENTUM_FLUX, _ZONING = range(6)  # Work rows.
RESTART, STABLE, CLOCK = range(OWN, OWN + 3)  # The clock's further places.
SAFETY = 0.45  # Below half the limit, no mode changes its sign from step to step.


@inline
def stable_step(fluid: Fluid, cell: float, density: float, q: float, spread: float) -> float:
    """The linear limit at this ρ and q, and the upwind limit for this `spread` of speeds.

    With pressure and viscosity from one law, the first is δx² q / 2κ.
    """
    scale = 4.0 / (q * cell * cell)
    damping = 2.0 * (scale * law_at(fluid.viscous, density)[1] - fluid.friction)
    stiffness = scale * fluid.friction * law_at(fluid.pressure, density)[1]
    rate = (damping + math.sqrt(damping * damping + 16.0 * stiffness)) / 8.0
    return 1.0 / max(rate, spread / cell, 1e-30)


@inline
def accurate_step(fluid: Fluid, cell: float, age: float) -> float:
    """A step in proportion to the cell, which grows once the start has been forgotten."""
    return 0.2 * cell / fluid.max_speed * max(1.0, 0.2 * fluid.friction * age)


@routine
def _move_mass(fluid: Fluid, rows: Floats, work: Floats, ratio: float, entering: float) -> float:
    """(3.5), with the pressure and viscosity of the new densities. Returns the stiffest density."""
    stiffest, greatest = 0.0, 0.0
    for i in range(rows.shape[1]):
        density = rows[DENSITY, i] + ratio * (
            (work[_FLUX, i - 1] if i else entering) - work[_FLUX, i]
        )
        work[_NEW, i] = density = density if density > 1e-100 else 0.0
        if density >= fluid.max_density * (1.0 - 1e-11):
            return math.inf
        push, stiffness = law_at(fluid.pressure, density)
        kappa = law_at(fluid.viscous, density)[1]
        work[_PUSH, i], work[_VISCOSITY, i] = push, density * kappa
        if kappa + stiffness > greatest:
            stiffest, greatest = density, kappa + stiffness
    return stiffest


@routine
def _move_momentum(
    fluid: Fluid, mesh: Mesh, rows: Floats, work: Floats, step: float, entering: float
) -> None:
    """(3.8)-(3.13). The new densities replace the old ones.

    Nothing pushes on an open road's first cell from behind, or on its last from ahead.
    """
    n, density, speed, value = rows.shape[1], rows[DENSITY], rows[SPEED], rows[BETA]
    flux, new, ratio = work[_MOMENTUM_FLUX], work[_NEW], step / mesh.cell
    for i in range(n):
        flow = 0.5 * ((work[_FLUX, i - 1] if i else entering) + work[_FLUX, i])
        if i == 0 and not mesh.is_ring:
            flux[i], work[_ZONING, i] = flow * value[i], 0.0
            continue
        opening = (speed[i] - speed[i - 1]) / mesh.cell
        stress = fluid.friction * work[_PUSH, i] - work[_VISCOSITY, i] * opening
        flux[i] = flow * (value[i - 1] if flow >= 0.0 else value[i]) + stress
        # Traffic keeps its speed, and not its β, as it is carried to another set speed.
        work[_ZONING, i] = 0.0
        if mesh.set_speeds[i] != mesh.set_speeds[i - 1]:
            carried = beta(speed[i - 1], mesh.set_speeds[i], fluid.max_speed)
            work[_ZONING, i] = flow * (carried - value[i - 1])
    for i in range(n):
        j, is_end = i + 1 if i + 1 < n else 0, i + 1 == n and not mesh.is_ring
        outflow = work[_FLUX, i] * value[i] if is_end else flux[j]
        before = 0.5 * (density[i] + (0.0 if is_end else density[j]))
        mass = 0.5 * (new[i] + (0.0 if is_end else new[j]))
        momentum = before * value[i] + ratio * (flux[i] - outflow + work[_ZONING, i])
        is_moving = mass > EMPTY and abs(momentum) > 1e-100
        value[i] = momentum / (mass * (1.0 + fluid.friction * step)) if is_moving else 0.0
        speed[i] = speed_near(speed[i], value[i], mesh.set_speeds[i], fluid.max_speed)
    for i in range(n):
        density[i] = new[i]


@routine
def _carry(fluid: Fluid, mesh: Mesh, rows: Floats, work: Floats) -> tuple[float, float]:
    """Fill in the flux through each face. Returns the least q, and the spread of speeds."""
    n, low, high = rows.shape[1], fluid.set_speed, fluid.set_speed
    for i in range(n):
        w = rows[SPEED, i] - mesh.speed
        work[_FLUX, i] = w * rows[DENSITY, i if w >= 0.0 else (i + 1) % n]
        low, high = min(low, rows[SPEED, i]), max(high, rows[SPEED, i])
    q = inertia(min(max(fluid.lightest_speed, low), high), fluid.set_speed, fluid.max_speed)
    if mesh.speed > 0.0:
        return q, high - low
    for i in range(n):
        q = min(q, inertia(rows[SPEED, i], mesh.set_speeds[i], fluid.max_speed))
    return q, high


@kernel
def advance(
    fluid: Fluid,
    mesh: Mesh,
    rows: Floats,
    margins: tuple[int, int],
    clock: Floats,
    fixed: float,
    end: float,
) -> tuple[int, int]:
    """Step towards `end`, by `fixed` unless that is 0. Returns the status and the steps taken."""
    n, cell = rows.shape[1], mesh.cell
    work = np.empty((6, n))
    count, stiffest = 1 + CALL_WORK // n, 0.0
    for taken in range(count):
        remaining = end - clock[TIME]
        if remaining <= 1e-12 * end:
            clock[TIME] = end
            return ARRIVED, taken
        if taken and is_cramped(rows[DENSITY], margins):
            return PAUSED, taken
        q, spread = _carry(fluid, mesh, rows, work)
        if not mesh.is_ring and margins[1]:
            work[_FLUX, n - 1] = 0.0
        step = accurate_step(fluid, cell, clock[TIME] - clock[RESTART])
        step = min(step, SAFETY * stable_step(fluid, cell, stiffest, q, spread))
        step = min(fixed if fixed else step, remaining)
        while True:  # The viscosity is that of the new densities, so they decide what is stable.
            wanting = max(due_by(mesh.demand, clock[TIME] + step) - clock[ENTERED], 0.0) / step
            entering = min(wanting, fluid.entry_density * rows[SPEED, 0])
            entering = work[_FLUX, n - 1] if mesh.is_ring else entering
            stiffest = _move_mass(fluid, rows, work, step / cell, entering)
            is_inside = stiffest < math.inf
            stable = stable_step(fluid, cell, stiffest, q, spread) if is_inside else 0.0
            if step <= (1.0 if fixed else 0.5) * stable:
                break
            if fixed:
                clock[STABLE] = stable
                return UNSTABLE, taken
            step = SAFETY * stable if is_inside else 0.25 * step
            if step < 1e-11 * (clock[TIME] + cell / fluid.max_speed):
                return STALLED, taken
        _move_momentum(fluid, mesh, rows, work, step, entering)
        clock[TIME] += step
        if not mesh.is_ring:
            clock[ENTERED] += entering * step
            clock[LEFT] += work[_FLUX, n - 1] * step
    return PAUSED, count
