"""The figures of what was measured on the vehicles: pressure and viscosity, or their curve."""

import numpy as np
from matplotlib.figure import Figure

from avsim._results import Curve, cells_of, every
from avsim_viz._reports.compare.subject import Subject
from avsim_viz._style import GREY, PALETTE, new_figure, shared_legend

_MOST_TIMES, _MOST_CELLS = 60, 60


def stress(subject: Subject) -> Figure:
    """Π(ρ) and η(ρ): the measured points, and the laws through them."""
    figure, pair = new_figure(1, 2, height=2.8, sharex=True)
    density, stresses = subject.road.density, subject.result.measured.stresses
    for index, ((friction, gain), found) in enumerate(stresses.items()):
        colour, at = (
            PALETTE[index % len(PALETTE)],
            np.linspace(found.density[0], found.density[-1], 300),
        )
        gains = f", σ = {friction:g}/s, κ₀ = {gain:g} m²/s" * (len(stresses) > 1)
        for axes, points, law in zip(
            pair, (found.pressure, found.viscosity), found.laws(), strict=True
        ):
            axes.plot(
                density(np.append(0.0, at)),
                np.append(0.0, law(at)),
                color=colour,
                label=f"The law in use{gains}",
            )
            axes.plot(
                density(found.density[1:]),
                points[1:],
                "o",
                color=colour,
                markersize=3,
                label="Measured on rings",
            )
    for axes, name in zip(pair, ("Pressure Π (veh m/s²)", "Viscosity η (veh m/s)"), strict=True):
        axes.set(xlabel=density.label, ylabel=name, xlim=(0, None))
    shared_legend(figure, columns=2)
    return figure


def curves(subject: Subject) -> Figure:
    """Speed and flow against density, over what the vehicles did in the run itself."""
    figure, (left, right) = new_figure(1, 2, height=3.1, sharex=True)
    view, measured, road = subject.road, subject.result.measured, subject.scenario.road

    def draw(density: np.ndarray, speed: np.ndarray, *form: str, **style: object) -> None:
        left.plot(view.density(density), view.speed(speed), *form, **style)
        right.plot(view.density(density), view.flow(density * speed), *form, **style)

    if vehicles := subject.particles:
        strip, rows = vehicles.road, every(1 + vehicles.reached // _MOST_TIMES, vehicles.reached)
        cells = cells_of(strip.rows)
        density, speed = (
            each[:, :: 1 + len(cells) // _MOST_CELLS].ravel() for each in strip.dense(rows, cells)
        )
        draw(
            density,
            speed,
            ".",
            color="#bbbbbb",
            markersize=2,
            label="Cells of the vehicles' run",
            rasterized=True,
        )
    for index, ((limit, width), own) in enumerate(measured.curves.items()):
        places = [f"limit of {view.speed.text(limit)}"] * (limit < measured.top_speed)
        places += [f"width of {width:g} m"] * (width < road.width)
        colour, at = PALETTE[index % len(PALETTE)], np.linspace(0, own.curve.standstill, 400)
        draw(at, own.curve.speed(at), color=colour, label=f"Own curve{', '.join(['', *places])}")
        if own.is_measured:
            draw(own.density, own.speed, "o", color=colour, markersize=3)
    if subject.human:
        drivers = Curve.of_drivers(subject.scenario.arz, subject.scenario.arz.free_speed)
        at = np.linspace(0, drivers.standstill, 200)
        draw(at, drivers.speed(at), color=GREY, linestyle="--", label="Human drivers of [arz]")
    left.set(xlabel=view.density.label, ylabel=view.speed.label, xlim=(0, None))
    right.set(xlabel=view.density.label, ylabel=view.flow.label, ylim=(0, None))
    shared_legend(figure, columns=2 if len(measured.curves) > 1 else 3)
    return figure
