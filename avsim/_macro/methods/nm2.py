"""NM2, (3.18)-(3.21): the method of lines in the mass coordinate, by Euler-Heun with (4.1)-(4.4).

It is the particle system in the unknowns ρ and β(v), and second order where smooth. Particles are
numbered from the rear, and gap i is ahead of particle i; the leader's has ρ = 0, as in (3.20).
The mean position is integrated by the trapezoidal rule, and (3.14) gives the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._jit import kernel, routine
from avsim._laws.speed import beta
from avsim._macro import scope
from avsim._macro.automated import (
    ARRIVED,
    PAUSED,
    STALLED,
    AutomatedSolver,
    Fluid,
    law_at,
    speed_near,
)
from avsim._macro.protocol import Cost, Resolution, Snapshot, Unsupported
from avsim._macro.stiffness import explicit_cost
from avsim._macro.window import CALL_WORK
from avsim._numerics.step_control import next_step, squared_error
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet

_DENSITY, _BETA, _SPEED = range(3)  # The rows of a state; its rates have the first two.
_TIME, _NEXT, _CENTRE = range(3)  # The clock, with the particles' mean position.


@dataclass
class _State:
    rows: Floats
    clock: Floats


class Nm2(AutomatedSolver[_State]):
    """The automated-vehicle model in Lagrangian coordinates."""

    label, rank, order, look = "NM2", 20, 2, ("#e69f00", (0, (1.5, 1.5)), "^")
    description = "the continuum model in the mass coordinate, (3.18)-(3.21)."
    remedy = (
        "Use fewer particles (half the vehicles.count is an eighth of the work), or `particle`, "
        "which solves the same equations implicitly."
    )
    has_particles, refined_against = True, "particle"

    def __init__(self, scenario: Scenario, start: Profile | None, resolution: Resolution) -> None:
        super().__init__(scenario, start, resolution)
        reason = "NM2 follows a fixed set of particles with one set speed"
        scope.check_plain_road(self.features, reason, "reduced")
        self.tolerance = resolution.tolerance or scenario.solver.tolerance
        if not 0 < self.tolerance < 1:
            raise InputError(f"NM2's tolerance is {self.tolerance}. Give one between 0 and 1.")
        self.mass, self.x, self.speed = self._particles(resolution.particles)
        self.resolution = Resolution(particles=self.x.size, tolerance=self.tolerance)
        self.notes.append(
            "NM2 is the particle system in other variables, so their agreement is no independent "
            "check of the model's solution."
        )

    def cost(self) -> Cost:
        """Viscosity limits the step to about q m² / 2ρ²κ, and accuracy adds steps of its own."""

        def step(fluid: Fluid, time: float, density: float, q: float) -> float:
            rate = 4 * law_at(fluid.viscous, density)[1] * (density / self.mass) ** 2 / q
            accurate = 2 * math.sqrt(self.tolerance) * (time + 1 / fluid.friction)
            return min(2 / (rate + fluid.friction), accurate)

        return explicit_cost(self, step, self.x.size * 8e-8)

    def _particles(self, count: int | None) -> tuple[float, Floats, Floats]:
        if count is None:
            fleet = initial_fleet(self.scenario)
            count, mass, x, speed = len(fleet), fleet.mass, fleet.x[::-1], fleet.speed[::-1]
        elif count >= 2:
            _limits.check_limit(count, _limits.VEHICLES, "NM2's particles", "Use fewer.")
            mass, x = self.start.mass / count, self.start.positions(count)[::-1]
            speed = np.interp(x, self.start.x, self.start.speed)
        if count < 2:
            raise Unsupported("NM2 needs two particles or more, to have a density between them.")
        return mass, x, speed

    def _initial(self, fluid: Fluid) -> _State:
        ring = self.scenario.road.ring
        gaps = np.diff(self.x, append=self.x[0] + ring if ring else np.inf)
        rows = np.stack([self.mass / gaps, np.zeros(gaps.size), self.speed])
        return _State(rows, np.array([0.0, 0.0, self.x.mean()]))

    def _restart(self, state: _State, fluid: Fluid) -> None:
        state.rows[_BETA] = beta(state.rows[_SPEED], fluid.set_speed, fluid.max_speed)
        state.clock[_NEXT] = 1e-4 / fluid.friction

    def _advance(self, state: _State, fluid: Fluid, time: float) -> None:
        status = PAUSED
        while status == PAUSED:
            status, taken = _steps(fluid, state.rows, state.clock, self.mass, self.tolerance, time)
            self.steps_taken += taken
        if status == STALLED:
            raise RunError(
                f"NM2's step shrank to nothing at {state.clock[_TIME]:g} s, with a density of "
                f"{state.rows[_DENSITY].max() * 1e3:g} veh/km against a controller.max_density of "
                f"{fluid.max_density * 1e3:g}. Try the method `particle`, which is implicit."
            )

    def _snapshot(self, state: _State, time: float) -> Snapshot:
        density, _, speeds = state.rows
        ring = self.scenario.road.ring
        gaps = self.mass / (density if ring else density[:-1])
        if ring:
            gaps *= ring / gaps.sum()  # The integrator keeps their sum only to its tolerance.
        edges = np.append(0.0, np.cumsum(gaps))
        edges += state.clock[_CENTRE] - edges[: speeds.size].mean()
        edge_speed = np.resize(speeds, edges.size)
        speed = 0.5 * (edge_speed[:-1] + edge_speed[1:])
        return Snapshot(time, edges, self.mass / gaps, speed, edge_speed)


@routine
def _rates(fluid: Fluid, rows: Floats, rates: Floats, mass: float) -> None:
    """(3.18) and (3.19), with δs = `mass`. Gap n - 1 comes first, as it is behind particle 0."""
    n, behind = rows.shape[1], 0.0
    for i in range(-1, n):
        density = rows[_DENSITY, i]
        opening = (
            density * density * (rows[_SPEED, i + 1 if i + 1 < n else 0] - rows[_SPEED, i]) / mass
        )
        pressure = fluid.friction * law_at(fluid.pressure, density)[0]
        stress = pressure - law_at(fluid.viscous, density)[1] * opening
        rates[_DENSITY, i] = -opening
        rates[_BETA, i] = (behind - stress) / mass - fluid.friction * rows[_BETA, i]
        behind = stress


@routine
def _move(fluid: Fluid, old: Floats, rates: Floats, step: float, new: Floats) -> bool:
    """An Euler step. Returns whether it stays inside the state space."""
    for i in range(old.shape[1]):
        density = new[_DENSITY, i] = old[_DENSITY, i] + step * rates[_DENSITY, i]
        value = old[_BETA, i] + step * rates[_BETA, i]
        if not (0.5 * old[_DENSITY, i] <= density < fluid.max_density and abs(value) < 1e100):
            return False
        new[_BETA, i] = value if abs(value) > 1e-100 else 0.0
        new[_SPEED, i] = speed_near(old[_SPEED, i], value, fluid.set_speed, fluid.max_speed)
    return True


@kernel
def _steps(
    fluid: Fluid, rows: Floats, clock: Floats, mass: float, tolerance: float, end: float
) -> tuple[int, int]:
    """Step towards `end`. The error (4.2) is that of ρ/ρ̄ and w."""
    n, taken = rows.shape[1], 0
    euler, heun = np.empty((3, n)), np.empty((3, n))
    first, mean = np.empty((2, n)), np.empty((2, n))
    for _ in range(1 + CALL_WORK // n):
        remaining = end - clock[_TIME]
        if remaining <= 1e-12 * end:
            return ARRIVED, taken
        if clock[_NEXT] < 1e-13 * (clock[_TIME] + 1e-3 / fluid.friction):
            return STALLED, taken
        step = min(clock[_NEXT], remaining)
        _rates(fluid, rows, first, mass)
        is_inside = _move(fluid, rows, first, step, euler)
        if is_inside:
            _rates(fluid, euler, mean, mass)
            for row in range(2):
                for i in range(n):
                    mean[row, i] = 0.5 * (first[row, i] + mean[row, i])
            is_inside = _move(fluid, rows, mean, step, heun)
        if not is_inside:
            clock[_NEXT] = 0.25 * step
            continue
        error, unit, scale = 0.0, fluid.viscous.free_gap, 1.0 / fluid.set_speed
        for i in range(n):
            old, low, high = rows[_DENSITY, i], euler[_DENSITY, i], heun[_DENSITY, i]
            error += squared_error(old * unit, low * unit, high * unit, tolerance)
            old, low, high = rows[_SPEED, i], euler[_SPEED, i], heun[_SPEED, i]
            error += squared_error(old * scale - 1, low * scale - 1, high * scale - 1, tolerance)
        error = math.sqrt(error / (2 * n))
        if error > 1.0 or step == clock[_NEXT]:  # A step that was cut short says little.
            clock[_NEXT] = next_step(step, error)
        if error <= 1.0:
            speeds = 0.0
            for i in range(n):
                speeds += rows[_SPEED, i] + heun[_SPEED, i]
                for row in range(3):
                    rows[row, i] = heun[row, i]
            clock[_CENTRE] += 0.5 * step * speeds / n
            clock[_TIME], taken = clock[_TIME] + step, taken + 1
    return PAUSED, taken
