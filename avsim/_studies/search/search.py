"""The trials of a search: proposed by Optuna, run in a pool, and judged against the goal."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from avsim._errors import InputError
from avsim._observe.metrics import METRICS
from avsim._progress import Progress
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._studies.search.goal import Goal
from avsim._studies.search.grid import base_scenario, check_keys
from avsim._studies.search.job import Job, Outcome, Pool, without_result
from avsim._studies.search.span import Span, make_span, read_ends
from avsim._studies.search.statistics import mean_and_interval

# Trials are proposed this many at a time on any machine, so the result does not depend on cores.
_BATCH = 4
_MARGIN = 0.03  # Of a range.


class Search:
    """What is searched, and a row for each trial so far."""

    def __init__(
        self,
        source: ScenarioSource,
        vary: Mapping[str, Any],
        overrides: Mapping[str, Any],
        goal: Goal,
        repeats: int,
        seed: int,
        vehicle_class: type | None,
    ) -> None:
        check_keys(vary, overrides)
        if not vary:
            raise InputError("vary: name a key to search, with its range.")
        ends = {name: read_ends(name, pair) for name, pair in vary.items()}
        corners = itertools.islice(itertools.product(*ends.values()), 256)
        probes = (dict(zip(ends, corner, strict=True)) for corner in corners)
        self.base = base_scenario(source, overrides, probes)
        self.spans = [make_span(name, pair, self.base) for name, pair in ends.items()]
        self.goal, self.repeats, self.seed = goal, repeats, seed
        self._vehicle_class = vehicle_class
        self.rows: list[dict[str, Any]] = []
        self.shortfalls: list[float] = []
        self.before: dict[str, Any] | None = None  # The row of the scenario as it was given.
        self._is_valid_as_given = False
        with contextlib.suppress(InputError):
            self._is_valid_as_given = bool(load_scenario(source, overrides))

    def explore(self, study: Any, pool: Pool, trials: int, progress: Progress) -> None:
        """Run the trials that an Optuna study proposes."""

        def show() -> None:
            progress("Tuning", len(self.rows) / trials)

        show()
        own = {span.key.name: span.number_in(self.base) for span in self.spans}
        starts_from_own = self._is_valid_as_given and all(
            span.holds(own[span.key.name]) for span in self.spans
        )
        if starts_from_own:  # Then the best is never worse than what the user had.
            study.enqueue_trial(own)
        elif self._is_valid_as_given:
            self.before = self._row(self._evaluate(pool, [{}], show)[0])
        for first in range(0, trials, _BATCH):
            asked = [study.ask() for _ in range(min(_BATCH, trials - first))]
            points = [self._point(trial, starts_from_own) for trial in asked]
            ended = self._evaluate(pool, [self.settings(point) for point in points], show)
            for trial, point, outcomes in zip(asked, points, ended, strict=True):
                self._tell(study, trial, {"trial": trial.number} | point, outcomes)
            self.before = self.rows[0] if starts_from_own else self.before
            show()

    def best_row(self) -> dict[str, Any] | None:
        """The best feasible trial, if there is one."""
        choose = max if self.goal.is_maximum else min
        feasible = [row for row in self.rows if row["feasible"]]
        return choose(feasible, key=lambda row: row[self.goal.metric], default=None)

    def comparison(self) -> list[list[str]]:
        """The keys and metrics of the best trial beside those of the scenario as it was given."""
        best, before = self.best_row() or {}, self.before or {}
        rows = [["", "as given", "best"]]
        for span in self.spans:
            own = span.number_in(self.base) if before else None
            given = "default" if own is None else span.key.text(own)
            rows.append([span.key.name, given, span.key.text(best[span.key.name])])
        for name in self.goal.metrics:
            rows.append(
                [name, *(METRICS[name].text(row.get(name, math.nan)) for row in (before, best))]
            )
        rows.append(["feasible", "yes" if before.get("feasible") else "no", "yes"])
        return rows

    def remarks(self) -> list[str]:
        """Reasons to doubt the best trial: its runs' warning, and values at an end of a range."""
        best = self.best_row()
        warned = [f"The best trial warns: {best['warning']}"] if best and best["warning"] else []
        return warned + [
            f"{span.key.name} is at the {'low' if share < 0.5 else 'high'} end of its range. "
            "A better value may lie beyond it."
            for span in self.spans
            if best and not _MARGIN < (share := span.share(best[span.key.name])) < 1 - _MARGIN
        ]

    def failure(self) -> str:
        """Why there is no best trial."""
        nearest = self.rows[int(np.argmin(self.shortfalls))]
        return (
            f"None of the {len(self.rows)} trials was feasible. The nearest was trial "
            f"{nearest['trial']}: {nearest['cause']} Widen the ranges, relax the limits, or, for a "
            "metric that has no value, lengthen the run."
        )

    def _point(self, trial: Any, starts_from_own: bool) -> dict[str, float]:
        is_own = starts_from_own and trial.number == 0
        numbers = {span.key.name: (span, _suggest(trial, span)) for span in self.spans}
        return {name: x if is_own else span.rounded(x) for name, (span, x) in numbers.items()}

    def settings(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """A row's values, as overrides."""
        return {span.key.name: span.value(point[span.key.name]) for span in self.spans}

    def _evaluate(
        self, pool: Pool, settings: list[dict[str, Any]], on_wait: Callable[[], None]
    ) -> list[list[Outcome]]:
        """The outcomes of each trial's runs."""
        count, invalid = len(settings) * self.repeats, []

        def jobs() -> Iterator[Job]:
            for number in range(count):
                trial, repeat = divmod(number, self.repeats)
                seeded = settings[trial] | {"seed": self.base.seed + repeat}
                try:
                    yield Job(number, load_scenario(self.base, seeded), self._vehicle_class)
                except InputError as error:
                    invalid.append(without_result(number, "invalid", error))

        outcomes = sorted([*pool(jobs(), on_wait), *invalid])
        return [outcomes[first : first + self.repeats] for first in range(0, count, self.repeats)]

    def _row(self, outcomes: list[Outcome]) -> dict[str, Any]:
        shortfall, cause = self.goal.shortfall(outcomes)
        means = mean_and_interval(np.array([outcome.metrics for outcome in outcomes]).T)[0]
        status = next((each.status for each in outcomes if each.status != "complete"), "complete")
        metrics = dict(zip(METRICS, means.tolist(), strict=True))
        warning = next((each.warning for each in outcomes if each.warning), "")
        texts = {"cause": cause, "warning": warning}
        return {"feasible": not shortfall, "status": status, **metrics, **texts}

    def _tell(self, study: Any, trial: Any, point: dict[str, Any], outcomes: list[Outcome]) -> None:
        self.rows.append(point | self._row(outcomes))
        self.shortfalls.append(self.goal.shortfall(outcomes)[0])
        value, worst = self.rows[-1][self.goal.metric], -1 if self.goal.is_maximum else 1
        trial.set_constraint("shortfall", self.shortfalls[-1])
        study.tell(trial, worst * math.inf if math.isnan(value) else value)


def _suggest(trial: Any, span: Span) -> float:
    suggest = trial.suggest_int if span.is_whole else trial.suggest_float
    return suggest(span.key.name, span.low, span.high, log=span.is_logarithmic)
