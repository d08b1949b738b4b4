"""The page: its findings, sections and captions."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from avsim import Replay
from avsim._results import SPECS, WINDOW
from avsim_viz._plots import ordered_colours
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._reports.replay.findings import findings
from avsim_viz._reports.run.report import remake
from avsim_viz._style import INK, line_style, new_figure, say_empty, shared_legend
from avsim_viz._view import headed

_MOST_LINES = 10
_COLUMNS = {
    "least_speed": "Least speed [m/s]",
    "least_gap": "Least gap [m]",
    "mean_gap": "Mean gap [m]",
    "peak_acceleration": "Peak acceleration [m/s²]",
    "rms_acceleration": "RMS acceleration [m/s²]",
    "amplification": "Amplification",
    "start_effect": "Start effect",
    "speed_error": "RMS from recorded speed [m/s]",
    "gap_error": "RMS from recorded gap [m]",
}
_ALONG = ("least_speed", "amplification", "least_gap", "peak_acceleration")


def build(replay: Replay) -> Report:
    """The page, with the files beside it."""
    report = Report("Recorded and simulated followers", replay.recording.title)
    report.findings(*findings(replay))
    for remark in replay.remarks:
        report.note(remark)
    report.table(
        _labelled(replay.summary),
        "summary",
        "Over all followers. Amplification is the last one's range of speed over the leader's. "
        "The start effect is the amplification in a second run, whose leader holds its speed.",
    )
    report.section("Speeds and gaps")
    caption = "Speeds, and gaps between bumpers. `series.csv` holds every follower's, in SI."
    report.figure("histories", caption, _histories, replay)
    report.files["series.csv"] = replay.series
    report.section("Along the platoon")
    caption = "An amplification below 1 means that the leader's disturbance has shrunk."
    report.figure("along", caption, _along, replay.followers)
    caption = (
        "A row for each vehicle; the leader has place 0. Accelerations are changes of speed over "
        f"{WINDOW:g} s, for recorded and simulated vehicles alike, so that noise counts little."
    )
    report.table(_labelled(replay.followers), "followers", caption, most_rows=40)
    _assumptions(report, replay)
    times, followers = replay.series["time"], replay.followers
    source, commands = replay.recording.folder or "recording", []
    if not replay.recording.folder:
        commands = [[*remake(report, replay.recording, "recorded.toml"), "--out", source]]
    words = ["avsim", "replay", source, "--scenario", SCENARIO, "--out", "again"]
    words += [f"--start={times.min():.10g}", f"--duration={times.max() - times.min():.10g}"]
    words += [f"--leader={followers['vehicle'][0]}", f"--followers={followers['place'].max()}"]
    words += [f"--warm-up={replay.warm_up:.10g}"]
    report.repeat(*commands, words, scenario=next(iter(replay.scenarios.values())))
    return report


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    names = {"driver": "Followers", "place": "Place", "vehicle": "Vehicle"} | _COLUMNS
    table = table.assign(driver=[SPECS[driver].label for driver in table["driver"]])
    return headed(table, names)


def _assumptions(report: Report, replay: Replay) -> None:
    report.section("What is assumed")
    report.bullets(
        "The leader keeps to its recorded speed, whatever is behind it. Its followers cannot push "
        "it on.",
        "No model is fitted to the recording. Followers first move to the gaps that their own law "
        "wants, and that counts in the measures unless `--warm-up` leaves it out.",
        *(
            f"{SPECS[driver].label}: the set speed is {scenario.controller.set_speed:.4g} m/s, and "
            f"the vehicles are {'perfect' if scenario.is_perfect else 'imperfect'}."
            for driver, scenario in replay.scenarios.items()
        ),
        *replay.recording.summary.get("notes", ()),
    )
    first = next(iter(replay.scenarios.values()))
    if first.spec.has_forces:
        report.note(
            "The bidirectional controller does not keep up with a distant leader. It holds its set "
            f"speed and reacts only within {1 / first.controller.interaction_density:.3g} m "
            "between centres, so a faster leader pulls away. Read its speeds together with its "
            "gaps."
        )


def _histories(replay: Replay) -> Figure:
    drivers, count = ["recorded", *replay.outcomes], int(replay.followers["place"].max())
    figure, grid = new_figure(2, len(drivers), height=4.6, sharex=True, sharey="row")
    places = sorted({1, *range(count, 0, -math.ceil(count / _MOST_LINES))})
    for driver, (speeds, gaps) in zip(drivers, grid.T, strict=True):
        speeds.set_title(SPECS[driver].label)
        gaps.set_xlabel("Time (s)")
        gaps.margins(x=0)
        series = replay.series[replay.series["driver"] == driver]
        if series.empty:
            say_empty(speeds, "The run failed")
            continue
        leader = series[series["place"] == 0]
        speeds.plot(leader["time"], leader["speed"], c=INK, lw=1.1, label="Leader", zorder=3)
        for place, colour in zip(places, ordered_colours(len(places)), strict=True):
            rows = series[series["place"] == place]
            speeds.plot(rows["time"], rows["speed"], c=colour, lw=0.7, label=f"Follower {place}")
            gaps.plot(rows["time"], rows["gap"], c=colour, lw=0.7)
    grid[0, 0].set_ylabel("Speed (m/s)")
    grid[1, 0].set(ylabel="Gap (m)", ylim=(min(0, replay.series["gap"].min()), None))
    shared_legend(figure, 6)
    return figure


def _along(followers: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 2, height=4.0, sharex=True)
    for axes, key in zip(panels.flat, _ALONG, strict=True):
        for driver, rows in followers.groupby("driver", sort=False):
            axes.plot(
                rows["place"], rows[key], marker=SPECS[driver].marker, **line_style(SPECS[driver])
            )
        label = _COLUMNS[key].replace("[", "(").replace("]", ")")
        axes.update_datalim([(0, 0)])
        axes.set_ylabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.supxlabel("Place behind the leader")
    shared_legend(figure)
    return figure
