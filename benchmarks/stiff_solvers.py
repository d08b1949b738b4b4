"""avsim's integrators beside CVODE and LSODA on the same particles, over a ladder of tolerances.

Errors are the greatest over all particles and recorded times, against a peer's much tighter run.
avsim races at its fastest tolerance at which none of its errors is larger than its rival's.
Times leave out compiling and building the start, for all alike.
"""

from functools import partial

import numpy as np

import avsim
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution
from avsim._studies.start_fields import start_profile
from peers import Problem
from timing import conclude, show, solve, timed

UNITS = {"position": "m", "speed": "m/s", "density": "ρ̄"}


def ladder(first, last, per_decade=1):
    return np.logspace(-first, -last, (last - first) * per_decade + 1)


def peer_rows(scenario, errors, name, tolerances, unknowns):
    for by_gaps in unknowns:
        method = getattr(Problem(scenario, by_gaps), name.lower())
        for tolerance in tolerances:
            motion, seconds = timed(lambda given: method(given), lambda t=tolerance: t, 0.3)  # noqa: B023
            yield row(name, tolerance, seconds, errors(motion), "gaps" if by_gaps else "positions")


def own_rows(scenario, errors, name, method, tolerances):
    for tolerance in tolerances:
        motion, seconds = solve(scenario, method=method, tolerance=tolerance)
        yield row(name, tolerance, seconds, errors(motion))


def row(solver, tolerance, seconds, errors, unknowns=""):
    run = {"solver": solver, "unknowns": unknowns, "tolerance": tolerance, "seconds": seconds}
    return run | errors


def motion_errors(motion, exact):
    position, speed = np.abs(motion - exact).max(axis=(1, 2))
    return {"position": position, "speed": speed}


def belt():
    """The errors of position and speed, in each second."""
    scenario = avsim.load_scenario("belt-4500")
    errors = partial(motion_errors, exact=Problem(scenario, by_gaps=True).cvode(1e-10))
    rows = [
        *own_rows(scenario, errors, "avsim", "auto", ladder(4, 8, 2)),
        *peer_rows(scenario, errors, "CVODE", ladder(5, 7), [False, True]),
        *peer_rows(scenario, errors, "LSODA", [1e-5], [False]),
    ]
    return show("belt", rows)


def academic():
    """The errors of position, speed and ρ/ρ̄, at t = 1, 2, ..., 33."""
    scenario = avsim.load_scenario("academic", {"record_every": 1})
    free_gap = avsim.TrafficModel(scenario)._laws.viscous.free_gap
    exact = Problem(scenario, by_gaps=True).lsoda(1e-13)

    def density_error(x):
        return {"density": np.abs(free_gap / np.diff(x) - free_gap / np.diff(exact[0])).max()}

    def errors(motion):
        return motion_errors(motion, exact) | density_error(motion[0])

    def nm2(tolerance):
        resolution = Resolution(tolerance=tolerance)
        solver = make_solver("nm2", scenario, start_profile(scenario), resolution)
        return np.array([shot.edges[::-1] for shot in solver.snapshots(scenario.record_times())])

    rows = [
        *own_rows(scenario, errors, "avsim", "auto", ladder(4, 11, 3)),
        *peer_rows(scenario, errors, "CVODE", ladder(6, 11, 3), [False, True]),
        *peer_rows(scenario, errors, "LSODA", ladder(6, 11, 3), [False, True]),
        *own_rows(scenario, errors, "Euler-Heun", "euler-heun", ladder(3, 8)),
    ]
    nm2(1e-3)  # Compiles.
    for tolerance in ladder(3, 8):
        x, seconds = timed(nm2, lambda t=tolerance: t)
        rows.append(row("NM2", tolerance, seconds, density_error(x)))
    return show("academic", rows)


def fastest(rows):
    return rows.loc[rows.seconds.idxmin()]


def race(name, table, rival, target):
    """The verdict on avsim's fastest run that is in every quantity as accurate as `rival`."""
    quantities = [quantity for quantity in UNITS if quantity in table]

    def describe(run):
        errors = (f"{run[quantity]:.2g} {UNITS[quantity]}" for quantity in quantities)
        return f"{run.seconds:.3g} s with errors of {', '.join(errors)}"

    is_accurate = (table[quantities] <= rival[quantities]).all(axis=1)
    runs = table[(table.solver == "avsim") & is_accurate]
    if runs.empty:
        return f"{name}: no run is as accurate as its {describe(rival)}", False
    ours = fastest(runs)
    ratio = rival.seconds / ours.seconds
    verdict = f"{name}: {ratio:.1f} times as fast (target {target})"
    figures = f"at {ours.tolerance:.0e}, {describe(ours)}, against {describe(rival)}"
    return f"{verdict}; {figures}", ratio >= target


def main():
    large, small, races = belt(), academic(), []
    for tolerance, target in ((1e-5, 15), (1e-6, 8), (1e-7, 2)):
        rivals = large[(large.solver == "CVODE") & np.isclose(large.tolerance, tolerance, atol=0)]
        # It gets the shorter time and the smaller errors of its two sets of unknowns.
        rival = rivals[["seconds", "position", "speed"]].min()
        races.append(race(f"belt, CVODE at {tolerance:g}", large, rival, target))
    rival = fastest(small.query("solver in ('CVODE', 'LSODA') and density <= 1e-6"))
    races.append(race(f"academic, {rival.solver} at {rival.tolerance:.0e}", small, rival, 2))
    conclude(dict(races))


if __name__ == "__main__":
    main()
