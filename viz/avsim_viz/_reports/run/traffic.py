"""The sections of a run's report that show the motion itself, and Edie's boxes."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avsim import Run, edie
from avsim._results import Floats, every, round_up
from avsim_viz._plots import colour_bar, space_time, trajectories, value_range
from avsim_viz._reports.page import Report
from avsim_viz._style import BLUE, GREY, SPEED_MAP, new_figure, plain
from avsim_viz._view import View, road_view

_MOST_VEHICLES, _MOST_FRAMES, _FEW_VEHICLES = 200, 1500, 14
_BOXES = 50  # Along each axis, at most.
_SHORTEST_BOX, _BRIEFEST_BOX = 50.0, 5.0  # m, s: smaller ones count single vehicles.


def place_colours(count: int) -> Floats:
    """Colours for a string of vehicles, from dark at its front to light."""
    return colormaps["plasma"](np.linspace(0, 0.85, count))


def add_motion(report: Report, run: Run, view: View) -> None:
    """Trajectories, and each vehicle's speed if they are few."""
    table, everyone = _sample(run)
    if table.empty:
        return
    report.section("Trajectories")
    shown = table["vehicle"].nunique()
    caption = "Trajectories" if shown >= everyone else f"{shown} of the {everyone:,} trajectories"
    drift = _drift(run, table)
    if drift:
        position = road_view(0.0, np.ptp(table["x"] - drift * table["time"]), drift).position
        table["x"] += drift * run.times[0]
        view = replace(view, position=position.change(f"{position.name} elapsed"), drift=drift)
        caption += ", seen from a frame that moves at their mean speed"
    report.figure("paths", f"{caption}.{'' if drift else _zones(run)}", _paths, run, table, view)
    if everyone <= _FEW_VEHICLES:
        report.figure("speeds", "Each vehicle's speed.", _speeds, table, view)


def _paths(run: Run, table: pd.DataFrame, view: View) -> Figure:
    figure, axes = new_figure(height=3.4)
    # A vehicle that was absent for a while gets a line for each stay.
    stays = table.groupby("vehicle", sort=False)["frame"].cumcount() - table["frame"]
    lines = table.assign(vehicle=table.groupby(["vehicle", stays], sort=False).ngroup())
    drawn = trajectories(axes, view, lines, ring=run.road.ring, most=len(lines))
    colour_bar(figure, drawn, axes, view.speed)
    _mark_zones(axes, run, view)
    return figure


