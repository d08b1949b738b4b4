"""The sections of a run's report that show the motion itself, and Edie's boxes."""

import pandas as pd
from matplotlib.figure import Figure

from avsim_viz._plots import ordered_colours
from avsim_viz._plots.results import plot_profiles, plot_space_time, plot_trajectories
from avsim_viz._plots.survey import Survey
from avsim_viz._reports.page import Report
from avsim_viz._style import BLUE, new_figure, plain, shared_legend
from avsim_viz._view import View
from avsim_viz._words import listed

_FEW_VEHICLES = 14


def add_motion(report: Report, survey: Survey) -> None:
    """Trajectories, and each vehicle's speed if they are few."""
    if survey.sample.empty:
        return
    report.section("Trajectories")
    shown, everyone = survey.sample["vehicle"].nunique(), survey.ids.size
    caption = "Trajectories" if shown >= everyone else f"{shown} of the {everyone:,} trajectories"
    moving = ", seen from a frame that moves at their mean speed."
    caption += moving if survey.moving.drift else f".{_dashes(survey)}"
    if survey.run.scenario and len(survey.run.contacts):
        caption += " Crosses mark contacts."
    report.figure("paths", caption, _paths, survey)
    if everyone <= _FEW_VEHICLES:
        report.figure("speeds", "Each vehicle's speed.", _speeds, survey.sample, survey.view)


def _paths(survey: Survey) -> Figure:
    figure, axes = new_figure(height=3.4)
    plot_trajectories(survey, axes)
    return figure


def _dashes(survey: Survey) -> str:
    road = survey.run.road
    kinds = {"speed zones": road.zones, "narrowings": road.narrowings, "ramps": road.has_ramps}
    names = [name for name, present in kinds.items() if present]
    return f" Dashes bound the {listed(names)}." if names else ""


def _speeds(table: pd.DataFrame, view: View) -> Figure:
    figure, axes = new_figure(height=2.8)
    groups = table.groupby("vehicle", sort=False)
    for (vehicle, rows), colour in zip(groups, ordered_colours(len(groups)), strict=True):
        speed = view.speed(rows["speed"])
        axes.plot(view.time(rows["time"]), speed, color=colour, lw=1, label=plain(vehicle, 16))
    axes.set(xlabel=view.time.label, ylabel=view.speed.label)
    axes.margins(x=0)
    figure.legend(loc="outside right upper", title="Vehicle", handlelength=1.5, labelspacing=0.25)
    return figure


def add_boxes(report: Report, survey: Survey) -> None:
    """Density and speed in Edie's boxes, and the flow against the density."""
    (times, x), boxes, view = survey.edges, survey.boxes, survey.view
    if not boxes["time_spent"].sum() > 0:
        return
    size = f"{x[1] - x[0]:.4g} m by {times[1] - times[0]:.4g} s"
    report.section(
        "Density, speed and flow",
        "By Edie's definitions, flow is the distance driven in a space-time box over the box's "
        "area, density is the time spent in it over its area, and speed is their ratio. They are "
        "taken over the road's whole width.",
    )
    if len(boxes) < 2:
        return
    empty = " Grey is an empty road." * bool((boxes["time_spent"] == 0).any())
    caption = f"Density and speed in boxes of {size}.{empty}{_dashes(survey)}"
    report.figure("boxes", caption, _boxes, survey)
    if x.size > 5:
        report.figure(
            "profiles", "The same boxes along the road, at a few times.", _profiles, survey
        )
    caption = (
        f"Flow and speed against density, a point for each box of {size}. A box that the traffic "
        "only partly fills lies nearer to zero density."
    )
    report.figure("flow-density", caption, _scatter, boxes[boxes["time_spent"] > 0], view)


def _boxes(survey: Survey) -> Figure:
    figure, (left, right) = new_figure(1, 2, height=3.0, sharey=True)
    plot_space_time(survey, left)
    plot_space_time(survey, right, quantity="speed").set_ylabel("")
    return figure


def _profiles(survey: Survey) -> Figure:
    figure, (left, right) = new_figure(1, 2, height=2.7)
    plot_profiles(survey, left, legend=False)
    plot_profiles(survey, right, quantity="speed", legend=False)
    shared_legend(figure)
    return figure


def _scatter(boxes: pd.DataFrame, view: View) -> Figure:
    figure, panels = new_figure(1, 2, height=2.7)
    for axes, key, quantity in zip(panels, ("flow", "speed"), (view.flow, view.speed), strict=True):
        points = view.density(boxes["density"]), quantity(boxes[key])
        axes.scatter(*points, s=7, color=BLUE, alpha=0.45, linewidths=0)
        axes.update_datalim([(0, 0)])
        axes.set(xlabel=view.density.label, ylabel=quantity.label, xlim=(0, None), ylim=(0, None))
    return figure
