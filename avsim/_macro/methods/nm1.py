"""NM1, (3.2)-(3.13): a staggered upwind scheme with explicit viscosity. First order.

Densities belong to cells and speeds to faces; face i is the front of cell i.
A face with no density on either side has the set speed.
"""

import numpy as np

from avsim._arrays import Floats
from avsim._errors import RunError
from avsim._laws.speed import beta
from avsim._macro import inputs
from avsim._macro import nm1_steps as steps
from avsim._macro.automated import ARRIVED, PAUSED, UNSTABLE, Fluid
from avsim._macro.mesh import DENSITY, SPEED, TIME, MeshSolver, MeshState
from avsim._macro.nm1_steps import BETA, RESTART, STABLE
from avsim._macro.protocol import Cost, Resolution
from avsim._macro.reduced_steps import settle_speeds
from avsim._macro.stiffness import explicit_cost, least_inertia
from avsim._macro.window import CALL_WORK, EMPTY, Window

_TRIAL_STEPS = 300


class Nm1(MeshSolver):
    """The automated-vehicle model on a grid."""

    label, rank, order, look = "NM1", 10, 1, ("#0072b2", (0, (5, 2)), "s")
    description = "the continuum model of automated vehicles, by the upwind scheme (3.2)-(3.13)."
    remedy = "Use a larger grid.cell (twice the cell is an eighth of the work), or `reduced`."
    refined_against = "particle"

    def _set_up(self, wanted: Resolution) -> None:
        super()._set_up(wanted)
        scenario = self.scenario
        self.cell, self.step = inputs.grid_settings(scenario, self.start, wanted)
        self.resolution = Resolution(self.cell, self.step or None)
        if self.step:
            largest = min(self._linear_limit(fluid) for _, fluid in self.phases)
            largest = self._tried(min(largest, scenario.duration))
            if largest < scenario.duration:
                inputs.check_step(scenario, "NM1", self.step, largest, self.cell)

    def cost(self) -> Cost:
        """Viscosity limits the step to about δx² q / 2κ."""

        def step(fluid: Fluid, time: float, density: float, q: float) -> float:
            stable = steps.stable_step(
                fluid, self.cell, density, q, fluid.set_speed * bool(self.features)
            )
            return self.step or min(
                steps.SAFETY * stable, steps.accurate_step(fluid, self.cell, time)
            )

        cells = inputs.extent(self.scenario, self.start) / self.cell + 50
        return explicit_cost(self, step, cells * 5e-8)

    def _linear_limit(self, fluid: Fluid) -> float:
        """The limit for all speeds between the start's, v* and those that the pressure asks for."""
        window = self._initial(fluid).window
        density, driven = window.rows[DENSITY], window.rows.copy()
        mesh = self._mesh(window, fluid)
        settle_speeds(fluid, mesh, driven)
        speeds = np.concatenate([window.rows[SPEED], driven[SPEED], mesh.set_speeds])
        q = least_inertia(fluid, speeds)
        spread = float(np.ptp(np.append(speeds, mesh.speed)))
        # A user's law need not be greatest at the greatest density.
        levels = np.linspace(density.min(), density.max(), 64).tolist()
        return min(steps.stable_step(fluid, self.cell, level, q, spread) for level in levels)

    def _tried(self, step: float) -> float:
        """`step`, lowered until the first steps, which can raise the density, are stable."""
        fluid = self.phases[0][1]
        for _ in range(30):
            state = self._initial(fluid)
            self._restart(state, fluid)
            count = min(_TRIAL_STEPS, CALL_WORK // state.window.rows.shape[1])
            end = min([count * step, self.scenario.duration, *(t for t, _ in self.phases[1:])])
            if self._run(state, fluid, step, end) == ARRIVED:
                break
            step *= min(max(state.clock[STABLE] / step, 0.7), 0.95)
        self.steps_taken = 0
        return float(step)

    def _initial(self, fluid: Fluid) -> MeshState:
        state = self._blank(steps.ROWS, steps.CLOCK)
        window = state.window
        mass = window.means(self.start, lambda density, _: density, self.cell / 2)
        surplus = window.means(
            self.start, lambda rho, v: rho * (v - fluid.set_speed), self.cell / 2
        )
        window.rows[SPEED] = fluid.set_speed + surplus / np.where(mass > EMPTY, mass, np.inf)
        return state

    def _restart(self, state: MeshState, fluid: Fluid) -> None:
        rows, set_speeds = state.window.rows, self._mesh(state.window, fluid).set_speeds
        is_empty = rows[DENSITY] + np.roll(rows[DENSITY], -1) <= 2 * EMPTY
        rows[SPEED, is_empty] = set_speeds[is_empty]
        rows[BETA] = beta(rows[SPEED], set_speeds, fluid.max_speed)
        state.clock[RESTART] = state.clock[TIME]

    def _run(self, state: MeshState, fluid: Fluid, step: float, time: float) -> int:
        window, clock, status = state.window, state.clock, PAUSED
        window.origin += self._frame_speed(fluid) * (time - clock[TIME])
        while status == PAUSED:
            mesh = self._refitted(window, fluid)
            status, taken = steps.advance(
                fluid, mesh, window.rows, window.margins, clock, step, time
            )
            self.steps_taken += taken
        return status

    def _advance(self, state: MeshState, fluid: Fluid, time: float) -> None:
        status, clock = self._run(state, fluid, self.step, time), state.clock
        if status == UNSTABLE and clock[STABLE] > 0:
            raise RunError(
                f"NM1: grid.step ({self.step:g} s) became unstable at {clock[TIME]:g} s, where "
                f"the largest stable step is {inputs.shown_step(self.scenario, clock[STABLE])}. "
                "Leave grid.step out, and NM1 adapts it."
            )
        if status != ARRIVED:
            raise RunError(
                f"NM1: the density reached controller.max_density at {clock[TIME]:g} s. Try "
                'viscosity_law = "barrier", more viscosity, or the method `reduced`.'
            )

    def _cell_speeds(self, window: Window, edge_speed: Floats) -> Floats:
        """On the road, a cell's traffic leaves at the speed of its front, which gives its flow."""
        return edge_speed[1:] if self.features else super()._cell_speeds(window, edge_speed)
