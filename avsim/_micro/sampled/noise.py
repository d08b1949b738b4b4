"""The errors with which vehicles measure themselves and each other."""

from typing import NamedTuple

from avsim._jit import routine
from avsim._numerics.noise import normal

SPEED, ALONG, ACROSS, _CHANNELS = range(4)


class Noise(NamedTuple):
    """Standard deviations, and the scenario's seed."""

    position: float
    speed: float
    seed: int


@routine
def error(noise: Noise, observer: int, subject: int, sample: int, channel: int) -> float:
    """What one vehicle adds to a measurement of another. Both are named by their serials."""
    size = noise.speed if channel == SPEED else noise.position
    if size == 0.0:
        return 0.0
    return size * normal(noise.seed, observer, sample, _CHANNELS * subject + channel)
