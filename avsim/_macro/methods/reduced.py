"""The reduced model (2.20), ρ_t + (ρ β⁻¹(-G(ρ)_x/ρ))_x = 0, by implicit finite volumes.

Second order where smooth. The grid moves at v*, unless something is fixed to the road.
"""

import math
from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats
from avsim._errors import RunError
from avsim._macro import inputs
from avsim._macro import reduced_steps as steps
from avsim._macro.automated import ARRIVED, STALLED, AutomatedSolver, Fluid
from avsim._macro.protocol import Cost, Resolution, Snapshot, Unsupported
from avsim._macro.window import Window
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile

_COURANT = 0.5  # On a grid that is fixed to the road.


@dataclass
class _State:
    window: Window
    clock: Floats


class Reduced(AutomatedSolver[_State]):
    """The limit of the automated-vehicle model for a large σ."""

    label, rank, order, look = "Reduced model", 30, 2, ("#009e73", (0, (6, 1.5, 1.5, 1.5)), "D")
    description = "the continuum model's limit for a large friction, (2.20), by finite volumes."
    has_inertia = False

    def __init__(self, scenario: Scenario, start: Profile | None, resolution: Resolution) -> None:
        super().__init__(scenario, start, resolution)
        if not scenario.controller.is_symmetric:
            raise Unsupported(
                "The reduction to one equation needs pressure and viscosity from one law, and "
                "controller.pressure or pressure_law sets them apart. `nm1` and `nm2` allow it."
            )
        self.cell, step = inputs.grid_settings(scenario, self.start, resolution)
        self.resolution = Resolution(self.cell)
        self.cells = inputs.extent(scenario, self.start) / self.cell
        self.longest = step or math.inf
        # A step's error goes as its cube, so this keeps the step in proportion to the cell.
        self.tolerance = max(min(self.cells**-3, 1e-5), 1e-13)
        if self.features:
            self.longest = min(self.longest, _COURANT * self.cell / scenario.controller.max_speed)
            self.tolerance = 1e-3 / self.cells

    def cost(self) -> Cost:
        """Error control follows a front through each cell, and is tighter on a finer grid."""
        count = 100 + 0.5 * self.cells**1.5 + self.scenario.duration / self.longest
        return Cost(count, count * (self.cells + 50) * 1.2e-7)

    def _initial(self, fluid: Fluid) -> _State:
        window = Window.around(self.scenario, self.start, self.cell, steps.ROWS)
        if not self.features:
            window.forget_exit()
        clock = np.zeros(steps.CLOCK)
        clock[steps.LEFT] = inputs.past_exit(self.scenario, self.start)
        return _State(window, clock)

    def _restart(self, state: _State, fluid: Fluid) -> None:
        state.window.rows[1:] = 0.0
        state.clock[steps.NEXT] = 1e-6 * self.cell / fluid.max_speed
        state.clock[steps.LAST] = 0.0
        steps.settle_speeds(fluid, self._grid(state.window, fluid), state.window.rows)

    def _grid(self, window: Window, fluid: Fluid) -> steps.Mesh:
        set_speeds = window.speed_limits(self.scenario.road.zone_rows(), fluid.set_speed)[1]
        speed = 0.0 if self.features else fluid.set_speed
        return steps.Mesh(self.cell, speed, window.ring > 0, set_speeds, self.demand)

    def _advance(self, state: _State, fluid: Fluid, time: float) -> None:
        window, clock, began = state.window, state.clock, state.clock[steps.TIME]
        blank = np.zeros(steps.ROWS)
        blank[steps.SPEED] = fluid.set_speed
        while True:
            window.refit(blank)
            grid, control = self._grid(window, fluid), (self.tolerance, self.longest, time)
            status, taken = steps.advance(fluid, grid, window.rows, window.margins, clock, *control)
            self.steps_taken += taken
            if status == STALLED:
                raise RunError(
                    f"The reduced model stalled at {clock[steps.TIME]:g} s, with a density of "
                    f"{window.rows[0].max() * 1e3:g} veh/km against a controller.max_density of "
                    f'{fluid.max_density * 1e3:g}. Try viscosity_law = "barrier" or more viscosity.'
                )
            if status == ARRIVED:
                window.origin += grid.speed * (time - began)
                return

    def _snapshot(self, state: _State, time: float) -> Snapshot:
        window = state.window
        fronts = window.rows[steps.SPEED]
        edge_speed = np.append(fronts[-1 if window.ring else 0], fronts)
        speed = 0.5 * (edge_speed[:-1] + edge_speed[1:])
        entered, left = state.clock[[steps.ENTERED, steps.LEFT]].tolist()
        waiting = max(float(np.interp(time, *self.demand)) - entered, 0.0)
        density = window.rows[0].copy()
        return Snapshot(time, window.edges, density, speed, edge_speed, entered, left, waiting)
