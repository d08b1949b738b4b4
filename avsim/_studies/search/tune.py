"""A search for the values of some keys that make one metric best, under limits on others."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from avsim import _limits
from avsim._display import Displayed
from avsim._errors import InputError
from avsim._files import prepare_folder, remove_report
from avsim._observe.metrics import METRICS
from avsim._progress import Progress, notices, silent
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.save import save_scenario
from avsim._scenario.schema import Scenario
from avsim._storage.csv_file import write_csv
from avsim._studies.search.goal import Goal, make_goal
from avsim._studies.search.grid import check_count
from avsim._studies.search.pools import open_pool
from avsim._studies.search.search import Search


@dataclass(frozen=True, eq=False)
class Tuning(Displayed):
    """The trials of a search, and the best of them. Numbers are SI."""

    trials: pd.DataFrame = field(repr=False)
    """A row a trial: `trial`, the keys, `feasible`, `status`, the metrics, `cause`, `warning`."""
    best: dict[str, Any] | None
    """The best feasible trial's values, fit for `overrides`; None if no trial was feasible."""
    scenario: Scenario | None = field(repr=False)
    """The scenario with those values."""
    metrics: dict[str, float] | None = field(repr=False)
    """Its metrics."""
    search: Search = field(repr=False)  # Workings for the report, which may change.


def tune(
    scenario: ScenarioSource,
    vary: Mapping[str, tuple[Any, Any]],
    out: str | os.PathLike[str] | None = None,
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    limits: Iterable[str] = (),
    trials: int = 60,
    repeats: int = 1,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    vehicle_class: type | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Tuning:
    """Search the ranges in `vary` with Optuna, under `limits` such as "least_gap >= 5 m".

    A trial is `repeats` runs: the metric is their mean, and each must finish without a collision
    and meet the limits. `seed` decides the search. The folder `out` gets trials.csv and best.toml.
    """
    goal = make_goal(minimise, maximise, limits)
    check_count(trials, "trials")
    check_count(repeats, "repeats")
    runs = min(trials * repeats, 10**300)
    _limits.check_limit(runs, _limits.SWEEP_RUNS, "The runs of the search", "Take fewer trials.")
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise InputError(f"seed: give a whole number from 0 to {2**32 - 1}.")
    search = Search(scenario, vary, overrides or {}, goal, repeats, seed, vehicle_class)
    with (
        _study(goal, seed) as study,
        open_pool(workers, scheduler, [search.base._document, vehicle_class]) as pool,
    ):
        if out is not None:
            folder = prepare_folder(out, overwrite)
            # An earlier best must not outlive a search that finds none.
            remove_report(folder, "trials.csv", "best.toml")
        try:
            search.explore(study, pool, trials, progress)
        except BaseException:
            if out is not None and search.rows:
                _save(_result(search), folder)
                notices.warning("The %d trials so far are in '%s'.", len(search.rows), folder)
            raise
    result = _result(search)
    if out is not None:
        _save(result, folder)
    return result


@contextlib.contextmanager
def _study(goal: Goal, seed: int) -> Iterator[Any]:
    try:
        import optuna
    except ImportError:
        optuna = None  # type: ignore[assignment]
    if optuna is None or not hasattr(optuna.Trial, "set_constraint"):
        raise InputError('Tuning needs the extra `tune`: pip install "optuna>=5"')
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield optuna.create_study(
            direction="maximize" if goal.is_maximum else "minimize",
            sampler=optuna.samplers.TPESampler(seed=seed),
        )
    finally:
        optuna.logging.set_verbosity(level)


def _save(result: Tuning, folder: Path) -> None:
    write_csv(result.trials, folder / "trials.csv")
    if result.scenario is not None:
        save_scenario(result.scenario, folder / "best.toml", overwrite=True)


def _result(search: Search) -> Tuning:
    table, row = pd.DataFrame(search.rows), search.best_row()
    if row is None:
        return Tuning(table, None, None, None, search)
    best, metrics = search.settings(row), {name: row[name] for name in METRICS}
    return Tuning(table, best, load_scenario(search.base, best), metrics, search)
