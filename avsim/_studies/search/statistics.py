"""Means over seeds, with their confidence intervals."""

import numpy as np
from scipy.special import stdtrit

from avsim._arrays import Floats

CONFIDENCE = 0.95


def mean_and_interval(samples: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean along the last axis, and the ends of its interval by Student's t.

    A mean is NaN unless every sample is known: runs that fail or never settle are the bad ones,
    so a mean of the rest would flatter the design.
    """
    count = samples.shape[-1]
    with np.errstate(invalid="ignore"):
        # The sum of equal samples is rounded, and would give them a spread.
        is_constant = (samples == samples[..., :1]).all(axis=-1)
        mean = np.where(is_constant, samples[..., 0], samples.mean(axis=-1))
        if count < 2:
            return mean, np.full_like(mean, np.nan), np.full_like(mean, np.nan)
        variance = ((samples - mean[..., None]) ** 2).sum(axis=-1) / (count - 1)
        half = stdtrit(count - 1, 0.5 + CONFIDENCE / 2) * np.sqrt(variance / count)
        return mean, mean - half, mean + half
