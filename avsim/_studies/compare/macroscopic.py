"""A macroscopic method's side of a comparison."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from avsim._errors import RunError
from avsim._macro.automated import gains_at
from avsim._macro.protocol import Snapshot
from avsim._macro.solver import Solver
from avsim._observe.energy import automated_balance, human_acceleration
from avsim._observe.flow import Stretch, occupied
from avsim._progress import Progress
from avsim._runs.stopwatch import Stopwatch
from avsim._scenario.gains import GainsInForce, gains_of
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import Solution, motion_values
from avsim._studies.compare.strip import EMPTY

# What (4.18)'s "ρ ≠ 0" is read as on a grid, in veh/m, for each series of the flow.
THRESHOLDS = {"flow_wide": 1e-6, "flow": 1e-4, "flow_narrow": 1e-3}


def solve_macroscopic(
    name: str, solver: Solver, plan: Plan, mass: float, progress: Progress
) -> Solution:
    """Run a solver through the plan's times. `mass` is that of the scenario's particles."""
    solution, watch, scenario = Solution(name, plan), Stopwatch({}), plan.scenario
    laws = gains_of(scenario, mass) if solver.is_automated else None
    try:
        for shot in timed(solver.snapshots(plan.times.tolist()), watch):
            in_force = laws and gains_at(scenario, laws, shot.time)
            if solver.has_particles and in_force:
                _add_particles(solution, shot, in_force)
            else:
                _add_cells(solution, shot, in_force, solver.has_inertia)
            progress(solver.label, solution.reached / plan.times.size)
    except RunError as error:
        solution.status, solution.cause = "failed", str(error)
    solution.notes = list(solver.notes)
    solution.facts |= {
        "cell": solver.resolution.cell or math.nan,
        "particles": solver.resolution.particles or math.nan,
        "steps": solver.steps_taken,
        "seconds": watch.read()["solve"],
    }
    return solution


def timed(snapshots: Iterable[Snapshot], watch: Stopwatch) -> Iterator[Snapshot]:
    """The snapshots. What the caller does with each counts as output, and not as solving."""
    watch.switch_to("solve")
    for shot in snapshots:
        watch.switch_to("output")
        yield shot
        watch.switch_to("solve")


def _add_particles(solution: Solution, shot: Snapshot, laws: GainsInForce) -> None:
    """NM2 is observed as the particles are, so that only their solutions can differ."""
    assert shot.edge_speed is not None
    ring = solution.plan.scenario.road.ring
    balance = automated_balance(
        shot.edges, shot.density, shot.edge_speed, laws, ring, end_mass=laws.mass / 2
    )
    x, speed = shot.particles(ring)
    values = motion_values(speed, balance.acceleration, laws.mass)
    values |= {"energy": balance.energy, "functional": balance.functional}
    solution.add_file(x, speed, laws.mass, **values)


def _add_cells(
    solution: Solution, shot: Snapshot, laws: GainsInForce | None, has_inertia: bool
) -> None:
    scenario = solution.plan.scenario
    road, edges, density, speed = scenario.road, shot.edges, shot.density, shot.speed
    values = {"mass": shot.mass, "peak_density": float(density[density > EMPTY].max(initial=0.0))}
    filled, values["vehicles"] = solution.plan.filled, shot.mass
    values["accounted"] = shot.mass + shot.left - shot.entered
    for name, threshold in THRESHOLDS.items():
        stretch = Stretch.of_cells(edges, density, speed, occupied(density, threshold, filled))
        stretch = stretch._replace(length=filled or stretch.length)
        values |= {name: stretch.flow, f"{name}_length": stretch.length}

    is_held = density > THRESHOLDS["flow"]
    is_inner = is_held & np.roll(is_held, -1)  # For each cell's front edge.
    is_inner[-1] &= bool(road.ring)
    if road.zones:  # Neither formula for the acceleration has a term for them.
        acceleration = np.empty(0)
    elif laws and shot.edge_speed is not None:
        balance = automated_balance(edges, density, shot.edge_speed, laws, road.ring)
        acceleration = balance.acceleration[1:][is_inner]
        if not scenario.inflow:
            values["energy"] = balance.energy
            if has_inertia:  # Otherwise W is 0 by definition.
                values["functional"] = balance.functional
    else:
        at = human_acceleration(edges, density, speed, scenario.arz, road.ring, relaxes=has_inertia)
        acceleration = at[is_inner[: at.size]]
    values |= motion_values(speed[is_held], acceleration, density[is_held])
    solution.add(shot, **values)
