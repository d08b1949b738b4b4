"""The vehicles as a mean over seeds, with the spread of single runs about it."""

import math

import numpy as np

from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.compare.differences import differences
from avsim._studies.compare.solution import Solution
from avsim._studies.compare.strip import Strip, mean_row
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile, profile_of


def reseeded(scenario: Scenario, index: int) -> Scenario:
    """The scenario with the seed that is `index` after its own."""
    return load_scenario(scenario, {"seed": (scenario.seed + index) % 2**63} if index else None)


def mean_start(scenario: Scenario, repeats: int) -> Profile:
    """The mean of the starts of so many seeds."""
    if repeats == 1 or profile_of(scenario):
        return start_profile(scenario)
    starts = [start_profile(reseeded(scenario, index)) for index in range(repeats)]
    if any(start.x.size < 2 for start in starts):
        return starts[0]
    ends = [np.nextafter(start.x[[0, -1]], [-np.inf, np.inf]) for start in starts]
    x = np.unique(
        np.concatenate([*(start.x for start in starts), *ends * (not scenario.road.ring)])
    )
    density = np.array([np.interp(x, each.x, each.density, 0.0, 0.0) for each in starts])
    speed = np.array([np.interp(x, each.x, each.speed) for each in starts])
    return Profile(x, density.mean(axis=0), np.average(speed, axis=0, weights=density + 1e-30))


def mean_of(runs: list[Solution]) -> Solution:
    """The mean at the times that all runs reached. Its "spread" is their L1 distance from it.

    That is scaled by √(N/(N-1)), as a standard deviation is, since the mean leans towards each run.
    """
    first = runs[0]
    if len(runs) == 1:
        return first
    mean = _averaged(runs)
    mean.seeds, mean.scheme = runs, first.scheme
    mean.facts = first.facts | {
        key: sum(run.facts[key] for run in runs) for key in ("steps", "seconds")
    }
    mean.service = {
        key: float(np.mean([run.service[key] for run in runs])) for key in first.service
    }
    mean.peak_acceleration = float(np.mean([run.peak_acceleration for run in runs]))
    ended = [(run.reached, index) for index, run in enumerate(runs) if run.status != "complete"]
    if ended:
        index = min(ended)[1]
        seed = (first.plan.scenario.seed + index) % 2**63
        mean.status = runs[index].status
        mean.cause = (
            f"{len(ended)} of {len(runs)} runs end early. With seed {seed}: {runs[index].cause}"
        )
    apart = np.mean([differences(run.finest, mean.finest)["density_l1"] for run in runs], axis=0)
    mean.series["spread"] = apart * math.sqrt(len(runs) / (len(runs) - 1))
    return mean


def _averaged(runs: list[Solution]) -> Solution:
    mean = Solution(runs[0].name, runs[0].plan)
    strips: dict[int, Strip] = {}  # A solution may use one strip in several roles.
    for role in ("raw", "road", "moving"):
        own = [getattr(run, role) for run in runs]
        if id(own[0]) not in strips:
            rows = zip(*(strip.rows for strip in own), strict=False)
            strips[id(own[0])] = own[0].like([*map(mean_row, rows)])
        setattr(mean, role, strips[id(own[0])])
    for name in list(runs[0].series):
        mean.series[name] = np.mean([run.series[name] for run in runs], axis=0)
    midpoints = [run.midpoint for run in runs if run.midpoint]
    mean.midpoint = _averaged(midpoints) if len(midpoints) == len(runs) else None
    return mean
