"""Means of density and flow: over cells, over the traffic, and over time as in (4.18)."""

import math

import numpy as np

from avsim._arrays import Floats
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


def traffic_flow(profile: Profile) -> float:
    """The inner integral of (4.18): the mean of ρv between the ends of the traffic, in veh/s."""
    if profile.x.size < 2:
        return math.nan
    return float(cell_means(profile, profile.x[[0, -1]])[1][0])


def occupied(density: Floats, threshold: float, ring: float) -> slice:
    """The cells from the first to the last with a density above `threshold`, or a whole ring."""
    cells = np.flatnonzero((density > threshold) | bool(ring))
    return slice(cells[0], cells[-1] + 1) if cells.size else slice(0, 0)


def grid_flow(edges: Floats, density: Floats, flow: Floats, threshold: float, ring: float) -> float:
    """`traffic_flow` on a grid, where ρ ≠ 0 is read as a density above `threshold`."""
    cells = occupied(density, threshold, ring)
    widths = np.diff(edges)[cells]
    return float(flow[cells] @ widths / widths.sum()) if widths.size else math.nan


def mean_flow(times: Floats, flows: Floats) -> float:
    """(4.18) from its inner integral at each time. A time with no traffic (NaN) has no flow."""
    if times.size < 2 or np.isnan(flows).all():
        return math.nan
    return float(np.trapezoid(np.nan_to_num(flows), times) / (times[-1] - times[0]))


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
