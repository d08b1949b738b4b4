"""How far each solution lies from a reference."""

import numpy as np

from avsim._arrays import Floats
from avsim._observe.metrics import greatest
from avsim._studies.compare.macroscopic import THRESHOLDS
from avsim._studies.compare.rows import norms_apart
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


def _norms(row: Row, other: Row, ring: float) -> tuple[float, float, float, float]:
    cells = cells_of([row, other])
    theirs = other.within(cells)
    total = theirs[0].sum()
    inner = (-np.inf, np.inf) if ring else (OUTER_SHARE * total, (1 - OUTER_SHARE) * total)
    return norms_apart(*row.within(cells), *theirs, inner, THRESHOLDS["flow"])
