"""Means of density and flow: over cells, over the traffic, and over time as in (4.18)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avsim._arrays import Floats
from avsim._observe.metrics import mean_over_time
from avsim._traffic.profile import Profile


def cell_means(profile: Profile, edges: Floats, ring: float = 0.0) -> tuple[Floats, Floats]:
    """The exact mean density and flow between `edges`, which on a ring may lie on any lap."""
    if profile.x.size < 2:
        return np.zeros(edges.size - 1), np.zeros(edges.size - 1)
    laps = np.floor(edges / ring) if ring else np.zeros(edges.size)
    places = np.append(edges - laps * ring, np.inf)

    def mean(below: Floats) -> Floats:
        return (np.diff(below[:-1]) + np.diff(laps) * below[-1]) / np.diff(edges)

    return np.maximum(mean(profile.mass_below(places)), 0.0), mean(_carried_below(profile, places))


def speed_of(density: Floats, flow: Floats, speeds: Floats) -> Floats:
    """Flow over density, and NaN on an empty road.

    It is a mean of `speeds`, and is kept in their range where a cell is empty but for rounding.
    """
    known = speeds[np.isfinite(speeds)]
    speed = flow / np.where(density > 0, density, np.nan)
    return np.clip(speed, known.min(), known.max()) if known.size else speed


class Stretch(NamedTuple):
    """The length of the traffic and ∫ρv dx over it. Their ratio is the inner integral of (4.18)."""

    length: float
    carried: float

    @property
    def flow(self) -> float:
        """In veh/s, or NaN without traffic."""
        return self.carried / self.length if self.length else math.nan

    @classmethod
    def of_vehicles(cls, x: Floats, speed: Floats, mass: float) -> "Stretch":
        """From the last vehicle to the first. Each gap holds one, at the mean of its two speeds."""
        if x.size < 2:
            return cls(0.0, 0.0)
        rear, front = x.argmin(), -1 - x[::-1].argmax()  # Two, even if all are abreast.
        return cls(x[front] - x[rear], mass * (speed.sum() - (speed[rear] + speed[front]) / 2))

    @classmethod
    def of_profile(cls, profile: Profile) -> "Stretch":
        """Between the profile's ends."""
        if profile.x.size < 2:
            return cls(0.0, 0.0)
        return cls(np.ptp(profile.x), _carried_below(profile, profile.x[-1:])[0])

    @classmethod
    def of_cells(cls, edges: Floats, density: Floats, speed: Floats, cells: slice) -> "Stretch":
        """Over some `cells` of a grid."""
        widths = np.diff(edges)[cells]
        return cls(widths.sum(), float((density * speed)[cells] @ widths))


def occupied(density: Floats, threshold: float, ring: float) -> slice:
    """The cells from the first to the last with a density above `threshold`, or a whole ring."""
    cells = np.flatnonzero((density > threshold) | bool(ring))
    return slice(cells[0], cells[-1] + 1) if cells.size else slice(0, 0)


def mean_flow(times: Floats, stretches: ArrayLike, can_vanish: bool = False) -> float:
    """(4.18), from a `Stretch` at each time. Times at which one is unknown are left out.

    If the traffic's length `can_vanish`, (4.18) has no bound, and each time is weighted by it.
    """
    lengths, carried = np.transpose(stretches)
    if lengths.all() and not can_vanish:
        return mean_over_time(times, carried / lengths)
    length = mean_over_time(times, np.where(np.isnan(carried), np.nan, lengths))
    return mean_over_time(times, carried) / length if length > 0 else math.nan


def _carried_below(profile: Profile, places: Floats) -> Floats:
    """∫ρv dx up to each place. Both factors are linear on a piece, so Simpson's rule is exact."""
    x, density, speed = profile.x, profile.density, profile.speed

    def integral(row: np.ndarray, share: Floats | float) -> Floats:
        rho, v = density[row], speed[row]
        d_rho, d_v = share * (density[row + 1] - rho), share * (speed[row + 1] - v)
        mean = rho * v + (rho * d_v + v * d_rho) / 2 + d_rho * d_v / 3
        return share * (x[row + 1] - x[row]) * mean

    whole = np.concatenate([[0.0], np.cumsum(integral(np.arange(x.size - 1), 1.0))])
    places = np.clip(places, x[0], x[-1])
    row = np.minimum(np.searchsorted(x, places, side="right") - 1, x.size - 2)
    widths = x[row + 1] - x[row]
    return whole[row] + integral(row, (places - x[row]) / np.where(widths > 0, widths, np.inf))
