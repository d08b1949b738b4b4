"""Short ways to set up and run a macroscopic solver."""

import numpy as np

from avsim import load_scenario
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile


def solver(method, name, settings=None, start=None, **resolution):
    """`start` is rows of x, ρ and v, in place of the scenario's own start."""
    scenario = load_scenario(name, settings)
    profile = start_profile(scenario) if start is None else Profile(*np.array(start, dtype=float))
    return make_solver(method, scenario, profile, Resolution(**resolution))


def solve(method, name, time, settings=None, start=None, **resolution):
    settings = {"duration": f"{time} s"} | (settings or {})
    return next(solver(method, name, settings, start, **resolution).snapshots([time]))


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]
