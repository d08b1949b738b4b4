"""The page: its findings, sections and captions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from avsim import Stability
from avsim._results import margin_text, verdicts
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._style import BLUE, GREY, INK, PALETTE, VERMILION, new_figure, say_empty
from avsim_viz._view import number

_SLOPES = {
    "speed": ("Own speed, at fixed relative speeds", "1/s"),
    "distance_ahead": ("Distance to the vehicle ahead", "1/s²"),
    "relative_speed_ahead": ("Speed ahead minus the own", "1/s"),
    "distance_behind": ("Distance to the vehicle behind", "1/s²"),
    "relative_speed_behind": ("Speed behind minus the own", "1/s"),
}
_EDGE: dict[str, Any] = {"color": INK, "linewidth": 0.7, "zorder": 1.8}


def build(result: Stability) -> Report:
    """The page, with the files beside it."""
    scenario = result.scenario
    title = f"Linear stability: {scenario.spec.label}"
    report, rows = Report(title, scenario.title), verdicts(result)
    ring = f"ring of {result.count}"
    report.headline(rows[ring].partition(":")[0], f"on a {ring}")
    report.headline("yes" if result.is_string_stable else "no", "string stable")
    report.headline(margin_text(result.delay_margin), "delay margin on the ring")
    report.findings(*_findings(result, rows))
    for note in result.notes:
        report.note(note)

    report.section(
        "Eigenvalues on a ring",
        "Mode j is j waves around the ring, and grows if an eigenvalue has a positive real part. "
        "The eigenvalue 0 of mode 0 only shifts all vehicles. `eigenvalues.csv` has them all.",
    )
    report.files["eigenvalues.csv"] = result.eigenvalues
    caption = f"The rightmost eigenvalues of a {ring}, and the greatest real part in each mode."
    report.figure("eigenvalues", caption, _spectrum, result)
    _add_response(report, result)

    report.section("Other densities")
    if scenario.spec.has_forces:
        report.note(
            "This controller has no speed-density curve of its own. Its high flows hold only for "
            "small disturbances, and with no more delay, lag or noise than this analysis includes."
        )
    report.files["densities.csv"] = result.by_density
    caption = "Uniform flows, and the growth rate of the worst wave on an endless string."
    report.figure("densities", caption, _densities, result)

    report.section("The linearised controller")
    slopes = [(label, result.slopes[key], unit) for key, (label, unit) in _SLOPES.items()]
    table = pd.DataFrame(slopes, columns=["Measurement", "Slope", "Unit"])
    report.table(table, "slopes", "The slopes of the commanded acceleration.", digits=4)
    density = f"{1e3 * result.density:.10g} veh/km"
    command = ["avsim", "stability", SCENARIO, "--density", density, "--out", "again"]
    report.repeat(command, scenario=scenario)
    return report


def _findings(result: Stability, rows: dict[str, str]) -> Iterator[str]:
    acting = rows["imperfections"]
    setting = f"In uniform flow of {rows['uniform flow'].rpartition(',')[0]}, with {acting},"
    if not result.is_stable:
        yield f"{setting} small disturbances grow."
    elif result.is_string_stable:
        yield f"{setting} no small disturbance grows, however many vehicles there are."
    else:
        yield f"{setting} small disturbances grow along a long string, but not on this ring."
    yield f"A ring of {result.count} vehicles is {rows[f'ring of {result.count}']}."
    yield f"A long string is {rows['long string'].removeprefix('string ')}."
    ring, string = (margin_text(each) for each in (result.delay_margin, result.string_delay_margin))
    if not result.delay_margin:
        yield "The ring is unstable even without a delay."
    elif not result.string_delay_margin:
        yield f"The ring bears a delay of {ring}. A long string is unstable even without one."
    else:
        yield f"The ring bears a delay of {ring}, and a long string one of {string}."
    yield _unstable_densities(result.by_density)


def _spectrum(result: Stability) -> Figure:
    figure, (plane, modes) = new_figure(1, 2)
    shown = result.eigenvalues.groupby("mode").head(3 if result.lag else 2)
    growth, size = result.growth_by_mode, 3.5 if result.count < 300 else 1.5
    for is_growing, colour, label in ((False, BLUE, "Does not grow"), (True, VERMILION, "Grows")):
        points = shown[(shown["real"] > 1e-12) == is_growing]
        style = {"color": colour, "markersize": size, "markeredgewidth": 0}
        plane.plot(points["real"], points["imaginary"], "o", **style)
        chosen = np.flatnonzero((growth > 0) == is_growing)
        modes.plot(chosen, growth[chosen], "o", label=label, **style)
    plane.axvline(0, **_EDGE)
    plane.set(xlabel="Real part (1/s)", ylabel="Imaginary part (rad/s)")
    if shown["imaginary"].abs().max() < 1e-6 * shown["real"].abs().max():
        plane.set_ylim(-1, 1)
    if shown["real"].min() < -100 * max(shown["real"].max(), 0.3):
        plane.set_xscale("symlog", linthresh=1)
        plane.set_xlim(right=max(0.5, 2 * shown["real"].max()))
    modes.axhline(0, **_EDGE)
    modes.set(xlabel="Mode (waves around the ring)", ylabel="Growth rate (1/s)")
    modes.locator_params(axis="x", integer=True)
    if not result.is_stable:
        modes.legend(handlelength=1)
    return figure


def _add_response(report: Report, result: Stability) -> None:
    report.section(
        "The response along the string",
        "The leader's speed swings as a small sinusoid. The gain is a vehicle's swing over that of "
        "the vehicle ahead, or over the leader's.",
    )
    if not result.has_steady_response:
        report.note("Disturbances grow of themselves, so the string has no steady response.")
        return
    frequencies = _frequencies(result)
    ratio = result.response(frequencies)
    table = {"frequency": frequencies, "gain": np.abs(ratio), "phase": np.unwrap(np.angle(ratio))}
    report.files["response.csv"] = pd.DataFrame(table)
    road = "around the ring" if result.scenario.road.ring else "on an open road"
    caption = "Left: from one vehicle to the next in an endless string."
    if result.peak_gain:
        caption += f" Right: from the leader to each of {result.count} vehicles {road}."
    report.figure("response", caption, _response, result, frequencies)


def _frequencies(result: Stability) -> Any:
    """From where the gain leaves its value for slow swings, to where it has died away."""
    grid = result.highest_frequency * np.geomspace(1e-7, 1, 141)
    gains = np.abs(result.response(grid))
    changed = grid[np.abs(gains - gains[0]) > 0.02 * gains[0]]
    lowest = min(0.1 * changed.min(initial=np.inf), 0.002, grid[-1] / 100)
    return np.geomspace(max(lowest, 1e-5 * min(grid[-1], 1)), grid[-1], 400)


def _response(result: Stability, frequencies: Any) -> Figure:
    figure, (link, string) = new_figure(1, 2)
    link.semilogx(frequencies, np.abs(result.response(frequencies)), color=BLUE)
    link.axhline(1, **_EDGE)
    link.set(xlabel="Frequency (Hz)", ylabel="Gain over the vehicle ahead", ylim=(0, None))
    link.margins(x=0)
    if not result.peak_gain:
        say_empty(string, "No swing reaches a follower")
        return figure
    middle = float(f"{1 / result.peak_frequency:.2g}") if result.peak_frequency else 20.0
    periods = [period for period in (4 * middle, middle, middle / 4) if period > 2 * result.period]
    marker, positions = "o" if result.count <= 30 else "", np.arange(result.count) + 1
    for period, colour, dashes in zip(periods, PALETTE[1:], ("--", "-", ":"), strict=False):
        gains = np.abs(result.string_response(1 / period))
        gains = np.where((gains > 1e-4) & (gains < 1e12), gains, np.nan)
        label = f"Period {period:g} s"
        string.semilogy(positions, gains, dashes, color=colour, marker=marker, ms=3, label=label)
        link.plot(1 / period, abs(result.response(1 / period)), "o", color=colour)
    string.axhline(1, **_EDGE)
    string.set(xlabel="Vehicle (1 leads)", ylabel="Gain over the leader")
    string.locator_params(axis="x", integer=True)
    if periods:
        string.legend()
    return figure


def _unstable_densities(table: pd.DataFrame) -> str:
    densities, is_unstable = 1e3 * table["density"].to_numpy(), table["growth_rate"].to_numpy() > 0
    if densities.size < 2:
        return "The controller has no uniform flow at other densities."
    if not is_unstable.any():
        return "On a long string, no wave grows at any of the densities tried."
    edges = np.flatnonzero(np.diff(is_unstable, prepend=False, append=False)).reshape(-1, 2)
    bands = (f"{number(densities[low])} to {number(densities[high - 1])}" for low, high in edges)
    step = number(np.diff(densities).min(), 2)
    where = " and from ".join(bands)
    return f"On a long string, waves grow from {where} veh/km, tried in steps of {step}."


def _densities(result: Stability) -> Figure:
    figure, (flow, growth) = new_figure(1, 2, sharex=True)
    table = result.by_density
    density, rate = 1e3 * table["density"], table["growth_rate"]
    for axes, values in ((flow, 3.6 * density * table["speed"]), (growth, rate.clip(lower=0))):
        axes.plot(density, values, color=BLUE, label="No wave grows")
        if (rate > 0).any():
            axes.plot(density, values.where(rate > 0), color=VERMILION, lw=2.2, label="Waves grow")
        axes.axvline(1e3 * result.density, color=GREY, linestyle=":", label="The flow analysed")
        axes.set(xlabel="Density (veh/km)", xlim=(0, None))
    flow.set(ylabel="Flow (veh/h)", ylim=(0, None))
    growth.set(ylabel="Growth rate (1/s)")
    figure.legend(*flow.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
