"""NM2, (3.18)-(3.21): the method of lines in the mass coordinate, by Euler-Heun with (4.1)-(4.4).

It is the particle system in the unknowns ρ and β(v), and second order where smooth. Particles are
numbered from the rear, and gap i is ahead of particle i; the leader's has ρ = 0, as in (3.20).
The mean position is integrated by the trapezoidal rule, and (3.14) gives the rest.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._jit import kernel, routine
from avsim._laws.speed import beta
from avsim._macro import scope
from avsim._macro.automated import AutomatedSolver, Fluid, law_at, speed_near
from avsim._macro.protocol import Cost, Resolution, Snapshot, Unsupported
from avsim._macro.stiffness import explicit_cost
from avsim._macro.window import CALL_WORK
from avsim._numerics.euler_heun import CLOCK, PAUSED, STALLED, squared_error, stepper
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet

_DENSITY, _BETA, _SPEED = range(3)  # The rows of a state; its rates have the first two.


@dataclass
class _State:
    rows: Floats
    centre: Floats  # Holds the particles' mean position.
    clock: Any


class _System(NamedTuple):
    fluid: Fluid
    rows: Floats
    centre: Floats
    work: tuple[Floats, ...]  # Euler's state and Heun's, the first rates and the mean ones.
    mass: float
    tolerance: float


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
        return _State(rows, np.array([self.x.mean()]), np.zeros(1, CLOCK)[0])

    def _restart(self, state: _State, fluid: Fluid) -> None:
        state.rows[_BETA] = beta(state.rows[_SPEED], fluid.set_speed, fluid.max_speed)
        state.clock.step = 1e-4 / fluid.friction

    def _advance(self, state: _State, fluid: Fluid, time: float) -> None:
        work = tuple(np.empty((4, *state.rows.shape)))
        system = _System(fluid, state.rows, state.centre, work, self.mass, self.tolerance)
        status, before = PAUSED, int(state.clock.steps)
        while status == PAUSED:
            status = _steps(system, state.clock, float(time))
        self.steps_taken += int(state.clock.steps) - before
        if status == STALLED:
            raise RunError(
                f"NM2's step shrank to nothing at {state.clock.time:g} s, with a density of "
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
        edges += state.centre[0] - edges[: speeds.size].mean()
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


@routine
def _attempt(system: _System, time: float, step: float) -> float:
    """The error (4.2) is that of ρ/ρ̄ and w."""
    fluid, rows, _, (euler, heun, first, mean), mass, tolerance = system
    _rates(fluid, rows, first, mass)
    if not _move(fluid, rows, first, step, euler):
        return math.inf
    _rates(fluid, euler, mean, mass)
    for row in range(2):
        for i in range(rows.shape[1]):
            mean[row, i] = 0.5 * (first[row, i] + mean[row, i])
    if not _move(fluid, rows, mean, step, heun):
        return math.inf
    error, unit, scale = 0.0, fluid.viscous.free_gap, 1.0 / fluid.set_speed
    for i in range(rows.shape[1]):
        old, low, high = rows[_DENSITY, i], euler[_DENSITY, i], heun[_DENSITY, i]
        error += squared_error(old * unit, low * unit, high * unit, tolerance)
        old, low, high = rows[_SPEED, i], euler[_SPEED, i], heun[_SPEED, i]
        error += squared_error(old * scale - 1, low * scale - 1, high * scale - 1, tolerance)
    return math.sqrt(error / (2 * rows.shape[1]))


@routine
def _accept(system: _System, step: float) -> bool:
    rows, heun, speeds = system.rows, system.work[1], 0.0
    for i in range(rows.shape[1]):
        speeds += rows[_SPEED, i] + heun[_SPEED, i]
        for row in range(3):
            rows[row, i] = heun[row, i]
    system.centre[0] += 0.5 * step * speeds / rows.shape[1]
    return True


_march = stepper(_attempt, _accept)


@kernel
def _steps(system: _System, clock: Any, end: float) -> int:
    return _march(system, clock, end, 1 + CALL_WORK // system.rows.shape[1])
