"""The reduced model (2.20), ρ_t + (ρ β⁻¹(-G(ρ)_x/ρ))_x = 0, by implicit finite volumes.

Second order where smooth. The grid moves at v*, unless something is fixed to the road.
"""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._errors import RunError
from avsim._macro import inputs
from avsim._macro import reduced_steps as steps
from avsim._macro.automated import ARRIVED, STALLED, Fluid
from avsim._macro.mesh import DENSITY, TIME, MeshSolver, MeshState
from avsim._macro.protocol import Cost, Resolution, Unsupported
from avsim._macro.window import Window, speed_from_fluxes

_COURANT = 0.5  # On a grid that is fixed to the road.


class Reduced(MeshSolver):
    """The limit of the automated-vehicle model for a large σ."""

    label, rank, order, look = "Reduced model", 30, 2, ("#009e73", (0, (6, 1.5, 1.5, 1.5)), "D")
    description = "the continuum model's limit for a large friction, (2.20), by finite volumes."
    has_inertia = False

    def _set_up(self, wanted: Resolution) -> None:
        super()._set_up(wanted)
        scenario = self.scenario
        if not (scenario.controller.is_symmetric or scenario.road.layout.has_width):
            raise Unsupported(
                "The reduction to one equation needs pressure and viscosity from one law, and "
                "controller.pressure or pressure_law sets them apart. `nm1` and `nm2` allow it."
            )
        self.cell, step = inputs.grid_settings(scenario, self.start, wanted)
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

    def _initial(self, fluid: Fluid) -> MeshState:
        return self._blank(steps.ROWS, steps.CLOCK)

    def _restart(self, state: MeshState, fluid: Fluid) -> None:
        state.window.rows[1:] = 0.0
        state.clock[steps.NEXT] = 1e-6 * self.cell / fluid.max_speed
        state.clock[steps.LAST] = 0.0
        steps.settle_speeds(fluid, self._mesh(state.window, fluid), state.window.rows)

    def _cell_speeds(self, window: Window, edge_speed: Floats) -> Floats:
        """Where the set speed varies, that of the mean flow through a cell's two faces."""
        speed, density = super()._cell_speeds(window, edge_speed), window.rows[DENSITY]
        if not self.scenario.road.zones:
            return speed
        fluxes = steps.face_densities(density, window.ring > 0) * edge_speed[1:]
        return speed_from_fluxes(
            np.append(fluxes[-1 if window.ring else 0], fluxes), density, speed
        )

    def _advance(self, state: MeshState, fluid: Fluid, time: float) -> None:
        window, clock, began = state.window, state.clock, state.clock[TIME]
        while True:
            grid, control = self._refitted(window, fluid), (self.tolerance, self.longest, time)
            status, taken = steps.advance(fluid, grid, window.rows, window.margins, clock, *control)
            self.steps_taken += taken
            if status == STALLED:
                raise RunError(
                    f"The reduced model stalled at {clock[TIME]:g} s, with a density of "
                    f"{window.rows[0].max() * 1e3:g} veh/km against a controller.max_density of "
                    f'{fluid.max_density * 1e3:g}. Try viscosity_law = "barrier" or more viscosity.'
                )
            if status == ARRIVED:
                window.origin += grid.speed * (time - began)
                return
