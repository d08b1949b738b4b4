"""The list of pairs that may interact. Its skin lets it serve for several steps."""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws.bodies import pair_weights
from avsim._micro.plane import system as at
from avsim._micro.plane.system import Group, Pairs, Setup, X, Y


@inline
def skin(setup: Setup) -> float:
    """How far beyond their range pairs are listed. No pair closes by more in one step."""
    return 0.5 * setup.viscous.min_gap


@routine
def spread(values: Floats, origins: Floats, weight: float) -> float:
    """The greatest of `values` - `weight` × `origins`, less the least."""
    low, high = math.inf, -math.inf
    for i in range(values.size):
        value = values[i] - weight * origins[i]
        low = value if value < low else low
        high = value if value > high else high
    return high - low


@routine
def greatest_approach(setup: Setup, now: Floats, then: Floats, weight: float) -> float:
    """A bound on any pair's change of d, if vehicles move by `now` - `weight` × `then`."""
    along, across = spread(now[X], then[X], weight), spread(now[Y], then[Y], weight)
    return math.sqrt(along * along + setup.gains.lateral_stretch * across * across)


@inline
def around(setup: Setup, rank: int, n: int) -> tuple[np.uint64, float]:
    """The vehicle at a `rank` that may go on round the ring, and what to add to its x."""
    return np.uint64(rank if rank < n else rank - n), setup.ring * (rank >= n)


@routine
def list_pairs(setup: Setup, group: Group, state: Floats, pairs: Pairs) -> int:
    """Fill the list, and count its pairs. If they are not fewer than its places, it is unfinished.

    Vehicles stay in the order in which they started, so the search goes further by as much as
    they have drifted apart since.
    """
    traits, n = group.traits, state.shape[1]
    reach, largest = setup.viscous.free_gap + skin(setup), 1.0
    for i in range(n):
        largest = max(largest, traits[at.SWELL_X, i])
    drift = spread(state[X], traits[at.START_X], 1.0)
    count, last = 0, pairs.rear.size - 1
    for i in range(n):
        horizon, own = traits[at.START_X, i] + drift, (traits[at.SWELL_X, i], traits[at.SWELL_Y, i])
        horizon += reach * math.sqrt(0.5 * (traits[at.SWELL_X, i] + largest))
        for ahead in range(i + 1, i + n if group.is_periodic else n):
            j, shift = around(setup, ahead, n)
            if traits[at.START_X, j] + shift > horizon:
                break
            along, across = pair_weights(
                setup.gains, own, (traits[at.SWELL_X, j], traits[at.SWELL_Y, j])
            )
            dx, dy = state[X, j] + shift - state[X, i], state[Y, j] - state[Y, i]
            # Writing every candidate, and keeping some, saves a branch that cannot be predicted.
            p = np.uint64(min(count, last))
            pairs.rear[p], pairs.front[p] = i, j
            pairs.values[at.SHIFT, p] = shift
            pairs.values[at.WEIGHT_X, p], pairs.values[at.WEIGHT_Y, p] = along, across
            count += along * dx * dx + across * dy * dy < reach * reach
    return count
