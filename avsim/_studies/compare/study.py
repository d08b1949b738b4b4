"""One scenario, solved by the vehicles and by each macroscopic method."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property, partial
from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from avsim._display import Displayed
from avsim._errors import InputError, suggestion
from avsim._macro.methods import METHODS, PATIENCE, make_solver
from avsim._macro.protocol import TooSlow, Unsupported
from avsim._macro.solver import Solver
from avsim._progress import Progress, each_notice_once, notices, silent
from avsim._runs.result import Run
from avsim._runs.simulate import run
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.compare import refinement, tables
from avsim._studies.compare.differences import differences
from avsim._studies.compare.macroscopic import solve_macroscopic
from avsim._studies.compare.measurements import Measurements
from avsim._studies.compare.particles import solve_particles
from avsim._studies.compare.plan import Plan, make_plan
from avsim._studies.compare.repeats import mean_of, mean_start, reseeded
from avsim._studies.compare.rings import on_all_cores
from avsim._studies.compare.solution import PARTICLE, Solution
from avsim._studies.compare.unchanged import unchanged_start
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet

_NAMES = (PARTICLE, *METHODS)
_USUAL = (PARTICLE, *(name for name, method in METHODS.items() if method.is_usual))
_USUAL_PATIENCE = 120.0  # Seconds of estimated work, for a method that was not asked for by name.
_NOTICE_SECONDS = 20.0
_MOST_REPEATS = 1000


class Comparison(Displayed):
    """The result of `compare`. All values are SI; docs/compare.md defines each.

    `scenario` is what was solved, and `run` is the vehicles' `Run`, or None if they have none.
    `skipped` maps each method that was not started to the reason. `plan`, `solutions`, `reference`,
    `unchanged`, `measured`, `refinement` and `named` are workings for the report, and may change.

    >>> import avsim
    >>> result = avsim.compare("ring", methods="particle,nm1", overrides={"duration": "2 s"})
    >>> result.fields.density.dims
    ('solver', 'time', 'x')
    """

    def __init__(
        self,
        plan: Plan,
        solutions: dict[str, Solution],
        run: Run | None,
        skipped: dict[str, str],
        named: list[str] | None,
        measured: Measurements,
    ) -> None:
        self.scenario, self.run, self.skipped = plan.scenario, run, skipped
        self.plan, self.named, self.measured = plan, named, measured
        self.unchanged: Solution | None = None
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
        causes = [solution.cause for solution in self.solutions.values()]
        return tables.summary_of(self.solutions).assign(cause=causes)

    @cached_property
    def repeats(self) -> pd.DataFrame | None:
        """With several `repeats`, the vehicles' row of `summary` for each seed."""
        runs = self.solutions[PARTICLE].seeds if PARTICLE in self.solutions else []
        table = tables.summary_of(dict(enumerate(runs, start=self.scenario.seed)))
        return table.dropna(axis=1, how="all").rename_axis("seed") if runs else None

    @cached_property
    def laws(self) -> pd.DataFrame | None:
        """The pressure and viscosity that were measured on lane-free rings, if any were."""
        return tables.laws_of(self.measured)

    @cached_property
    def curves(self) -> pd.DataFrame | None:
        """The vehicles' own speed-density curves, if a method used them."""
        return tables.curves_of(self.measured)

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
    repeats: int = 1,
    progress: Progress = silent,
) -> Comparison:
    """Solve a scenario by each of the `methods`, and measure them alike.

    A method that cannot represent the scenario, or would take too long, is skipped with the
    reason. One that fails is marked so, and the others go on.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        methods: Names, as a list or with commas. Default: the vehicles ("particle"), the models
            that stand for them, and human drivers by "arz" and "lwr".
        overrides: New values by dotted key, such as {"duration": "1 min"}.
        refine: Whether to run each method at four resolutions too, and fit its order.
        repeats: The number of seeds, from the scenario's own on, over which the vehicles' fields
            are a mean.
        progress: Called with the name of the task and the share of it that is done.

    Returns:
        A `Comparison`.

    >>> import avsim
    >>> result = avsim.compare("ring", methods="particle,nm1", overrides={"duration": "5 s"})
    >>> list(result.summary.index)
    ['particle', 'nm1']
    """
    named = None if methods is None else _checked(methods)
    if (
        isinstance(repeats, bool)
        or not isinstance(repeats, Integral)
        or not 1 <= repeats <= _MOST_REPEATS
    ):
        raise InputError(
            f"repeats: give a whole number from 1 to {_MOST_REPEATS}, not {repeats!r:.40}."
        )
    scenario = load_scenario(scenario, overrides)
    fleet, start = initial_fleet(scenario), mean_start(scenario, repeats)
    plan = make_plan(scenario, fleet, start)
    first_run = cache(lambda: run(plan.recorded, progress=progress))
    measured = Measurements(scenario, fleet, start, first_run, progress)
    solvers, skipped = _set_up(scenario, start, named, measured)

    def vehicles(index: int, report: Progress) -> tuple[Solution, Run | None]:
        simulate = partial(run, reseeded(plan.recorded, index), progress=report)
        solution, own = solve_particles(
            plan, simulate if index else first_run, measured.top_speed, report
        )
        return solution, None if index else own

    solutions, kept = {}, None
    if PARTICLE in (named or _USUAL):
        runs = [vehicles(0, progress)]
        runs += on_all_cores(vehicles, range(1, repeats), f"Simulating {repeats} seeds", progress)
        solutions[PARTICLE], kept = mean_of([solution for solution, _ in runs]), runs[0][1]
    for name, solver in solvers.items():
        solutions[name] = solve_macroscopic(name, solver, plan, progress)
    result = Comparison(plan, solutions, kept, skipped, named, measured)
    if reference := result.reference:
        _measure_against(reference, solutions.values())
        result.unchanged = unchanged_start(plan, start)
        if result.unchanged:
            _measure_against(reference, [result.unchanged])
            reference.series["unchanged_l1"] = result.unchanged.series["density_l1"]
    if refine:
        whole = [name for name, solution in solutions.items() if solution.status != "failed"]
        result.refinement = refinement.refine(plan, start, whole, measured, progress)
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
    scenario: Scenario, start: Profile, named: list[str] | None, measured: Measurements
) -> tuple[dict[str, Solver], dict[str, str]]:
    """All solvers and all refusals, so that the user hears of them before any work."""
    solvers: dict[str, Solver] = {}
    skipped = {}
    for name in named or _USUAL:
        if name == PARTICLE:
            continue
        # Where the paper's model applies, the vehicles' own curve is flat, and would add nothing.
        if (
            METHODS[name].is_measured
            and not named
            and any(each.is_automated for each in solvers.values())
        ):
            continue
        try:
            solvers[name] = _solver(name, scenario, start, measured, is_named=bool(named))
        except Unsupported as reason:
            skipped[name] = str(reason)
    lines = [f"Skipping {', '.join(names)}: {why}" for why, names in by_reason(skipped).items()]
    if not solvers and PARTICLE not in (named or _USUAL):
        raise InputError("\n".join(["None of these methods can run. `particle` can.", *lines]))
    for line in lines:
        notices.info("%s", line)
    return solvers, skipped


def _solver(
    name: str, scenario: Scenario, start: Profile, measured: Measurements, is_named: bool
) -> Solver:
    if not (is_named or METHODS[name].is_automated or METHODS[name].is_measured):
        _check_drivers(scenario)
    solver = make_solver(name, scenario, start, vehicles=measured, patience=PATIENCE)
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
        finer = differences(solution.finest, reference.finest)
        solution.series.update(finer)
        if reference.finest is not reference:
            for norm, values in differences(solution, reference).items():
                solution.series[f"paper_{norm}"] = values
