"""Measures of safety, comfort and traffic quality. One that does not apply is NaN."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats
from avsim._frame import Motion
from avsim._input import units

Columns = Mapping[str, NDArray[Any]]  # A row a vehicle.

SETTLING_BAND = 0.1  # m/s
# The final speed stands in for the steady one, which is sound only if it has held for a while.
SETTLED_SHARE = 0.25
LEAST_SWING = 1e-3  # m/s. A smaller one is the solver's error, and a ratio to it means nothing.


class Metric(NamedTuple):
    """What a metric is called, its SI unit, and the unit and factor with which it is shown."""

    label: str
    unit: str
    description: str
    dimension: units.Dimension | None = None
    shown_unit: str = ""
    shown_factor: float = 1.0

    def text(self, value: float, margin: float = 0.0) -> str:
        """A value with its unit, for a reader, and with a `margin` either way if it has one."""
        if math.isnan(value):
            return "n/a"
        if math.isinf(value):
            return "never"
        shown = f"{float(f'{value * self.shown_factor:.4g}'):g}"
        if margin > 0:
            shown += f" ± {float(f'{margin * self.shown_factor:.2g}'):g}"
        return f"{shown} {self.shown_unit}".strip()


def _metric(label: str, dimension: units.Dimension, description: str) -> Metric:
    return Metric(label, dimension.si, description, dimension, dimension.si.replace("^2", "²"))


_JERK = units.Dimension("jerk", "m/s^3", "m/s^3")
_PACE = units.Dimension("time per distance", "s/m", "s/km")

GRIP = 10.0  # m/s²: about the most that tyres can give.

METRICS = {
    "least_gap": _metric("least gap", units.LENGTH, "The least distance between bumpers"),
    "least_time_to_collision": _metric(
        "least time to collision", units.TIME, "The least ratio of gap to closing speed"
    ),
    "collisions": Metric("collisions", "", "The times that two vehicles began to touch"),
    "off_road": Metric("times off the road", "", "The times that a vehicle's corner left the road"),
    "guard_share": Metric(
        "commands guarded", "", "The share of commands that the guard changed", None, "%", 100.0
    ),
    "least_speed": _metric("least speed", units.SPEED, "The least speed of any vehicle"),
    "peak_acceleration": _metric("peak acceleration", units.ACCELERATION, "The greatest |dv/dt|"),
    "peak_follower_acceleration": _metric(
        "peak follower acceleration",
        units.ACCELERATION,
        "The greatest |dv/dt| among vehicles that no event disturbs",
    ),
    "peak_lateral_acceleration": _metric(
        "peak lateral acceleration", units.ACCELERATION, "The greatest sideways acceleration"
    ),
    "peak_jerk": Metric("peak jerk", "m/s^3", "The greatest |d²v/dt²|", _JERK, "m/s³"),
    "rms_acceleration": _metric(
        "RMS acceleration", units.ACCELERATION, "Over all vehicles and their time on the road"
    ),
    "rms_jerk": Metric(
        "RMS jerk", "m/s^3", "Over all vehicles and their time on the road", _JERK, "m/s³"
    ),
    "speed_spread": _metric(
        "speed spread", units.SPEED, "The standard deviation of the speeds, as an RMS over time"
    ),
    "settling_time": _metric(
        "settling time", units.TIME, "Until every speed stays within 0.1 m/s of its final value"
    ),
    "amplification": Metric(
        "amplification", "", "The last vehicle's range of speed over the disturbed one's"
    ),
    "mean_flow": Metric(
        "mean flow", "veh/s", "The mean over time and the road", units.FLOW, "veh/h", 3600.0
    ),
    "throughput": Metric(
        "throughput", "veh/s", "The rate of exits since the first one", units.FLOW, "veh/h", 3600.0
    ),
    "delay": _metric(
        "delay",
        units.TIME,
        "The time lost against the set speed, and waiting to enter, per vehicle",
    ),
    "travel_time": _metric(
        "travel time", units.TIME, "The mean time from entry to exit, or of a ring's lap"
    ),
    "pace": Metric(
        "travel time per km", "s/m", "All time over all distance travelled", _PACE, "s/km", 1000.0
    ),
}


def least(values: Floats) -> float:
    """The least known value."""
    return float(np.fmin.reduce(values, initial=np.nan))


def greatest(values: Floats) -> float:
    """The greatest known value."""
    return float(np.fmax.reduce(values, initial=np.nan))


def ratio_of_sums(above: Floats, below: Floats) -> float:
    """Σ above / Σ below, over the vehicles for which both are known."""
    known = np.isfinite(above) & np.isfinite(below)
    total = below[known].sum()
    return float(above[known].sum() / total) if total > 0 else math.nan


def amplification(vehicles: Columns, source: int, last: int, unrest: float) -> float:
    """The range of speed of the vehicle in row `last`, over that of the one in row `source`.

    `unrest` is the range that either had before the disturbance. Unless that is small, the ratio
    would measure the start and not the disturbance.
    """
    swing = vehicles["greatest_speed"] - vehicles["least_speed"]
    is_clear = unrest <= max(0.01 * swing[source], 0.1 * min(swing[source], swing[last]))
    applies = source != last and swing[source] >= LEAST_SWING and is_clear
    return float(swing[last] / swing[source]) if applies else math.nan


def trip_time(vehicles: Columns, start: float, end: float) -> float:
    """The mean time of the trips that began after the time `start` and ended, at `end` or before.

    Where nobody entered it is the mean time to leave, once all have: the first out are the fastest.
    """
    has_left, entered = vehicles["has_left"].astype(bool), vehicles["entry_time"] > start
    counted = has_left & entered if entered.any() else has_left & has_left.all()
    times = (vehicles["exit_time"] - vehicles["entry_time"])[counted]
    first, last = vehicles["entry_x"][counted], vehicles["exit_x"][counted]
    # Vehicles are taken off a little past the end, and that stretch is no part of the trip.
    past = (last > end) & (first < end)
    times[past] *= (end - first[past]) / (last - first)[past]
    return float(times.mean()) if times.size else math.nan


def distance_travelled(vehicles: Columns, low: float = -math.inf, high: float = math.inf) -> float:
    """The distance that all vehicles together have covered between two places."""
    first, last = (np.clip(vehicles[name], low, high) for name in ("entry_x", "exit_x"))
    return float((last - first).sum())


def speed_variance(frame: Motion) -> float:
    """The variance of the known speeds in a frame."""
    speeds = frame.speed[np.isfinite(frame.speed)]
    if speeds.size < 2:
        return math.nan
    speeds -= speeds.sum() / speeds.size
    return float(np.square(speeds).sum() / speeds.size)


def distance_from(frame: Motion, final: Motion) -> float:
    """The greatest difference of a speed from its `final` value; NaN if a vehicle came or went."""
    if frame.x.size != final.x.size or not frame.x.size:
        return math.nan
    if np.array_equal(frame.vehicle, final.vehicle):
        return float(np.abs(frame.speed - final.speed).max())
    here, there = np.argsort(frame.vehicle), np.argsort(final.vehicle)
    if not np.array_equal(frame.vehicle[here], final.vehicle[there]):
        return math.nan
    return float(np.abs(frame.speed[here] - final.speed[there]).max())


def settling_time(times: Floats, distances: Floats, onset: float) -> float:
    """The time from `onset` until `distances` from the final speeds last enter the band."""
    allowed = (1 - SETTLED_SHARE) * (times[-1] - onset)
    # Too few frames would show a calm that is not there.
    if np.isnan(distances).any() or np.count_nonzero(times >= onset + allowed) < 3:
        return math.nan
    outside = np.flatnonzero(distances > SETTLING_BAND)
    if not outside.size:
        return 0.0
    k = outside[-1]
    share = (distances[k] - SETTLING_BAND) / (distances[k] - distances[k + 1])
    elapsed = max(0.0, float(times[k] + share * (times[k + 1] - times[k]) - onset))
    return elapsed if elapsed <= allowed else math.nan


def mean_over_time(times: Floats, values: Floats) -> float:
    """The trapezoidal mean, over the intervals at both ends of which the value is known."""
    steps = np.diff(times)
    return ratio_of_sums(steps * 0.5 * (values[1:] + values[:-1]), steps)
