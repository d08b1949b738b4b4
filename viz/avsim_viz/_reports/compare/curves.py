"""The figures of numbers over time, over the methods and over resolution."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from avsim._results import MIDPOINT, PARTICLE, Floats, Refinement, Solution, greatest, mass_errors
from avsim_viz._reports.compare.pictures import SPREAD, style_of
from avsim_viz._reports.compare.subject import LOOKS, Subject
from avsim_viz._style import GREY, line_style, new_figure, shared_legend, widen
from avsim_viz._view import PERCENT, Quantity

PEAK_SPANS = 40
_ROUNDING = 1e-16


def norm_quantities(subject: Subject) -> dict[str, Quantity]:
    """How each of the differences is shown."""
    view = subject.road
    return {
        "density_l1": PERCENT.change("Density, L1"),
        "density_sup": view.density.change("Density, sup"),
        "speed_l1": view.speed.change("Speed, L1"),
        "speed_sup": view.speed.change("Speed, sup"),
    }


def forecast(subject: Subject, vehicles: Solution) -> Figure:
    """The L1 difference of each model from the vehicles, beside the forecast to beat."""
    unchanged, quantities = subject.result.unchanged, norm_quantities(subject)
    figure, pair = new_figure(1, 2, height=2.8)
    if vehicles.seeds:
        times, spread = subject.road.time(subject.times), PERCENT(vehicles.series["spread"])
        pair[0].fill_between(
            times, spread, color=SPREAD, linewidth=0, label="Spread of single runs"
        )
    for axes, norm in zip(pair, ("density_l1", "speed_l1"), strict=True):
        shown = ([unchanged] if unchanged and norm == "density_l1" else []) + subject.models
        over_time(axes, subject, shown, norm, quantities[norm])
        axes.set_ylim(0, None)
    shared_legend(figure, columns=5)
    return figure


def differences(subject: Subject, reference: Solution) -> Figure:
    """A row for each norm, and a column for each observer."""
    titles = {"": f"From {subject.noun(reference.name)}"}
    if subject.has_two_observers:
        titles = {"paper_": "By the paper's observer", "": "By the midpoint observer"}
    figure, grid = new_figure(4, len(titles), height=6.4, sharex=True, sharey="row", squeeze=False)
    for row, (norm, quantity) in zip(grid, norm_quantities(subject).items(), strict=True):
        for axes, prefix in zip(row, titles, strict=True):
            over_time(axes, subject, subject.having(prefix + norm), prefix + norm, quantity)
        _logarithmic(row, decades=8)
    for axes, title in zip(grid[0], titles.values(), strict=True):
        axes.set_title(title)
    for axes in grid.flat:
        axes.label_outer()
    shared_legend(figure, columns=6)
    return figure


def mass(subject: Subject) -> Figure:
    """The vehicles in each method's fields, and the grid methods' error in keeping them."""
    grids = subject.having("accounted")
    figure, grid = new_figure(1, 1 + bool(grids), squeeze=False)
    shown = subject.with_observers(list(subject.solved.values()))
    over_time(grid[0, 0], subject, shown, "mass", subject.road.mass)
    widen(grid[0, 0], 0.01 * grid[0, 0].get_ylim()[1])
    if grids:

        def so_far(each: Solution) -> Floats:
            return np.maximum.accumulate(np.maximum(mass_errors(each), _ROUNDING))

        over_time(grid[0, 1], subject, grids, so_far, Quantity("Greatest relative error", ""))
        highest = max(greatest(so_far(each)) for each in grids)
        grid[0, 1].set(yscale="log", ylim=(_ROUNDING / 10, np.fmax(10 * highest, 1e-10)))
    shared_legend(figure, columns=4 if len(shown) > 5 else 5)
    return figure


def energies(subject: Subject) -> Figure:
    """E over the whole run, and W while it is above rounding."""
    view, with_w = subject.road, subject.having("functional")
    figure, grid = new_figure(1, 1 + bool(with_w), squeeze=False)
    name = f"Energy {subject.scenario.road.layout.energy}"
    over_time(grid[0, 0], subject, subject.having("energy"), "energy", view.energy.change(name))
    _logarithmic([grid[0, 0]], decades=10)
    if with_w:
        axes, start = grid[0, 1], with_w[0].series["functional"][0]
        ends = subject.plan.decay_ends if decays(subject) else 0.0
        is_brief = 0 < ends < 120 and not subject.scenario.scales
        time = Quantity("Time", "s") if is_brief else view.time
        if ends:
            times, rate = np.array([0.0, ends]), 2 * subject.scenario.controller.friction
            exact = view.energy(start * np.exp(-rate * times))
            label = "Wₙ(0) exp(−2σt)"
            axes.plot(time(times), exact, color="#c8c8c8", linewidth=4, label=label)
        functional = view.energy.change("Functional Wₙ")
        over_time(axes, subject, with_w, "functional", functional, time=time, until=ends)
        _logarithmic([axes], decades=10)
    shared_legend(figure, columns=5)
    return figure


def decays(subject: Subject) -> bool:
    """Whether W must follow exp(-2σt), and starts far enough above rounding to show it."""
    with_w = subject.having("functional")
    if not (with_w and subject.plan.decay_ends):
        return False
    series, speed = with_w[0].series, subject.scenario.controller.set_speed
    return bool(series["functional"][0] > 1e-14 * series["mass"][0] * speed**2)


def extremes(subject: Subject) -> Figure:
    """The peak acceleration, the greatest density, the least speed and the flow."""
    view, solutions = subject.road, list(subject.solved.values())
    figure, grid = new_figure(2, 2, sharex=True)
    panels = {
        "peak_density": view.density.change("Greatest density"),
        "least_speed": replace(view.speed, name="Least speed"),
        "peak_acceleration": view.acceleration.change("Peak acceleration"),
        "flow": view.flow,
    }
    for axes, (series, quantity) in zip(grid.flat, panels.items(), strict=True):
        if series == "peak_acceleration":
            over_time(axes, subject, solutions, _peak_envelope, quantity)
            _logarithmic([axes], decades=6)
            if axes.get_yscale() == "linear":
                axes.set_ylim(0.0, 1.05 * axes.get_ylim()[1])
        else:
            over_time(axes, subject, solutions, series, quantity)
            widen(axes, 1e-3 * abs(axes.get_ylim()[1]))
    for axes in grid[0]:
        axes.set_xlabel("")
    shared_legend(figure, columns=6)
    return figure


def convergence(subject: Subject, refinement: Refinement) -> Figure:
    """The L1 error against resolution, against computing time, and over time at the finest."""
    table = subject.result.convergence
    assert table is not None
    figure, (by_count, by_cost, by_time) = new_figure(1, 3, height=3.6, sharey=True)
    for name, own in table.groupby("solver", sort=False):
        style = _marked(name)
        errors, order = PERCENT(own["density_l1"]), own["order"].iloc[0]
        label = LOOKS[name].label + (f": order {order:.2f}" if np.isfinite(order) else "")
        by_count.plot(own["count"], errors, **style | {"label": label})
        by_cost.plot(own["seconds"], errors, **style)
        finest = [level for level in refinement.levels if level.method == name][-1]
        times = subject.road.time(refinement.times)
        by_time.plot(times, PERCENT(finest.l1), **style | {"markersize": 2.5})
    by_count.set(xscale="log", xlabel="Cells or particles (–)", ylabel="L1 error of density (%)")
    by_count.set_xticks(sorted(set(table["count"])))
    by_count.xaxis.set_major_formatter(ScalarFormatter())
    by_count.xaxis.set_minor_locator(LogLocator(subs=()))
    by_cost.set(xscale="log", xlabel="Computing time (s)")
    by_cost.xaxis.set_minor_formatter(NullFormatter())
    by_time.set(xlabel=subject.road.time.label, xlim=(0, None))
    titles = ("Against resolution", "Against cost", "At the finest resolution")
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_title(title)
    _logarithmic([by_count, by_cost, by_time], decades=10)
    shared_legend(figure, columns=3)
    return figure


def _marked(name: str) -> dict[str, Any]:
    """A method's colour, dashes and marker."""
    style = line_style(LOOKS[name]) | {"marker": LOOKS[name].marker, "label": None}
    return style | ({"markersize": 6} if name in (PARTICLE, MIDPOINT) else {})


