"""The forecast to beat: the starting density, carried along the road as it is."""

import numpy as np

from avsim._macro import scope
from avsim._macro.protocol import Snapshot
from avsim._macro.window import Window
from avsim._observe.flow import Stretch
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import UNCHANGED, Solution
from avsim._traffic.profile import Profile


def unchanged_start(plan: Plan, start: Profile) -> Solution | None:
    """The start at a constant speed, on a uniform road that nobody enters or leaves.

    That is the mean set speed for the paper's controller, and otherwise the start's mean speed.
    """
    scenario = plan.scenario
    if plan.has_exit or plan.observer == "counts" or scenario.road.on_ramps or not start.mass > 0:
        return None
    speed = plan.drift or Stretch.of_profile(start).carried / start.mass
    if scope.has_flat_curve(scenario):
        speed = plan.drift or scope.mean_set_speed(scenario)
    window = Window.around(scenario, start, plan.cell / (1 if plan.drift else 4), rows=1)
    solution, density = Solution(UNCHANGED, plan), window.rows[0]
    solution.raw = solution.road = solution.moving
    for time in plan.times:
        solution.add(
            Snapshot(time, window.edges + speed * time, density, np.full(density.size, speed))
        )
    if plan.smoothing:
        solution.moving = solution.moving.smoothed(plan.smoothing)
    return solution
