"""The section of a run's report on loop detectors."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim import Run, cumulative_counts, detectors
from avsim._results import every, planned_detectors, round_up
from avsim_viz._reports.page import Report
from avsim_viz._style import PALETTE, evenly, new_figure, shared_legend
from avsim_viz._view import View, headed

_MOST_DRAWN, _MOST_STEPS = 6, 5000
_COLUMNS = {
    "position": "Position [m]",
    "start_time": "From [s]",
    "end_time": "To [s]",
    "count": "Count",
    "flow": "Flow [veh/h]",
    "time_mean_speed": "Mean speed [km/h]",
    "space_mean_speed": "Harmonic mean [km/h]",
    "density": "Density [veh/km]",
    "occupancy": "Occupancy [%]",
}


def add_detectors(report: Report, run: Run, view: View, low: float, high: float) -> None:
    """Readings and cumulative curves, at three places between `low` and `high` if none is set."""
    positions = list(planned_detectors(run).positions)
    report.section("Loop detectors")
    if not positions:
        step = round_up(max(high - low, 1.0) / 50)
        positions = (step * np.round(np.linspace(low, high, 5)[1:-1] / step)).tolist()
        report.text(
            "No detectors were given, so some are spread along the road: see `--detectors`."
        )
    readings, passages = detectors(run, positions), cumulative_counts(run, positions)
    places = np.unique(readings["position"])
    colours = dict(zip(places[evenly(places.size, _MOST_DRAWN)], PALETTE, strict=False))
    if len(passages):
        period = (readings["end_time"] - readings["start_time"]).max()
        caption = f"Flow and harmonic mean speed over each {period:.4g} s."
        if len(readings) > places.size:  # One period is no curve.
            report.figure("readings", caption, _readings, readings, view, colours)
        caption = (
            "Cumulative curves, each from 0 at the start: their slope is the flow. On the right a "
            "steady flow is subtracted, which shows changes of flow more clearly."
        )
        report.figure("cumulative", caption, _curves, run, passages, view, colours)
    else:
        report.text("No vehicle passes a detector.")
    report.files["passages.csv"] = passages
    table = headed(readings, _COLUMNS)
    if run.mass == 1:
        table["Count"] = table["Count"].astype(int)
    caption = (
        "The detectors' readings. Density is flow over the harmonic mean of the speeds. "
        "`passages.csv` lists every passage, in SI."
    )
    report.table(table, "detectors", caption, digits=4, most_rows=12)


def _label(view: View, position: float) -> str:
    return f"At {view.position(position):.6g} {view.position.unit}"


def _readings(readings: pd.DataFrame, view: View, colours: dict[float, str]) -> Figure:
    figure, panels = new_figure(1, 2, height=2.8)
    for axes, key, quantity in zip(
        panels, ("flow", "space_mean_speed"), (view.flow, view.speed), strict=True
    ):
        for position, colour in colours.items():
            rows = readings[readings["position"] == position]
            edges = view.time(np.append(rows["start_time"], rows["end_time"].iloc[-1]))
            values = quantity(rows[key].to_numpy())
            label = _label(view, position)
            axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(values, 2), c=colour, label=label)
        axes.update_datalim([(edges[0], 0)])
        axes.set(xlabel=view.time.label, ylabel=quantity.label, xlim=edges[[0, -1]])
    shared_legend(figure, _MOST_DRAWN)
    return figure


def _curves(run: Run, passages: pd.DataFrame, view: View, colours: dict[float, str]) -> Figure:
    start, end = run.times[0], run.times[-1]
    background = round(3600 * passages["count"].max() / (end - start), -1) / 3600
    figure, (left, right) = new_figure(1, 2, height=2.8)
    for position, colour in colours.items():
        rows = passages[passages["position"] == position]
        time = np.repeat(np.concatenate([[start], rows["time"], [end]]), 2)[1:-1]
        count = np.repeat(np.append(0.0, rows["count"]), 2)
        kept = every(1 + time.size // _MOST_STEPS, time.size)
        time, count = time[kept], count[kept]
        left.plot(view.time(time), count, c=colour, label=_label(view, position))
        right.plot(view.time(time), count - background * (time - start), c=colour, lw=0.9)
    oblique = f"Count − {3600 * background:.0f} veh/h × time"
    for axes, label in ((left, "Cumulative count"), (right, oblique)):
        axes.set(xlabel=view.time.label, ylabel=label)
        axes.margins(x=0)
    shared_legend(figure, _MOST_DRAWN)
    return figure
