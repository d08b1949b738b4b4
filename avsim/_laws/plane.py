"""The lane-free controller: avsim's extension of (2.34)-(2.36) to the plane, in SI.

A vehicle has the speed v and the heading θ, so it moves at u = v cos θ along the road and at
w = v sin θ across it. The forces of friction, the edges and each neighbour add up to X and Y, which
give `speed_rate` and `heading_rate`. docs/lane-free.md has the equations. Compiled code calls each
piece with numbers, and Python with arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from avsim._jit import inline
from avsim._laws.speed import beta

Pair = tuple[Any, Any]  # Along the road and across it.


class PlaneGains(NamedTuple):
    """The controller's constants, apart from its laws."""

    max_speed: float  # vmax
    friction: float  # σ
    lateral_friction: float  # μ
    lateral_stretch: float  # p
    max_heading: float  # θmax
    least_cosine: float  # cos θmax
    heading_weight: float  # A
    lateral_weight: float  # B
    edge_range: float  # e
    edge_strength: float  # U0
    rear_weight: float


def plane_gains(controller: Any) -> PlaneGains:
    """The constants of a scenario's `controller` table."""
    cosine = {"least_cosine": math.cos(controller.max_heading)}
    names = [name for name in PlaneGains._fields if name not in cosine]
    return PlaneGains(**cosine, **{name: float(getattr(controller, name)) for name in names})


@inline
def sin_cos(angle: Any) -> tuple[Any, Any]:
    """Sine and cosine within ±π/2, from the half angle's series. Unlike libm's, they vectorise."""
    half = 0.5 * angle
    z = half * half
    s = 1 / 362880 - z * (1 / 39916800 - z * (1 / 6227020800 - z * (1 / 1307674368000)))
    s = half - half * z * (1 / 6 - z * (1 / 120 - z * (1 / 5040 - z * s)))
    c = 1 / 40320 - z * (1 / 3628800 - z * (1 / 479001600 - z * (1 / 87178291200)))
    c = 1.0 - z * (0.5 - z * (1 / 24 - z * (1 / 720 - z * c)))
    return 2.0 * s * c, 1.0 - 2.0 * s * s


@inline
def distance(dx: Any, dy: Any, along: Any, across: Any) -> Any:
    """d of a pair, with the weights of Δx² and Δy² that their sizes give them."""
    return np.sqrt(along * dx * dx + across * dy * dy)


@inline
def friction_forces(gains: PlaneGains, u: Any, w: Any, set_speed: Any) -> Pair:
    """-σ β(u) and -μ w."""
    return -gains.friction * beta(u, set_speed, gains.max_speed), -gains.lateral_friction * w


def edge_potential(gains: PlaneGains, gap: Any) -> Any:
    """U of one edge, in m²/s², at this positive gap from a vehicle's side."""
    depth = (gains.edge_range - gap) * (gap < gains.edge_range)
    return gains.edge_strength * depth**3 / (gap * gains.edge_range**2)


@inline
def edge_push(gains: PlaneGains, gap: Any) -> Any:
    """-dU/dg of one edge."""
    e = gains.edge_range
    depth = (e - gap) * (gap < e) / (gap * e)
    return gains.edge_strength * depth * depth * (e + 2.0 * gap)


@inline
def edge_forces(gains: PlaneGains, y: Any, room: Any, widening: Any) -> Pair:
    """-∇U of both edges, for |y| < `room`. `widening` is the slope of the road's width."""
    left, right = edge_push(gains, room - y), edge_push(gains, room + y)
    return 0.5 * widening * (left + right), right - left


@inline
def attention(gains: PlaneGains, min_gap: float, dx: Any, weight: Any) -> Any:
    """The share that a vehicle heeds of the forces from a neighbour `dx` ahead of it.

    It goes smoothly from 1 abreast to `rear_weight` at one length of the safety ellipse behind:
    a jump would make it chatter. `weight` is that of dx² in their distance.
    """
    t = np.minimum(np.maximum(-dx * np.sqrt(weight) / min_gap, 0.0), 1.0)
    return 1.0 + (gains.rear_weight - 1.0) * t * t * (3.0 - 2.0 * t)


@inline
def pressure_forces(gains: PlaneGains, offset: Any, weights: Any, apart: Any, push: Any) -> Pair:
    """-σ push ∇d, from a neighbour at the `offset` and so at the distance d = `apart`."""
    size = -gains.friction * push / apart
    return size * weights[0] * offset[0], size * weights[1] * offset[1]


@inline
def viscous_forces(opening: Any, damping: Any) -> Pair:
    """The pull towards a neighbour's velocity, which is the vehicle's own plus `opening`."""
    return damping * opening[0], damping * opening[1]


@inline
def pair_forces(
    gains: PlaneGains,
    min_gap: float,
    offset: Any,
    opening: Any,
    weights: Any,
    push: Any,
    damping: Any,
) -> tuple[Pair, Pair]:
    """The pressure and the viscosity that a vehicle feels from a neighbour."""
    share = attention(gains, min_gap, offset[0], weights[0])
    apart = distance(offset[0], offset[1], weights[0], weights[1])
    pressure = pressure_forces(gains, offset, weights, apart, share * push)
    return pressure, viscous_forces(opening, share * damping)


@inline
def speed_rate(gains: PlaneGains, v: Any, sin: Any, cos: Any, set_speed: Any, along: Any) -> Any:
    """dv/dt = X/Q, where X is the sum of the forces `along` the road."""
    return mobilities(gains, v, sin, cos, set_speed)[0] * along


@inline
def heading_rate(
    gains: PlaneGains, v: Any, sin: Any, cos: Any, set_speed: Any, across: Any, applied: Any
) -> Any:
    """dθ/dt = (v/M) (Y - a dv/dt), for the forces Y `across` and the dv/dt that is `applied`."""
    _, turning, coupling = mobilities(gains, v, sin, cos, set_speed)
    return turning * (across - coupling * applied)


@inline
def mobilities(
    gains: PlaneGains, v: Any, sin: Any, cos: Any, set_speed: Any
) -> tuple[Any, Any, Any]:
    """1/Q, v/M and a."""
    top, u, b = gains.max_speed, v * cos, gains.lateral_weight
    slack, margin = top - v, (cos - gains.least_cosine) * (cos - gains.least_cosine)
    scale = 2.0 * slack * slack * v
    along = scale * v / (top * top * (top * (u + set_speed) - 2.0 * set_speed * v))
    heavy = gains.heading_weight * slack + top * top * ((b - 1.0) * u + set_speed) * margin
    return along, v * slack * margin / heavy, top * top * top * b * sin / scale


def motion_energy(gains: PlaneGains, v: Any, heading: Any, set_speed: Any) -> Any:
    """A vehicle's share of H from its speed and heading, in m²/s²."""
    sin, cos = sin_cos(heading)
    top, least = gains.max_speed, gains.least_cosine
    error = (v * cos - set_speed) ** 2 + gains.lateral_weight * (v * sin) ** 2
    turned = 1.0 / (cos - least) - 1.0 / (1.0 - least)
    return top * top * error / (2.0 * v * (top - v)) + gains.heading_weight * turned
