"""Short ways to set up and run a macroscopic solver."""

from types import SimpleNamespace

import numpy as np

from avsim._macro.curve import Curve
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution
from avsim._scenario.load import load_scenario  # These solvers are given a start of their own.
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile


def greenshields(free, jam, paths=()):
    """Vehicles whose speed falls along a straight line, from their limit to 0."""

    def curve(limit, width):
        return Curve(
            lambda density: limit * np.maximum(1 - density / jam, 0), jam / 2, jam * (1 - 1e-9), jam
        )

    return SimpleNamespace(top_speed=free, curve=curve, paths=lambda: list(paths))


def solver(method, name, settings=None, start=None, vehicles=None, **resolution):
    """`start` is rows of x, ρ and v, in place of the scenario's own start."""
    scenario = load_scenario(name, settings)
    profile = start_profile(scenario) if start is None else Profile(*np.array(start, dtype=float))
    return make_solver(method, scenario, profile, Resolution(**resolution), vehicles=vehicles)


def solve(method, name, time, settings=None, start=None, **resolution):
    settings = {"duration": f"{time} s"} | (settings or {})
    return next(solver(method, name, settings, start, **resolution).snapshots([time]))


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]