def _peak_envelope(solution: Solution) -> Floats:
    """The greatest in each span. A front that passes vehicles or cells one by one would flicker."""
    times, peaks = solution.plan.times, solution.series["peak_acceleration"]
    end = times[max(solution.reached - 1, 1)]
    spans = np.minimum(times / end * PEAK_SPANS, PEAK_SPANS - 1).astype(int)
    highest = np.full(PEAK_SPANS, np.nan)
    np.fmax.at(highest, spans, peaks)
    return np.where(np.isnan(peaks), np.nan, highest[spans])


def over_time(
    axes: Axes,
    subject: Subject,
    solutions: list[Solution],
    series: str | Callable[[Solution], Floats],
    quantity: Quantity,
    *,
    time: Quantity | None = None,
    until: float = 0.0,
) -> None:
    """Draw a series of each solution, or what a function makes of it."""
    time, until = time or subject.road.time, until or subject.end
    rows = subject.times <= until * (1 + 1e-9)
    for each in solutions:
        values = (each.series[series] if isinstance(series, str) else series(each))[rows]
        if np.isfinite(values).any():
            axes.plot(time(subject.times[rows]), quantity(values), **style_of(subject, each.name))
    axes.set(xlabel=time.label, ylabel=quantity.label, xlim=(0, time(until)))
    if not axes.lines:
        axes.text(0.5, 0.5, "Not defined here", ha="center", c=GREY, transform=axes.transAxes)


def _logarithmic(shared: Any, decades: float) -> None:
    """Give axes one log scale of at most so many `decades`, if their values call for it."""
    lines = [np.asarray(line.get_ydata(), float) for axes in shared for line in axes.lines]
    values = np.concatenate([[], *lines])
    values = values[values > 0]
    if not values.size:
        return
    high = greatest(values)
    # Methods that share their start differ there by rounding alone.
    later = np.concatenate([[high], *(line[1:] for line in lines)])
    low = max(later[later > 0].min(), high * 10.0**-decades)
    if high > 100 * low:
        margin = (high / low) ** 0.04
        shared[0].set(yscale="log", ylim=(low / margin, high * margin))
        shared[0].yaxis.set_minor_formatter(NullFormatter())
