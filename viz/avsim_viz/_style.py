"""The look of every figure: its size and type, and its colours."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation

from avsim_viz._view import apart, power_of_ten

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the faint yellow.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, INK, GREY = "#e69f00", "#56b4e9", "#1a1a1a", "#7f7f7f"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY)

# Dark is congested in the first two. In the third, red is slower and blue is faster.
DENSITY_MAP, SPEED_MAP, SIGNED_MAP = "magma_r", "viridis", "RdBu"

PAGE_WIDTH = 7.2  # Inches: the text width of a two-column journal page.


class Look(NamedTuple):
    """How a curve is named and drawn. A controller's `Spec` has the same four fields."""

    label: str
    colour: str
    dashes: Any = "-"  # They keep it apart in grey print too.
    marker: str = "o"


_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#444444",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 6),
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "figure.labelsize": 8.5,
    "pdf.fonttype": 42,  # Journals refuse the default Type 3 fonts.
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw in avsim's style, and leave the caller's matplotlib settings as they were."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # Any script is valid.
        yield


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A page-wide figure and its axes. `height` is in inches; `options` go to `subplots`."""
    figure = Figure(figsize=(PAGE_WIDTH, height or 0.9 + 1.9 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def settle(figure: Figure, dots_per_inch: float) -> None:
    """Lay a finished figure out once, so that saving it does not do so again for each format."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if (
                axis.get_scale() == "log"
                and type(axis.get_major_formatter()) is LogFormatterSciNotation
            ):
                axis.set_major_formatter(_PowersOfTen())
    figure.set_dpi(dots_per_inch)
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)  # Its one renderer measures each text once.
        engine.execute(figure)
        figure.set_layout_engine(None)


class _PowersOfTen(LogFormatterSciNotation):
    """Powers of ten as plain text, which is set many times faster than mathematics."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        exponent = math.log10(x) if x > 0 else 0.5
        is_power = abs(exponent - round(exponent)) < 1e-9
        return power_of_ten(round(exponent)) if is_power else super().__call__(x, pos)


def line_style(look: Any) -> dict[str, Any]:
    """The label, colour and dashes of a `Look` or a controller, as arguments of `plot`."""
    return {"label": look.label, "color": look.colour, "linestyle": look.dashes}


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend above the figure, with each label of its axes once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def evenly(count: int, most: int) -> Any:
    """At `most` indices below `count`, evenly spread, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def widen(axes: Axes, least: float) -> None:
    """Keep a nearly constant curve from filling the axes with its rounding."""
    axes.set_ylim(apart(*axes.get_ylim(), least))


def say_empty(axes: Axes, reason: str) -> None:
    """Put the reason in place of a plot that has nothing to show."""
    axes.text(0.5, 0.5, plain(reason), ha="center", va="center", transform=axes.transAxes, c=GREY)
    axes.set(xticks=[], yticks=[])


def plain(text: object, longest: int = 70) -> str:
    """A user's text as a label: on one line, of bounded length, and never read as mathematics."""
    line = re.sub(r"[\s\x00-\x1f\x7f\ud800-\udfff]+", " ", str(text)).strip()
    if len(line) > longest:
        line = line[: longest - 1] + "…"
    # Legends drop a label that starts with an underscore.
    return (" " if line.startswith("_") else "") + line.replace("$", r"\$")
