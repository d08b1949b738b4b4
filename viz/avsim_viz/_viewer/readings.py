"""What the viewer measures on a frame, by the observers that the reports use."""

import numpy as np

from avsim._results import Floats, Frame, Profile
from avsim_viz._viewer.source import Source


def sampled(profile: Profile, name: str, x: Floats, ring: float) -> Floats:
    """The "density" or "speed" at road positions; NaN where the road is empty."""
    if not profile.x.size:
        return np.full(x.shape, np.nan)
    x = profile.x[0] + (x - profile.x[0]) % ring if ring else x
    values = np.interp(x, profile.x, getattr(profile, name), left=np.nan, right=np.nan)
    if name == "speed":
        values[np.interp(x, profile.x, profile.density) <= 0] = np.nan
    return values


class Gauge:
    """One number for a frame: the energy of automated traffic, or else the mean speed.

    Inflow and speed zones feed the energy, so there it would say nothing of the controller.
    """

    def __init__(self, source: Source, is_automated: bool) -> None:
        self._source = source
        road, scenario = source.road, source.scenario
        is_closed = scenario is not None and not (scenario.inflow or road.zones or road.has_ramps)
        self.is_energy = is_automated and is_closed
        self.name = f"Energy {source.road.layout.energy}" if self.is_energy else "Mean speed"
        self._last: tuple[Frame | None, float] = (None, np.nan)

    def read(self, frame: Frame) -> float:
        """Its value at a recorded frame."""
        if frame is not self._last[0]:
            self._last = frame, self._measure(frame)
        return self._last[1]

    def _measure(self, frame: Frame) -> float:
        energy = self._source.energy(frame) if self.is_energy else None
        return mean_speed(frame) if energy is None else energy


def mean_speed(frame: Frame) -> float:
    """That of the vehicles whose speed is known."""
    known = frame.speed[np.isfinite(frame.speed)]
    return float(known.mean()) if known.size else np.nan
