"""The lane-free law as a command that is held for a period.

The law is defined only inside its limits, and grows without bound towards them. A real vehicle can
cross them. So each measurement is first moved to the nearest value inside, and the command is
bounded. Where neither is needed, this is exactly the law of `plane.py`. Nothing here branches, so
that loops over it can be vectorised.
"""

import math

from avsim._jit import inline
from avsim._laws import plane
from avsim._laws.plane import PlaneGains

_INSIDE = 0.01  # The share of each range by which measurements are kept from its end.
CRAWL = 1.0  # m/s. Below this the law would hardly start or steer, so it acts as it does here.
_GRAVITY = 9.81  # m/s². A command is bounded by this,
_GREATEST_CHANGE = 1.0  # or by so many m/s in a period, so that short periods give the law itself.


@inline
def least_distance(min_gap: float, free_gap: float) -> float:
    """A neighbour that is nearer than this d acts as it does there."""
    return min_gap + 0.1 * _INSIDE * (free_gap - min_gap)


@inline
def least_edge_gap(gains: PlaneGains) -> float:
    """An edge that is nearer than this acts as it does there."""
    return _INSIDE * gains.edge_range


@inline
def motion_inside(
    gains: PlaneGains, u: float, w: float, set_speed: float
) -> tuple[float, float, float, bool]:
    """v, sin θ and cos θ within the law's limits, and whether one of them had to be moved."""
    speed = math.sqrt(u * u + w * w)
    top = gains.max_speed - _INSIDE * (gains.max_speed - set_speed)
    v, inverse = min(max(speed, min(CRAWL, 0.5 * set_speed)), top), 1.0 / speed
    sin, cos = (w * inverse if u > 0.0 else 0.0), (u * inverse if u > 0.0 else 1.0)
    most_sin, least_cos = plane.sin_cos((1.0 - _INSIDE) * gains.max_heading)
    is_moved = (v != speed) | (cos < least_cos)
    return v, min(max(sin, -most_sin), most_sin), max(cos, least_cos), is_moved


@inline
def greatest_command(period: float) -> float:
    """The bound on each command, in m/s²."""
    return max(_GRAVITY, _GREATEST_CHANGE / period)


@inline
def viscous_share(mobility: float, damping: float, response: float) -> float:
    """The share of the viscous force that a vehicle obeys where the law is continued.

    `damping` is the sum over its neighbours. With more, it would overshoot their speeds within its
    `response` time, swing from limit to limit, and never get going.
    """
    return min(1.0, 0.5 / (mobility * damping * response))


@inline
def held_command(
    sin: float, cos: float, rate: float, turning: float, bound: float
) -> tuple[float, float]:
    """The accelerations along and across the road, from dv/dt and v dθ/dt within their bound."""
    rate, turning = max(-bound, min(rate, bound)), max(-bound, min(turning, bound))
    return rate * cos - turning * sin, rate * sin + turning * cos
