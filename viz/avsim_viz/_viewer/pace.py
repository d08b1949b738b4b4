"""How fast a run is played when the user does not say."""

import numpy as np

from avsim._results import Frame
from avsim_viz._viewer.source import Source

RATES = tuple(round(digit * 10.0**power, 2) for power in range(-2, 5) for digit in (1, 2, 5))
SHOWING = 30.0  # The seconds in which a run should be over, if the eye can follow it that fast.
LOOKAHEAD_SECONDS = 0.1  # How far a live model works ahead, in the viewer's own time.

_SPACINGS_A_SECOND = 10.0  # Past a third of the spacing in a frame, vehicles seem to run backwards.
_DISTURBANCE = 6.0  # m/s: about what a scripted event takes off a vehicle's speed.
_LANE_FREE_RATE = 2.0  # A swerve takes a few seconds.


def default_rate(source: Source, first: Frame, drift: float) -> float:
    """The rate for a view that moves at `drift` m/s: real time or more, but easy to follow."""
    speeds = np.concatenate([first.speed, first.set_speed])
    scenario = source.scenario
    if scenario is not None:
        speeds = np.append(speeds, scenario.controller.set_speed)
        speeds = np.append(speeds, [drift + _DISTURBANCE] if scenario.events else [])
    relative = np.abs(speeds[np.isfinite(speeds)] - drift).max(initial=1e-3)
    gaps = np.diff(np.sort(first.x)) / source.mass
    spacing = np.quantile(gaps, 0.1) if gaps.size else 30.0
    limit = _SPACINGS_A_SECOND * spacing / relative
    limit = limit if scenario else min(max(limit, 2.0), 10.0)
    limit = _LANE_FREE_RATE if source.road.layout.has_width else limit
    return rate_below(max(1.0, min((source.end - source.start) / SHOWING, limit)))


def rate_below(rate: float) -> float:
    """The greatest of `RATES` that is not above `rate`."""
    return max((step for step in RATES if step <= rate * 1.001), default=RATES[0])


def rate_above(rate: float) -> float:
    """The least of `RATES` that is not below `rate`."""
    return min((step for step in RATES if step >= rate * 0.999), default=RATES[-1])
