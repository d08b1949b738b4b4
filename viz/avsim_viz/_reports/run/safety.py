"""The sections of a run's report on contacts, on the guard, and on each controller of a mix."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim._results import SPECS
from avsim_viz._plots.survey import Survey
from avsim_viz._reports.page import Report
from avsim_viz._style import GREEN, PURPLE, VERMILION, evenly, new_figure, shared_legend
from avsim_viz._view import headed

_KINDS = {"collision": ("Collision", VERMILION, "x"), "off-road": ("Off the road", PURPLE, "+")}
_COLUMNS = {"time": "Time [s]", "x": "x [m]", "y": "y [m]", "kind": "Kind"}
_COLUMNS |= {"vehicle": "Vehicle", "other": "Other vehicle"}
_MOST_FRAMES = 400


def add_contacts(report: Report, survey: Survey) -> None:
    """When and where vehicles touched each other or left the road."""
    run = survey.run
    if not run.scenario or run.contacts.empty:
        return
    report.section(
        "Contacts",
        "A collision is counted when two bodies begin to touch, and leaving the road when a "
        "corner of a body begins to cross an edge.",
    )
    if len(run.contacts) > 1:
        report.figure("contacts", "When and where each contact began.", _contacts, survey)
    report.table(
        headed(run.contacts, _COLUMNS), "contacts", "Each contact.", digits=5, most_rows=10
    )


def _contacts(survey: Survey) -> Figure:
    run, view, road = survey.run, survey.view, survey.run.road
    figure, (when, where) = new_figure(1, 2, height=2.8, sharey=True, width_ratios=(2, 1))
    for kind, rows in run.contacts.groupby("kind"):
        label, colour, marker = _KINDS[kind]
        x = view.position(rows["x"] % road.ring if road.ring else rows["x"])
        style = {"color": colour, "mew": 0.9, "clip_on": False, "rasterized": len(rows) > 5000}
        when.plot(view.time(rows["time"]), x, marker, label=f"{label} ({len(rows):,})", **style)
        where.plot(rows["y"], x, marker, **style)
    when.set(xlabel=view.time.label, ylabel=view.position.label, xlim=view.time(run.times[[0, -1]]))
    when.set_ylim(view.position(survey.low), view.position(max(survey.high, survey.low + 1)))
    for edge in (-road.width / 2, road.width / 2):
        where.axvline(edge, color="#444444", linewidth=0.8)
    where.set_xlabel("Left of the centre line (m)")
    where.invert_xaxis()  # The traffic drives up the page.
    shared_legend(figure)
    return figure


def add_guard(report: Report, survey: Survey) -> None:
    """When and where the guard acted."""
    if survey.run.metrics["guard_share"] > 0 and survey.run.frame(0).guarded is not None:
        report.section(
            "The guard",
            "The guard passes a safe command on unchanged, and replaces any other by the nearest "
            "safe one.",
        )
        caption = "The share of the vehicles whose command the guard changed, at recorded times."
        report.figure("guard", caption, _guard, survey)


def _guard(survey: Survey) -> Figure:
    run, view, edges = survey.run, survey.view, survey.edges[1]
    rows, shares = evenly(run.times.size, _MOST_FRAMES), []
    present, guarded = np.zeros((2, edges.size - 1))
    for frame in map(run.frame, rows):
        assert frame.guarded is not None
        x = frame.x % run.road.ring if run.road.ring else frame.x
        present += np.histogram(x, edges)[0]
        guarded += np.histogram(x[frame.guarded], edges)[0]
        shares.append(100 * frame.guarded.mean() if len(frame) else np.nan)
    figure, (when, where) = new_figure(1, 2, height=2.4, sharey=True)
    when.plot(view.time(run.times[rows]), shares, color=GREEN, linewidth=0.9)
    along = 100 * guarded / np.where(present > 0, present, np.nan)
    where.stairs(along, view.position(edges), baseline=None, color=GREEN, linewidth=1.3)
    when.set(xlabel=view.time.label, ylabel="Vehicles guarded (%)", ylim=(0, None))
    where.set_xlabel(view.position.label)
    for axes in (when, where):
        axes.margins(x=0)
    return figure


def add_controllers(report: Report, survey: Survey) -> None:
    """How the vehicles of each controller fared, if there are several."""
    vehicles = survey.run.vehicles
    if "controller" not in vehicles or vehicles["controller"].nunique() < 2:
        return
    rows = []
    for name, own in vehicles.groupby("controller", observed=True):
        time = (own["exit_time"] - own["entry_time"]).sum()
        row = {
            "Controller": SPECS[name].label,
            "Vehicles": len(own),
            "Mean speed [km/h]": 3.6 * (own["exit_x"] - own["entry_x"]).sum() / (time or np.nan),
            "Least speed [km/h]": 3.6 * own["least_speed"].min(),
            "Peak acceleration [m/s²]": own["peak_acceleration"].max(),
        }
        if "commands" in own:
            share = own["guarded_commands"].sum() / (own["commands"].sum() or np.nan)
            row["Commands guarded [%]"] = 100 * share
        rows.append(row)
    report.table(pd.DataFrame(rows), "controllers", "The vehicles of each controller.")
