"""Each method at several resolutions, against a far finer solution of its own model."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._macro import inputs, scope
from avsim._macro.methods import METHODS, make_solver
from avsim._macro.protocol import Resolution, Unsupported, Vehicles
from avsim._observe.observers import observe_file
from avsim._progress import Progress
from avsim._runs.stopwatch import Stopwatch
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.compare.differences import OUTER_SHARE
from avsim._studies.compare.macroscopic import timed
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.solution import MIDPOINT, PARTICLE
from avsim._studies.compare.strip import State, edges_of, means_of
from avsim._traffic.profile import Profile, profile_of

_LEVELS = (0.5, 1, 2, 4)  # The cells or particles, as multiples of the plan's cells.
_REFERENCE_LEVELS = (32, 16)  # The second, if the first would take too long.
_MOST_CELLS = 500  # At level 1.
_PATIENCE = 120.0
_TOLERANCE = 1e-8  # So that the error in time stays below that in space.
_TIMES = 12
ROUNDING = 1e-9  # An error below this has no order.


class Level(NamedTuple):
    """One method at one resolution, with its errors of density at each time."""

    method: str
    resolution: int  # The cells or particles across the starting traffic.
    seconds: float
    l1: Floats  # As a share of the vehicles.
    sup: Floats  # veh/m


@dataclass
class Refinement:
    """All levels that could be run, and what to say of those that could not."""

    times: Floats
    levels: list[Level] = field(default_factory=list)
    references: dict[str, tuple[str, float]] = field(default_factory=dict)  # Method and count.
    left_out: dict[str, str] = field(default_factory=dict)


def fitted_order(counts: Floats, errors: Floats) -> float:
    """The least-squares slope on logarithmic axes, or NaN without two errors above rounding."""
    known = errors > ROUNDING
    if np.count_nonzero(known) < 2:
        return math.nan
    return float(-np.polyfit(np.log(counts[known]), np.log(errors[known]), 1)[0])


def refine(
    plan: Plan, start: Profile, methods: list[str], vehicles: Vehicles, progress: Progress
) -> Refinement:
    """Run these methods at each level. One that stops, or would be slow, keeps its coarser ones."""
    study = _Study(plan, start, vehicles)
    found = Refinement(study.times)
    for index, name in enumerate(methods):
        try:
            source = (name != PARTICLE and METHODS[name].refined_against) or name
            source = name if source == PARTICLE and not study.has_limit else source
            progress(f"Refining {name}", index / len(methods))
            count, reference = study.reference(source)
            for done, level in enumerate(_LEVELS, start=1):
                solved, seconds = study.solve(name, level)
                for shown, states in solved.items():
                    pairs = zip(states, reference, strict=True)
                    l1, sup = np.transpose([_errors(*pair, study.ring) for pair in pairs])
                    found.levels.append(Level(shown, study.count(level), seconds, l1, sup))
                    found.references[shown] = source, count
                progress(f"Refining {name}", (index + done / len(_LEVELS)) / len(methods))
        except (InputError, RunError) as error:
            found.left_out[name] = str(error)
    return found


class _Study:
    def __init__(self, plan: Plan, start: Profile, vehicles: Vehicles) -> None:
        self._vehicles = vehicles
        scenario = plan.scenario
        tolerance = min(scenario.solver.tolerance, _TOLERANCE)
        settings = {"grid.step": None, "solver.method": "auto", "solver.tolerance": tolerance}
        self.scenario, self.start = load_scenario(scenario, settings), start
        self.ring = scenario.road.ring
        self.has_limit = scenario.road.layout.keeps_order and not scenario.inflow
        self.times = np.linspace(0.0, scenario.duration, _TIMES + 1)[1:]
        is_traffic = start.x.size or scenario.has_arrivals
        self._extent = inputs.extent(scenario, start) if is_traffic else 0.0
        # An even count keeps every level's cells nested, also where they must divide a ring.
        self._cells = 2 * round(min(max(self._extent / plan.cell, 40), _MOST_CELLS) / 2)
        self._references: dict[str, tuple[float, list[State]]] = {}

    def count(self, level: float) -> int:
        return round(level * self._cells)

    def reference(self, name: str) -> tuple[float, list[State]]:
        if name not in self._references:
            for level in _REFERENCE_LEVELS:
                try:
                    solved, _ = self.solve(name, level)
                    break
                except Unsupported:
                    if level == _REFERENCE_LEVELS[-1]:
                        raise
            self._references[name] = self.count(level), solved.get(MIDPOINT) or solved[name]
        return self._references[name]

    def solve(self, name: str, level: float) -> tuple[dict[str, list[State]], float]:
        """The states at each time under each name that they are shown by, and the seconds taken."""
        count, watch = self.count(level), Stopwatch({})
        if name == PARTICLE:
            return self._particles(count, watch), watch.read()["solve"]
        wanted = Resolution(cell=self._extent / count, particles=count)
        solver = make_solver(
            name, self.scenario, self.start, wanted, vehicles=self._vehicles, patience=_PATIENCE
        )
        watch = Stopwatch({})  # The estimate of the cost is no part of it.
        shots = list(timed(solver.snapshots(self.times.tolist()), watch))
        seconds, mass = watch.read()["solve"], solver.mass
        if not solver.has_particles:
            return {name: [*shots]}, seconds
        files = [shot.particles(self.ring) for shot in shots]
        return {name: [observe_file(*file, mass, self.ring, "midpoint") for file in files]}, seconds

    def _particles(self, count: int, watch: Stopwatch) -> dict[str, list[State]]:
        model, frames = TrafficModel(self._as_particles(count)), []
        for time in self.times.tolist():
            model.advance_to(time)
            if model.collision:
                raise RunError(f"With {count} particles there is a collision.")
            frames.append(model.frame())
        watch.switch_to("output")
        mass = model._laws.mass
        return {
            name: [observe_file(each.x, each.speed, mass, self.ring, observer) for each in frames]
            for name, observer in ((PARTICLE, "paper"), (MIDPOINT, "midpoint"))
        }

    def _as_particles(self, count: int) -> Scenario:
        scenario, start = self.scenario, self.start
        if not self.has_limit:
            raise Unsupported(
                "Vehicles that enter, or drive abreast, cannot be split into particles."
            )
        try:
            inputs.checked_start(scenario, start)
            scope.check_automated(scenario)
        except Unsupported as reason:
            raise Unsupported(f"Finer particles need a continuum limit. {reason}") from None
        if profile_of(scenario):
            return load_scenario(scenario, {"vehicles.count": count})
        rows = np.column_stack([start.x, start.density, start.speed]).tolist()
        lines = ["x [m],density [veh/m],speed [m/s]", *(",".join(map(repr, row)) for row in rows)]
        vehicles = {"profile": "observed start.csv", "count": count}
        files = {"observed start.csv": "\n".join(lines).encode()}
        return load_scenario(scenario, {"vehicles": vehicles}, files=files)


def _errors(state: State, reference: State, ring: float) -> tuple[float, float]:
    """The L1 and sup errors over the state's own cells, away from the traffic's ends."""
    edges, places = np.unique(edges_of(state)), np.unique(edges_of(reference))
    if not ring and places.size > 1:
        below = np.append(0.0, np.cumsum(means_of(reference, places, ring)[0] * np.diff(places)))
        low, high = np.interp(below[-1] * np.array([OUTER_SHARE, 1 - OUTER_SHARE]), below, places)
        edges = edges[(edges >= low) & (edges <= high)]
    if edges.size < 2 or places.size < 2:
        return math.nan, math.nan
    widths, exact = np.diff(edges), means_of(reference, edges, ring)[0]
    apart = np.abs(means_of(state, edges, ring)[0] - exact)
    if not exact.any():
        return math.nan, math.nan
    # A sliver of a cell, as at a ring's seam, holds little but rounding.
    l1 = float(apart @ widths / (exact @ widths))
    return l1, apart[widths > 1e-3 * np.median(widths)].max()
