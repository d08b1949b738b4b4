"""A macroscopic method's side of a comparison."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from avsim._errors import RunError
from avsim._macro.protocol import Snapshot
from avsim._macro.solver import Solver
from avsim._observe.counts import Sighting
from avsim._observe.energy import automated_balance, human_acceleration
from avsim._observe.flow import Stretch, occupied
from avsim._observe.metrics import greatest
from avsim._progress import Progress
from avsim._runs.stopwatch import Stopwatch
from avsim._scenario.gains import GainsInForce
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import Solution, counted_values, motion_values
from avsim._studies.compare.strip import EMPTY

# What (4.18)'s "ρ ≠ 0" is read as on a grid, in veh/m, for each series of the flow.
THRESHOLDS = {"flow_wide": 1e-6, "flow": 1e-4, "flow_narrow": 1e-3}


def solve_macroscopic(name: str, solver: Solver, plan: Plan, progress: Progress) -> Solution:
    """Run a solver through the plan's times."""
    solution, watch, ring = Solution(name, plan), Stopwatch({}), plan.scenario.road.ring
    sightings: list[Sighting] = []
    try:
        for row, shot in enumerate(timed(solver.snapshots(plan.times.tolist()), watch)):
            solution.note(row, entered=shot.entered, left=shot.left, waiting=shot.waiting)
            laws = solver.laws_at(shot.time)
            if laws and solver.has_particles:
                _add_particles(solution, row, shot, replace(laws, mass=solver.mass))
                x, speed = shot.particles(ring)
                first = -round(shot.entered / solver.mass)  # They enter at the rear.
                sightings.append(Sighting(shot.time, first + np.arange(x.size), x, speed))
            else:
                _add_cells(solution, shot, solver)
            progress(solver.label, (row + 1) / plan.times.size)
    except RunError as error:
        solution.status, solution.cause = "failed", str(error)
    if sightings and plan.observer == "counts":
        solution.add_counts(sightings, solver.mass, len(sightings))
    solution.finish(solver.free_speed)
    solution.notes = list(solver.notes)
    solution.facts |= {
        "cell": solver.resolution.cell or math.nan,
        "particles": solver.resolution.particles
        + round(greatest(solution.series["entered"]) / solver.mass)
        if solver.resolution.particles is not None and solution.reached
        else math.nan,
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


def _add_particles(solution: Solution, row: int, shot: Snapshot, laws: GainsInForce) -> None:
    """In single file they are observed as the vehicles are, so that only the solutions differ."""
    assert shot.edge_speed is not None
    plan, road = solution.plan, solution.plan.scenario.road
    x, speed = shot.particles(road.ring)
    cells = shot.edges, shot.density, shot.edge_speed
    balance = automated_balance(*cells, laws, road.ring, end_mass=laws.mass / 2)
    values = motion_values(speed, np.empty(0) if road.zones else balance.acceleration, laws.mass)
    values |= counted_values(plan, x, speed, laws.mass)
    values["accounted"] = values["vehicles"] + shot.left - shot.entered
    if plan.observer == "counts":
        return solution.note(row, **values)
    if road.layout.has_width:
        return solution.add(shot, **values)
    values |= {"energy": balance.energy, "functional": balance.functional}
    return solution.add_file(row, x, speed, laws.mass, **values)


def _add_cells(solution: Solution, shot: Snapshot, solver: Solver) -> None:
    scenario, laws = solution.plan.scenario, solver.laws_at(shot.time)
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
    if road.zones or road.narrowings or road.has_ramps or solver.is_measured:
        # Neither formula for the acceleration has a term for these.
        acceleration = np.empty(0)
    elif laws and shot.edge_speed is not None:
        balance = automated_balance(edges, density, shot.edge_speed, laws, road.ring)
        acceleration = balance.acceleration[1:][is_inner]
        if not (scenario.inflow or road.layout.has_width):
            values["energy"] = balance.energy
            if solver.has_inertia:  # Otherwise W is 0 by definition.
                values["functional"] = balance.functional
    else:
        at = human_acceleration(
            edges, density, speed, scenario.arz, road.ring, relaxes=solver.has_inertia
        )
        acceleration = at[is_inner[: at.size]]
    values |= motion_values(speed[is_held], acceleration, density[is_held])
    solution.add(shot, **values)
