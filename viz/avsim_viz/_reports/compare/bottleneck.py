"""Throughput, queues and delay, and why the vehicles may pass fewer than their curve allows."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim._results import METHODS, Floats, Solution, greatest
from avsim_viz._reports.compare.curves import over_time
from avsim_viz._reports.compare.subject import Subject
from avsim_viz._style import GREY, new_figure, shared_legend
from avsim_viz._view import PERCENT, Quantity

WINDOW = 30.0  # s, over which a flow is averaged to be drawn.
_LASTING = 60.0  # s. A shorter queue says too little about the rate at which it drains.
_DROP = 0.03  # Of the capacity. Less may be the error of a measured curve.
_NEAR = 200.0  # m before a bottleneck, in which a queue belongs to it.


class Bottleneck(NamedTuple):
    """The tightest place of the road."""

    start: float
    end: float
    beyond: float  # Where the flow through it is read.
    capacity: float  # By the vehicles' own curve, or NaN.


def tightest(subject: Subject) -> Bottleneck | None:
    """The zone, narrowing or merge with the least capacity, or the first if that is unknown."""
    road, measured = subject.scenario.road, subject.result.measured
    top = measured.top_speed
    places: list[tuple[Any, float, float, float]]
    places = [(each, each.ramp, min(each.speed_limit, top), road.width) for each in road.zones]
    places += [(each, each.ramp, top, each.width) for each in road.narrowings]
    places += [(each, 0.0, top, road.width) for each in road.on_ramps]
    found = []
    for place, taper, limit, width in places:
        own = None if measured.is_flat else measured.curves.get((limit, width))
        beyond = place.end + (0.0 if taper else 2 * subject.plan.road_cell)
        capacity = own.curve.capacity if own else math.nan
        found.append(Bottleneck(place.start - taper, place.end, beyond, capacity))
    return min(found, key=lambda each: np.nan_to_num(each.capacity, nan=math.inf), default=None)


def flow_at(solution: Solution, x: float) -> Floats:
    """The flow at each time in the cell behind x, or NaN at a time that was not reached."""
    strip, road = solution.raw, solution.plan.scenario.road
    x = x % road.ring if road.ring else min(x, road.length or math.inf)
    cell = max(math.ceil(x / strip.cell) - 1, 0)
    density, speed = strip.dense(np.arange(solution.plan.times.size), range(cell, cell + 1))
    return np.where(density == 0, 0.0, density * speed)[:, 0]


def discharge(subject: Subject, place: Bottleneck) -> float:
    """The vehicles' mean flow through a bottleneck while a queue stands at it, or NaN."""
    vehicles, times = subject.particles, subject.times
    if vehicles is None:
        return math.nan
    flows = []
    for run in vehicles.seeds or [vehicles]:
        is_queued = np.zeros(times.size, dtype=bool)
        for row, places in enumerate(run.queued):
            is_queued[row] = np.any((places > place.start - _NEAR) & (places < place.end))
        # The first vehicles of a queue need time to reach the place where they are counted.
        is_queued &= times >= times[np.argmax(is_queued)] + WINDOW
        flows.append(flow_at(run, place.beyond)[is_queued])
    lasting = np.mean([each.size for each in flows]) * np.median(np.diff(times))
    return float(np.concatenate(flows).mean()) if lasting >= _LASTING else math.nan


def capacity_drop(subject: Subject) -> str:
    """A queue that drains more slowly than the vehicles' own curve allows."""
    place = tightest(subject)
    if place is None or subject.check is None:
        return ""
    rate, flow = discharge(subject, place), subject.road.flow
    if not rate < (1 - _DROP) * place.capacity:
        return ""
    return (
        "There is a capacity drop: while a queue stands at the bottleneck, the vehicles pass "
        "it at "
        f"{flow.text(rate)}. That is {PERCENT.text(1 - rate / place.capacity, 2)} below the "
        f"{flow.text(place.capacity)} that their own curve allows there. The model has no "
        "such drop."
    )


