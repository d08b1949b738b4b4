"""Speed-density curves, and their tables of cubics, which kernels read several times faster.

The pieces are even in √ρ, which resolves the fractional power of ρ in (4.9) at an empty road.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import inline, kernel, routine
from avsim._laws.equilibrium import equilibrium_speed

_PIECES = 1024
_NODES = np.array([0.0, 0.25, 0.75, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))


class Curve(NamedTuple):
    """V(ρ), which never rises, and whose flow ρV has a single peak."""

    speed: Callable[[Floats], Floats]
    critical: float  # The density of the greatest flow.
    inflection: float  # The density at which the flow turns from concave to convex.
    standstill: float  # The density from which V is 0 to rounding.

    @classmethod
    def of_drivers(cls, arz: Any, free_speed: float) -> "Curve":
        """(4.9) with the values of an `[arz]` table, and this speed on an empty road."""
        critical, d = arz.critical_density, arz.exponent
        return cls(
            lambda density: equilibrium_speed(density, free_speed, critical, d),
            critical,
            critical * (d + 1) ** (1 / d),
            critical * (40 * d) ** (1 / d),
        )

    @classmethod
    def of(cls, speed: Callable[[Floats], Floats], standstill: float) -> "Curve":
        """A curve whose flow is taken to be concave until it ends."""
        density = np.linspace(0.0, standstill, 4 * _PIECES)
        critical = density[np.argmax(density * speed(density))]
        return cls(speed, critical, standstill * (1 - 1e-9), standstill)

    @property
    def capacity(self) -> float:
        """The greatest flow."""
        return float(self.critical * self.speed(np.array([self.critical]))[0])

    def waves(self) -> tuple[float, float]:
        """The greatest speeds of waves that run backwards and forwards."""
        density = np.linspace(0.0, self.standstill, 4 * _PIECES)
        speed = self.speed(density)
        return float(-(np.diff(density * speed) / density[1]).min()), float(speed[0])

    def widened(self, factor: float) -> "Curve":
        """The curve of a road that is `factor` times as wide."""
        densities = (factor * value for value in (self.critical, self.inflection, self.standstill))
        return Curve(lambda density: self.speed(density / factor), *densities)


class Tables(NamedTuple):
    """Several curves, as kernels take them. The first index of each array picks the curve."""

    pieces: Floats
    scale: Floats  # √(ρ scale) is the index of a piece.
    critical: Floats
    inflection: Floats


def tabulate(curves: Sequence[Curve]) -> Tables:
    """The tables of these curves."""
    scale = np.array([_PIECES**2 / curve.standstill for curve in curves])
    pieces = np.zeros((len(curves), _PIECES + 1, 4))
    for own, curve, size in zip(pieces, curves, scale, strict=True):
        values = curve.speed((np.arange(_PIECES)[:, None] + _NODES) ** 2 / size)
        own[:-1] = (values - values[:, :1]) @ _FIT.T
        own[:-1, 0] = values[:, 0]
    critical = np.array([curve.critical for curve in curves])
    return Tables(pieces, scale, critical, np.array([curve.inflection for curve in curves]))


@inline
def speed_and_wave(tables: Tables, curve: int, density: float) -> tuple[float, float]:
    """V and the wave speed (ρV)'."""
    k, c = np.uint64(curve), tables.pieces
    place = min(math.sqrt(max(density, 0.0) * tables.scale[k]), float(_PIECES))
    row = np.uint64(place)
    t = place - row
    speed = c[k, row, 0] + t * (c[k, row, 1] + t * (c[k, row, 2] + t * c[k, row, 3]))
    slope = c[k, row, 1] + t * (2.0 * c[k, row, 2] + 3.0 * t * c[k, row, 3])
    return speed, speed + 0.5 * place * slope


@inline
def speed_at(tables: Tables, curve: int, density: float) -> float:
    """V(ρ)."""
    return speed_and_wave(tables, curve, density)[0]


@routine
def density_at(tables: Tables, curve: int, speed: float, guess: float) -> float:
    """The inverse of V, by Newton's method from a close `guess`, kept in a bracket."""
    low, high = 0.0, _PIECES**2 / tables.scale[curve]
    if not 0.0 < speed < speed_at(tables, curve, 0.0):
        return high if speed <= 0.0 else 0.0
    density = min(guess, high)
    for _ in range(60):
        here, wave = speed_and_wave(tables, curve, density)
        low, high = (density, high) if here > speed else (low, density)
        change = (speed - here) * density / (wave - here)
        if here == speed or abs(change) < 1e-5 * density:  # What remains is about its square.
            return density + (change if here != speed else 0.0)
        density = density + change if low < density + change < high else 0.5 * (low + high)
    return density


@kernel
def mean_speeds(tables: Tables, curves: Ints, density: Floats) -> Floats:
    """V in each cell, as the mean over the `curves` at its two ends."""
    speeds = np.empty(density.size)
    for i in range(density.size):
        rear = speed_at(tables, curves[0, i], density[i])
        speeds[i] = 0.5 * (rear + speed_at(tables, curves[1, i], density[i]))
    return speeds
