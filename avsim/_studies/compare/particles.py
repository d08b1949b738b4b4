"""The particle method's side of a comparison."""

from collections.abc import Iterator

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._controllers import flags
from avsim._errors import RunError
from avsim._frame import Frame
from avsim._macro.automated import gains_at
from avsim._observe.dataset import edie_fields, extent_of, road_edges
from avsim._observe.energy import energies
from avsim._progress import Progress
from avsim._runs.result import Run
from avsim._runs.simulate import run
from avsim._scenario.gains import GainsInForce
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import PARTICLE, Solution, counted_values, motion_values


def solve_particles(plan: Plan, progress: Progress) -> tuple[Solution, Run | None]:
    """Run the vehicles, and observe them."""
    solution = Solution(PARTICLE, plan)
    try:
        result = run(plan.recorded, progress=progress)
    except RunError as error:
        solution.status, solution.cause = "failed", str(error)
        return solution, None
    assert result._laws is not None
    for row, frame in enumerate(_frames(plan, result)):
        _observe(solution, row, frame, gains_at(plan.scenario, result._laws, frame.time))
        progress("Observing", row / plan.times.size)
    if result.road.layout.has_width and result.times.size > 1:
        _add_edie(solution, result)

    solution.scheme, solution.status = result.summary["solver"], result.status
    solution.facts |= {
        "particles": result.summary["entered"],
        "steps": result.summary["steps"],
        "seconds": result.timing["solve"],
    }
    if result.collision:
        vehicles = " and ".join(map(str, result.collision.vehicles))
        solution.cause = f"Vehicles {vehicles} collide at {result.collision.time:.6g} s."
    return solution, result


def _frames(plan: Plan, result: Run) -> Iterator[Frame]:
    """The frame at each of the plan's times, up to the run's end."""
    recorded, opening = set(plan.regular.tolist()), None
    for row, time in enumerate(plan.times[plan.times <= result.times[-1] * (1 + 1e-12)].tolist()):
        if row in recorded:
            yield result.frame(int(np.abs(result.times - time).argmin()))
        else:
            opening = opening or TrafficModel(plan.scenario)
            opening.advance_to(time)
            yield opening.frame()


def _observe(solution: Solution, row: int, frame: Frame, laws: GainsInForce) -> None:
    scenario = solution.plan.scenario
    road, along = scenario.road, frame.speed * np.cos(frame.heading)
    values = motion_values(along, frame.acceleration, laws.mass)
    is_closed = not (scenario.inflow or road.zones or road.narrowings)
    if scenario.road.layout.has_width:
        from avsim._observe.plane_energy import plane_energy

        values |= counted_values(solution.plan, frame.x, along, laws.mass)
        values["mass"] = values["vehicles"]
        if is_closed and len(frame):
            values["energy"] = laws.mass * plane_energy(frame, laws, road)
        solution.note(row, **values)
        return
    if is_closed and flags("is_fluid")[frame.controller].all():
        values["energy"], values["functional"] = energies(frame, laws, road.ring)
    solution.add_file(frame.x, frame.speed, laws.mass, **values)


def _add_edie(solution: Solution, result: Run) -> None:
    plan, ring = solution.plan, result.road.ring
    low, high, _ = (0.0, ring, ring) if ring else extent_of(result.frames())
    edges = road_edges(low, high, plan.cell, ring)
    fields = edie_fields(result, plan.times[plan.times <= result.times[-1] * (1 + 1e-12)], edges)
    for density, speed in zip(fields.density.values, fields.speed.values, strict=True):
        solution.note(solution.reached, peak_density=density.max())
        solution.road.add_means(round(edges[0] / plan.cell), density, speed)
