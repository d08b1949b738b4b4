"""The page: its findings, sections and captions."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from avsim import Diagram
from avsim._results import GRIP, SPECS, diagram_cases
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._style import GREY, INK, PALETTE, new_figure, shared_legend
from avsim_viz._view import headed, road_view
from avsim_viz._words import NO_CURVE

_VIEW = road_view(0.0, 0.0)
_UNSETTLED = 0.02  # A relative change of flow within the measurement.
_WAVES = 1.0  # m/s between the least and the greatest speed.
_RESTLESS = 1.0  # m/s²
_ENDINGS = {"collision": "x", "failed": "+", "does not fit": "_"}
_COLUMNS = {
    "case": "Case",
    "density": "Density [veh/km]",
    "status": "Status",
    "flow": "Flow [veh/h]",
    "speed": "Speed [km/h]",
    "drift": "Drift [%]",
    "least_speed": "Least speed [km/h]",
    "greatest_speed": "Greatest speed [km/h]",
    "rms_acceleration": "RMS acceleration [m/s²]",
    "least_gap": "Least gap [m]",
    "peak_acceleration": "Peak acceleration [m/s²]",
    "collision_time": "Collision at [s]",
}


def build(diagram: Diagram) -> Report:
    """The page, with the files beside it."""
    points, looks = diagram.points, _looks(diagram.points)
    report = Report("Fundamental diagram", diagram.scenario.title)
    _findings(report, diagram)
    report.section("Flow and speed against density")
    caption = (
        "Each point is one ring. Solid lines are the baselines' exact steady states, and vertical "
        "bars span the speeds within stop-and-go waves. "
        "A cross on the axis is a collision or a failure."
    )
    report.figure("diagram", caption, _diagram, diagram, looks)
    caption = "How each ring ended, and how calm the complete ones were in their second half."
    report.figure("outcomes", caption, _outcomes, points, looks)
    report.section("How it was measured", _method(diagram))
    # In calm traffic these two are the solver's rounding.
    table = headed(points, _COLUMNS).round({_COLUMNS["drift"]: 3, _COLUMNS["rms_acceleration"]: 3})
    caption = (
        "Every ring. Drift is the change of flow from the third quarter of the time to the last. "
        "The least gap and the peak are over the whole time, and the rest over its second half."
    )
    report.table(table, "points", caption, most_rows=14)
    remarks = points[points["remark"] != ""].groupby(["case", "status"], sort=False).head(1)
    report.bullets(
        *(f"{row.case}, {_density(row.density)}: {row.remark}" for row in remarks.itertuples())
    )
    command = ["avsim", "diagram", SCENARIO, "--out", "again", *diagram.options]
    report.repeat(command, scenario=diagram.scenario)
    return report


def _density(value: float) -> str:
    return f"{1e3 * value:.3g}\u00a0veh/km"


def _findings(report: Report, diagram: Diagram) -> None:
    points = diagram.points
    if diagram.scenario.has_speed_limit:
        report.findings(
            f"{NO_CURVE} Its flow is density times set speed, with no congested branch and no "
            "capacity. That assumes perfect, instant sensing."
        )
    for case, flow, density, breaks_at in diagram.capacities.itertuples(index=False):
        own = points[points["case"] == case]
        is_last = density == own["density"][own["status"] == "complete"].max()
        parts = []
        if math.isfinite(flow):
            still = ", still rising" if is_last and math.isnan(breaks_at) else ""
            parts.append(f"up to {_VIEW.flow.text(flow)} at {_density(density)}{still}")
        if math.isfinite(breaks_at):
            status = own["status"][own["density"] == breaks_at].iloc[0]
            parts.append(f"{status.replace('failed', 'failure')} first at {_density(breaks_at)}")
        waves = own["density"][own["greatest_speed"] - own["least_speed"] > _WAVES]
        if len(waves):
            span = " and ".join(dict.fromkeys(map(_density, (waves.min(), waves.max()))))
            parts.append(f"uneven speeds {'between' if len(waves) > 1 else 'at'} {span}")
        if (peak := own["peak_acceleration"].max()) > GRIP:
            parts.append(f"accelerations of up to {peak:.0f} m/s², which no car can give")
        report.findings(f"{case}: {'; '.join(parts) or 'no ring could be filled'}.")
    if (points["rms_acceleration"] > _RESTLESS).any():
        report.findings(
            f"Rings with an RMS acceleration above {_RESTLESS:g} m/s² never calm down. Where "
            "commands swing from limit to limit, harder braking than acceleration drags the speed "
            "down: that fall depends on the limits chosen, and is no congested branch."
        )
    if unsettled := (points["drift"].abs() > _UNSETTLED).sum():
        report.findings(
            f"Rings whose flow changed by more than {_UNSETTLED:.0%} while it was measured: "
            f"{unsettled}. A longer `--duration` lets them settle."
        )


def _method(diagram: Diagram) -> str:
    text = (
        f"Each ring starts with {diagram.vehicles * diagram.lanes} vehicles and runs for "
        f"{diagram.duration:g} s. At the start one brakes at {diagram_cases.BRAKING:g} m/s² for "
        f"{diagram_cases.BRAKING_TIME:g} s. Flow and speed are Edie's, over the whole ring and the "
        "second half of the time. A ring without a collision has survived this disturbance, and "
        "may not survive a harder one."
    )
    if diagram.points["case"].str.contains("limits").any():
        limits = diagram_cases.limits_of(diagram.scenario)
        text += (
            f" The limits are {limits['max_acceleration']:g} m/s² in acceleration and "
            f"{limits['max_deceleration']:g} m/s² in braking."
        )
    if diagram.scenario.road.layout.has_width:
        text += (
            " Lane-free vehicles start at their own set speeds, not in a steady state, so a ring "
            "that ends within seconds has not survived its start."
        )
    else:
        text += " The vehicles start evenly spaced, at their steady speed."
    if diagram.lanes > 1:
        text += (
            f" The lane-free road would hold {diagram.lanes} lanes, so its density and flow are "
            "divided by that."
        )
    return text


def _looks(points: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A controller keeps its own look. Its variants lie on it, so they get ever larger rings."""
    cases = points.drop_duplicates("case")
    taken = {SPECS[kind].colour for kind in cases["controller"]}
    spare, looks = [colour for colour in PALETTE if colour not in taken], {}
    ranks = cases.groupby("controller").cumcount()
    for case, kind, rank in zip(cases["case"], cases["controller"], ranks, strict=True):
        looks[case] = {"color": SPECS[kind].colour, "marker": SPECS[kind].marker, "ms": 3.0}
        if rank:
            colour, size = spare[(rank - 1) % len(spare)], 3.2 + 1.8 * min(rank, 4)
            looks[case] = {"color": colour, "marker": "o", "ms": size, "mfc": "none", "mew": 0.8}
    return looks


