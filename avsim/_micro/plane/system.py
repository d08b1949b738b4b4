"""The data that the plane's kernels share. Their vehicles are in order along the road."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._laws.plane import PlaneGains
from avsim._laws.viscosity import Law

# Rows of a state, and of its rates. The last is there only if acceleration lags.
X, Y, SPEED, HEADING, LAGGED = range(5)

# Rows of `Group.traits`, which do not change as it moves.
START_X, SET_SPEED, LENGTH, WIDTH, SWELL_X, SWELL_Y = range(6)
TRAITS = SWELL_Y + 1

# Rows of `Group.work`: what the latest evaluation of the rates left behind.
SIN, COS, FORCE_X, FORCE_Y, TARGET, ROOM, WIDENING, COMMAND, LOAD = range(9)
WORK = LOAD + 1

# Rows of `Pairs.values`. SHIFT is the ring's length for a pair that spans its seam.
SHIFT, WEIGHT_X, WEIGHT_Y, DX, DY, DISTANCE, ALONG, ACROSS, PUSH, DAMPING = range(10)
PAIR_VALUES = DAMPING + 1

# The second vehicle is -1 where the first has left the road.
CONTACT = np.dtype([("time", "f8"), ("x", "f8"), ("y", "f8"), ("first", "i8"), ("second", "i8")])


class Setup(NamedTuple):
    """The equations' constants."""

    gains: PlaneGains
    viscous: Law
    pressure: Law
    has_own_pressure: bool
    ring: float
    width: float
    zones: Floats
    narrowings: Floats
    lag: float
    max_acceleration: float
    max_deceleration: float
    is_ideal: bool  # Whether all accelerate as they are told: no lag, limit or script.
    may_touch: bool  # Whether bodies can overlap in a state that is within the limits.
    stops_at_collision: bool
    tolerance: float  # The error allowed in one step, in m and m/s.


class Group(NamedTuple):
    """Vehicles that are integrated together."""

    traits: Floats
    script: Floats  # As in the fleet.
    work: Floats
    tally: Floats
    contacts: NDArray[Any]  # CONTACT records, with space to spare,
    found: Ints  # and one number: how many are filled.
    is_periodic: bool  # Whether they are a whole ring.
    # The vehicles whose error decides the step. Those at a halo's loose ends are jolted, and would
    # make it small for nothing.
    first_watched: int
    end_watched: int


class Pairs(NamedTuple):
    """A neighbour list, with space to spare."""

    rear: NDArray[Any]  # uint32, so that indexing needs no test for negative values.
    front: NDArray[Any]
    values: Floats
    size: int
