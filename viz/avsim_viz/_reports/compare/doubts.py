"""Numbers of a comparison that say more about how they are measured than about the traffic."""

import math
from collections.abc import Iterator

import numpy as np

from avsim._results import THRESHOLDS, Solution, greatest
from avsim_viz._reports.compare.subject import Subject
from avsim_viz._view import PERCENT

_FLOW_SPREAD = 0.05  # Over the thresholds, as a share of the mean flow.
_DOMINANT = 0.5


def flow_range(subject: Subject, solution: Solution) -> str:
    """The range of a grid method's mean flow over the thresholds, or nothing if it is narrow."""
    flows = np.array([solution.mean_flow(series) for series in THRESHOLDS])
    if not np.ptp(flows) > _FLOW_SPREAD * solution.mean_flow():  # Particles give NaN.
        return ""
    return f"{subject.road.flow.text(flows.min())} to {subject.road.flow.text(flows.max())}"


def observer_error(subject: Subject, solution: Solution) -> float:
    """The L1 difference that observing alone causes, if it is half of the largest or more; else 0.

    At the start both methods have the same traffic, and at any time the same number of vehicles.
    """
    midpoint = subject.particles and subject.particles.midpoint
    if (
        not (midpoint and subject.has_two_observers)
        or solution.midpoint
        or solution in subject.human
    ):
        return 0.0
    apart, seen = solution.series["density_l1"], midpoint.series
    surplus = greatest(seen["mass"] - seen["vehicles"]) / (greatest(seen["mass"]) or math.nan)
    error = greatest(np.array([apart[0], surplus]))
    return min(error, greatest(apart)) if error >= _DOMINANT * greatest(apart) > 1e-6 else 0.0


def doubts(subject: Subject) -> Iterator[str]:
    """A warning for each such number, for the terminal and the report alike."""
    density = subject.road.density
    low, high = (density.text(THRESHOLDS[name], 1) for name in ("flow_wide", "flow_narrow"))
    for each in subject.solved.values():
        if span := flow_range(subject, each):
            yield (
                f"The mean flow of {subject.noun(each.name)} is not firm: it goes from {span} as "
                f"the density that counts as traffic goes from {low} to {high}, because a thin "
                "tail counts as occupied road. Compare mean speeds instead."
            )
        if error := observer_error(subject, each):
            yield (
                f"The L1 difference of {subject.noun(each.name)} is mostly the observer's: turning "
                f"single vehicles into a density alone gives {PERCENT.text(error, 2)}, of "
                f"{PERCENT.text(greatest(each.series['density_l1']), 2)}."
            )
