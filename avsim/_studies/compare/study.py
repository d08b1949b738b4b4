"""One scenario, solved by the vehicles and by each macroscopic method."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from avsim._display import Displayed
from avsim._errors import InputError, suggestion
from avsim._macro.methods import METHODS, PATIENCE, make_solver
from avsim._macro.protocol import TooSlow, Unsupported
from avsim._macro.solver import Solver
from avsim._observe.metrics import greatest
from avsim._progress import Progress, each_notice_once, notices, silent
from avsim._runs.result import Run
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.compare import refinement, tables
from avsim._studies.compare.differences import differences
from avsim._studies.compare.macroscopic import solve_macroscopic
from avsim._studies.compare.particles import solve_particles
from avsim._studies.compare.plan import Plan, make_plan
from avsim._studies.compare.solution import PARTICLE, Solution
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet

_NAMES = (PARTICLE, *METHODS)
_USUAL = (PARTICLE, *(name for name, method in METHODS.items() if method.is_usual))
_USUAL_PATIENCE = 120.0  # Seconds of estimated work, for a method that was not asked for by name.
_NOTICE_SECONDS = 20.0


class Comparison(Displayed):
    """The result of `compare`. All values are SI; docs/compare.md defines each.

    `scenario` is what was solved, and `run` is the vehicles' `Run`, or None if they have none.
    `skipped` maps each method that was not started to the reason. `plan`, `solutions`, `reference`,
    `refinement` and `named` are workings for the report, and may change.
    """

    def __init__(
        self,
        plan: Plan,
        solutions: dict[str, Solution],
        run: Run | None,
        skipped: dict[str, str],
        named: list[str] | None,
    ) -> None:
        self.scenario, self.run, self.skipped = plan.scenario, run, skipped
        self.plan, self.named = plan, named
        self.solutions = solutions
        self.refinement: refinement.Refinement | None = None
        self.reference = next((each for each in solutions.values() if each.reached), None)

    def __repr__(self) -> str:
        return f"<Comparison {self.scenario.title!r}: {', '.join(self.solutions)}>"

    @cached_property
    def fields(self) -> xr.Dataset:
        """Density, speed and flow over (solver, time, x), in road coordinates."""
        return tables.fields_of(self.solutions)

    @cached_property
    def history(self) -> pd.DataFrame:
        """Mass, flow, extremes, energies and differences: a row for each method and time."""
        return tables.history_of(self.solutions)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Status, means, extremes and cost: a row for each method."""
        seen = self.run._vehicle_columns.get("peak_acceleration") if self.run else None
        peaks = {} if seen is None else {PARTICLE: greatest(seen)}
        causes = [solution.cause for solution in self.solutions.values()]
        return tables.summary_of(self.solutions, peaks).assign(cause=causes)

    @cached_property
    def convergence(self) -> pd.DataFrame | None:
        """With `refine`, errors and fitted orders: a row for each method and resolution."""
        return self.refinement and tables.convergence_of(self.refinement)


@each_notice_once()
def compare(
    scenario: ScenarioSource,
    *,
    methods: str | Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    refine: bool = False,
    progress: Progress = silent,
) -> Comparison:
    """Solve a scenario by each of the `methods`, and measure them alike.

    The default is particle, nm1, nm2, reduced, arz and lwr; arz-central is the paper's scheme for
    ARZ. A method that cannot represent the scenario, or would take too long, is skipped with the
    reason. One that fails is marked so, and the others go on. `refine` also runs each at four
    resolutions, and fits its order of convergence.
    """
    named = None if methods is None else _checked(methods)
    scenario = load_scenario(scenario, overrides)
    fleet, start = initial_fleet(scenario), start_profile(scenario)
    plan = make_plan(scenario, fleet, start)
    solvers, skipped = _set_up(scenario, start, named)

    solutions, run = {}, None
    if PARTICLE in (named or _USUAL):
        solutions[PARTICLE], run = solve_particles(plan, progress)
    for name, solver in solvers.items():
        solutions[name] = solve_macroscopic(name, solver, plan, fleet.mass, progress)
    result = Comparison(plan, solutions, run, skipped, named)
    if reference := result.reference:
        _measure_against(reference, solutions.values())
    if refine:
        whole = [name for name, solution in solutions.items() if solution.status != "failed"]
        result.refinement = refinement.refine(plan, start, whole, progress)
    return result


def _checked(methods: str | Iterable[str]) -> list[str]:
    """The methods in the usual order, each once."""
    words = methods.split(",") if isinstance(methods, str) else methods
    if not isinstance(words, Iterable):
        raise InputError(f"methods: give a list of names from {', '.join(_NAMES)}.")
    names = [name for word in words if (name := str(word).strip().lower())]
    for name in names:
        if name not in _NAMES:
            raise InputError(f"methods: '{name:.60}' is unknown. {suggestion(name, _NAMES)}")
    if not names:
        raise InputError(f"methods: name at least one of {', '.join(_NAMES)}.")
    return [name for name in _NAMES if name in names]


def _set_up(
    scenario: Scenario, start: Profile, named: list[str] | None
) -> tuple[dict[str, Solver], dict[str, str]]:
    """All solvers and all refusals, so that the user hears of them before any work."""
    solvers, skipped = {}, {}
    for name in named or _USUAL:
        if name != PARTICLE:
            try:
                solvers[name] = _solver(name, scenario, start, is_named=bool(named))
            except Unsupported as reason:
                skipped[name] = str(reason)
    lines = [f"Skipping {', '.join(names)}: {why}" for why, names in by_reason(skipped).items()]
    if not solvers and PARTICLE not in (named or _USUAL):
        raise InputError("\n".join(["None of these methods can run. `particle` can.", *lines]))
    for line in lines:
        notices.info("%s", line)
    return solvers, skipped


def _solver(name: str, scenario: Scenario, start: Profile, is_named: bool) -> Solver:
    if not (is_named or METHODS[name].is_automated):
        _check_drivers(scenario)
    solver = make_solver(name, scenario, start, patience=PATIENCE)
    label, seconds = solver.label, solver.cost().seconds
    if seconds > _USUAL_PATIENCE and not is_named:
        raise TooSlow(
            f"{label} would need about {seconds / 60:.0f} minutes. Name it in --methods to run it "
            f"all the same. {solver.remedy}"
        )
    if seconds > _NOTICE_SECONDS:
        notices.info("%s will need about %.0f s.", label, float(f"{seconds:.1g}"))
    return solver


def _check_drivers(scenario: Scenario) -> None:
    """Refuse the default curve of human drivers where it would make a meaningless comparison."""
    if "arz" in scenario.model_fields_set:
        return
    remedy = "or name the method in --methods to use that curve."
    if scenario.road.layout.has_width:
        raise Unsupported(
            "The default curve of human drivers is for one lane. Set arz.critical_density for this "
            f"road's whole width (33.3 veh/km for each lane), {remedy}"
        )
    if scenario.scales:
        raise Unsupported(
            "The scenario is dimensionless, and the default curve of human drivers is not. Add an "
            f"[arz] table, {remedy}"
        )


def by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """The methods that share each reason."""
    grouped: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        grouped.setdefault(reason, []).append(name)
    return grouped


def _measure_against(reference: Solution, solutions: Iterable[Solution]) -> None:
    """Particles are compared by the midpoint observer, and as "paper_..." by the paper's too."""
    for solution in solutions:
        if solution is reference:
            continue
        finer = differences(solution.midpoint or solution, reference.midpoint or reference)
        solution.series.update(finer)
        if reference.midpoint:
            for norm, values in differences(solution, reference).items():
                solution.series[f"paper_{norm}"] = values
