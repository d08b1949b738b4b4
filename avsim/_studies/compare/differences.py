"""How far each solution lies from a reference."""

import numpy as np

from avsim._arrays import Floats
from avsim._observe.metrics import greatest
from avsim._studies.compare.macroscopic import THRESHOLDS
from avsim._studies.compare.solution import Solution
from avsim._studies.compare.strip import Row, cells_of

NORMS = ("density_l1", "density_sup", "speed_l1", "speed_sup")
OUTER_SHARE = 0.05  # Of the vehicles at each end of an open road, where the density may jump.


def differences(solution: Solution, reference: Solution) -> dict[str, Floats]:
    """Each of the `NORMS` at each time, from means over the cells that move with the traffic.

    The L1 norm of the density is over the whole road, as a share of the reference's vehicles. The
    others are over the cells that hold its inner vehicles, and the speed's L1 norm is a mean.
    """
    found = np.full((len(NORMS), solution.plan.times.size), np.nan)
    pairs = zip(solution.moving.rows, reference.moving.rows, strict=False)
    for index, (row, other) in enumerate(pairs):
        if other.density.any():
            found[:, index] = _norms(row, other, solution.moving.ring)
    if solution.plan.has_exit:  # A share of the first or the last few vehicles would say little.
        found[0] *= reference.series["mass"] / (greatest(reference.series["mass"]) or np.nan)
    return dict(zip(NORMS, found, strict=True))


def _norms(row: Row, other: Row, ring: float) -> list[float]:
    cells = cells_of([row, other])
    (density, flow), (their_density, their_flow) = row.within(cells), other.within(cells)
    apart, total = np.abs(density - their_density), their_density.sum()
    below = np.cumsum(their_density)
    is_inner = (below - their_density >= OUTER_SHARE * total) & (below <= (1 - OUTER_SHARE) * total)
    is_inner |= bool(ring)
    shared = is_inner & (np.minimum(density, their_density) > THRESHOLDS["flow"])
    speeds = np.abs(flow[shared] / density[shared] - their_flow[shared] / their_density[shared])
    norms = [apart.sum() / total, apart[is_inner].max() if is_inner.any() else np.nan]
    return norms + ([speeds.mean(), speeds.max()] if speeds.size else [np.nan] * 2)
