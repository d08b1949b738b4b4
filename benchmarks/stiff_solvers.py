"""avsim's integrators beside CVODE and LSODA on the same particles, over a ladder of tolerances.

Errors are the greatest over all particles and recorded times, against a peer's much tighter run.
Times leave out compiling and building the start, for all alike.
"""

import numpy as np

import avsim
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution
from avsim._studies.start_fields import start_profile
from peers import Problem
from timing import conclude, show, solve, timed


def ladder(first, last, per_decade=1):
    return np.logspace(-first, -last, (last - first) * per_decade + 1)


def peer_rows(scenario, error, name, tolerances, unknowns):
    for by_gaps in unknowns:
        method = getattr(Problem(scenario, by_gaps), name.lower())
        for tolerance in tolerances:
            x, seconds = timed(lambda given: method(given), lambda t=tolerance: t, 0.3)  # noqa: B023
            yield row(name, tolerance, seconds, error(x), "gaps" if by_gaps else "positions")


def own_rows(scenario, error, name, method, tolerances):
    for tolerance in tolerances:
        x, seconds = solve(scenario, method=method, tolerance=tolerance)
        yield row(name, tolerance, seconds, error(x))


def row(solver, tolerance, seconds, error, unknowns=""):
    names = ("solver", "unknowns", "tolerance", "seconds", "error")
    return dict(zip(names, (solver, unknowns, tolerance, seconds, error), strict=True))


def belt():
    """The error of position, in metres."""
    scenario = avsim.load_scenario("belt-4500", {"record_every": 36})
    exact = Problem(scenario, by_gaps=True).cvode(1e-10)

    def error(x):
        return np.abs(x - exact).max()

    tolerances = [1e-3, 3e-4, 1e-4, 7e-5, 5e-5, 3e-5, 1e-5, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8]
    rows = [
        *own_rows(scenario, error, "avsim", "auto", tolerances),
        *peer_rows(scenario, error, "CVODE", ladder(5, 7), [False, True]),
        *peer_rows(scenario, error, "LSODA", [1e-5], [False]),
    ]
    return show("belt", rows)


def academic():
    """The error of ρ/ρ̄, at t = 1, 2, ..., 33."""
    scenario = avsim.load_scenario("academic", {"record_every": 1})
    free_gap = avsim.TrafficModel(scenario)._laws.viscous.free_gap
    exact = free_gap / np.diff(Problem(scenario, by_gaps=True).lsoda(1e-13))

    def error(x):
        return np.abs(free_gap / np.diff(x) - exact).max()

    def nm2(tolerance):
        resolution = Resolution(tolerance=tolerance)
        solver = make_solver("nm2", scenario, start_profile(scenario), resolution)
        return np.array([shot.edges[::-1] for shot in solver.snapshots(scenario.record_times())])

    rows = [
        *own_rows(scenario, error, "avsim", "auto", ladder(4, 10, 3)),
        *peer_rows(scenario, error, "CVODE", ladder(6, 11, 3), [False, True]),
        *peer_rows(scenario, error, "LSODA", ladder(6, 11, 3), [False, True]),
        *own_rows(scenario, error, "Euler-Heun", "euler-heun", ladder(3, 8)),
    ]
    nm2(1e-3)  # Compiles.
    for tolerance in ladder(3, 8):
        x, seconds = timed(nm2, lambda t=tolerance: t)
        rows.append(row("NM2", tolerance, seconds, error(x)))
    return show("academic", rows)


def fastest(table, query):
    return table.loc[table.query(query).seconds.idxmin()]


def main():
    large, small = belt(), academic()
    races = []
    for tolerance, target in ((1e-5, 20), (1e-7, 2)):
        rivals = large[(large.solver == "CVODE") & np.isclose(large.tolerance, tolerance, atol=0)]
        # It gets the shorter time and the smaller error of its two sets of unknowns.
        rival = rivals[["seconds", "error"]].min()
        ours = fastest(large, f"solver == 'avsim' and error <= {rival.error}")
        races.append((f"belt, CVODE at {tolerance:g}", rival, ours, target))
    rival = fastest(small, "solver in ('CVODE', 'LSODA') and error <= 1e-6")
    ours = fastest(small, "solver == 'avsim' and error <= 1e-6")
    races.append((f"academic, {rival.solver} at {rival.tolerance:.0e}", rival, ours, 2))
    conclude(
        {
            f"{name}: {rival.seconds / ours.seconds:.1f} times as fast (target {target}); "
            f"{ours.seconds:.3g} s with an error of {ours.error:.2g} at {ours.tolerance:.0e}, "
            f"against {rival.seconds:.3g} s and {rival.error:.2g}": rival.seconds
            >= target * ours.seconds
            for name, rival, ours, target in races
        }
    )


if __name__ == "__main__":
    main()
