"""The page: its findings, sections and captions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim import Tuning
from avsim._results import METRICS, Search
from avsim_viz._reports.batch import close, key_label, make_logarithmic, metric_label, panels, shown
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._style import BLUE, GREY, INK, VERMILION, say_empty, shared_legend
from avsim_viz._words import listed

_INFEASIBLE: Any = {"color": GREY, "fillstyle": "none", "mew": 0.7, "label": "Infeasible"}


def build(result: Tuning) -> Report:
    """The page, with the files beside it."""
    search, trials = result.search, result.trials
    goal, metric = search.goal, METRICS[search.goal.metric]
    aim = "greatest" if goal.is_maximum else "least"
    report = Report(f"Search for the {aim} value of {goal.metric}", search.base.title)
    report.files["trials.csv"] = trials
    report.findings(*_findings(result))
    if result.metrics is not None:
        report.headline(metric.text(result.metrics[goal.metric]), f"best {metric.label}")
    if search.before:
        report.headline(metric.text(search.before[goal.metric]), "in the scenario as given")
    report.headline(f"{trials['feasible'].sum()} of {len(trials)}", "trials feasible")
    if result.best is not None:
        report.section("The best trial")
        table = pd.DataFrame(search.comparison()[1:], columns=["Quantity", "As given", "Best"])
        report.table(table, "comparison", "The best trial, beside the scenario as it was given.")
        report.note(
            "This is the best of the trials, and not a proven optimum. It is fitted to this "
            "scenario and its seeds: check it on others with `avsim sweep`."
        )
    report.section("The search", "`trials.csv` has every trial with all its metrics, in SI.")
    means = f" Metrics are means over {search.repeats} seeds." if search.repeats > 1 else ""
    limited = ", and against each limited metric" * (len(goal.metrics) > 1)
    caption = f"The {metric.label} against the trial's number{limited}."
    report.figure("progress", caption + means, _progress, search, trials)
    caption = "Where the search went."
    if np.isnan(shown(trials, goal.metric)).any():
        caption += " A trial in which the metric has no value is marked at the top."
    report.figure("keys", caption, _keys, search, trials)
    if len(search.spans) == 2:
        report.figure("map", "The trials in the plane of the two keys.", _map, search, trials)
    close(report, _command(search, len(trials)), search.base)
    return report


def _findings(result: Tuning) -> Iterator[str]:
    search, goal, trials = result.search, result.search.goal, result.trials
    if result.metrics is None:
        yield search.failure()
    else:
        metric, best = METRICS[goal.metric], result.metrics[goal.metric]
        rows = search.comparison()[1:][: len(search.spans)]
        values = listed(f"`{key}` = {value}" for key, _, value in rows)
        yield f"The best trial has {values}, and its {metric.label} is {metric.text(best)}."
        if search.before:
            yield _gain(search.before, goal, best)
        remarks = search.remarks()
        if result.metrics["collisions"] > 0:
            remarks.insert(
                0, "Vehicles collide in the best trial: add the limit `collisions <= 0`."
            )
        if remarks:
            yield " ".join(remarks)
    limits = "".join(f", and have `{limit}`" for limit in goal.limits)
    yield (
        f"{trials['feasible'].sum()} of {len(trials)} trials are feasible, which means that all "
        f"their runs reach their end{limits}."
    )


def _gain(before: dict[str, Any], goal: Any, best: float) -> str:
    given, text = before[goal.metric], METRICS[goal.metric].text
    if not before["feasible"]:
        return f"The scenario as given is not feasible. {before['cause']}"
    if best == given or (best > given) != goal.is_maximum:
        return f"That is no better than the scenario as given, which has {text(given)}."
    share = f"{100 * abs(best / given - 1):.3g} % " if 0 < abs(given) < np.inf else ""
    way = "more" if best > given else "less"
    return f"That is {share}{way} than the {text(given)} of the scenario as given."


def _scatter(axes: Any, search: Search, trials: pd.DataFrame, x: Any) -> None:
    """The goal's metric against x, with the trials told apart by how they fared."""
    y, good = shown(trials, search.goal.metric), trials["feasible"].to_numpy()
    known = np.isfinite(y)
    if (bad := ~good & known).any():
        axes.plot(x[bad], y[bad], "o", **_INFEASIBLE)
    if good.any():
        axes.plot(x[good], y[good], "o", color=BLUE, label="Feasible")
    if not known.all():
        top = {"transform": axes.get_xaxis_transform(), "clip_on": False, "label": "No value"}
        axes.plot(x[~known], np.ones(np.sum(~known)), "x", color=INK, mew=0.7, **top)
    if best := search.best_row():
        _star(axes, x[best["trial"]], y[best["trial"]])
    if not known.any():
        axes.set_yticks([])


