"""How many steps an explicit scheme for the automated-vehicle model will need."""

from collections.abc import Callable
from typing import Any

import numpy as np

from avsim._arrays import Floats
from avsim._laws.speed import inertia
from avsim._macro import inputs
from avsim._macro.automated import AutomatedSolver, Fluid
from avsim._macro.protocol import Cost, Resolution, Snapshot
from avsim._scenario.schema import Grid

_PILOT_CELLS = 150
_SHORT_RUN = 5.0  # Seconds, below which an upper bound will do.


def least_inertia(fluid: Fluid, speeds: Floats) -> float:
    """The least q on the way from any of these speeds to v*."""
    low, high = speeds.min(initial=fluid.set_speed), speeds.max(initial=fluid.set_speed)
    speed = min(max(fluid.lightest_speed, low), high)
    return float(inertia(speed, fluid.set_speed, fluid.max_speed))


def explicit_cost(
    solver: AutomatedSolver[Any],
    step: Callable[[Fluid, float, float, float], float],
    seconds_per_step: float,
) -> Cost:
    """The cost of a scheme whose `step` depends on the gains, the time, the greatest ρ and least q.

    The stiffness falls by orders of magnitude as a jam dissolves. Unless the run is short even
    without that, a coarse solution of the reduced model shows how fast.
    """
    scenario, start = solver.scenario, solver.start
    fluids = [fluid for _, fluid in solver.phases]
    peak = float(start.density.max())
    least = min(step(fluid, 0.0, peak, least_inertia(fluid, start.speed)) for fluid in fluids)
    count = scenario.duration / least
    if count * seconds_per_step > _SHORT_RUN or solver.features:  # A zone may yet make a jam.
        times = np.union1d(np.geomspace(1e-7, 1, 60), np.linspace(0, 1, 21)) * scenario.duration
        rates = []
        for shot in _pilot(solver, times):
            fluid = [fluid for time, fluid in solver.phases if time <= shot.time][-1]
            q = least_inertia(fluid, shot.speed)
            rates.append(1 / step(fluid, shot.time, float(shot.density.max()), q))
        count = float(np.trapezoid(rates, times))
    return Cost(float(count), float(count * seconds_per_step))


def _pilot(solver: AutomatedSolver[Any], times: Floats) -> list[Snapshot]:
    from avsim._macro.methods.reduced import Reduced

    scenario = solver.scenario
    control = scenario.controller.model_copy(update={"pressure": None, "pressure_law": None})
    scenario = scenario.model_copy(update={"controller": control, "grid": Grid()})
    cell = inputs.extent(scenario, solver.start) / _PILOT_CELLS
    cell = max(cell, inputs.default_cell(scenario, solver.start)) if solver.features else cell
    cell = min([cell, *inputs.feature_lengths(scenario)])
    pilot = Reduced(scenario, solver.start, Resolution(cell), solver.known)
    pilot.phases, pilot.tolerance = solver.phases, 1e-4
    return list(pilot.snapshots(times))
