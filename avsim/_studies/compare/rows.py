"""The compiled loops over a row of cells.

A comparison makes thousands of short rows, on which numpy's calls cost more than their arithmetic.
"""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, kernel


@kernel
def density_and_speed(
    x: Floats, density: Floats, speed: Floats, edges: Floats, ring: float
) -> tuple[Floats, Floats]:
    """The exact means between `edges`, which on a ring may lie on any lap.

    With a value for each x, the traffic is straight between them, and with one fewer it is
    constant. The speed is NaN on an empty road, and is kept in range as `speed_of` keeps it.
    """
    mass, carried = np.empty(x.size), np.empty(x.size)
    mass[0] = carried[0] = 0.0
    for i in range(x.size - 1):
        more_mass, more_carried = _integrals(x, density, speed, i, x[i + 1])
        mass[i + 1], carried[i + 1] = mass[i] + more_mass, carried[i] + more_carried
    least, greatest = math.inf, -math.inf
    for value in speed:
        if math.isfinite(value):
            least, greatest = min(least, value), max(greatest, value)

    means, speeds = np.empty(edges.size - 1), np.empty(edges.size - 1)
    piece, rear_lap, rear_mass, rear_carried = 0, 0, 0.0, 0.0
    for k in range(edges.size):
        lap = math.floor((edges[k] - x[0]) / ring) if ring else 0
        place = min(max(edges[k] - lap * ring, x[0]), x[-1])
        piece = piece if lap == rear_lap else 0
        while piece < x.size - 2 and x[piece + 1] <= place:
            piece += 1
        more_mass, more_carried = _integrals(x, density, speed, piece, place)
        front_mass, front_carried = mass[piece] + more_mass, carried[piece] + more_carried
        if k:
            held = max(front_mass - rear_mass + (lap - rear_lap) * mass[-1], 0.0)
            moved = front_carried - rear_carried + (lap - rear_lap) * carried[-1]
            mean = moved / held if held > 0 else math.nan
            means[k - 1] = held / (edges[k] - edges[k - 1])
            speeds[k - 1] = mean if math.isnan(mean) else min(max(mean, least), greatest)
        rear_lap, rear_mass, rear_carried = lap, front_mass, front_carried
    return means, speeds


@inline
def _integrals(x: Floats, density: Floats, speed: Floats, i: int, to: float) -> tuple[float, float]:
    """∫ρ dx and ∫ρv dx, from the start of piece i to a place in it."""
    length, rho, v = to - x[i], density[i], speed[i]
    d_rho = d_v = 0.0
    if density.size == x.size and length > 0:
        share = length / (x[i + 1] - x[i])
        d_rho, d_v = share * (density[i + 1] - rho), share * (speed[i + 1] - v)
    flow = rho * v + (rho * d_v + v * d_rho) / 2 + d_rho * d_v / 3
    return length * (rho + d_rho / 2), length * flow


@kernel
def held_part(
    density: Floats, speed: Floats, low: int, high: int, empty: float, is_whole: bool
) -> tuple[int, Floats, Floats]:
    """The cells from the first to the last with traffic: the first's index, density and flow.

    Cells outside [`low`, `high`) or no denser than `empty` count as 0. `is_whole` keeps them all.
    """
    first, end = (0, density.size) if is_whole else (low, high)
    while not is_whole and first < end and not density[end - 1] > empty:
        end -= 1
    while not is_whole and first < end and not density[first] > empty:
        first += 1
    if first >= end:
        first = end = 0
    kept, flow = np.empty(end - first), np.empty(end - first)
    for i in range(first, end):
        is_held = low <= i < high and density[i] > empty
        kept[i - first] = density[i] if is_held else 0.0
        flow[i - first] = density[i] * speed[i] if is_held else 0.0
    return first, kept, flow


@kernel
def norms_apart(
    density: Floats,
    flow: Floats,
    their_density: Floats,
    their_flow: Floats,
    inner: tuple[float, float],
    thin: float,
) -> tuple[float, float, float, float]:
    """The L1 and sup differences of density, and then of speed, in two rows of the same cells.

    All but the first are over the cells in which the running sum of `their_density` is within
    `inner`. Speeds count only where both densities are above `thin`.
    """
    below = apart = speeds = 0.0
    density_sup = speed_sup = -1.0
    shared = 0
    for i in range(density.size):
        own, theirs = density[i], their_density[i]
        below, apart = below + theirs, apart + abs(own - theirs)
        if below - theirs >= inner[0] and below <= inner[1]:
            density_sup = max(density_sup, abs(own - theirs))
            if min(own, theirs) > thin:
                gap = abs(flow[i] / own - their_flow[i] / theirs)
                speeds, speed_sup, shared = speeds + gap, max(speed_sup, gap), shared + 1
    if not shared or math.isnan(speeds):
        return apart / below, density_sup if density_sup >= 0 else math.nan, math.nan, math.nan
    return apart / below, density_sup, speeds / shared, speed_sup
