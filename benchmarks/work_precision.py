"""Draws the work-precision diagrams, from the tables that stiff_solvers.py has written.

The last panel is measured here. NM1 has no particles, so it can be compared with the others only
by its distance from the continuum, for which 4000 particles stand.
"""

import sys

import numpy as np
import pandas as pd

import avsim
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution
from avsim._studies.start_fields import start_profile
from avsim_viz import _style
from timing import RESULTS, show, solve, timed

SIZES = (56, 112, 225, 450, 900)
LOOKS = {
    "avsim": (_style.INK, "o"),
    "CVODE": (_style.VERMILION, "v"),
    "LSODA": (_style.GREEN, "D"),
    "Euler-Heun": (_style.PURPLE, "P"),
    "NM1": (_style.BLUE, "s"),
    "NM2": (_style.ORANGE, "^"),
}


def continuum():
    """The mean error of ρ/ρ̄ on 0 < x < 2 at t = 1, with each gap's density at its middle."""
    scenario = avsim.load_scenario("academic", {"duration": 1, "record_every": 1})
    scales, start = scenario.scales, start_profile(scenario)
    places = scales.length * (1 + np.linspace(0, 2, 801))  # The frame has moved on by 1.

    def particles(count, **solver):
        motion, seconds = solve(avsim.load_scenario(scenario, {"vehicles.count": count}), **solver)
        x = motion[0, -1, ::-1]
        return np.interp(places, (x[1:] + x[:-1]) / 2, start.mass / count / np.diff(x)), seconds

    def on_a_grid(name, resolution):
        shot, seconds = timed(
            lambda solver: next(solver.snapshots([scenario.duration])),
            lambda: make_solver(name, scenario, start, resolution),
        )
        return np.interp(places, shot.centres, shot.density), seconds

    methods = {
        "avsim": lambda n: particles(n, tolerance=1e-7),
        "Euler-Heun": lambda n: particles(n, method="euler-heun"),
        "NM2": lambda n: on_a_grid("nm2", Resolution(particles=n)),
        "NM1": lambda n: on_a_grid("nm1", Resolution(cell=np.ptp(start.x) / n)),
    }
    exact, rows = particles(4000, tolerance=1e-10)[0], []
    for name, method in methods.items():
        method(SIZES[0])  # Compiles.
        for size in SIZES:
            density, seconds = method(size)
            error = np.abs(density - exact).mean() / scales.density
            rows.append({"solver": name, "size": size, "seconds": seconds, "error": error})
    return show("continuum", rows)


def frontier(rows, error):
    """The runs that no other beats in both time and error."""
    rows = rows.dropna(subset=error).sort_values("seconds")
    return rows[rows[error] <= rows[error].cummin()]


@_style.styled()
def main():
    if not (RESULTS / "academic.csv").exists():
        sys.exit("Run benchmarks/stiff_solvers.py first.")
    belt, academic = (pd.read_csv(RESULTS / f"{name}.csv") for name in ("belt", "academic"))
    panels = [
        ("Belt, 4500 particles", "Greatest error of position [m]", belt, "position"),
        ("Belt, 4500 particles", "Greatest error of speed [m/s]", belt, "speed"),
        ("Academic, 225 particles", "Greatest error of ρ/ρ̄", academic, "density"),
        ("Academic, 56 to 900 particles or cells", "Mean error of ρ/ρ̄", continuum(), "error"),
    ]
    figure, axes = _style.new_figure(2, 2, height=5.4)
    for panel, (title, label, table, error) in zip(np.ravel(axes), panels, strict=True):
        for name, rows in table.groupby("solver", sort=False):
            colour, marker = LOOKS[name]
            best = frontier(rows, error)
            panel.loglog(best.seconds, best[error], color=colour, marker=marker, label=name)
        panel.set(title=title, xlabel="CPU time [s]", ylabel=label)
    _style.shared_legend(figure, columns=6)
    figure.savefig(RESULTS / "work-precision.png", dpi=170)
    print(f"Wrote {RESULTS / 'work-precision.png'}")


if __name__ == "__main__":
    main()
