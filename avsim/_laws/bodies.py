"""Vehicles as rectangles, and the safety ellipses that keep them apart.

Two vehicles are at the distance d = sqrt(Δx²/a + p Δy²/b), and must keep d > `min_gap`. a and b
are 1 unless a vehicle is too large for that ellipse; they are the means of the two `swellings`.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import inline, kernel, routine
from avsim._laws.plane import PlaneGains, distance, plane_gains, sin_cos
from avsim._laws.road import lowered
from avsim._numerics.close_pairs import close_pairs


def cover(length: Any, width: Any, stretch: float, heading: float = 0.0) -> Any:
    """The least `min_gap` that keeps two such bodies apart at all headings up to `heading`."""
    corner = np.minimum(np.arctan2(width, length) + heading, math.pi / 2)
    return np.hypot(length, width) * np.sqrt(1 + (stretch - 1) * np.sin(corner) ** 2)


def may_touch(gains: PlaneGains, min_gap: float, length: Floats, width: Floats) -> bool:
    """Whether one of these bodies is covered by the plain ellipse only while it is straight."""
    is_plain = length**2 + gains.lateral_stretch * width**2 <= min_gap**2
    turned = cover(length, width, gains.lateral_stretch, gains.max_heading)
    return bool((is_plain & (turned > min_gap)).any())


@inline
def swelling(gains: PlaneGains, min_gap: float, length: Any, width: Any) -> tuple[Any, Any]:
    """A vehicle's a and b.

    A body that the plain ellipse does not cover gets the least one around all that it sweeps as
    it turns. Means of a and b, which are squares of scales, then cover any pair of bodies.
    """
    p, (sin, cos) = gains.lateral_stretch, sin_cos(gains.max_heading)
    scale = 2.0 * (length**2 + p * width**2 > min_gap**2) / min_gap**2
    # The diagonal, less what it still lacks of lying along or across the road at max_heading.
    along = length**2 + width**2 - np.maximum(width * cos - length * sin, 0.0) ** 2
    across = length**2 + width**2 - np.maximum(length * cos - width * sin, 0.0) ** 2
    return np.maximum(1.0, scale * along), np.maximum(1.0, scale * p * across)


def swellings(gains: PlaneGains, min_gap: float, length: Floats, width: Floats) -> Floats:
    """Each vehicle's `swelling`, as two rows."""
    return np.array(swelling(gains, min_gap, length, width))


@inline
def pair_weights(gains: PlaneGains, first: Any, second: Any) -> tuple[Any, Any]:
    """1/a and p/b of pairs, from the `swellings` of their first and second vehicles."""
    return 2 / (first[0] + second[0]), 2 * gains.lateral_stretch / (first[1] + second[1])


class Ellipses:
    """The distances d among vehicles of given sizes."""

    def __init__(
        self, control: Any, ring: float, mass: float, length: Floats, width: Floats
    ) -> None:
        self.gains, self.ring = plane_gains(control), ring
        self.min_gap, self.free_gap = mass / control.max_density, mass / control.interaction_density
        self.swellings = swellings(self.gains, self.min_gap, length, width)
        self.longest = math.sqrt(self.swellings[0].max(initial=1))  # Relative to the plain one.

    def pairs(self, x: Floats, y: Floats, within: float) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Batches of (rear, front, d) for the pairs with d below `within`."""
        is_plain = (self.swellings == 1).all()
        for rear, front, dx in close_pairs(x, within * self.longest, self.ring):
            sizes = (self.swellings[:, 0 if is_plain else rows] for rows in (rear, front))
            apart = distance(dx, y[front] - y[rear], *pair_weights(self.gains, *sizes))
            if (close := apart < within).any():
                yield rear[close], front[close], apart[close]


def touching(bodies: Any, ring: float) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (rear, front) for the vehicles of a fleet or a frame that `overlap`."""
    shapes = np.array([bodies.length, bodies.width, bodies.heading])
    for rear, front, dx in close_pairs(bodies.x, np.hypot(*shapes[:2]).max(initial=0), ring):
        hits = overlap(dx, bodies.y[front] - bodies.y[rear], shapes[:, rear], shapes[:, front])
        if hits.any():
            yield rear[hits], front[hits]


@routine
def overlap(dx: Any, dy: Any, first: Any, second: Any) -> Any:
    """Whether two bodies (length, width, heading) with centres (dx, dy) apart share a point."""
    return _reaches(dx, dy, first, second) & _reaches(dx, dy, second, first)


@routine
def _reaches(dx: Any, dy: Any, own: Any, other: Any) -> Any:
    """Whether the other body lies wholly beyond none of the sides of this one."""
    sin, cos = sin_cos(own[2])
    other_sin, other_cos = sin_cos(other[2])
    skew, parallel = abs(sin * other_cos - cos * other_sin), abs(cos * other_cos + sin * other_sin)
    along = own[0] + other[0] * parallel + other[1] * skew
    across = own[1] + other[0] * skew + other[1] * parallel
    return (2.0 * abs(dx * cos + dy * sin) <= along) & (2.0 * abs(dy * cos - dx * sin) <= across)


def edges(road: Any, x: Floats) -> tuple[Floats, Floats]:
    """The y of the main road's left and right edges."""
    half = np.full(x.size, 0.5 * road.width)
    if not road.narrowings:
        return half, -half
    left, right = road.narrowing_rows(), road.narrowing_rows()
    insets = np.array([part.insets(road.width) for part in road.narrowings])
    left[:, 2], right[:, 2] = 0.5 * road.width - insets.T
    return road_at(left, x, half, road.ring)[0], -road_at(right, x, half, road.ring)[0]


def lateral_room(road: Any, x: Floats, width: Any) -> Floats:
    """How far from the middle of the road a vehicle of this `width` is when it touches an edge."""
    left, right = edges(road, x)
    return 0.5 * (left - right - width)


@kernel
def road_at(features: Floats, x: Floats, values: Floats, ring: float) -> Floats:
    """`lowered` at an array of places: a row of values and a row of slopes."""
    result = np.empty((2, x.size))
    for i in range(x.size):
        result[0, i], result[1, i] = lowered(features, x[i], values[i], ring)
    return result
