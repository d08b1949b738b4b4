"""NM2, (3.18)-(3.21): the method of lines in the mass coordinate, by Euler-Heun with (4.1)-(4.4).

It is the particle system in the unknowns ρ and β(v), and second order where smooth. Particles are
numbered from the rear, and gap i is ahead of particle i; the leader's has ρ = 0, as in (3.20).
The particles' mean position and (3.14) give their places. On an open road they enter and leave
whole, between steps.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._jit import kernel, routine
from avsim._laws.bidirectional import acceleration
from avsim._laws.road import lowered
from avsim._laws.speed import beta, inertia
from avsim._macro import inputs
from avsim._macro.automated import AutomatedSolver, Fluid, law_at, speed_near
from avsim._macro.protocol import Cost, Resolution, Snapshot, Unsupported
from avsim._macro.stiffness import explicit_cost
from avsim._macro.window import CALL_WORK
from avsim._numerics.euler_heun import CLOCK, PAUSED, STALLED, squared_error, stepper
from avsim._traffic.rules import approach_speed
from avsim._traffic.start import initial_fleet

_DENSITY, _BETA, _X, _SPEED = range(4)  # The rows of a state; its rates have the first three.
_LONGEST = 1.0  # s between looks at the road's ends. It also keeps a step from skipping a zone.


@dataclass
class _State:
    rows: Floats
    clock: Any
    entered: int = 0
    left: int = 0


class _System(NamedTuple):
    fluid: Fluid
    rows: Floats
    work: tuple[Floats, ...]  # Euler's state and Heun's, the first rates and the mean ones.
    mass: float
    tolerance: float
    zones: Floats
    ring: float


class Nm2(AutomatedSolver[_State]):
    """The automated-vehicle model in Lagrangian coordinates."""

    label, rank, order, look = "NM2", 20, 2, ("#e69f00", (0, (1.5, 1.5)), "^")
    description = "the continuum model in the mass coordinate, (3.18)-(3.21)."
    remedy = (
        "Use fewer particles (half the vehicles.count is an eighth of the work), or `particle`, "
        "which solves the same equations implicitly."
    )
    has_particles, refined_against = True, "particle"

    def _set_up(self, wanted: Resolution) -> None:
        super()._set_up(wanted)
        self.tolerance = wanted.tolerance or self.scenario.solver.tolerance
        if not 0 < self.tolerance < 1:
            raise InputError(f"NM2's tolerance is {self.tolerance}. Give one between 0 and 1.")
        self.mass, self.x, self.speed = self._particles(wanted)
        self.resolution = Resolution(particles=self.x.size, tolerance=self.tolerance)
        if self.scenario.road.layout.keeps_order:
            self.notes.append(
                "NM2 is the particle system in other variables, so their agreement is no "
                "independent check of the model's solution."
            )

    def cost(self) -> Cost:
        """Viscosity limits the step to about q m² / 2ρ²κ, and accuracy adds steps of its own."""

        def step(fluid: Fluid, time: float, density: float, q: float) -> float:
            rate = 4 * law_at(fluid.viscous, density)[1] * (density / self.mass) ** 2 / q
            accurate = 2 * math.sqrt(self.tolerance) * (time + 1 / fluid.friction)
            return min(2 / (rate + fluid.friction), accurate)

        coming = inputs.extent(self.scenario, self.start) * self.phases[0][1].entry_density
        count = max(self.x.size, coming / self.mass if self.scenario.inflow else 0)
        cost = explicit_cost(self, step, count * 8e-8)
        stops = (
            self.scenario.duration / _LONGEST + self._waiting(self.scenario.duration, 0) / self.mass
        )
        return Cost(cost.steps + stops, cost.seconds + 1e-4 * stops) if self.features else cost

    def _particles(self, wanted: Resolution) -> tuple[float, Floats, Floats]:
        """Their mass, places and speeds, from the rear. In single file they are the vehicles."""
        scenario, start, count = self.scenario, self.start, wanted.particles
        if count is None and scenario.road.layout.keeps_order:
            fleet = initial_fleet(scenario)
            mass, x, speed = fleet.mass, fleet.x[::-1], fleet.speed[::-1]
        else:
            extent = inputs.extent(scenario, start)
            if count is None:  # A gap then spans about two cells.
                count = max(2, round(extent / inputs.grid_settings(scenario, start, wanted)[0] / 2))
            _limits.check_limit(count, _limits.VEHICLES, "NM2's particles", "Use fewer.")
            filled = extent * self.phases[0][1].entry_density if scenario.inflow else start.mass
            mass = filled / max(count, 1)
            count = math.ceil(start.mass / mass * (1 - 1e-12)) if count > 1 else 0
            mass = start.mass / count if count > 1 else mass
            x = start.positions(count)[::-1] if count else np.empty(0)
            speed = np.interp(x, start.x, start.speed)
        if x.size < 2 and not scenario.inflow:
            raise Unsupported("NM2 needs two particles or more, to have a density between them.")
        return mass, x, speed

    def _initial(self, fluid: Fluid) -> _State:
        ring = self.scenario.road.ring
        gaps = np.diff(self.x, append=self.x[0] + ring if ring else np.inf)
        rows = np.stack([self.mass / gaps, np.zeros(gaps.size), self.x, self.speed])
        return _State(rows, np.zeros(1, CLOCK)[0])

    def _restart(self, state: _State, fluid: Fluid) -> None:
        state.rows[_BETA] = beta(state.rows[_SPEED], fluid.set_speed, fluid.max_speed)
        state.clock.step = 1e-4 / fluid.friction

    def _waiting(self, time: float, entered: float) -> float:
        """Particles that start behind the entry drive up to it, and are no part of the demand."""
        return super()._waiting(time, entered + self.demand[1, 0])

    def _advance(self, state: _State, fluid: Fluid, time: float) -> None:
        if not self.features:
            self._integrate(state, fluid, time)
        while self.features and state.clock.time < time:
            stop = min(time, state.clock.time + _LONGEST, self._let_in(state, fluid))
            self._integrate(state, fluid, stop)
            state.clock.time = stop
            road = self.scenario.road
            if road.length and not road.ring:
                staying = int(np.searchsorted(state.rows[_X], road.length))
                state.left += state.rows.shape[1] - staying
                state.rows = state.rows[:, :staying].copy()
                state.rows[_DENSITY, -1:] = 0.0

    def _let_in(self, state: _State, fluid: Fluid) -> float:
        """Add a particle at x = 0 if one is due and has room. Returns when to try again."""
        now, rows = float(state.clock.time), state.rows
        level = self.demand[1, 0] + (state.entered + 0.5) * self.mass
        due = float(np.interp(level, self.demand[1], self.demand[0], right=math.inf))
        if due > now * (1 + 1e-12):
            return due
        gap, ahead = rows[[_X, _SPEED], 0] if rows.size else (math.inf, math.inf)
        if (lacking := self.mass / fluid.entry_density - gap) > 1e-3:
            return now + lacking / ahead
        allowed = lowered(self.scenario.road.zone_rows(), 0.0, fluid.set_speed, 0.0)[0]
        spare = gap - self.mass * fluid.viscous.free_gap
        speed = min(allowed, approach_speed(ahead, spare)) if spare > 0 else ahead
        newcomer = [self.mass / gap, beta(speed, fluid.set_speed, fluid.max_speed), 0.0, speed]
        state.rows, state.entered = np.column_stack([newcomer, rows]), state.entered + 1
        return self._let_in(state, fluid)

    def _integrate(self, state: _State, fluid: Fluid, time: float) -> None:
        road, work = self.scenario.road, tuple(np.empty((4, *state.rows.shape)))
        rows = np.ascontiguousarray(state.rows)
        system = _System(fluid, rows, work, self.mass, self.tolerance, road.zone_rows(), road.ring)
        status, before, state.rows = PAUSED, int(state.clock.steps), rows
        while status == PAUSED and rows.size:
            status = _steps(system, state.clock, float(time))
        self.steps_taken += int(state.clock.steps) - before
        if status == STALLED:
            raise RunError(
                f"NM2's step shrank to nothing at {state.clock.time:g} s, with a density of "
                f"{state.rows[_DENSITY].max() * 1e3:g} veh/km against a controller.max_density of "
                f"{fluid.max_density * 1e3:g}. Try the method `particle`, which is implicit."
            )

    def _snapshot(self, state: _State, time: float) -> Snapshot:
        density, _, x, speeds = state.rows
        ring = self.scenario.road.ring
        gaps = self.mass / (density if ring else density[:-1])
        if ring:
            gaps *= ring / gaps.sum()  # The integrator keeps their sum only to its tolerance.
        edges = np.append(0.0, np.cumsum(gaps)) if x.size else x.copy()
        edges += x.mean() - edges[: x.size].mean() if x.size else 0.0
        edge_speed = np.resize(speeds, edges.size)
        speed = 0.5 * (edge_speed[:-1] + edge_speed[1:])
        entered, left = state.entered * self.mass, state.left * self.mass
        counts = entered, left, max(self._waiting(time, entered) - self.mass / 2, 0.0)
        return Snapshot(time, edges, self.mass / gaps, speed, edge_speed, *counts)


@routine
def _rates(system: _System, rows: Floats, rates: Floats) -> None:
    """(3.18) and (3.19), with δs the mass. Gap n - 1 comes first, as it is behind particle 0."""
    fluid, mass, n, behind = system.fluid, system.mass, rows.shape[1], 0.0
    for i in range(-1, n):
        density, v = rows[_DENSITY, i], rows[_SPEED, i]
        opening = density * density * (rows[_SPEED, i + 1 if i + 1 < n else 0] - v) / mass
        pressure = fluid.friction * law_at(fluid.pressure, density)[0]
        stress = pressure - law_at(fluid.viscous, density)[1] * opening
        force, behind = (behind - stress) / mass, stress
        rates[_DENSITY, i], rates[_X, i] = -opening, v
        rates[_BETA, i] = force - fluid.friction * rows[_BETA, i]
        limit = lowered(system.zones, rows[_X, i], fluid.set_speed, system.ring)[0]
        if limit < fluid.set_speed:  # The unknown stays the β of the set speed, which has no jumps.
            rate = acceleration(force, v, limit, fluid.max_speed, fluid.friction)
            rates[_BETA, i] = rate * inertia(v, fluid.set_speed, fluid.max_speed)


@routine
def _move(fluid: Fluid, old: Floats, rates: Floats, step: float, new: Floats) -> bool:
    """An Euler step. Returns whether it stays inside the state space."""
    for i in range(old.shape[1]):
        density = new[_DENSITY, i] = old[_DENSITY, i] + step * rates[_DENSITY, i]
        value = old[_BETA, i] + step * rates[_BETA, i]
        if not (0.5 * old[_DENSITY, i] <= density < fluid.max_density and abs(value) < 1e100):
            return False
        new[_BETA, i] = value if abs(value) > 1e-100 else 0.0
        new[_X, i] = old[_X, i] + step * rates[_X, i]
        new[_SPEED, i] = speed_near(old[_SPEED, i], value, fluid.set_speed, fluid.max_speed)
    return True


@routine
def _attempt(system: _System, time: float, step: float) -> float:
    """The error (4.2) is that of ρ/ρ̄ and w."""
    fluid, rows, tolerance = system.fluid, system.rows, system.tolerance
    euler, heun, first, mean = system.work
    _rates(system, rows, first)
    if not _move(fluid, rows, first, step, euler):
        return math.inf
    _rates(system, euler, mean)
    for row in range(3):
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
    rows, heun = system.rows, system.work[1]
    for i in range(rows.shape[1]):
        x = rows[_X, i] + 0.5 * step * (rows[_SPEED, i] + heun[_SPEED, i])
        for row in range(4):
            rows[row, i] = x if row == _X else heun[row, i]
    return True


_march = stepper(_attempt, _accept)


@kernel
def _steps(system: _System, clock: Any, end: float) -> int:
    return _march(system, clock, end, 1 + CALL_WORK // system.rows.shape[1])