def not_passed(subject: Subject) -> str:
    """A queue behind a slow vehicle that the model lets traffic pass."""
    vehicles, check = subject.particles, subject.check
    if not (vehicles and check and METHODS[check.name].is_measured):
        return ""
    theirs, its = (greatest(each.series["queue"]) for each in (vehicles, check))
    if not (theirs > 2 * its and any(path.room for path in subject.result.measured.paths())):
        return ""
    return (
        "The model takes the vehicle that an event slows as a narrow obstacle, which traffic "
        "passes "
        "at the capacity of the width that is left. These vehicles queue more than that predicts."
    )


def held_at_entry(subject: Subject) -> str:
    """More vehicles wait to enter than in their model."""
    if not (subject.particles and subject.check):
        return ""
    theirs, its = (greatest(each.series["waiting"]) for each in (subject.particles, subject.check))
    due = greatest(subject.particles.series["entered"]) + theirs
    if not theirs - its > max(5.0, 0.03 * due):
        return ""
    return (
        f"Up to {theirs:.0f} vehicles wait to enter the road, against {its:.0f} in "
        f"{subject.noun(subject.check.name)}. A vehicle enters only where it finds room, "
        "whereas the "
        "model lets in all that its first cell can take."
    )


def table(subject: Subject) -> pd.DataFrame:
    """Each method's throughput, delay and queues, and their spread over the seeds."""
    rows = subject.result.summary.loc[
        list(subject.solved), ["throughput", "delay", "queue", "waiting"]
    ]
    rows = rows.astype(float).rename(index=subject.label)
    if (seeds := subject.result.repeats) is not None:
        rows.loc["Spread of the seeds"] = seeds.std(numeric_only=True)
    flow = subject.road.flow.change("Throughput")
    return pd.DataFrame(
        {
            "Method": rows.index,
            flow.heading: flow(rows["throughput"]),
            "Delay per vehicle [s]": rows["delay"],
            "Longest queue [m]": rows["queue"],
            "Most waiting to enter [veh]": rows["waiting"],
        }
    )


def figure(subject: Subject) -> Figure:
    """The flow through the bottleneck or the exit, the queue, and the vehicles that wait."""
    place, road, view = tightest(subject), subject.scenario.road, subject.road
    x = place.beyond if place else road.length
    shown = list(subject.solved.values())
    panels = {"queue": Quantity("Queue on the road", "m")}
    if subject.scenario.has_arrivals:
        panels["waiting"] = Quantity("Waiting to enter", "veh")
    drawn, grid = new_figure(1, len(panels) + bool(x), height=2.9, squeeze=False)
    if x:
        flow = view.flow.change(f"Flow at {view.position.text(x)}")
        over_time(
            grid[0, 0],
            subject,
            shown,
            lambda each: _averaged(subject.times, flow_at(each, x)),
            flow,
        )
        if place and math.isfinite(place.capacity):
            label = "Capacity by their own curve"
            grid[0, 0].axhline(
                flow(place.capacity), color=GREY, linewidth=3, alpha=0.4, label=label, zorder=1
            )
    for axes, (series, quantity) in zip(grid[0, bool(x) :], panels.items(), strict=True):
        over_time(axes, subject, shown, series, quantity)
    for axes in grid.flat:
        top = max(axes.get_ylim()[1], 1.0)
        axes.set_ylim(-0.02 * top, top)
    shared_legend(drawn, columns=4 if len(shown) > 4 else 5)
    return drawn


def _averaged(times: Floats, values: Floats) -> Floats:
    """The mean over the `WINDOW` about each time."""
    below = np.append(0.0, np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2))
    first, last = (np.clip(times + shift, 0.0, times[-1]) for shift in (-WINDOW / 2, WINDOW / 2))
    return (np.interp(last, times, below) - np.interp(first, times, below)) / (last - first)
