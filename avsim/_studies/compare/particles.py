"""The particle method's side of a comparison."""

from collections.abc import Callable, Iterator

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._arrays import Floats
from avsim._controllers import flags
from avsim._errors import RunError
from avsim._frame import Frame
from avsim._macro.automated import gains_at
from avsim._observe.counts import Sighting
from avsim._observe.dataset import edie_fields, extent_of, nearest_rows, road_edges
from avsim._observe.energy import energies
from avsim._observe.metrics import greatest
from avsim._observe.observers import along_road
from avsim._progress import Progress
from avsim._runs.result import Run
from avsim._scenario.gains import GainsInForce
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import PARTICLE, Solution, counted_values, motion_values


def solve_particles(
    plan: Plan, simulate: Callable[[], Run], free_speed: float, progress: Progress
) -> tuple[Solution, Run | None]:
    """Observe the vehicles of one run."""
    solution = Solution(PARTICLE, plan)
    try:
        result = simulate()
    except RunError as error:
        solution.status, solution.cause = "failed", str(error)
        return solution, None
    assert result._laws is not None
    times = plan.times[plan.times <= result.times[-1] * (1 + 1e-12)]
    for row, frame in enumerate(_frames(plan, times, result)):
        _observe(solution, row, frame, gains_at(plan.scenario, result._laws, frame.time))
        progress("Observing", row / plan.times.size)
    counts = result.counts.iloc[nearest_rows(result.times, times)]
    for name in ("entered", "left", "waiting"):
        solution.series[name][: times.size] = result.mass * counts[name]
    solution.series["entered"] -= solution.series["entered"][0]
    if plan.observer == "counts":
        solution.add_counts([*map(Sighting.of, result.frames())], result.mass, times.size)
    elif result.road.has_ramps and result.times.size > 1:
        low, high, _ = extent_of(result.frames())
        edges = road_edges(low, high, plan.cell, result.road.ring)
        fields = edie_fields(result, times, edges)
        solution.add_fields(edges, fields.density.values, fields.speed.values)
    solution.finish(free_speed)
    if plan.has_demand or plan.has_exit:
        solution.service = {name: result.metrics[name] for name in solution.service}

    solution.scheme, solution.status = result.summary["solver"], result.status
    solution.peak_acceleration = greatest(
        result._vehicle_columns.get("peak_acceleration", np.empty(0))
    )
    solution.facts |= {
        "particles": result.summary["entered"],
        "steps": result.summary["steps"],
        "seconds": result.timing["solve"],
    }
    if result.collision:
        vehicles = " and ".join(map(str, result.collision.vehicles))
        solution.cause = f"Vehicles {vehicles} collide at {result.collision.time:.6g} s."
    return solution, result


def _frames(plan: Plan, times: Floats, result: Run) -> Iterator[Frame]:
    """The frame at each of the plan's first times."""
    recorded, opening = set(plan.regular.tolist()), None
    for row, time in enumerate(times.tolist()):
        if row in recorded:
            yield result.frame(int(np.abs(result.times - time).argmin()))
        else:
            opening = opening or TrafficModel(result.scenario or plan.scenario)
            opening.advance_to(time)
            yield opening.frame()


def _observe(solution: Solution, row: int, frame: Frame, laws: GainsInForce) -> None:
    plan, road, along = solution.plan, solution.plan.scenario.road, along_road(frame)
    values = motion_values(along, frame.acceleration, laws.mass)
    values |= counted_values(plan, frame.x, along, laws.mass)
    is_uniform = plan.observer != "counts" and not road.has_ramps
    has_energy = is_uniform and len(frame) and flags("has_forces")[frame.controller].all()
    if has_energy and road.layout.has_width:
        from avsim._observe.plane_energy import plane_energy

        values["energy"] = laws.mass * plane_energy(frame, laws, road)
    elif has_energy:
        values["energy"], values["functional"] = energies(frame, laws, road.ring)
    solution.note(row, **values)
    if road.layout.keeps_order:
        solution.add_file(row, frame.x, frame.speed, laws.mass, **values)
    elif is_uniform:
        for strip in {solution.road, solution.moving}:
            strip.add_vehicles(frame.time, frame.x, along)
