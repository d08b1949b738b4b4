"""The speed-density curve as a table of cubics, which is several times faster than (4.9) itself.

The pieces are even in √ρ, which resolves the fractional power of ρ at an empty road.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._controllers.follow_the_leader import Arz
from avsim._jit import inline
from avsim._laws.equilibrium import equilibrium_speed

_PIECES = 1024
_NODES = np.array([0.0, 0.25, 0.75, 1.0])


class Curve(NamedTuple):
    """V(ρ)/v_f, called the share of the free speed."""

    pieces: Floats
    scale: float  # √(ρ scale) is the index of a piece.
    critical: float  # The density of the greatest flow.
    standstill: float  # The density from which V is 0 to rounding.


def tabulate(share: Callable[[Floats], Floats], critical: float, standstill: float) -> Curve:
    """The table of a curve whose flow has a single peak."""
    scale = _PIECES**2 / standstill
    values = share((np.arange(_PIECES)[:, None] + _NODES) ** 2 / scale)
    fit = np.linalg.inv(np.vander(_NODES, increasing=True))
    pieces = np.zeros((_PIECES + 1, 4))
    pieces[:-1] = (values - values[:, :1]) @ fit.T
    pieces[:-1, 0] = values[:, 0]
    return Curve(pieces, scale, critical, standstill)


def curve_of(arz: Arz) -> Curve:
    """The table of (4.9)."""
    critical, d = arz.critical_density, arz.exponent
    standstill = critical * (40 * d) ** (1 / d)
    return tabulate(lambda rho: equilibrium_speed(rho, 1.0, critical, d), critical, standstill)


@inline
def shares(curve: Curve, density: float) -> tuple[float, float]:
    """The speed V and the wave speed (ρV)', as shares of the free speed."""
    place = min(math.sqrt(max(density, 0.0) * curve.scale), float(_PIECES))
    row = np.uint64(place)
    t, c = place - row, curve.pieces
    speed = c[row, 0] + t * (c[row, 1] + t * (c[row, 2] + t * c[row, 3]))
    return speed, speed + 0.5 * place * (c[row, 1] + t * (2.0 * c[row, 2] + 3.0 * t * c[row, 3]))


@inline
def share(curve: Curve, density: float) -> float:
    """V(ρ)/v_f."""
    return shares(curve, density)[0]
