"""The steps of NM1, (3.5)-(3.13), and the limits on their size."""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._laws.speed import inertia
from avsim._macro.automated import ARRIVED, PAUSED, STALLED, UNSTABLE, Fluid, law_at, speed_near
from avsim._macro.window import CALL_WORK, EMPTY, is_cramped

DENSITY, SPEED, BETA = range(3)  # The window's rows.
_FLUX, _NEW, _PUSH, _VISCOSITY, _MOMENTUM_FLUX = range(5)  # Work rows.
TIME, RESTART, STABLE = range(3)  # The clock.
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
def _move_mass(fluid: Fluid, rows: Floats, work: Floats, ratio: float) -> float:
    """(3.5), with the pressure and viscosity of the new densities. Returns the stiffest density."""
    stiffest, greatest = 0.0, 0.0
    for i in range(rows.shape[1]):
        density = rows[DENSITY, i] + ratio * (work[_FLUX, i - 1] - work[_FLUX, i])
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
def _move_momentum(fluid: Fluid, rows: Floats, work: Floats, cell: float, step: float) -> None:
    """(3.8)-(3.13). The new densities replace the old ones."""
    n, density, speed, value = rows.shape[1], rows[DENSITY], rows[SPEED], rows[BETA]
    flux, new = work[_MOMENTUM_FLUX], work[_NEW]
    for i in range(n):
        flow = 0.5 * (work[_FLUX, i - 1] + work[_FLUX, i])
        stress = (
            fluid.friction * work[_PUSH, i] - work[_VISCOSITY, i] * (speed[i] - speed[i - 1]) / cell
        )
        flux[i] = flow * (value[i - 1] if flow >= 0.0 else value[i]) + stress
    for i in range(n):
        j = i + 1 if i + 1 < n else 0
        momentum = 0.5 * (density[i] + density[j]) * value[i] + step / cell * (flux[i] - flux[j])
        mass = 0.5 * (new[i] + new[j])
        is_moving = mass > EMPTY and abs(momentum) > 1e-100
        value[i] = momentum / (mass * (1.0 + fluid.friction * step)) if is_moving else 0.0
        speed[i] = speed_near(speed[i], value[i], fluid.set_speed, fluid.max_speed)
    for i in range(n):
        density[i] = new[i]


@kernel
def advance(
    fluid: Fluid,
    rows: Floats,
    margins: tuple[int, int],
    clock: Floats,
    cell: float,
    fixed: float,
    end: float,
) -> tuple[int, int]:
    """Step towards `end`, by `fixed` unless that is 0. The indices wrap: open ends are empty."""
    n, set_speed = rows.shape[1], fluid.set_speed
    work, lightest = np.empty((5, n)), fluid.lightest_speed
    count, stiffest = 1 + CALL_WORK // n, 0.0
    for taken in range(count):
        remaining = end - clock[TIME]
        if remaining <= 1e-12 * end:
            clock[TIME] = end
            return ARRIVED, taken
        if taken and is_cramped(rows[DENSITY], margins):
            return PAUSED, taken
        low = high = set_speed
        for i in range(n):
            w = rows[SPEED, i] - set_speed
            work[_FLUX, i] = w * rows[DENSITY, i if w >= 0.0 else (i + 1) % n]
            low, high = min(low, rows[SPEED, i]), max(high, rows[SPEED, i])
        q = inertia(min(max(lightest, low), high), set_speed, fluid.max_speed)
        step = accurate_step(fluid, cell, clock[TIME] - clock[RESTART])
        step = min(step, SAFETY * stable_step(fluid, cell, stiffest, q, high - low))
        step = min(fixed if fixed else step, remaining)
        while True:  # The viscosity is that of the new densities, so they decide what is stable.
            stiffest = _move_mass(fluid, rows, work, step / cell)
            is_inside = stiffest < math.inf
            stable = stable_step(fluid, cell, stiffest, q, high - low) if is_inside else 0.0
            if step <= (1.0 if fixed else 0.5) * stable:
                break
            if fixed:
                clock[STABLE] = stable
                return UNSTABLE, taken
            step = SAFETY * stable if is_inside else 0.25 * step
            if step < 1e-11 * (clock[TIME] + cell / fluid.max_speed):
                return STALLED, taken
        _move_momentum(fluid, rows, work, cell, step)
        clock[TIME] += step
    return PAUSED, count
