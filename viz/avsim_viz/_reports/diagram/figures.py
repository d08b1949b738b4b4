"""The figures of a fundamental diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim import Diagram
from avsim._results import SPECS
from avsim_viz._style import GREY, INK, PALETTE, new_figure, shared_legend
from avsim_viz._view import road_view

_VIEW = road_view(0.0, 0.0)
_ENDINGS = {"collision": "x", "failed": "+", "does not fit": "_"}
Looks = dict[str, dict[str, Any]]


def looks_of(diagram: Diagram) -> Looks:
    """A controller keeps its own look. Its variants may lie on it, so they get open rings."""
    cases = diagram.points.drop_duplicates("case")
    taken = {SPECS[kind].colour for kind in cases["controller"]}
    spare, looks = [colour for colour in PALETTE if colour not in taken], {}
    ranks = cases.groupby("controller").cumcount()
    for case, kind, rank in zip(cases["case"], cases["controller"], ranks, strict=True):
        looks[case] = {"color": SPECS[kind].colour, "marker": SPECS[kind].marker, "ms": 3.0}
        if rank:
            size = 3.2 + 1.8 * min(rank, 4) * (diagram.per == "lane")
            colour = spare[(rank - 1) % len(spare)]
            looks[case] = {"color": colour, "marker": "o", "ms": size, "mfc": "none", "mew": 0.8}
    return looks


def _density_label(diagram: Diagram) -> str:
    return "Density (veh/km a lane)" if diagram.per == "lane" else "Density (veh/km, whole road)"


def curves(diagram: Diagram, looks: Looks) -> Figure:
    """Flow and speed against density."""
    figure, (flows, speeds) = new_figure(1, 2, height=3.7)
    every = diagram.means
    broken = every[every["status"].isin(["collision", "failed"])]
    rows = {case: row for row, case in enumerate(broken["case"].unique())}
    for case, look in looks.items():
        means, curve = (table[table["case"] == case] for table in (every, diagram.curves))
        density, colour = _VIEW.density(means["density"]), look["color"]
        for axes, key, quantity in ((flows, "flow", _VIEW.flow), (speeds, "speed", _VIEW.speed)):
            axes.plot(_VIEW.density(curve["density"]), quantity(curve[key]), c=colour, lw=0.6)
            axes.plot(density, quantity(means[key]), ls=":", lw=0.8, label=case, **look)
            per = 1.0 if key == "flow" else means["density"]
            band = quantity(means["low"] / per), quantity(means["high"] / per)
            axes.fill_between(density, *band, color=colour, alpha=0.2, lw=0)
            axes.set(xlabel=_density_label(diagram), ylabel=quantity.label)
        if case in rows:  # A row for each case, so that none hides another.
            at = _VIEW.density(broken["density"][broken["case"] == case])
            height = np.full(len(at), 0.02 + 0.035 * rows[case])
            flows.plot(at, height, "x", c=colour, ms=4, transform=flows.get_xaxis_transform())
    for axes in (flows, speeds):
        axes.update_datalim([(0, 0)])
        axes.set(xlim=(0, 1.06 * _VIEW.density(every["density"].max())), ylim=(0, None))
    shared_legend(figure, 2 if max(map(len, looks)) > 24 else 3)
    return figure


def share_table(diagram: Diagram) -> pd.DataFrame:
    """The capacity against the share of each controller that is mixed in, from a share of 0."""
    capacities = diagram.capacities.set_index("case")
    mixed = [(*case.share, case.name) for case in diagram.cases if case.share]
    mixed += [(kind, 0.0, diagram.cases[0].name) for kind in {kind for kind, _, _ in mixed}]
    table = pd.DataFrame(sorted(mixed), columns=["controller", "share", "case"])
    return table.join(capacities, on="case").dropna(subset="capacity")


def shares(table: pd.DataFrame) -> Figure:
    """Capacity against the share of another controller."""
    figure, axes = new_figure(height=2.8)
    for kind, rows in table.groupby("controller"):
        spec, share = SPECS[str(kind)], 100 * rows["share"]
        flow, low, high = (_VIEW.flow(rows[f"capacity{end}"]) for end in ("", "_low", "_high"))
        axes.plot(share, flow, marker=spec.marker, ms=4, color=spec.colour, label=spec.label)
        axes.fill_between(share, low, high, color=spec.colour, alpha=0.2, lw=0)
    axes.set(xlabel="Share of the vehicles (%)", ylabel="Capacity (veh/h)", ylim=(0, None))
    axes.legend(title="Mixed in")
    return figure


def outcomes(diagram: Diagram, looks: Looks) -> Figure:
    """How the rings of each case and density ended."""
    figure, axes = new_figure(height=0.95 + 0.28 * len(looks))
    calm = diagram.points.groupby(["case", "density"])["rms_acceleration"].mean()
    points = diagram.means.join(calm, on=["case", "density"])
    columns = {density: at for at, density in enumerate(points["density"].unique())}
    rows = {case: at for at, case in enumerate(looks)}
    for status, group in points.groupby("status"):
        x, y = group["density"].map(columns), group["case"].map(rows)
        if status in _ENDINGS:
            colour = GREY if status == "does not fit" else INK
            axes.plot(x, y, _ENDINGS[status], color=colour, ms=6, label=status.capitalize())
            continue
        for *place, rms in zip(x, y, group["rms_acceleration"], strict=True):
            text, colour = f"{rms:.1f}" if rms < 10 else f"{rms:.0f}", GREY if rms < 0.05 else INK
            axes.text(*place, text, ha="center", va="center", fontsize=7, color=colour)
    stride = 1 + len(columns) // 18
    labels = [f"{1e3 * density:.3g}" for density in columns]
    axes.set_xticks(range(0, len(columns), stride), labels[::stride])
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlim=(-0.6, len(columns) - 0.4), ylim=(len(rows) - 0.5, -0.5))
    axes.set(xlabel=_density_label(diagram), title="RMS acceleration (m/s²)")
    axes.grid(False)
    if axes.lines:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, handlelength=1, borderpad=0
        )
    return figure
