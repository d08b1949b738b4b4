"""How the speed limit and the width vary along the road.

A feature is a row (start, end, value, ramp). It holds in full from start to end, and blends in
over `ramp` metres before and after. `ring` is the length of a ring, or 0 on an open road.
"""

import math

from avsim._arrays import Floats
from avsim._jit import inline


@inline
def smooth_step(t: float) -> float:
    """From 0 at t = 0 to 1 at t = 1, with no slope or curvature at either end."""
    return t * t * t * (10.0 + t * (6.0 * t - 15.0))


@inline
def lowered(features: Floats, x: float, value: float, ring: float) -> tuple[float, float]:
    """The least of `value` and the features' values at x, and its derivative along the road.

    With speed zones this is the set speed in force; with narrowings, the road's width.
    """
    least, slope = value, 0.0
    for row in range(features.shape[0]):
        start, end, ramp = features[row, 0], features[row, 1], features[row, 3]
        offset = x - 0.5 * (start + end)
        if ring > 0.0:
            offset -= ring * math.floor(offset / ring + 0.5)
        outside = abs(offset) - 0.5 * (end - start)
        if outside > 0.0 and outside >= ramp:
            continue
        t = outside / ramp if outside > 0.0 else 0.0
        drop = value - features[row, 2]
        here = features[row, 2] + drop * smooth_step(t)
        if here < least:
            least = here
            rate = 30.0 * drop * (t * (1.0 - t)) ** 2 / ramp if t > 0.0 else 0.0
            slope = rate if offset > 0.0 else -rate
    return least, slope
