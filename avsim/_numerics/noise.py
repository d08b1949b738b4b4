"""Random numbers that are a function of their place, so that no generator's state is kept."""

import math
from typing import Any

import numpy as np

from avsim._jit import inline, routine

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def _mixed(key: Any, counter: Any) -> Any:
    """Output number `counter` of the SplitMix64 generator that starts from `key`."""
    z = key + np.uint64(counter + 1) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inline
def uniform(seed: int, vehicle: int) -> float:
    """A number from 0 up to 1, independent of that for any other arguments."""
    return float(_mixed(_mixed(_mixed(np.uint64(1), seed), vehicle), 0) >> np.uint64(11)) * 2.0**-53


@routine
def normal(seed: int, vehicle: int, sample: int, channel: int) -> float:
    """A standard normal number, independent of that for any other arguments (Box-Muller)."""
    key = _mixed(_mixed(_mixed(np.uint64(0), seed), vehicle), sample)
    radial = (float(_mixed(key, 2 * channel) >> np.uint64(11)) + 1.0) * 2.0**-53
    angular = float(_mixed(key, 2 * channel + 1) >> np.uint64(11)) * 2.0**-53
    return math.sqrt(-2.0 * math.log(radial)) * math.cos(2.0 * math.pi * angular)


def uniforms(seed: int, vehicles: Any, samples: Any) -> Any:
    """Numbers from 0 up to 1 for arrays of whole numbers, independent for different arguments."""
    key = _mixed(np.full(1, 2, dtype=np.uint64), np.full(1, seed, dtype=np.uint64))
    key = _mixed(_mixed(key, vehicles.astype(np.uint64)), samples.astype(np.uint64))
    return (key >> np.uint64(11)) * 2.0**-53