def _star(axes: Any, x: float, y: float) -> None:
    axes.plot(x, y, "*", color=VERMILION, markersize=12, mec="white", mew=0.5, label="Best")


def _progress(search: Search, trials: pd.DataFrame) -> Figure:
    goal = search.goal
    figure, all_axes = panels(len(goal.metrics), height=2.1)
    numbers = trials["trial"].to_numpy()
    feasible = np.where(trials["feasible"], shown(trials, goal.metric), np.nan)
    so_far = (np.fmax if goal.is_maximum else np.fmin).accumulate(feasible)
    if np.isfinite(so_far).any():
        all_axes[0].step(numbers, so_far, where="post", color=VERMILION, label="Best so far")
    _scatter(all_axes[0], search, trials, numbers)
    all_axes[0].set_xlabel("Trial")
    all_axes[0].xaxis.get_major_locator().set_params(integer=True)
    for axes, name in zip(all_axes[1:], goal.metrics[1:], strict=True):
        if np.isnan(x := shown(trials, name)).all():
            say_empty(axes, "No finite value")
        else:
            _scatter(axes, search, trials, x)
            for limit in (limit for limit in goal.limits if limit.metric == name):
                bound = limit.bound * METRICS[name].shown_factor
                axes.axvline(bound, color=INK, linestyle="--", linewidth=0.8, label="Limit")
        axes.set_xlabel(metric_label(name))
    for axes in all_axes[::3]:
        axes.set_ylabel(metric_label(goal.metric))
    shared_legend(figure, columns=6)
    return figure


def _keys(search: Search, trials: pd.DataFrame) -> Figure:
    figure, all_axes = panels(len(search.spans), height=2.1)
    for axes, span in zip(all_axes, search.spans, strict=True):
        _scatter(axes, search, trials, trials[span.key.name].to_numpy() * span.key.shown_factor)
        _span_axis(axes.xaxis, span)
    for axes in all_axes[::3]:
        axes.set_ylabel(metric_label(search.goal.metric))
    shared_legend(figure)
    return figure


def _map(search: Search, trials: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(1, height=3.0)
    x, y = (trials[span.key.name].to_numpy() * span.key.shown_factor for span in search.spans)
    good = trials["feasible"].to_numpy()
    if not good.all():
        axes.plot(x[~good], y[~good], "o", **_INFEASIBLE)
    if best := search.best_row():
        dots = axes.scatter(x[good], y[good], 30, shown(trials, search.goal.metric)[good], zorder=2)
        figure.colorbar(dots, label=metric_label(search.goal.metric), pad=0.02)
        _star(axes, x[best["trial"]], y[best["trial"]])
    _span_axis(axes.xaxis, search.spans[0])
    _span_axis(axes.yaxis, search.spans[1])
    shared_legend(figure)
    return figure


def _span_axis(ruler: Any, span: Any) -> None:
    low, high = span.low * span.key.shown_factor, span.high * span.key.shown_factor
    if span.is_logarithmic:
        make_logarithmic(ruler, (low, high))
        margin = (high / low) ** 0.03
        ends = low / margin, high * margin
    else:
        ends = low - 0.03 * (high - low), high + 0.03 * (high - low)
    ruler.axes.set(
        **{f"{ruler.axis_name}lim": ends, f"{ruler.axis_name}label": key_label(span.key)}
    )


def _command(search: Search, trials: int) -> list[str]:
    goal, words = search.goal, ["avsim", "tune", SCENARIO]
    for span in search.spans:
        words += ["--vary", f"{span.key.name}={span.value(span.low)}..{span.value(span.high)}"]
    words += ["--maximise" if goal.is_maximum else "--minimise", goal.metric]
    for limit in goal.limits:
        bound = f"{limit.bound:.14g} {METRICS[limit.metric].unit}".strip()
        words += ["--limit", f"{limit.metric} {limit.relation} {bound}"]
    counts = {"--trials": trials, "--repeats": search.repeats, "--seed": search.seed}
    return [*words, *(str(word) for pair in counts.items() for word in pair), "--out", "again"]