def _diagram(diagram: Diagram, looks: dict[str, dict[str, Any]]) -> Figure:
    figure, (flows, speeds) = new_figure(1, 2, height=3.7)
    for case, look in looks.items():
        points = diagram.points[diagram.points["case"] == case]
        curve = diagram.curves[diagram.curves["case"] == case]
        density = _VIEW.density(points["density"])
        for axes, key, quantity in ((flows, "flow", _VIEW.flow), (speeds, "speed", _VIEW.speed)):
            axes.plot(
                _VIEW.density(curve["density"]), quantity(curve[key]), c=look["color"], lw=0.6
            )
            axes.plot(density, quantity(points[key]), ls=":", lw=0.6, label=case, **look)
            axes.set(xlabel="Density (veh/km a lane)", ylabel=quantity.label)
        broken = density[points["status"].isin(["collision", "failed"])]
        flows.plot(broken, 0 * broken, "x", c=look["color"], ms=look["ms"], clip_on=False, zorder=5)
        ends = (_VIEW.speed(points[key]) for key in ("least_speed", "greatest_speed"))
        speeds.vlines(density, *ends, color=look["color"], linewidth=0.8, alpha=0.6)
    for axes in (flows, speeds):
        axes.update_datalim([(0, 0)])
        axes.set(xlim=(0, 1.06 * _VIEW.density(diagram.points["density"].max())), ylim=(0, None))
    shared_legend(figure, 2)
    return figure


def _outcomes(points: pd.DataFrame, looks: dict[str, dict[str, Any]]) -> Figure:
    figure, axes = new_figure(height=0.95 + 0.28 * len(looks))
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
    axes.set(xlabel="Density (veh/km a lane)", title="RMS acceleration (m/s²)")
    axes.grid(False)
    if axes.lines:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, handlelength=1, borderpad=0
        )
    return figure
