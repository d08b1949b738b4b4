"""What the viewer measures on a frame, by the observers that the reports use."""

import numpy as np

from avsim._arrays import Floats
from avsim._frame import Frame
from avsim._observe.energy import energies
from avsim._observe.observers import observe_frame
from avsim._observe.plane_energy import plane_energy
from avsim._traffic.profile import Profile
from avsim_viz._viewer.source import Source


def profile_of_frame(frame: Frame, source: Source) -> Profile:
    """By the midpoint observer in single file, and over the cross-section otherwise."""
    ring = source.road.ring
    x = np.sort(frame.x % ring if ring else frame.x)
    is_abreast = source.is_lane_free or bool(np.any(np.diff(x) <= 0))
    return observe_frame(frame, source.mass, ring, "edie" if is_abreast else "midpoint")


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
        is_closed = source.scenario is not None and not (
            source.scenario.inflow or source.road.zones
        )
        self.is_energy = is_automated and is_closed
        energy = "Energy H" if source.is_lane_free else "Energy Eₙ"
        self.name = energy if self.is_energy else "Mean speed"
        self._last = (np.nan, np.nan)

    def read(self, frame: Frame) -> float:
        """Its value at a recorded frame."""
        if frame.time != self._last[0]:
            self._last = frame.time, self._measure(frame)
        return self._last[1]

    def _measure(self, frame: Frame) -> float:
        source = self._source
        laws = source.laws_at(frame.time) if self.is_energy else None
        if laws is None:
            known = frame.speed[np.isfinite(frame.speed)]
            return float(known.mean()) if known.size else np.nan
        if source.is_lane_free:
            return plane_energy(frame, laws, source.road)
        return energies(frame, laws, source.road.ring)[0]
