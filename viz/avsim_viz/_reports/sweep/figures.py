"""A sweep's curves and heat maps, a panel for each metric."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from avsim._results import Axis, Floats, mean_and_interval
from avsim_viz._reports.batch import key_label, make_logarithmic, metric_label, panels, tick_text
from avsim_viz._style import INK, PALETTE, evenly, plain
from avsim_viz._view import apart

MOST_CURVES = 6
_MARKERS = "osD^vP"
_MOST_TICKS = 6


@dataclass(frozen=True)
class Plane:
    """Each metric over one or two axes, as an array [across, along, seed] in the shown unit."""

    along: Axis
    across: Axis | None
    values: dict[str, Floats]
    has_collided: Any  # [across, along]


def curves(plane: Plane) -> Figure:
    """Means with their intervals along the first axis, a curve for each value of the second."""
    figure, all_axes = panels(len(plane.values))
    along, across = plane.along, plane.across
    order, rows = _order(along), _order(across)[evenly(len(plane.has_collided), MOST_CURVES)]
    x = np.array(along.cells)[order] * along.key.shown_factor if along.is_numeric else order * 1.0
    for axes, (name, values) in zip(all_axes, plane.values.items(), strict=True):
        for count, row in enumerate(rows):
            places = _beside(x, along, count - (len(rows) - 1) / 2, len(rows), values.shape[-1])
            look = {"color": PALETTE[count], "marker": _MARKERS[count] if x.size <= 25 else ""}
            look["linestyle"] = "-" if along.is_numeric else ""
            look["label"] = plain(across.key.text(across.cells[row]), 30) if across else ""
            _curve(axes, name, places, values[row, order], plane.has_collided[row, order], look)
        _frame(axes, name, along, x, values)
    for axes in all_axes[:-3]:  # Names are long, so the lowest panel of each column has them.
        axes.tick_params(labelbottom=along.is_numeric)
    figure.supxlabel(key_label(along.key))
    if across:
        lines = [line for line in all_axes[0].lines if not line.get_label().startswith("_")]
        title = plain(across.key.name)
        figure.legend(handles=lines, title=title, loc="outside upper center", ncols=MOST_CURVES)
    return figure


def _beside(x: Floats, along: Axis, rank: float, curves: int, repeats: int) -> Floats:
    """Places a little to one side, so that the intervals of different curves stay apart."""
    if not along.is_numeric:
        return x + 0.5 * rank / curves
    share = 0.014 * rank * (repeats > 1)
    return x * (x[-1] / x[0]) ** share if _is_geometric(x) else x + share * (x[-1] - x[0])


def _is_geometric(x: Floats) -> bool:
    return bool(x[0] > 0 and x.size > 2 and x[-1] > 9.9 * x[0] and np.median(x) < 0.35 * x[-1])


def _curve(axes: Any, name: str, x: Floats, runs: Floats, collided: Any, look: Any) -> None:
    mean, low, high = mean_and_interval(runs)
    axes.plot(x, mean, **look, markersize=3 if look["marker"] else 0)
    if runs.shape[1] > 1 and name != "collisions":
        axes.vlines(x, low, high, color=look["color"], linewidth=1.0)
        if runs.size <= 2000:
            dots = np.repeat(x, runs.shape[1]), runs.ravel()
            axes.plot(*dots, ".", color=look["color"], alpha=0.25, markersize=3, markeredgewidth=0)
    axes.plot(x[collided], mean[collided], "x", color=INK, markersize=6, markeredgewidth=0.9)


def _frame(axes: Any, name: str, along: Axis, x: Floats, values: Floats) -> None:
    axes.set_title(_title(name), fontsize=8.5)
    axes.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)  # Also where a metric has no value.
    if not along.is_numeric:
        _name_ticks(axes.xaxis, along)
        axes.set_xlim(-0.5, x.size - 0.5)
    elif _is_geometric(x):
        make_logarithmic(axes.xaxis, x)
    known = values[np.isfinite(values)]
    if _is_wide(known):
        make_logarithmic(axes.yaxis, known)
    else:
        low, high = axes.get_ylim()
        low, high = _limits(low, high, known)
        # Student's interval can reach below 0, where the metric cannot.
        axes.set_ylim(max(low, -0.04 * high) if (known >= 0).all() else low, high)


def _limits(low: float, high: float, known: Floats) -> tuple[float, float]:
    """Limits that do not magnify the solver's error into a trend."""
    return apart(low, high, 0.01 * np.abs(known).max(initial=0))


def _is_wide(known: Floats) -> bool:
    return known.size > 0 and known.min() > 1e-6 and known.max() > 100 * known.min()


def heat_maps(plane: Plane) -> Figure:
    """Means over both axes, a cell for each combination."""
    assert plane.across is not None
    figure, all_axes = panels(len(plane.values), height=1.6)
    cells = np.ix_(_order(plane.across), _order(plane.along))
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="#dddddd")
    rows, columns = np.nonzero(plane.has_collided[cells])
    for index, (axes, (name, values)) in enumerate(
        zip(all_axes, plane.values.items(), strict=True)
    ):
        means = mean_and_interval(values)[0][cells]
        known = means[np.isfinite(means)]
        ends = _limits(known.min(), known.max(), known) if known.size else (0, 1)
        norm = (matplotlib.colors.LogNorm if _is_wide(known) else matplotlib.colors.Normalize)(
            *ends
        )
        image = axes.imshow(
            means, colours, norm, aspect="auto", origin="lower", interpolation="nearest"
        )
        if known.size:
            bar = figure.colorbar(image, ax=axes, pad=0.02, format=FuncFormatter(tick_text))
            bar.ax.tick_params(labelsize=7)
        size = min(5.0, 60 / max(means.shape))
        axes.plot(columns, rows, "X", color="white", markeredgecolor=INK, mew=size / 10, ms=size)
        _name_ticks(axes.xaxis, plane.along, most=5)
        _name_ticks(axes.yaxis, plane.across)
        axes.tick_params(labelleft=index % 3 == 0)
        axes.set_title(_title(name), fontsize=8)
        axes.grid(False)
    figure.supxlabel(key_label(plane.along.key))
    figure.supylabel(key_label(plane.across.key))
    return figure


def _title(name: str) -> str:
    return "Collisions in a run" if name == "collisions" else metric_label(name)


def _order(axis: Axis | None) -> Any:
    if axis is None:
        return np.zeros(1, dtype=int)
    return np.argsort(axis.cells) if axis.is_numeric else np.arange(len(axis.cells))


def _name_ticks(ruler: Any, axis: Axis, most: int = _MOST_TICKS) -> None:
    """Label the places 0, 1, ... with the axis's values."""
    order = _order(axis)
    places = range(0, order.size, -(-order.size // (most if axis.is_numeric else 12)))
    cells = [axis.cells[order[place]] for place in places]
    if axis.is_numeric:
        ruler.set_ticks(places, [f"{cell * axis.key.shown_factor:.5g}" for cell in cells])
    else:
        is_tight = ruler.axis_name == "x" and len(cells) * max(map(len, cells)) > 22
        slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
        ruler.set_ticks(places, [plain(cell, 22) for cell in cells], **slant)
