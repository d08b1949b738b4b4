"""Small waves on uniform flow: how fast they grow, and how they pass along a string.

About uniform flow a command is linear in the positions and speeds of three vehicles. In a wave of
phase θ, the vehicle ahead moves like the own one times exp(-iθ).
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy.linalg import solve_banded

from avsim._arrays import Floats
from avsim._micro.single_file.plant import TRUSTED, Plant
from avsim._micro.single_file.uniform import Slopes

# The waves of an endless string: from 6000 vehicles long, to every other vehicle.
ALL_PHASES = np.pi * np.linspace(0, 1, 57)[1:] ** 2
LONGEST_DELAY = 100.0


def eigenvalues(slopes: Slopes, plant: Plant, phases: Floats) -> Any:
    """A row of eigenvalues for each phase, rightmost first, filled up with NaN.

    With a delay there are infinitely many. Those left out lie further left.
    """
    ahead, behind = np.expm1(-1j * phases)[:, None], np.expm1(1j * phases)[:, None]
    by_position = slopes.distance_ahead * ahead - slopes.distance_behind * behind
    by_speed = slopes.speed + slopes.relative_speed_ahead * ahead
    by_speed += slopes.relative_speed_behind * behind
    above, below = plant.waiting()
    own = (plant.denominator * below).coef
    position, speed = (
        np.pad(part.coef, (0, own.size - part.coef.size))
        for part in (plant.position * above, plant.speed * above)
    )
    rates = plant.rate(_roots(own - by_position * position - by_speed * speed))
    size = np.abs(rates)
    slowest_growing = np.where(rates.real > 0, size, np.inf).min(axis=1, keepdims=True)
    is_kept = (size <= TRUSTED / (plant.wait or 1e-300)) | (size == slowest_growing)
    rates = np.where(is_kept & np.isfinite(size), rates, np.nan)
    return np.take_along_axis(rates, np.argsort(-rates.real, axis=1), axis=1)


def _roots(coefficients: Any) -> Any:
    """The roots of each row's polynomial. Newton's method gives the small ones all their digits."""
    count, degree = len(coefficients), coefficients.shape[1] - 1
    companion = np.tile(np.eye(degree, k=-1, dtype=complex), (count, 1, 1))
    companion[:, 0] = -coefficients[:, -2::-1] / coefficients[:, -1:]
    roots, columns = np.linalg.eigvals(companion), coefficients.T[:, :, None]
    with np.errstate(all="ignore"):
        for _ in range(2):
            excess = polyval(roots, columns, tensor=False)
            moved = roots - excess / polyval(roots, polyder(columns), tensor=False)
            is_better = np.abs(polyval(moved, columns, tensor=False)) < np.abs(excess)
            roots = np.where(is_better, moved, roots)
    return roots


def growth(rates: Any) -> Floats:
    """The greatest real part in each row of `eigenvalues`. One lost in rounding is 0."""
    first = rates[:, 0]
    is_noise = np.abs(first.real) <= 1e-9 * np.abs(first) + 1e-14
    return np.where(is_noise, 0.0, np.nan_to_num(first.real, nan=-np.inf))


def grows(slopes: Slopes, plant: Plant, phases: Floats) -> bool:
    """Whether any of these waves grows."""
    return bool(np.any(growth(eigenvalues(slopes, plant, phases)) > 0))


def delay_margin(slopes: Slopes, period: float, lag: float, phases: Floats) -> float:
    """The least delay at which one of these waves grows, or infinity if that is past 100 s."""

    def is_too_long(delay: float) -> bool:
        return grows(slopes, Plant(period, delay, lag), phases)

    if is_too_long(0.0):
        return 0.0
    low, high = 0.0, min(0.1 / fastest_rate(slopes), LONGEST_DELAY)
    while not is_too_long(high):
        if high >= LONGEST_DELAY:
            return math.inf
        low, high = high, min(2 * high, LONGEST_DELAY)
    for _ in range(18):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if is_too_long(middle) else (middle, high)
    return 0.5 * (low + high)


def fastest_rate(slopes: Slopes) -> float:
    """About the fastest rate, in 1/s, at which a perfect vehicle reacts."""
    speed, *rest = np.abs(slopes)
    return max(speed + 2 * (rest[1] + rest[3]), math.sqrt(2 * (rest[0] + rest[2])), 1e-6)


def _couplings(slopes: Slopes, position: Any, speed: Any) -> tuple[Any, Any]:
    """The commands that this motion draws from the vehicle behind it, and from the one ahead."""
    return (
        slopes.distance_ahead * position + slopes.relative_speed_ahead * speed,
        slopes.relative_speed_behind * speed - slopes.distance_behind * position,
    )


def link(slopes: Slopes, plant: Plant, omega: Any) -> Any:
    """A vehicle's swing over that of the one ahead, in a string without an end."""
    position, speed = plant.response(omega)
    ahead, behind = _couplings(slopes, position, speed)
    own = 1 - slopes.speed * speed + ahead + behind
    # The smaller root of behind G² - own G + ahead = 0. The other comes back from the string's end.
    root = np.sqrt(own * own - 4 * ahead * behind)
    return 2 * ahead / (own + np.where((own.conj() * root).real >= 0, root, -root))


def along_string(slopes: Slopes, plant: Plant, omega: float, count: int, is_ring: bool) -> Any:
    """The speed of each of `count` vehicles, when that of the first is exp(iωt)."""
    position, speed = plant.response(omega)
    ahead, behind = _couplings(slopes, position, speed)
    own = 1 - slopes.speed * speed + ahead + behind
    bands = np.repeat(np.array([[-behind], [own], [-ahead]]), count - 1, axis=1)
    side = np.zeros(count - 1, dtype=complex)
    side[0], pull = _couplings(slopes, 1 / (1j * omega), 1.0)
    if is_ring:
        side[-1] += pull
    else:
        bands[1, -1] -= behind
    return np.append(1.0, speed * solve_banded((1, 1), bands, side, check_finite=False))
