"""What the reports of a sweep and of a search share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from avsim import Scenario
from avsim._results import METRICS, Key
from avsim_viz._reports.page import Report
from avsim_viz._style import new_figure, plain
from avsim_viz._view import short
from avsim_viz._words import capital


def metric_label(name: str) -> str:
    """A metric's name and unit, for an axis."""
    metric = METRICS[name]
    label = capital(metric.label)
    return f"{label} ({metric.shown_unit})" if metric.shown_unit else label


def key_label(key: Key) -> str:
    """A key's name and unit, for an axis."""
    unit = key.shown_unit.replace("^2", "²")
    return plain(key.name, 40) + (f" ({unit})" if unit else "")


def panels(count: int, columns: int = 3, height: float = 1.65) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes in rows."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = new_figure(rows, columns, height=0.6 + height * rows, squeeze=False)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def make_logarithmic(axis: Any, values: Any) -> None:
    """Give an x or y axis a log scale with plain numbers, enough of them even on one decade."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    decades = math.log10(np.max(values) / np.min(values))
    steps = (1, 2, 5) if decades < 1.4 else (1, 3) if decades < 2.2 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_formatter(NullFormatter())


def tick_text(value: float, _: object = None) -> str:
    """A plain number, or a power of ten where that would be long."""
    return f"{value:g}" if not value or 1e-3 <= abs(value) < 1e5 else short(value, 4)


def close(report: Report, words: Sequence[str], scenario: Scenario) -> None:
    """The last sections: what the metrics mean, and the command's `words` with the scenario."""
    report.section("The metrics")
    report.bullets(*(f"`{name}`: {metric.description}." for name, metric in METRICS.items()))
    report.text(
        "Peaks and minima come from every step of the solver, and the rest from recorded frames or "
        "integrals over the steps. A run that ends in a collision has only its peaks and minima."
    )
    if scenario.is_perfect and all(spec.has_forces for spec in scenario.specs):
        report.note("Unless `imperfections` are varied, these vehicles sense and act perfectly.")
    report.repeat(words, scenario=scenario)


def shown(table: Any, name: str) -> Any:
    """A metric's column as figures show it. An infinite value cannot be drawn."""
    return np.where(np.isfinite(table[name]), table[name] * METRICS[name].shown_factor, np.nan)
