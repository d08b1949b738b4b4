"""Draws the paper's Figures 1 to 19 from their tables of curves."""

from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avsim_viz import _style
from avsim_viz._reports.compare.subject import LOOKS
from avsim_viz._style import INK, Look, line_style, new_figure, shared_legend


class _Plan(NamedTuple):
    """The axes of a figure. A label is one for all panels, or one for each."""

    titles: dict[str, str]  # By panel.
    x: str | tuple[str, ...]
    y: str | tuple[str, ...]
    is_log: bool = False
    series: str = ""  # The label of curves that are named by a number, with {} for it.
    columns: int = 2
    share: dict[str, bool] = {}  # noqa: RUF012 (a tuple's field)


_SOLID, _DASHED, _DOTTED = "-", (0, (5, 2)), (0, (1.5, 1.5))
_LOOKS = LOOKS | {
    "start": Look("", INK),
    "exact": Look("Exact decay", "#c8c8c8"),
    "particle-tight": Look("Particles, tolerance $10^{-8}$", _style.SKY, _DASHED),
    "nm2-tight": Look("NM2, tolerance $10^{-8}$", _style.VERMILION, _DOTTED),
    "particle nm1": Look("Particles − NM1", _style.BLUE, _SOLID),
    "particle nm2": Look("Particles − NM2", _style.ORANGE, _DASHED),
    "nm1 nm2": Look("NM1 − NM2", _style.GREEN, _DOTTED),
    "particle-midpoint nm1": Look("Particles (midpoint) − NM1", _style.GREY, _SOLID),
    "particle-midpoint nm2": Look("Particles (midpoint) − NM2", _style.PURPLE, _DASHED),
    "automated": Look("Automated, fine particles", INK),
    "vehicles": Look("Automated, real vehicles", _style.BLUE, _DASHED),
    "arz-central": LOOKS["arz-central"]._replace(label="ARZ, the paper's settings"),
    "arz": LOOKS["arz"]._replace(label="ARZ, finest grid"),
}

_T, _ROAD = "Time $t$", r"Position $\xi$ (km)"
_DENSITY, _SPEED = "Density (veh/km)", "Speed (km/h)"
_DECAY = r"$\ln\,(W_n / W_n(0))$"
_RHO_SUP, _W_SUP = r"$\|\Delta\rho\|_\infty$", r"$\|\Delta w\|_\infty$"
_SPANS = {"start": "The start", "whole": "The whole run"}
_FIELDS = {"density": "", "speed": ""}
_GRIDS = {
    "paper": "The paper's settings",
    "tight": "Midpoint, tolerance $10^{-8}$",
    "refined": "Also refined",
}
_MODELS = {name: _LOOKS[name].label for name in ("arz-central", "arz", "automated")}
_HOURS = {tau: rf"$\tau$ = {tau} h" for tau in ("0.2", "0.5", "0.75", "1")}
_X, _Y, _BOTH = {"sharex": True}, {"sharey": True}, {"sharex": True, "sharey": True}
_PLANS = {
    1: _Plan(_FIELDS, "Position $x$", (r"Density $\rho$", "Speed $w$"), series="$t$ = {}"),
    2: _Plan(_SPANS, _T, "$E_n$"),
    3: _Plan(_SPANS, _T, "$W_n$", True, share=_Y),
    4: _Plan(_SPANS, _T, r"$|\Delta E_n|$", True, share=_Y),
    5: _Plan(_SPANS, _T, r"$|\Delta W_n|$", True, share=_Y),
    6: _Plan(_SPANS, _T, _RHO_SUP, True, share=_Y),
    7: _Plan(_SPANS, _T, _W_SUP, True, share=_Y),
    8: _Plan({"start": ""}, _T, "$W_n$", columns=1),
    9: _Plan({"decay": ""}, _T, _DECAY, columns=1),
    10: _Plan(_GRIDS, _T, _RHO_SUP, True, r"$\sigma$ = {}", 3, _Y),
    11: _Plan(_GRIDS, _T, _W_SUP, True, r"$\sigma$ = {}", 3, _Y),
    12: _Plan(_SPANS, _T, _W_SUP, True, share=_Y),
    13: _Plan(_FIELDS, _ROAD, (_DENSITY, _SPEED), columns=1, share=_X),
    14: _Plan(_MODELS, _ROAD, _DENSITY, False, r"$\tau$ = {} h", 1, _BOTH),
    15: _Plan(_MODELS, _ROAD, _SPEED, False, r"$\tau$ = {} h", 1, _BOTH),
    16: _Plan(_SPANS, ("Time (s)", "Time (h)"), "Greatest acceleration (m/s²)", True),
    17: _Plan(_HOURS, _ROAD, _DENSITY, share=_Y),
    18: _Plan(_HOURS, _ROAD, _SPEED),
    19: _Plan({"decay": ""}, "Time (s)", _DECAY, columns=1),
}

_LIMITS: dict[int, dict[str, Any]] = {8: {"xlim": (0, 0.12)}, 10: {"ylim": (1e-5, 3e-2)}}


def draw(number: int, curves: pd.DataFrame) -> Figure:
    """The figure with this number."""
    plan = _PLANS[number]
    rows = len(plan.titles) // plan.columns
    figure, grid = new_figure(
        rows, plan.columns, height=1.6 + 1.4 * rows, squeeze=False, **plan.share
    )
    for index, (axes, panel) in enumerate(zip(grid.flat, plan.titles, strict=True)):
        x, y = (label if isinstance(label, str) else label[index] for label in (plan.x, plan.y))
        axes.set(title=plan.titles[panel], xlabel=x, ylabel=y)
        _draw_panel(axes, curves[curves["panel"] == panel], plan)
        if plan.share.get("sharex") and index < rows - 1:
            axes.set_xlabel("")
        if plan.share.get("sharey") and index % plan.columns:
            axes.set_ylabel("")
        if rows > 1 and plan.columns > 1:
            axes.locator_params("x", nbins=5)
        axes.set(**_LIMITS.get(number, {}))
    if number in (13, 14, 15, 17):
        for axes in grid.flat:
            axes.set_ylim(bottom=0)
    count = curves["curve"].nunique()
    fits = count <= (6 if plan.series else 4) and number != 16  # Its labels are long.
    shared_legend(figure, count if fits else (count + 1) // 2)
    return figure


def _draw_panel(axes: Axes, curves: pd.DataFrame, plan: _Plan) -> None:
    groups = curves.groupby("curve", sort=False)
    shades = matplotlib.colormaps["viridis"](np.linspace(0.0, 0.85, len(groups)))
    for shade, (name, curve) in zip(shades, groups, strict=True):
        style = (
            {"label": plan.series.format(name), "color": shade}
            if plan.series
            else _curve_style(name)
        )
        axes.plot(curve["x"], _shown(curve["y"], plan.is_log), **style)
    axes.margins(x=0.01)
    if plan.is_log:
        axes.set_yscale("log")


def _curve_style(name: str) -> dict[str, Any]:
    look = _LOOKS[name]
    style = line_style(look)
    # Where curves coincide, the exact one is a band below, and dots stay on top.
    if name == "exact":
        return style | {"linewidth": 4, "zorder": 1.5}
    return style | {"zorder": 2.5 if look.dashes == _DOTTED else 2}


def _shown(values: pd.Series, is_log: bool) -> pd.Series:
    """On a log scale, a start from 0 or from rounding error would squeeze all the rest."""
    if is_log and values.iloc[0] < 1e-4 * values.iloc[1]:
        return values.shift(-1).shift(1)
    return values
