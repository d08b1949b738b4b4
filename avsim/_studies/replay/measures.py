"""The measures by which recorded and simulated followers are compared."""

import numpy as np
import pandas as pd

from avsim._arrays import Floats
from avsim._observe.metrics import LEAST_SWING
from avsim._studies.replay.platoon import Platoon

WINDOW = 1.0  # s. Accelerations are changes of speed over this time, so that noise counts little.


def follower_measures(
    driver: str,
    platoon: Platoon,
    x: Floats,
    speed: Floats,
    undisturbed: Floats | None,
    warm_up: float,
) -> pd.DataFrame:
    """A row for each vehicle, taken alike from the samples of every driver.

    `undisturbed` holds the speeds behind a steady leader. A run that ended early has only NaN.
    """
    kept = platoon.times >= platoon.times[0] + warm_up - 1e-9
    times, gaps, speed = platoon.times[kept], platoon.gaps(x)[kept], speed[kept]
    window = min(WINDOW, (times[-1] - times[0]) / 2)
    begins = times[times + window <= times[-1] + 1e-9]
    later = np.column_stack([np.interp(begins + window, times, path) for path in speed.T])
    acceleration, swing = (later - speed[: begins.size]) / window, np.ptp(speed, axis=0)
    lead = swing[0] if swing[0] > LEAST_SWING else np.nan
    start_swing = np.nan if undisturbed is None else np.ptp(undisturbed[kept], axis=0)
    return pd.DataFrame(
        {
            "driver": driver,
            "place": np.arange(x.shape[1]),
            "vehicle": platoon.vehicles,
            "least_speed": speed.min(axis=0),
            "least_gap": gaps.min(axis=0),
            "mean_gap": gaps.mean(axis=0),
            "peak_acceleration": np.abs(acceleration).max(axis=0),
            "rms_acceleration": _rms(acceleration),
            "amplification": swing / lead,
            "start_effect": start_swing / lead,
            "speed_error": _rms(speed - platoon.recorded[1][kept]),
            "gap_error": _rms(gaps - platoon.gaps(platoon.recorded[0])[kept]),
        }
    )


def over_followers(measures: pd.DataFrame) -> pd.DataFrame:
    """The measures of each driver's followers together, with the driver as the index."""
    ways = {"least_speed": "min", "least_gap": "min", "mean_gap": "mean"}
    ways |= {"peak_acceleration": "max", "amplification": "last", "start_effect": "last"}
    squared = dict.fromkeys(("rms_acceleration", "speed_error", "gap_error"), _rms)
    table = measures[measures["place"] > 0].groupby("driver", sort=False).agg(ways | squared)
    return table[[name for name in measures if name in table]]


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.mean(np.square(values), axis=0))
