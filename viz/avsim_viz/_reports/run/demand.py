"""The section of a run's report that counts the vehicles at each entrance and exit."""

import pandas as pd
from matplotlib.figure import Figure

from avsim import Run
from avsim_viz._reports.page import Report
from avsim_viz._style import GREY, INK, PALETTE, new_figure
from avsim_viz._view import View


def add_demand(report: Report, run: Run, view: View) -> None:
    """What became of the demand."""
    if not (run.scenario and (run.scenario.has_arrivals or run.road.has_ramps)):
        return
    counts = run.counts
    report.section("Entrances and exits")
    caption = "The vehicles that have entered and left, and those that are on the road or waiting."
    report.figure("demand", caption, _demand, run, view)
    if counts["waiting"].any():
        report.note("Travel times leave out the wait before a vehicle enters.")
    if run.road.has_ramps:
        last, kinds = counts.iloc[-1], ("due", "entered", "waiting", "left", "missed")
        table = pd.DataFrame(
            {"Place": label} | {kind.capitalize(): last.get(f"{kind}{place}") for kind in kinds}
            for place, label in _places(run).items()
        )
        table = table.dropna(axis=1, how="all").convert_dtypes()
        caption = "The counts at the end. Those on the road at the start count as entered."
        report.table(table, "places", caption)


def _places(run: Run) -> dict[str, str]:
    """The name of each place, by the ending of its columns in `Run.counts`."""
    places = {"_main": "Main road"} if run.road.has_ramps else {"": ""}
    for kind in ("on", "off"):
        for index, ramp in enumerate(getattr(run.road, f"{kind}_ramps")):
            places[f"_{kind}_ramp_{index}"] = f"{kind.capitalize()}-ramp at {ramp.start:g} m"
    return places


def _demand(run: Run, view: View) -> Figure:
    figure, (left, right) = new_figure(1, 2, height=2.9)
    counts, time = run.counts, view.time(run.counts["time"])
    right.plot(time, counts["on_road"], color=INK, label="On the road")
    for index, (place, name) in enumerate(_places(run).items()):
        for kind, axes, dashes in (
            ("entered", left, "-"),
            ("left", left, "--"),
            ("waiting", right, "-"),
        ):
            if (values := counts.get(f"{kind}{place}")) is not None and values.any():
                label = f"{name}: {kind}" if name else kind.capitalize()
                axes.plot(time, values, dashes, color=PALETTE[index % 6], label=label)
        if (waiting := counts.get(f"waiting{place}")) is not None and waiting.any():
            is_named = any(line.get_color() == GREY for line in left.lines)
            due = counts[f"due{place}"]
            left.plot(time, due, ":", color=GREY, label="" if is_named else "Wanted to enter")
    for axes, label in ((left, "Vehicles so far"), (right, "Vehicles")):
        axes.set(xlabel=view.time.label, ylabel=label, ylim=(0, None))
        axes.margins(x=0)
        if axes.lines:
            axes.legend(handlelength=1.8, fontsize=7)
    return figure