def _sample(run: Run) -> tuple[pd.DataFrame, int]:
    """Evenly chosen vehicles at evenly chosen times, and how many vehicles there are."""
    if len(run.vehicles) and run.status != "incomplete":
        ids = run.vehicles.sort_values(["entry_time", "entry_x"], ascending=[True, False])
        ids = ids["vehicle"].to_numpy()
    else:
        ids = pd.unique(np.concatenate([run.frame(at).vehicle for at in (0, run.times.size - 1)]))
    chosen, parts = pd.Index(ids[:: 1 + ids.size // _MOST_VEHICLES]), []
    for count, index in enumerate(every(1 + run.times.size // _MOST_FRAMES, run.times.size)):
        frame = run.frame(index)
        rows = np.flatnonzero(chosen.get_indexer(frame.vehicle) >= 0)
        when = np.full(rows.size, count), np.full(rows.size, frame.time)
        parts.append((*when, frame.vehicle[rows], frame.x[rows], frame.speed[rows]))
    columns = map(np.concatenate, zip(*parts, strict=True))
    names = ("frame", "time", "vehicle", "x", "speed")
    return pd.DataFrame(dict(zip(names, columns, strict=True))), ids.size


def _drift(run: Run, table: pd.DataFrame) -> float:
    """The mean speed, if the traffic would be a thin diagonal band in the road's frame."""
    positions = table.groupby("frame")["x"]
    span = (positions.max() - positions.min()).max()
    if run.road.ring or run.road.zones or not 0 < 2 * span < np.ptp(table["x"]):
        return 0.0
    speed = round(3.6 * table["speed"].mean(), 1) / 3.6 if table["speed"].notna().any() else 0.0
    return speed if 1.8 * np.ptp(table["x"] - speed * table["time"]) < np.ptp(table["x"]) else 0.0


def _zones(run: Run) -> str:
    return " Dashes bound the speed zones and narrowings." * bool(
        run.road.zones or run.road.narrowings
    )


def _mark_zones(axes: Axes, run: Run, view: View) -> None:
    limits = axes.get_ylim()
    for stretch in () if view.drift else (*run.road.zones, *run.road.narrowings):
        for x in (stretch.start, stretch.end):
            axes.axhline(view.position(x), color=GREY, linewidth=0.8, linestyle=(0, (4, 2)))
    axes.set_ylim(limits)


def _speeds(table: pd.DataFrame, view: View) -> Figure:
    figure, axes = new_figure(height=2.8)
    groups = table.groupby("vehicle", sort=False)
    for (vehicle, rows), colour in zip(groups, place_colours(len(groups)), strict=True):
        speed = view.speed(rows["speed"])
        axes.plot(view.time(rows["time"]), speed, color=colour, lw=1, label=plain(vehicle, 16))
    axes.set(xlabel=view.time.label, ylabel=view.speed.label)
    axes.margins(x=0)
    figure.legend(loc="outside right upper", title="Vehicle", handlelength=1.5, labelspacing=0.25)
    return figure


def add_boxes(report: Report, run: Run, view: View, low: float, high: float) -> None:
    """Density and speed in Edie's boxes, and the flow against the density."""
    start, end = run.times[0], run.times[-1]
    x = _edges(low, high, _SHORTEST_BOX)
    times = _edges(start, end, max(_BRIEFEST_BOX, np.median(np.diff(run.times))))
    boxes = edie(run, x=x.tolist(), time=times.tolist())
    if not boxes["time_spent"].sum() > 0:
        return
    size = f"{x[1] - x[0]:.4g} m by {times[1] - times[0]:.4g} s"
    report.section(
        "Density, speed and flow",
        "By Edie's definitions, flow is the distance driven in a space-time box over the box's "
        "area, density is the time spent in it over its area, and speed is their ratio. They are "
        "taken over the road's whole width.",
    )
    mean_speed = boxes["distance"].sum() / boxes["time_spent"].sum()
    report.findings(f"The space-mean speed of all the traffic is {view.speed.text(mean_speed)}.")
    caption = f"Density and speed in boxes of {size}. Grey is empty.{_zones(run)}"
    report.figure("boxes", caption, _boxes, run, boxes, times, x, view)
    caption = (
        f"Flow and speed against density, a point for each box of {size}. A box that the traffic "
        "only partly fills lies nearer to zero density."
    )
    report.figure("flow-density", caption, _scatter, boxes[boxes["time_spent"] > 0], view)


def _boxes(run: Run, boxes: pd.DataFrame, times: Floats, x: Floats, view: View) -> Figure:
    figure, (left, right) = new_figure(1, 2, height=3.0, sharey=True)
    speed, density = (boxes[key].to_numpy().reshape(-1, x.size - 1) for key in ("speed", "density"))
    density = np.where(density > 0, density, np.nan)
    limits = value_range([density], floor=0.0)
    drawn = space_time(left, view, times, x, density, view.density, limits=limits)
    colour_bar(figure, drawn, left, view.density)
    drawn = space_time(right, view, times, x, speed, view.speed, colours=SPEED_MAP)
    colour_bar(figure, drawn, right, view.speed)
    right.set_ylabel("")
    _mark_zones(left, run, view)
    _mark_zones(right, run, view)
    return figure


def _edges(low: float, high: float, least: float) -> Floats:
    """Equal boxes that fill the range, so that none at its end is partly unobserved."""
    size = round_up(max(least, (high - low) / _BOXES / 1.5))
    return np.linspace(low, high, max(1, round((high - low) / size)) + 1)


def _scatter(boxes: pd.DataFrame, view: View) -> Figure:
    figure, panels = new_figure(1, 2, height=2.7)
    for axes, key, quantity in zip(panels, ("flow", "speed"), (view.flow, view.speed), strict=True):
        points = view.density(boxes["density"]), quantity(boxes[key])
        axes.scatter(*points, s=7, color=BLUE, alpha=0.45, linewidths=0)
        axes.update_datalim([(0, 0)])
        axes.set(xlabel=view.density.label, ylabel=quantity.label, xlim=(0, None), ylim=(0, None))
    return figure
